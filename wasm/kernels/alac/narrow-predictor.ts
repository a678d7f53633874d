// The predictor for nearly all real packets: up to eight taps, and samples that fit 16 bits (24-bit audio keeps its low
// byte apart). All taps are the lanes of one i16x8, the newest last, and adaptation has no branch.
import { Lms } from '../common/lms';

export const MAX_NARROW_ORDER: u32 = 8;

const SAMPLE_BYTES: u32 = 4;
const LANES = memory.data(16, 16);

class Lanes {
  /** In each 16-bit lane, the sum of it and those before it. */
  @inline
  static runningSums(values: v128): v128 {
    const zero = i16x8.splat(0);
    const twos = i16x8.add(values, i16x8.shuffle(zero, values, 7, 8, 9, 10, 11, 12, 13, 14));
    const fours = i16x8.add(twos, i16x8.shuffle(zero, twos, 6, 7, 8, 9, 10, 11, 12, 13));
    return i16x8.add(fours, i16x8.shuffle(zero, fours, 4, 5, 6, 7, 8, 9, 10, 11));
  }
}

function alignedCoefficients(coefficients: usize, order: u32): v128 {
  v128.store(LANES, i16x8.splat(0));
  memory.copy(LANES + (MAX_NARROW_ORDER - order) * 2, coefficients, order * 2);
  return v128.load(LANES);
}

function largestLane(values: v128): u32 {
  v128.store(LANES, values);
  let largest: u32 = 0;
  for (let lane: u32 = 0; lane < 8; lane++) largest = max(largest, <u32>load<u16>(LANES + lane * 2));
  return largest;
}

/**
 * Computes the samples after the first `order` + 1. Returns false if some value did not fit its lane; the samples are
 * then wrong, but the residuals and coefficients are as they were.
 */
export function predictNarrow(
  coefficientTable: usize,
  order: u32,
  shift: u32,
  residuals: usize,
  samples: usize,
  frameCount: u32,
): bool {
  const zero = i16x8.splat(0);
  // Taps count from 1 at the oldest; lanes before that are unused.
  const taps = i16x8.sub(i16x8(1, 2, 3, 4, 5, 6, 7, 8), i16x8.splat(<i16>(MAX_NARROW_ORDER - order)));
  const isUsed = i16x8.gt_s(taps, zero);
  const earlierTaps = i16x8.max_s(i16x8.add(taps, isUsed), zero);
  const half = i32x4.splat(1 << (shift - 1));
  const roundUp = i16x8.splat(<i16>(((<u32>1) << shift) - 1));
  const narrowBias = i32x4.splat(0x8000);
  let coefficients = alignedCoefficients(coefficientTable, order);
  let history = i16x8.splat(load<i16>(samples));
  let earlierHistory = history;
  let biasedBits = zero;
  let largestDistance = zero;
  for (let frame: u32 = 0; frame <= order; frame++) {
    const sample = v128.load32_splat(samples + frame * SAMPLE_BYTES);
    biasedBits = v128.or(biasedBits, i32x4.add(sample, narrowBias));
    earlierHistory = history;
    history = Lms.push(history, sample);
  }

  const baseBytes = (order + 1) * SAMPLE_BYTES;
  for (let offset = baseBytes; offset < frameCount * SAMPLE_BYTES; offset += SAMPLE_BYTES) {
    const residual = v128.load32_splat(residuals + offset);
    const wideBase = v128.load32_splat(samples + offset - baseBytes);
    const base = i16x8.narrow_i32x4_s(wideBase, wideBase);
    // Differences from the base can need 17 bits, so the two are multiplied apart.
    const products = i32x4.sub(i32x4.dot_i16x8_s(coefficients, history), i32x4.dot_i16x8_s(coefficients, base));
    const prediction = i32x4.shr_s(i32x4.add(Lms.total(products), half), shift);
    const sample = i32x4.add(prediction, i32x4.add(residual, wideBase));
    v128.store32_lane(samples + offset, sample, 0);
    biasedBits = v128.or(biasedBits, i32x4.add(sample, narrowBias));

    // A tap adapts if the older ones have not yet made up for the residual. `earlierHistory` has each one's elder.
    const error = i16x8.narrow_i32x4_s(residual, residual);
    const isNegative = i16x8.shr_s(error, 15);
    const errorSize = v128.and(i16x8.sub_sat_s(v128.xor(error, isNegative), isNegative), isUsed);
    const distance = i16x8.sub(i16x8.max_s(earlierHistory, base), i16x8.min_s(earlierHistory, base));
    largestDistance = i16x8.max_u(largestDistance, distance);
    const shares = i16x8.mul(i16x8.shr_u(i16x8.add(distance, v128.and(roundUp, isNegative)), shift), earlierTaps);
    const adapts = i16x8.gt_s(errorSize, Lanes.runningSums(shares));
    const signs = i16x8.sub(i16x8.gt_s(base, history), i16x8.gt_s(history, base));
    coefficients = i16x8.add(coefficients, v128.and(i16x8.sub(v128.xor(signs, isNegative), isNegative), adapts));

    earlierHistory = history;
    history = Lms.push(history, sample);
  }

  const roundedDistance = largestLane(largestDistance) + (1 << shift) - 1;
  const largestSum = (roundedDistance >> shift) * ((order * (order - 1)) >> 1);
  return i32x4.extract_lane(biasedBits, 0) >>> 16 === 0 && roundedDistance <= 0xffff && largestSum < 0x7fff;
}
