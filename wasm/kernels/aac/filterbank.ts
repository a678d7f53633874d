// The inverse MDCT as a lapped transform. A window's DCT-IV is the middle half of its output; those halves are laid end
// to end, and the overlap is undone by rotating the samples on both sides of each border against each other.
import { LANES, productDifference, productSum, reversed, Square, scaleInto } from './simd';
import { allocate, Floats, Span } from './span';
import { Sequence, SHORT_WINDOWS, WindowShape } from './syntax/windows';
import { Phasor } from './transform/complex';
import { LongDct4, ParallelDct4 } from './transform/dct4';

/** Spectra are on the 16-bit scale, and samples have full scale at 1. */
export const FULL_SCALE: f64 = 32768;

function sineSlope(length: i32): Floats {
  const slope = allocate<f32>(length);
  const phasor = new Phasor(Math.PI / (4 * length), Math.PI / (2 * length));
  for (let index = 0; index < length; index++, phasor.advance()) slope[index] = phasor.im as f32;
  return slope;
}

function besselI0(x: f64): f64 {
  let sum: f64 = 1;
  for (let term: f64 = 1, order = 1; term > 1e-9 * sum; order++) {
    term *= (x * x) / (4 * order * order);
    sum += term;
  }
  return sum;
}

function kaiserBesselSlope(length: i32, alpha: f64): Floats {
  const slope = allocate<f32>(length);
  const half = length / 2;
  // The kernel is symmetric, so half of it gives the running sums from both ends.
  const sums = allocate<f64>(half + 1);
  for (let index = 0, sum: f64 = 0; index <= half; index++) {
    const place = (index as f64) / half - 1;
    sum += besselI0(Math.PI * alpha * Math.sqrt(1 - place * place));
    sums[index] = sum;
  }
  const total = sums[half] + sums[half - 1];
  for (let index = 0; index < half; index++) {
    slope[index] = Math.sqrt(sums[index] / total) as f32;
    slope[length - 1 - index] = Math.sqrt(1 - sums[index] / total) as f32;
  }
  heap.free(changetype<usize>(sums));
  return slope;
}

/** Undoes the overlap around `border`, with a rising slope of `length` samples. */
function unfold(border: Floats, slope: Floats, length: i32): void {
  const middle = slope.from(length >> 1);
  for (let after = 0, before = -LANES; after < length >> 1; after += LANES, before -= LANES) {
    const earlier = reversed(border.vector(before));
    const later = border.vector(after);
    const strong = middle.vector(after);
    const weak = reversed(middle.vector(before));
    border.setVector(after, productSum(strong, later, weak, earlier));
    border.setVector(before, reversed(productDifference(strong, earlier, weak, later)));
  }
}

/** One channel's side of the filterbank. */
@unmanaged
export class Overlap {
  /** A finished frame, then half a frame that waits for the next. */
  samples: Floats;
  sequence: Sequence = Sequence.Long;
  shape: WindowShape = WindowShape.Sine;

  constructor(private frameLength: i32) {
    this.samples = allocate<f32>(frameLength + frameLength / 2);
  }

  clear(): void {
    this.samples.clear(this.frameLength + this.frameLength / 2);
  }
}

@unmanaged
export class Filterbank {
  private shortLength: i32;
  private longDct: LongDct4;
  private shortDct: ParallelDct4;
  private shortPoints: Floats;
  /** By window shape. */
  private longSlopes: Span<Floats> = allocate<Floats>(2);
  private shortSlopes: Span<Floats> = allocate<Floats>(2);

  constructor(private frameLength: i32) {
    const shortLength = frameLength / SHORT_WINDOWS;
    this.shortLength = shortLength;
    this.longDct = new LongDct4(frameLength, 1 / (FULL_SCALE * frameLength));
    this.shortDct = new ParallelDct4(shortLength, 1 / (FULL_SCALE * shortLength));
    this.shortPoints = allocate<f32>(shortLength * LANES);
    this.longSlopes[WindowShape.Sine] = sineSlope(frameLength);
    this.longSlopes[WindowShape.KaiserBessel] = kaiserBesselSlope(frameLength, 4);
    this.shortSlopes[WindowShape.Sine] = sineSlope(shortLength);
    this.shortSlopes[WindowShape.KaiserBessel] = kaiserBesselSlope(shortLength, 6);
  }

  /** Leaves a frame at the start of `overlap.samples`, and `spectrum` as it was. */
  synthesize(spectrum: Floats, sequence: Sequence, shape: WindowShape, overlap: Overlap): void {
    const frameLength = this.frameLength;
    const shortLength = this.shortLength;
    const block = overlap.samples.from(frameLength >> 1);
    overlap.samples.copyFrom(overlap.samples.from(frameLength), frameLength >> 1);

    if (sequence === Sequence.EightShort) {
      this.transformFourShort(spectrum, block);
      this.transformFourShort(spectrum.from(frameLength >> 1), block.from(frameLength >> 1));
      for (let window = 1; window < SHORT_WINDOWS; window++) {
        unfold(block.from(window * shortLength), this.shortSlopes[shape], shortLength);
      }
    } else {
      this.longDct.runMirrored(spectrum, block);
    }

    // Where the two sides disagree, which the standard forbids, both get the short slope.
    const fellSlowly = overlap.sequence === Sequence.Long || overlap.sequence === Sequence.Stop;
    const risesSlowly = sequence === Sequence.Long || sequence === Sequence.Start;
    if (fellSlowly && risesSlowly) unfold(block, this.longSlopes[overlap.shape], frameLength);
    else unfold(block, this.shortSlopes[overlap.shape], shortLength);
    overlap.sequence = sequence;
    overlap.shape = shape;
  }

  private transformFourShort(spectra: Floats, blocks: Floats): void {
    const length = this.shortLength;
    const points = this.shortPoints;
    for (let line = 0; line < length; line += LANES) {
      Square.transpose(spectra.from(line), length, points.from(line * LANES), LANES);
    }
    this.shortDct.run(changetype<Span<v128>>(points));
    scaleInto(points, points, -1, length * LANES);
    for (let sample = 0; sample < length; sample += LANES) {
      Square.transpose(points.from((length - 1 - sample) * LANES), -LANES, blocks.from(sample), length);
    }
  }
}
