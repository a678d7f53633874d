// How alike a stretch of audio is to others, for the time stretcher.
import { LANES, plus, times } from '../common/simd';
import { Floats } from '../common/span';

/** Lags are taken this many at a time, so that each sample of the target is loaded once for all of them. */
const LAGS_PER_PASS = 4 * LANES;

/**
 * For each lag, adds to `products` the dot product of `target` with as many samples of `source` from that lag on, and to
 * `energies` the sum of those samples' squares. `products` and `source` need room for whole passes.
 */
export function addCorrelations(
  target: Floats,
  length: i32,
  source: Floats,
  lagCount: i32,
  products: Floats,
  energies: Floats,
): void {
  for (let lag = 0; lag < lagCount; lag += LAGS_PER_PASS) addPass(target, length, source.from(lag), products.from(lag));
  let energy: f64 = 0;
  for (let index = 0; index < length; index++) energy += square(source[index]);
  for (let lag = 0; lag < lagCount; lag++) {
    energies[lag] += <f32>energy;
    energy += square(source[lag + length]) - square(source[lag]);
  }
}

function square(sample: f32): f64 {
  return <f64>sample * <f64>sample;
}

function addPass(target: Floats, length: i32, source: Floats, products: Floats): void {
  let first = products.vector(0);
  let second = products.vector(LANES);
  let third = products.vector(2 * LANES);
  let fourth = products.vector(3 * LANES);
  for (let index = 0; index < length; index++) {
    const sample = f32x4.splat(target[index]);
    first = plus(first, times(sample, source.vector(index)));
    second = plus(second, times(sample, source.vector(index + LANES)));
    third = plus(third, times(sample, source.vector(index + 2 * LANES)));
    fourth = plus(fourth, times(sample, source.vector(index + 3 * LANES)));
  }
  products.setVector(0, first);
  products.setVector(LANES, second);
  products.setVector(2 * LANES, third);
  products.setVector(3 * LANES, fourth);
}
