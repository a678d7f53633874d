// The predictor for nearly all real packets: up to eight taps, and samples that fit 16 bits (24-bit audio keeps its low
// byte apart). A channel's taps are the lanes of one i16x8, the newest last, and adaptation has no branch. Each sample
// must wait for the one before, so two channels go through the loop together.
import { Lms } from '../common/lms';
import { Channel, COEFFICIENT_BYTES, SAMPLE_BYTES } from './channel';

export const MAX_NARROW_ORDER: u32 = 8;
/** The first frame that has a full history at every such order. */
export const NARROW_START_FRAME: u32 = MAX_NARROW_ORDER + 1;

/** What is constant for a channel, ready in vectors. */
@unmanaged
class Taps {
  initialCoefficients: v128;
  /** All ones in the lanes that the order covers. */
  isUsed: v128;
  /** For each lane, how many taps are older. */
  elderCounts: v128;
  /** Added before the shift: to round the prediction to nearest, and a distance up. */
  half: v128;
  roundUp: v128;
  shift: u32;
  residuals: usize;
  samples: usize;
  /** The samples, delayed by one more than the order. */
  bases: usize;

  prepare(channel: Channel): void {
    const unusedLanes = MAX_NARROW_ORDER - channel.order;
    const coefficients = changetype<usize>(this) + offsetof<Taps>('initialCoefficients');
    this.initialCoefficients = i16x8.splat(0);
    memory.copy(
      coefficients + unusedLanes * COEFFICIENT_BYTES,
      channel.coefficients,
      channel.order * COEFFICIENT_BYTES,
    );
    const elderCounts = i16x8.sub(i16x8(0, 1, 2, 3, 4, 5, 6, 7), i16x8.splat(<i16>unusedLanes));
    this.isUsed = i16x8.ge_s(elderCounts, i16x8.splat(0));
    this.elderCounts = v128.and(elderCounts, this.isUsed);
    this.half = i32x4.splat(1 << (channel.shift - 1));
    this.roundUp = i16x8.splat(<i16>(((<u32>1) << channel.shift) - 1));
    this.shift = channel.shift;
    this.residuals = channel.residuals;
    this.samples = channel.samples;
    this.bases = channel.samples - (channel.order + 1) * SAMPLE_BYTES;
  }

  /** The eight samples from `frame` on. */
  historyAt(frame: u32): v128 {
    const address = this.samples + frame * SAMPLE_BYTES;
    return i16x8.narrow_i32x4_s(v128.load(address), v128.load(address, 4 * SAMPLE_BYTES));
  }

  /** The next sample, in every 32-bit lane, as `residual` and `base` are. */
  @inline
  predict(coefficients: v128, history: v128, residual: v128, base: v128): v128 {
    // Differences from the base can need 17 bits, so the two are multiplied apart.
    const baseProducts = i32x4.dot_i16x8_s(coefficients, i16x8.narrow_i32x4_s(base, base));
    const sum = Lms.total(i32x4.sub(i32x4.dot_i16x8_s(coefficients, history), baseProducts));
    return i32x4.add(i32x4.shr_s(i32x4.add(sum, this.half), this.shift), i32x4.add(residual, base));
  }

  /** Unsigned. */
  @inline
  static distances(history: v128, wideBase: v128): v128 {
    const base = i16x8.narrow_i32x4_s(wideBase, wideBase);
    return i16x8.sub(i16x8.max_s(history, base), i16x8.min_s(history, base));
  }

  /** In each lane, the sum of it and those before it. */
  @inline
  static runningSums(values: v128): v128 {
    const zero = i16x8.splat(0);
    const twos = i16x8.add(values, i16x8.shuffle(zero, values, 7, 8, 9, 10, 11, 12, 13, 14));
    const fours = i16x8.add(twos, i16x8.shuffle(zero, twos, 6, 7, 8, 9, 10, 11, 12, 13));
    return i16x8.add(fours, i16x8.shuffle(zero, fours, 4, 5, 6, 7, 8, 9, 10, 11));
  }

