// The DCT-IV of N points, X[k] = scale · Σ x[n]·cos(π/N·(n + ½)(k + ½)), by a complex FFT of N/2 points:
// rotate x[2n] + i·x[N−1−2n], transform, and rotate again to get X[2k] − i·X[N−1−2k].
import { LANES, productDifference, productSum, reversed } from '../simd';
import { Floats, Span } from '../span';
import { Complex4, Phasor } from './complex';
import { Fft } from './fft';

/** The same rotations serve before and after the FFT, so each takes the root of the scale. */
function rotations(size: i32, scale: f64): Phasor {
  return new Phasor(-Math.PI / (8 * size), -Math.PI / size, Math.sqrt(scale));
}

// The two steps of a transposition in registers.

function lowPairs(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 0, 4, 1, 5);
}

function highPairs(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 2, 6, 3, 7);
}

function lowHalves(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 0, 2);
}

function highHalves(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 1, 3);
}

/** Four transforms at once, one in each lane. */
@unmanaged
export class ParallelDct4 {
  private fft: Fft;
  private rotations: Complex4;

  constructor(
    private size: i32,
    scale: f64,
  ) {
    this.fft = new Fft(size / 2);
    this.rotations = rotations(size, scale).splatTable(size / 2);
  }

  /** In place. */
  run(points: Span<v128>): void {
    const rotations = this.rotations;
    const half = this.size >> 1;
    const last = points.from(this.size - 1);
    const input = this.fft.input;
    for (let index = 0; index < half; index++) {
      input.at(index).setProduct(points[2 * index], last[-2 * index], rotations.at(index));
    }
    const output = this.fft.run();
    for (let index = 0; index < half; index++) {
      const re = output.at(index).re;
      const im = output.at(index).im;
      const rotationRe = rotations.at(index).re;
      const rotationIm = rotations.at(index).im;
      points[2 * index] = productDifference(re, rotationRe, im, rotationIm);
      last[-2 * index] = f32x4.neg(productSum(re, rotationIm, im, rotationRe));
    }
  }
}

/** One transform, of a multiple of 32 points. Its FFT is four of a quarter the size, one in each lane, and a last pass across the lanes. */
@unmanaged
export class LongDct4 {
  private fft: Fft;
  private rotations: Complex4;
  /** For bin k of lane l: exp(−2πi·l·k/(size/2)). Each four bins have an entry for each lane but the first. */
  private laneRoots: Complex4;
  private bins: Complex4;
  private entryCount: i32;

  constructor(size: i32, scale: f64) {
    const entryCount = size / 2 / LANES;
    this.entryCount = entryCount;
    this.fft = new Fft(entryCount);
    this.rotations = rotations(size, scale).packedTable(size / 2);
    this.bins = Complex4.allocate(entryCount);
    this.laneRoots = Complex4.allocate((entryCount / LANES) * (LANES - 1));
    for (let lane = 1; lane < LANES; lane++) {
      const root = new Phasor(0, (-4 * Math.PI * lane) / size);
      for (let bin = 0; bin < entryCount; bin++, root.advance()) {
        this.laneRoots.at((bin >> 2) * (LANES - 1) + lane - 1).setLane(bin & 3, root.re, root.im);
      }
    }
  }

  /** In place if need be. */
  run(source: Floats, target: Floats): void {
    this.transform(source);
    this.rotateOutput(target, false);
  }

  /** Writes the result negated and backwards, which is the middle half of an inverse MDCT. */
  runMirrored(source: Floats, target: Floats): void {
    this.transform(source);
    this.rotateOutput(target, true);
  }

  private transform(source: Floats): void {
    this.rotateInput(source);
    this.joinLanes(this.fft.run());
  }

