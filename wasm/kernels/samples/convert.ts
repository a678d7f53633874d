// Changes the type of samples in place. Full scale is 2^(bits - 1), and ties round to even.
import { lanesEnd, VECTOR_BYTES } from './lanes';

/** 1.5 * 2^23. Adding it to a float of up to `MAX_BIASED_BITS` rounds that, and leaves the integer in the low bits. */
const ROUNDING_BIAS: f32 = 12582912;
const MAX_BIASED_BITS = 23;

function fullScale(bits: i32): f32 {
  return <f32>((<u32>1) << (bits - 1));
}

function highestInteger(bits: i32): i32 {
  return <i32>(((<u32>1) << (bits - 1)) - 1);
}

/** As integers, magnitudes keep their order and NaN is the largest. Two running maxima do not wait for each other. */
function mayHoldNonFinite(samples: usize, sampleCount: i32): bool {
  let even = i32x4.splat(0);
  let odd = even;
  for (let at = samples, end = lanesEnd(samples, sampleCount); at < end; at += 2 * VECTOR_BYTES) {
    even = i32x4.max_s(even, f32x4.abs(v128.load(at)));
    odd = i32x4.max_s(odd, f32x4.abs(v128.load(at, VECTOR_BYTES)));
  }
  return v128.any_true(i32x4.ge_s(i32x4.max_s(even, odd), f32x4.splat(Infinity)));
}

/** NaN becomes silence and an infinity full scale. Finite samples stay as they are, however loud. */
export function makeFinite(samples: usize, sampleCount: i32): void {
  if (!mayHoldNonFinite(samples, sampleCount)) return;
  const infinity = f32x4.splat(Infinity);
  const one = f32x4.splat(1);
  const minusOne = f32x4.splat(-1);
  for (let at = samples, end = lanesEnd(samples, sampleCount); at < end; at += VECTOR_BYTES) {
    const value = v128.load(at);
    const finiteLanes = f32x4.lt(f32x4.abs(value), infinity);
    const clamped = f32x4.pmin(f32x4.pmax(v128.and(value, f32x4.eq(value, value)), minusOne), one);
    v128.store(at, v128.bitselect(value, clamped, finiteLanes));
  }
}

export function integersToFloats(samples: usize, sampleCount: i32, bits: i32): void {
  const scale = f32x4.splat(1 / fullScale(bits));
  for (let at = samples, end = lanesEnd(samples, sampleCount); at < end; at += VECTOR_BYTES) {
    v128.store(at, f32x4.mul(f32x4.convert_i32x4_s(v128.load(at)), scale));
  }
}

export function floatsToIntegers(samples: usize, sampleCount: i32, bits: i32): void {
  if (bits <= MAX_BIASED_BITS) roundByBias(samples, sampleCount, bits);
  else roundByConversion(samples, sampleCount, bits);
}

class Biased {
  /** On x86 this takes a third of the instructions that a saturating conversion does. */
  @inline
  static round(floats: v128, scale: v128, lowest: v128, highest: v128, bias: v128): v128 {
    const value = f32x4.mul(floats, scale);
    const clamped = f32x4.pmin(f32x4.pmax(v128.and(value, f32x4.eq(value, value)), lowest), highest);
    return i32x4.sub(f32x4.add(clamped, bias), bias);
  }
}

function roundByBias(samples: usize, sampleCount: i32, bits: i32): void {
  const scale = f32x4.splat(fullScale(bits));
  const lowest = f32x4.neg(scale);
  const highest = f32x4.splat(<f32>highestInteger(bits));
  const bias = f32x4.splat(ROUNDING_BIAS);
  for (let at = samples, end = lanesEnd(samples, sampleCount); at < end; at += VECTOR_BYTES) {
    v128.store(at, Biased.round(v128.load(at), scale, lowest, highest, bias));
  }
}

/** Rounds, interleaves and packs in one pass, for what players ask for most: 16-bit stereo from a lossy codec. */
export function floatPairToShorts(planes: usize, planeFrames: i32, target: usize): void {
  const scale = f32x4.splat(fullScale(16));
  const lowest = f32x4.neg(scale);
  const highest = f32x4.splat(<f32>highestInteger(16));
  const bias = f32x4.splat(ROUNDING_BIAS);
  const planeBytes = lanesEnd(0, planeFrames);
  for (let offset: usize = 0; offset < planeBytes; offset += VECTOR_BYTES) {
    const lefts = Biased.round(v128.load(planes + offset), scale, lowest, highest, bias);
    const rights = Biased.round(v128.load(planes + planeBytes + offset), scale, lowest, highest, bias);
    v128.store(target + offset, v128.shuffle<i16>(lefts, i32x4.shl(rights, 16), 0, 9, 2, 11, 4, 13, 6, 15));
  }
}

function roundByConversion(samples: usize, sampleCount: i32, bits: i32): void {
  const scale = f32x4.splat(fullScale(bits));
  const highest = i32x4.splat(highestInteger(bits));
  const lowest = v128.not(highest);
  for (let at = samples, end = lanesEnd(samples, sampleCount); at < end; at += VECTOR_BYTES) {
    // The saturating conversion also turns NaN into 0.
    const rounded = i32x4.trunc_sat_f32x4_s(f32x4.nearest(f32x4.mul(v128.load(at), scale)));
    v128.store(at, i32x4.min_s(i32x4.max_s(rounded, lowest), highest));
  }
}

export function changeDepth(samples: usize, sampleCount: i32, fromBits: i32, toBits: i32): void {
  if (toBits >= fromBits) widen(samples, sampleCount, fromBits, toBits);
  else narrow(samples, sampleCount, fromBits, toBits);
}

/** Clamps too: a damaged lossless stream can exceed its own depth, and must not wrap around. */
function widen(samples: usize, sampleCount: i32, fromBits: i32, toBits: i32): void {
  const highest = i32x4.splat(highestInteger(fromBits));
  const lowest = v128.not(highest);
  for (let at = samples, end = lanesEnd(samples, sampleCount); at < end; at += VECTOR_BYTES) {
    v128.store(at, i32x4.shl(i32x4.min_s(i32x4.max_s(v128.load(at), lowest), highest), toBits - fromBits));
  }
}

function narrow(samples: usize, sampleCount: i32, fromBits: i32, toBits: i32): void {
  const shift = fromBits - toBits;
  // Clamping first leaves room to add the rounding term.
  const highest = i32x4.splat(highestInteger(toBits) << shift);
  const lowest = i32x4.splat(~highestInteger(fromBits));
  const justUnderHalf = i32x4.splat((1 << (shift - 1)) - 1);
  const one = i32x4.splat(1);
  for (let at = samples, end = lanesEnd(samples, sampleCount); at < end; at += VECTOR_BYTES) {
    const value = i32x4.min_s(i32x4.max_s(v128.load(at), lowest), highest);
    const isOdd = v128.and(i32x4.shr_s(value, shift), one);
    v128.store(at, i32x4.shr_s(i32x4.add(value, i32x4.add(justUnderHalf, isOdd)), shift));
  }
}
