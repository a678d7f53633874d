// The receive quadrature mirror filter, which joins the bands.
import { Span } from '../common/span';
import { Pair, pairOf, Signal } from './bands';

const PAIRS_PER_VECTOR = 4;
const TAP_COUNT = 12;

/** H0, H2 … H22. The filter is symmetric, so the odd coefficients are these backwards. */
const EVEN_TAPS: StaticArray<i16> = [3, -11, 12, 32, -210, 951, 3876, -805, 362, -156, 53, -11];

/** RL and RH */
const bands = new Signal<Pair>(TAP_COUNT - 1);

/** For each delay, two vectors of weights for a pair: those for RL − RH, and those for RL + RH. */
const weights = changetype<Span<Pair>>(memory.data(TAP_COUNT * 2 * 16, 16));
for (let delay = 0; delay < TAP_COUNT; delay++) {
  const even = <i32>EVEN_TAPS[delay];
  const odd = <i32>EVEN_TAPS[TAP_COUNT - 1 - delay];
  weights.setVector(2 * delay * PAIRS_PER_VECTOR, i32x4.splat(pairOf(even, -even)));
  weights.setVector((2 * delay + 1) * PAIRS_PER_VECTOR, i32x4.splat(pairOf(odd, odd)));
}

export function resetQmf(): void {
  bands.reset();
}

/** RECONS and LIMIT. */
function reconstruct(estimates: Span<Pair>, differences: Span<Pair>, count: i32): void {
  for (let index = 0; index < count; index += PAIRS_PER_VECTOR) {
    const sums = i16x8.add_sat_s(estimates.vector(index), differences.vector(index));
    bands.values.setVector(index, i16x8.max_s(i16x8.min_s(sums, i16x8.splat(16383)), i16x8.splat(-16384)));
  }
}

function toSamples(sums: v128): v128 {
  return i32x4.max_s(i32x4.min_s(i32x4.shr_s(sums, 11), i32x4.splat(32767)), i32x4.splat(-32768));
}

/** Writes two samples for each pair, and may run up to a vector's pairs over the end. */
export function joinBands(estimates: Span<Pair>, differences: Span<Pair>, count: i32, output: Span<i32>): void {
  reconstruct(estimates, differences, count);
  const values = bands.values;
  for (let index = 0; index < count; index += PAIRS_PER_VECTOR) {
    let first = i32x4.splat(0);
    let second = i32x4.splat(0);
    for (let delay = 0; delay < TAP_COUNT; delay++) {
      const past = values.vector(index - delay);
      first = i32x4.add(first, i32x4.dot_i16x8_s(past, weights.vector(2 * delay * PAIRS_PER_VECTOR)));
      second = i32x4.add(second, i32x4.dot_i16x8_s(past, weights.vector((2 * delay + 1) * PAIRS_PER_VECTOR)));
    }
    output.setVector(2 * index, toSamples(i32x4.shuffle(first, second, 0, 4, 1, 5)));
    output.setVector(2 * index + 4, toSamples(i32x4.shuffle(first, second, 2, 6, 3, 7)));
  }
  bands.advance(count);
}