  /** Works from both ends, where the same vectors hold one entry's real parts and the other's imaginary ones. */
  private rotateInput(source: Floats): void {
    const input = this.fft.input;
    const rotations = this.rotations;
    for (let low = 0, high = this.entryCount - 1; low < high; low++, high--) {
      const a = source.vector(8 * low);
      const b = source.vector(8 * low + LANES);
      const c = source.vector(8 * high);
      const d = source.vector(8 * high + LANES);
      const lowEven = v128.shuffle<f32>(a, b, 0, 2, 4, 6);
      const highEven = v128.shuffle<f32>(c, d, 0, 2, 4, 6);
      input.at(low).setProduct(lowEven, v128.shuffle<f32>(d, c, 3, 1, 7, 5), rotations.at(low));
      input.at(high).setProduct(highEven, v128.shuffle<f32>(b, a, 3, 1, 7, 5), rotations.at(high));
    }
  }

  /** Four bins at a time: a transposition gives each lane's FFT a vector, and a butterfly joins the four. */
  private joinLanes(parts: Complex4): void {
    const quarter = this.entryCount >> 2;
    const end = parts.at(this.entryCount);
    let roots = this.laneRoots;
    let bins = this.bins;
    for (let part = parts; part !== end; part = part.at(LANES), roots = roots.at(LANES - 1), bins = bins.at(1)) {
      const lowRe = lowPairs(part.re, part.at(1).re);
      const highRe = highPairs(part.re, part.at(1).re);
      const laterLowRe = lowPairs(part.at(2).re, part.at(3).re);
      const laterHighRe = highPairs(part.at(2).re, part.at(3).re);
      const lowIm = lowPairs(part.im, part.at(1).im);
      const highIm = highPairs(part.im, part.at(1).im);
      const laterLowIm = lowPairs(part.at(2).im, part.at(3).im);
      const laterHighIm = highPairs(part.at(2).im, part.at(3).im);
      const re1 = highHalves(lowRe, laterLowRe);
      const im1 = highHalves(lowIm, laterLowIm);
      const re2 = lowHalves(highRe, laterHighRe);
      const im2 = lowHalves(highIm, laterHighIm);
      const re3 = highHalves(highRe, laterHighRe);
      const im3 = highHalves(highIm, laterHighIm);
      Fft.butterflyOf(
        lowHalves(lowRe, laterLowRe),
        lowHalves(lowIm, laterLowIm),
        roots.productRe(re1, im1),
        roots.productIm(re1, im1),
        roots.at(1).productRe(re2, im2),
        roots.at(1).productIm(re2, im2),
        roots.at(2).productRe(re3, im3),
        roots.at(2).productIm(re3, im3),
        bins,
        quarter,
        false,
        roots,
        roots,
        roots,
      );
    }
  }

  @inline
  private rotateOutput(target: Floats, isMirrored: bool): void {
    const bins = this.bins;
    const rotations = this.rotations;
    for (let low = 0, high = this.entryCount - 1; low < high; low++, high--) {
      const a = bins.at(low);
      const b = bins.at(high);
      const aRotation = rotations.at(low);
      const bRotation = rotations.at(high);
      // Each bin has an even output in its real part, and an odd one from the far end, negated, in its imaginary part.
      const aMinusRe = productDifference(a.im, aRotation.im, a.re, aRotation.re);
      const aIm = productSum(a.re, aRotation.im, a.im, aRotation.re);
      const bMinusRe = productDifference(b.im, bRotation.im, b.re, bRotation.re);
      const bIm = productSum(b.re, bRotation.im, b.im, bRotation.re);
      const lowEven = isMirrored ? aIm : f32x4.neg(aMinusRe);
      const highOdd = reversed(isMirrored ? aMinusRe : f32x4.neg(aIm));
      const highEven = isMirrored ? bIm : f32x4.neg(bMinusRe);
      const lowOdd = reversed(isMirrored ? bMinusRe : f32x4.neg(bIm));
      target.setVector(8 * low, lowPairs(lowEven, lowOdd));
      target.setVector(8 * low + LANES, highPairs(lowEven, lowOdd));
      target.setVector(8 * high, lowPairs(highEven, highOdd));
      target.setVector(8 * high + LANES, highPairs(highEven, highOdd));
    }
  }
}
