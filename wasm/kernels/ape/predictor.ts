// The last adaptive stage: a short predictor on a channel's own past and, from 3.95, on the other channel.
import { Lms } from '../common/lms';

class Lanes {
  @inline
  static signs(values: v128): v128 {
    return i32x4.max_s(i32x4.min_s(values, i32x4.splat(1)), i32x4.splat(-1));
  }

  @inline
  static dot(weights: v128, values: v128): i32 {
    return i32x4.extract_lane(Lms.total(i32x4.mul(weights, values)), 0);
  }

  @inline
  static wideDot(weights: v128, values: v128): i64 {
    const halves = i64x2.add(i64x2.extmul_low_i32x4_s(weights, values), i64x2.extmul_high_i32x4_s(weights, values));
    return i64x2.extract_lane(halves, 0) + i64x2.extract_lane(halves, 1);
  }

  /** 31/32 of a sample: the first-order filter that the encoder applied before all else. */
  @inline
  static decayed(sample: i32): i32 {
    return (sample * 31) >> 5;
  }
}

/** One coded channel's state. Vectors hold four i32, the newest last. */
@unmanaged
export class Predictor {
  /** Three differences of its own signal, then the last value. */
  own: v128;
  ownWeights: v128;
  /** Four differences of the other channel's filtered output. */
  cross: v128;
  crossWeights: v128;
  /** The last of that filtered output, and its weight. */
  other: i32;
  otherWeight: i32;
  /** The other channel's last output, unfiltered. */
  otherOutput: i32;
  /** The last value of its own signal, and the last output. */
  value: i32;
  output: i32;

  reset(): void {
    memory.fill(changetype<usize>(this), 0, offsetof<Predictor>());
    this.ownWeights = i32x4(98, -109, 317, 360);
  }

  /** From 3.95. `otherOutput` is the other channel's latest sample. Wide files keep their sums in 64 bits. */
  @inline
  next(residual: i32, otherOutput: i32, isWide: bool): i32 {
    const own = this.own;
    const other = otherOutput - Lanes.decayed(this.otherOutput);
    const cross = i32x4.shuffle(this.cross, i32x4.splat(other - this.other), 1, 2, 3, 4);
    let prediction: i32;
    if (isWide) {
      const crossSum = Lanes.wideDot(this.crossWeights, cross) + <i64>this.otherWeight * <i64>other;
      prediction = <i32>((Lanes.wideDot(this.ownWeights, own) + (crossSum >> 1)) >> 10);
    } else {
      // The newest difference is multiplied as a scalar, so that the two channels wait less for each other.
      const olderSum = Lanes.dot(this.crossWeights, i32x4.shuffle(this.cross, i32x4.splat(0), 1, 2, 3, 4));
      const newestWeight = i32x4.extract_lane(this.crossWeights, 3);
      const crossSum = olderSum + newestWeight * (other - this.other) + this.otherWeight * other;
      prediction = (Lanes.dot(this.ownWeights, own) + (crossSum >> 1)) >> 10;
    }
    const direction = Lms.sign(residual);
    const directions = i32x4.splat(direction);
    this.ownWeights = i32x4.add(this.ownWeights, i32x4.mul(Lanes.signs(own), directions));
    this.crossWeights = i32x4.add(this.crossWeights, i32x4.mul(Lanes.signs(cross), directions));
    this.otherWeight += Lms.sign(other) * direction;
    this.cross = cross;
    this.other = other;
    this.otherOutput = otherOutput;
    return this.finish(residual + prediction);
  }

  /** Before 3.95, when channels were independent and 0 counted as positive. */
  @inline
  nextOld(residual: i32): i32 {
    const own = this.own;
    const prediction = Lanes.dot(this.ownWeights, own) >> 9;
    const signs = v128.or(i32x4.shr_s(own, 31), i32x4.splat(1));
    this.ownWeights = i32x4.add(this.ownWeights, i32x4.mul(signs, i32x4.splat(Lms.sign(residual))));
    return this.finish(residual + prediction);
  }

  @inline
  private finish(value: i32): i32 {
    const shifted = i32x4.shuffle(this.own, this.own, 1, 2, 3, 3);
    this.own = i32x4.replace_lane(i32x4.replace_lane(shifted, 2, value - this.value), 3, value);
    this.value = value;
    const output = value + Lanes.decayed(this.output);
    this.output = output;
    return output;
  }
}

const first = changetype<Predictor>(memory.data(offsetof<Predictor>(), 16));
const second = changetype<Predictor>(memory.data(offsetof<Predictor>(), 16));

export function resetPredictors(): void {
  first.reset();
  second.reset();
}

export function predictMono(residuals: usize, frameCount: u32, output: usize, version: u32, isWide: bool): void {
  for (let offset: u32 = 0; offset < frameCount * 4; offset += 4) {
    const residual = load<i32>(residuals + offset);
    store<i32>(output + offset, version >= 3950 ? first.next(residual, 0, isWide) : first.nextOld(residual));
  }
}

/** The residuals are interleaved: from 3.95 the difference comes first, before that the mid channel. */
export function predictStereo(
  residuals: usize,
  frameCount: u32,
  left: usize,
  right: usize,
  version: u32,
  isWide: bool,
): void {
  for (let offset: u32 = 0; offset < frameCount * 4; offset += 4) {
    const pair = residuals + 2 * offset;
    let mid: i32;
    let difference: i32;
    if (version >= 3950) {
      difference = first.next(load<i32>(pair), second.output, isWide);
      mid = second.next(load<i32>(pair, 4), difference, isWide);
    } else {
      mid = first.nextOld(load<i32>(pair));
      difference = second.nextOld(load<i32>(pair, 4));
    }
    const leftSample = mid - difference / 2;
    store<i32>(left + offset, leftSample);
    store<i32>(right + offset, leftSample + difference);
  }
}
