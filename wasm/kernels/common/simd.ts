// Short names for arithmetic on four floats. The optimiser inlines all of them.
import { Floats } from './span';

export const LANES = 4;

function zeros(): v128 {
  return f32x4.splat(0);
}

function plus(a: v128, b: v128): v128 {
  return f32x4.add(a, b);
}

function minus(a: v128, b: v128): v128 {
  return f32x4.sub(a, b);
}

function times(a: v128, b: v128): v128 {
  return f32x4.mul(a, b);
}

/** a·b + c·d */
function productSum(a: v128, b: v128, c: v128, d: v128): v128 {
  return f32x4.add(f32x4.mul(a, b), f32x4.mul(c, d));
}

/** a·b − c·d */
function productDifference(a: v128, b: v128, c: v128, d: v128): v128 {
  return f32x4.sub(f32x4.mul(a, b), f32x4.mul(c, d));
}

function squaredMagnitude(re: v128, im: v128): v128 {
  return productSum(re, re, im, im);
}

function reversed(a: v128): v128 {
  return v128.shuffle<f32>(a, a, 3, 2, 1, 0);
}

function sumOfLanes(a: v128): f32 {
  const pairs = plus(a, v128.shuffle<f32>(a, a, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

/** Negates the lanes of `a` in which `signs` has its top bit set. */
function flipSigns(a: v128, signs: v128): v128 {
  return v128.xor(a, v128.and(signs, i32x4.splat(i32.MIN_VALUE)));
}

// Exported apart, because the compiler takes `export function` with a vector for part of the module's interface.
export { flipSigns, minus, plus, productDifference, productSum, reversed, squaredMagnitude, sumOfLanes, times, zeros };

export class Square {
  /** Transposes four rows of four floats, in place if need be. Strides are in floats, and may be negative. */
  @inline
  static transpose(source: Floats, sourceStride: i32, target: Floats, targetStride: i32): void {
    const a = source.vector(0);
    const b = source.vector(sourceStride);
    const c = source.vector(2 * sourceStride);
    const d = source.vector(3 * sourceStride);
    const upperLeft = v128.shuffle<f32>(a, b, 0, 4, 1, 5);
    const upperRight = v128.shuffle<f32>(a, b, 2, 6, 3, 7);
    const lowerLeft = v128.shuffle<f32>(c, d, 0, 4, 1, 5);
    const lowerRight = v128.shuffle<f32>(c, d, 2, 6, 3, 7);
    target.setVector(0, v128.shuffle<f64>(upperLeft, lowerLeft, 0, 2));
    target.setVector(targetStride, v128.shuffle<f64>(upperLeft, lowerLeft, 1, 3));
    target.setVector(2 * targetStride, v128.shuffle<f64>(upperRight, lowerRight, 0, 2));
    target.setVector(3 * targetStride, v128.shuffle<f64>(upperRight, lowerRight, 1, 3));
  }
}

export function sumOf(values: Floats, start: i32, end: i32): f32 {
  let sum: f32 = 0;
  for (let index = start; index < end; index++) sum += values[index];
  return sum;
}

// In what follows, `count` is rounded up to whole vectors.

export function scaleInto(target: Floats, source: Floats, gain: f32, count: i32): void {
  const gains = f32x4.splat(gain);
  for (let index = 0; index < count; index += LANES) target.setVector(index, times(source.vector(index), gains));
}

export function addScaled(target: Floats, source: Floats, gain: f32, count: i32): void {
  const gains = f32x4.splat(gain);
  for (let index = 0; index < count; index += LANES) {
    target.setVector(index, plus(target.vector(index), times(source.vector(index), gains)));
  }
}

/** For short runs, where `memory.fill` costs more to call than to run. */
export function fillVectors(target: Floats, value: f32, count: i32): void {
  const values = f32x4.splat(value);
  for (let index = 0; index < count; index += LANES) target.setVector(index, values);
}

/** Zeroes what has decayed far below hearing, before it becomes denormal and slow. */
export function flushTiny(values: Floats, count: i32): void {
  for (let index = 0; index < count; index += LANES) {
    const value = values.vector(index);
    values.setVector(index, v128.and(value, f32x4.gt(f32x4.abs(value), f32x4.splat(1e-12))));
  }
}

/** False if any value is NaN. */
export function allWithin(values: Floats, limit: f32, count: i32): bool {
  // As integers, magnitudes keep their order and NaN is the largest.
  let largest = zeros();
  for (let index = 0; index < count; index += LANES) largest = i32x4.max_s(largest, f32x4.abs(values.vector(index)));
  return !v128.any_true(i32x4.gt_s(largest, f32x4.splat(limit)));
}
