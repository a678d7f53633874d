// The adaptive predictors, blocks 4L and 4H. A vector holds up to four pairs, and its arithmetic saturates at 16 bits
// as the standard's does. The zeros do not depend on the poles, so each section has a pass of its own.
import { Span } from '../common/span';
import { Pair } from './bands';

export const ZERO_COUNT = 6;

/** BL6 to BL3 and BH6 to BH3, in the order of the differences that they weigh. */
let olderZeros = i16x8.splat(0);
/** The same for delays 2 and 1, in the first two pairs. */
let newerZeros = i16x8.splat(0);
/** For delays 1 and 2: AL and AH, the signs of PLT and PH, and twice RLT and RH. */
let poles = i16x8.splat(0);
let partialSigns = i16x8.splat(0);
let reconstructed = i16x8.splat(0);

export function resetPredictors(): void {
  olderZeros = i16x8.splat(0);
  newerZeros = i16x8.splat(0);
  poles = i16x8.splat(0);
  partialSigns = i16x8.splat(0);
  reconstructed = i16x8.splat(0);
}

class Q15 {
  /** The standard's product, which rounds down, of the first two pairs. */
  @inline
  static timesHalf(a: v128, b: v128): v128 {
    const products = i32x4.shr_s(i32x4.extmul_low_i16x8_s(a, b), 15);
    return i16x8.narrow_i32x4_s(products, products);
  }

  @inline
  static times(a: v128, b: v128): v128 {
    const low = i32x4.shr_s(i32x4.extmul_low_i16x8_s(a, b), 15);
    return i16x8.narrow_i32x4_s(low, i32x4.shr_s(i32x4.extmul_high_i16x8_s(a, b), 15));
  }

  /** The product with 1 − 2^−shift, rounded down. */
  @inline
  static leak(a: v128, shift: i32): v128 {
    const hasRemainder = i16x8.ne(i16x8.shl(a, 16 - shift), i16x8.splat(0));
    return i16x8.add(i16x8.sub(a, i16x8.shr_s(a, shift)), hasRemainder);
  }

  /** -1 in the lanes that are negative, else 0. */
  @inline
  static signs(a: v128): v128 {
    return i16x8.shr_s(a, 15);
  }

  @inline
  static negateWhere(a: v128, mask: v128): v128 {
    return i16x8.sub_sat_s(v128.xor(a, mask), mask);
  }

  @inline
  static limit(a: v128, bound: v128): v128 {
    return i16x8.max_s(i16x8.min_s(a, bound), i16x8.neg(bound));
  }

  @inline
  static secondPair(a: v128): v128 {
    return i32x4.shuffle(a, a, 1, 1, 1, 1);
  }

  /** The first pair of each. */
  @inline
  static join(a: v128, b: v128): v128 {
    return i32x4.shuffle(a, b, 0, 4, 1, 5);
  }
}

class Zeros {
  /** FILTEZ, summed from the oldest term on. */
  @inline
  static filter(older: v128, newer: v128, olderPast: v128, newerPast: v128): v128 {
    const olderTerms = Q15.times(older, i16x8.add(olderPast, olderPast));
    const newerTerms = Q15.timesHalf(newer, i16x8.add(newerPast, newerPast));
    let sum = i16x8.add_sat_s(olderTerms, Q15.secondPair(olderTerms));
    sum = i16x8.add_sat_s(sum, i32x4.shuffle(olderTerms, olderTerms, 2, 2, 2, 2));
    sum = i16x8.add_sat_s(sum, i32x4.shuffle(olderTerms, olderTerms, 3, 3, 3, 3));
    return i16x8.add_sat_s(i16x8.add_sat_s(sum, newerTerms), Q15.secondPair(newerTerms));
  }

  /** UPZERO */
  @inline
  static adapt(weights: v128, past: v128, difference: v128): v128 {
    const step = v128.andnot(i16x8.splat(128), i16x8.eq(difference, i16x8.splat(0)));
    return i16x8.add_sat_s(Q15.leak(weights, 8), Q15.negateWhere(step, Q15.signs(v128.xor(past, difference))));
  }
}

/** Gives SZL and SZH. `differences` reaches `ZERO_COUNT` pairs into the past. */
export function predictFromZeros(differences: Span<Pair>, count: i32, estimates: Span<Pair>): void {
  let older = olderZeros;
  let newer = newerZeros;
  for (let index = 0; index < count; index++) {
    const olderPast = differences.vector(index - ZERO_COUNT);
    const newerPast = differences.vector(index - 2);
    estimates[index] = i32x4.extract_lane(Zeros.filter(older, newer, olderPast, newerPast), 0);
    const difference = differences.splat(index);
    older = Zeros.adapt(older, olderPast, difference);
    newer = Zeros.adapt(newer, newerPast, difference);
  }
  olderZeros = older;
  newerZeros = newer;
}

/** UPPOL2 and UPPOL1. `signChanges` is -1 where the partial signal's sign is not what it was at that delay. */
function adaptPoles(weights: v128, signChanges: v128): v128 {
  const doubled = i16x8.add_sat_s(weights, weights);
  const pull = i16x8.shr_s(Q15.negateWhere(i16x8.add_sat_s(doubled, doubled), v128.not(signChanges)), 7);
  const steps = Q15.negateWhere(i16x8(192, 192, 128, 128, 0, 0, 0, 0), signChanges);
  const unlimited = i16x8.add(Q15.secondPair(i16x8.add(Q15.leak(weights, 7), steps)), pull);
  const second = Q15.limit(unlimited, i16x8.splat(12288));
  const first = Q15.limit(i16x8.add(Q15.leak(weights, 8), steps), i16x8.sub(i16x8.splat(15360), second));
  return Q15.join(first, second);
}

/** Adds the poles' share to `estimates`, which makes them SL and SH. */
export function predictFromPoles(differences: Span<Pair>, count: i32, estimates: Span<Pair>): void {
  let weights = poles;
  let pastSigns = partialSigns;
  let past = reconstructed;
  for (let index = 0; index < count; index++) {
    const difference = differences.splat(index);
    const zerosEstimate = estimates.splat(index);
    // FILTEP and PREDIC.
    const terms = Q15.timesHalf(weights, past);
    const estimate = i16x8.add_sat_s(i16x8.add_sat_s(terms, Q15.secondPair(terms)), zerosEstimate);
    estimates[index] = i32x4.extract_lane(estimate, 0);
    // RECONS and PARREC.
    const signal = i16x8.add_sat_s(estimate, difference);
    const signs = Q15.signs(i16x8.add_sat_s(zerosEstimate, difference));
    weights = adaptPoles(weights, v128.xor(signs, pastSigns));
    pastSigns = Q15.join(signs, pastSigns);
    past = Q15.join(i16x8.add_sat_s(signal, signal), past);
  }
  poles = weights;
  partialSigns = pastSigns;
  reconstructed = past;
}