  /**
   * What to add to the coefficients. A tap adapts if the older ones have not yet made up for the residual.
   * `elderDistances` has, in each lane, the distance of the next older tap from the base.
   */
  @inline
  steps(history: v128, elderDistances: v128, residual: v128, wideBase: v128): v128 {
    const base = i16x8.narrow_i32x4_s(wideBase, wideBase);
    const error = i16x8.narrow_i32x4_s(residual, residual);
    const isNegative = i16x8.shr_s(error, 15);
    const errorSize = v128.and(i16x8.sub_sat_s(v128.xor(error, isNegative), isNegative), this.isUsed);
    const scaled = i16x8.shr_u(i16x8.add(elderDistances, v128.and(this.roundUp, isNegative)), this.shift);
    const adapts = i16x8.gt_s(errorSize, Taps.runningSums(i16x8.mul(scaled, this.elderCounts)));
    const signs = i16x8.sub(i16x8.gt_s(base, history), i16x8.gt_s(history, base));
    return v128.and(i16x8.sub(v128.xor(signs, isNegative), isNegative), adapts);
  }
}

const firstTaps = changetype<Taps>(memory.data(offsetof<Taps>(), 16));
const secondTaps = changetype<Taps>(memory.data(offsetof<Taps>(), 16));

/** Whether every sample fitted 16 bits, and no sum of scaled distances overflowed. */
function didFit(channel: Channel, frameCount: u32, largestDistances: v128): bool {
  const elderSum = (channel.order * (channel.order - 1)) >> 1;
  const scaledLimit = 0x7ffe / max(elderSum, 1);
  const distanceLimit = min(scaledLimit << channel.shift, 0x10000 - ((<u32>1) << channel.shift));
  if (v128.any_true(i16x8.gt_u(largestDistances, i16x8.splat(<i16>distanceLimit)))) return false;

  const bias = i32x4.splat(0x8000);
  const lastFour = channel.samples + (frameCount - 4) * SAMPLE_BYTES;
  let biasedBits = i32x4.add(v128.load(lastFour), bias);
  for (let address = channel.samples; address < lastFour; address += 4 * SAMPLE_BYTES) {
    biasedBits = v128.or(biasedBits, i32x4.add(v128.load(address), bias));
  }
  return !v128.any_true(i32x4.shr_u(biasedBits, 16));
}

/**
 * Computes the samples from `NARROW_START_FRAME` on, of which there must be some. Returns false if a value did not fit
 * its lane; those samples are then wrong, but nothing else has changed. The two channels may be the same.
 */
export function predictNarrow(first: Channel, second: Channel, frameCount: u32): bool {
  firstTaps.prepare(first);
  secondTaps.prepare(second);
  let firstCoefficients = firstTaps.initialCoefficients;
  let firstElders = firstTaps.historyAt(0);
  let firstHistory = firstTaps.historyAt(1);
  let secondCoefficients = secondTaps.initialCoefficients;
  let secondElders = secondTaps.historyAt(0);
  let secondHistory = secondTaps.historyAt(1);
  let firstLargest = i16x8.splat(0);
  let secondLargest = i16x8.splat(0);

  let offset = NARROW_START_FRAME * SAMPLE_BYTES;
  do {
    let residual = v128.load32_splat(firstTaps.residuals + offset);
    let base = v128.load32_splat(firstTaps.bases + offset);
    let sample = firstTaps.predict(firstCoefficients, firstHistory, residual, base);
    let distances = Taps.distances(firstElders, base);
    firstLargest = i16x8.max_u(firstLargest, distances);
    firstCoefficients = i16x8.add(firstCoefficients, firstTaps.steps(firstHistory, distances, residual, base));
    firstElders = firstHistory;
    firstHistory = Lms.push(firstHistory, sample);
    v128.store32_lane(firstTaps.samples + offset, sample, 0);

    residual = v128.load32_splat(secondTaps.residuals + offset);
    base = v128.load32_splat(secondTaps.bases + offset);
    sample = secondTaps.predict(secondCoefficients, secondHistory, residual, base);
    distances = Taps.distances(secondElders, base);
    secondLargest = i16x8.max_u(secondLargest, distances);
    secondCoefficients = i16x8.add(secondCoefficients, secondTaps.steps(secondHistory, distances, residual, base));
    secondElders = secondHistory;
    secondHistory = Lms.push(secondHistory, sample);
    v128.store32_lane(secondTaps.samples + offset, sample, 0);
    offset += SAMPLE_BYTES;
  } while (offset < frameCount * SAMPLE_BYTES);

  return didFit(first, frameCount, firstLargest) && didFit(second, frameCount, secondLargest);
}
