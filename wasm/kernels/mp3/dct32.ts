// The matrixing of the synthesis filter bank (figure A.2), as a DCT-II of 32 points in Lee's factorisation: a transform
// splits into one of the sums of mirrored inputs, which gives the even outputs, and one of their scaled differences,
// whose neighbours add up to the odd outputs. Each lane holds another slot.
import { LANES, minus, plus, times } from '../common/simd';
import { Floats } from '../common/span';
import { DCT_FACTORS } from './tables/filters';

/** Eight vectors, and a ninth that stays zero as the neighbour of the last. */
const QUARTER = 9 * LANES;
/** After two splits: the sums of sums, the differences of sums, the sums of differences, and their differences. */
const QUARTERS = changetype<Floats>(memory.data(4 * QUARTER * sizeof<f32>(), 16));

export class Dct32 {
  /** In place, on 32 vectors that lie `stride` floats apart. */
  @inline
  static transform(column: Floats, stride: i32): void {
    for (let k = 0; k < 8; k++) Dct32.splitTwice(column, stride, k);
    for (let quarter = 0; quarter < 4 * QUARTER; quarter += QUARTER) Dct32.transform8(QUARTERS.from(quarter));
    for (let n = 0; n < 8; n++) Dct32.merge(QUARTERS.from(n * LANES), column.from(4 * n * stride), stride);
  }

  @inline
  private static splitTwice(column: Floats, stride: i32, k: i32): void {
    const rising = column.from(k * stride);
    const falling = column.from(-k * stride);
    const first = rising.vector(0);
    const second = falling.vector(15 * stride);
    const third = rising.vector(16 * stride);
    const fourth = falling.vector(31 * stride);
    const outerSum = plus(first, fourth);
    const innerSum = plus(second, third);
    const outerDifference = times(minus(first, fourth), DCT_FACTORS.splat(16 + k));
    const innerDifference = times(minus(second, third), DCT_FACTORS.splat(31 - k));
    const factor = DCT_FACTORS.splat(8 + k);
    const target = QUARTERS.from(k * LANES);
    target.setVector(0, plus(outerSum, innerSum));
    target.setVector(QUARTER, times(minus(outerSum, innerSum), factor));
    target.setVector(2 * QUARTER, plus(outerDifference, innerDifference));
    target.setVector(3 * QUARTER, times(minus(outerDifference, innerDifference), factor));
  }

  /** Makes outputs 4n to 4n + 3. */
  @inline
  private static merge(source: Floats, target: Floats, stride: i32): void {
    const oddDifference = plus(source.vector(3 * QUARTER), source.vector(3 * QUARTER + LANES));
    target.setVector(0, source.vector(0));
    target.setVector(stride, plus(source.vector(2 * QUARTER), oddDifference));
    target.setVector(2 * stride, plus(source.vector(QUARTER), source.vector(QUARTER + LANES)));
    target.setVector(3 * stride, plus(source.vector(2 * QUARTER + LANES), oddDifference));
  }

  @inline
  private static transform8(values: Floats): void {
    const x0 = values.vector(0);
    const x7 = values.vector(7 * LANES);
    const x1 = values.vector(LANES);
    const x6 = values.vector(6 * LANES);
    const x2 = values.vector(2 * LANES);
    const x5 = values.vector(5 * LANES);
    const x3 = values.vector(3 * LANES);
    const x4 = values.vector(4 * LANES);
    Dct32.transform4(plus(x0, x7), plus(x1, x6), plus(x2, x5), plus(x3, x4), values, false);
    const d0 = times(minus(x0, x7), DCT_FACTORS.splat(4));
    const d1 = times(minus(x1, x6), DCT_FACTORS.splat(5));
    const d2 = times(minus(x2, x5), DCT_FACTORS.splat(6));
    const d3 = times(minus(x3, x4), DCT_FACTORS.splat(7));
    Dct32.transform4(d0, d1, d2, d3, values.from(LANES), true);
  }

  /** Writes every other vector of `target`. */
  @inline
  private static transform4(x0: v128, x1: v128, x2: v128, x3: v128, target: Floats, addsNeighbours: bool): void {
    const s0 = plus(x0, x3);
    const s1 = plus(x1, x2);
    const d0 = times(minus(x0, x3), DCT_FACTORS.splat(2));
    const d1 = times(minus(x1, x2), DCT_FACTORS.splat(3));
    const factor = DCT_FACTORS.splat(1);
    const y3 = times(minus(d0, d1), factor);
    const y2 = times(minus(s0, s1), factor);
    const y1 = plus(plus(d0, d1), y3);
    const y0 = plus(s0, s1);
    target.setVector(0, addsNeighbours ? plus(y0, y1) : y0);
    target.setVector(2 * LANES, addsNeighbours ? plus(y1, y2) : y1);
    target.setVector(4 * LANES, addsNeighbours ? plus(y2, y3) : y2);
    target.setVector(6 * LANES, y3);
  }
}
