// The inverse MDCT as a lapped transform. A block's mirrored DCT-IV is the middle half of its output; those halves are
// laid end to end, and the overlap is undone by rotating the samples on both sides of each border against each other.
import { besselI0 } from '../bessel';
import { allocate, Heap } from '../heap';
import { LANES, productDifference, productSum, reversed } from '../simd';
import { Floats } from '../span';
import { Phasor } from './complex';

export function sineSlope(length: i32): Floats {
  const slope = allocate<f32>(length);
  const phasor = new Phasor(Math.PI / (4 * length), Math.PI / (2 * length));
  for (let index = 0; index < length; index++, phasor.advance()) slope[index] = phasor.im as f32;
  return slope;
}

export function kaiserBesselSlope(length: i32, alpha: f64): Floats {
  const slope = allocate<f32>(length);
  const half = length / 2;
  // The kernel is symmetric, so half of it gives the running sums from both ends.
  const top = Heap.top;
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
  Heap.releaseTo(top);
  return slope;
}

/** Undoes the overlap around `border`, with a rising slope of `length` samples. */
export function unfold(border: Floats, slope: Floats, length: i32): void {
  unfoldInto(border, border, border, slope, length);
}

/** The same for blocks that lie apart: one ends at `earlierEnd`, and the next begins at `laterStart`. */
export function unfoldInto(earlierEnd: Floats, laterStart: Floats, border: Floats, slope: Floats, length: i32): void {
  const middle = slope.from(length >> 1);
  for (let after = 0, before = -LANES; after < length >> 1; after += LANES, before -= LANES) {
    const earlier = reversed(earlierEnd.vector(before));
    const later = laterStart.vector(after);
    const strong = middle.vector(after);
    const weak = reversed(middle.vector(before));
    border.setVector(after, productSum(strong, later, weak, earlier));
    border.setVector(before, reversed(productDifference(strong, earlier, weak, later)));
  }
}
