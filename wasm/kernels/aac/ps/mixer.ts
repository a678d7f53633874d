import { allocate } from '../../common/heap';
import { LANES, minus, plus, productSum, Square, times } from '../../common/simd';
import { Floats } from '../../common/span';
import { Complex4 } from '../../common/transform/complex';
import { HybridRow, PADDED_HYBRID_BANDS, PsBands } from './bands';

/** The real or the imaginary parts of the matrices of four hybrid bands, and the start of an array of such. */
@final
@unmanaged
class Weights {
  directLeft: v128;
  directRight: v128;
  diffuseLeft: v128;
  diffuseRight: v128;

  static allocate(): Weights {
    return changetype<Weights>(allocate<v128>(PADDED_HYBRID_BANDS));
  }

  /** `band` is a multiple of four. */
  @inline
  of(band: i32): Weights {
    return changetype<Weights>(changetype<usize>(this) + (band as usize) * sizeof<v128>());
  }

  @inline
  get floats(): Floats {
    return changetype<Floats>(this);
  }
}

/** The matrices of all hybrid bands at one moment. */
@unmanaged
class Mix {
  re: Weights = Weights.allocate();
  im: Weights = Weights.allocate();
  isComplex: bool = false;

  load(matrices: Complex4, bands: PsBands): void {
    const re = this.re.floats;
    const im = this.im.floats;
    this.isComplex = false;
    for (let band = 0; band < PADDED_HYBRID_BANDS; band++) {
      const matrix = matrices.at(bands.parameterBands[min(band, bands.hybridCount - 1)]);
      const isNegative = band >= bands.negativeStart && band < bands.negativeEnd;
      re.setVector(band * LANES, matrix.re);
      im.setVector(band * LANES, isNegative ? f32x4.neg(matrix.im) : matrix.im);
      if (v128.any_true(matrix.im)) this.isComplex = true;
    }
    for (let band = 0; band < bands.hybridCount; band += LANES) {
      Square.transpose(this.re.of(band).floats, LANES, this.re.of(band).floats, LANES);
      Square.transpose(this.im.of(band).floats, LANES, this.im.of(band).floats, LANES);
    }
  }
}

function between(from: v128, to: v128, progress: v128): v128 {
  return plus(from, times(minus(to, from), progress));
}

/** Mixes the direct and the decorrelated signal, gliding from one envelope's matrices to the next's. */
@unmanaged
export class Mixer {
  left: HybridRow = HybridRow.allocate(1);
  right: HybridRow = HybridRow.allocate(1);
  private from: Mix = new Mix();
  private to: Mix = new Mix();

  /** The matrices that were the goal become the start. */
  aimAt(matrices: Complex4, bands: PsBands): void {
    const reached = this.to;
    this.to = this.from;
    this.from = reached;
    this.to.load(matrices, bands);
  }

  /** `progress` runs from 0 to 1 over the envelope. */
  mix(direct: HybridRow, diffuse: HybridRow, progress: f32, bandCount: i32): void {
    this.addPart(false, direct, diffuse, f32x4.splat(progress), bandCount);
    if (this.from.isComplex || this.to.isComplex) this.addPart(true, direct, diffuse, f32x4.splat(progress), bandCount);
  }

  /** The real weights give the output; the imaginary ones add to it, a quarter turn on. */
  @inline
  private addPart(isImaginary: bool, direct: HybridRow, diffuse: HybridRow, progress: v128, bandCount: i32): void {
    const starts = isImaginary ? this.from.im : this.from.re;
    const goals = isImaginary ? this.to.im : this.to.re;
    const left = this.left;
    const right = this.right;
    for (let band = 0; band < bandCount; band += LANES) {
      const from = starts.of(band);
      const to = goals.of(band);
      const directLeft = between(from.directLeft, to.directLeft, progress);
      const directRight = between(from.directRight, to.directRight, progress);
      const diffuseLeft = between(from.diffuseLeft, to.diffuseLeft, progress);
      const diffuseRight = between(from.diffuseRight, to.diffuseRight, progress);
      const leftRe = productSum(directLeft, direct.re.vector(band), diffuseLeft, diffuse.re.vector(band));
      const leftIm = productSum(directLeft, direct.im.vector(band), diffuseLeft, diffuse.im.vector(band));
      const rightRe = productSum(directRight, direct.re.vector(band), diffuseRight, diffuse.re.vector(band));
      const rightIm = productSum(directRight, direct.im.vector(band), diffuseRight, diffuse.im.vector(band));
      left.re.setVector(band, isImaginary ? minus(left.re.vector(band), leftIm) : leftRe);
      left.im.setVector(band, isImaginary ? plus(left.im.vector(band), leftRe) : leftIm);
      right.re.setVector(band, isImaginary ? minus(right.re.vector(band), rightIm) : rightRe);
      right.im.setVector(band, isImaginary ? plus(right.im.vector(band), rightRe) : rightIm);
    }
  }
}
