// The adaptive linear predictor, for any order and width.
import { Lms } from '../common/lms';
import { Bits } from '../common/packet-bits';
import { MAX_NARROW_ORDER, predictNarrow } from './narrow-predictor';

const SAMPLE_BYTES: u32 = 4;
const COEFFICIENT_BYTES: u32 = 2;
/** This order stands for a plain running sum. */
const RUNNING_SUM_ORDER: u32 = 31;

function wrap(value: i32, sampleBits: u32): i32 {
  return (value << (32 - sampleBits)) >> (32 - sampleBits);
}

function runningSum(residuals: usize, samples: usize, frameCount: u32, sampleBits: u32): void {
  let sum = load<i32>(residuals);
  store<i32>(samples, sum);
  for (let offset = SAMPLE_BYTES; offset < frameCount * SAMPLE_BYTES; offset += SAMPLE_BYTES) {
    sum = wrap(sum + load<i32>(residuals + offset), sampleBits);
    store<i32>(samples + offset, sum);
  }
}

/** One channel's prediction parameters. */
@unmanaged
export class Predictor {
  /** If not 0, the residuals are differences once more. */
  mode: u32;
  shift: u32;
  rateFactor: u32;
  order: u32;
  /** i16 each, that of the oldest sample first. */
  coefficients: usize;

  /** Returns false if the parameters are illegal. */
  read(): bool {
    this.mode = Bits.unsigned(4);
    this.shift = Bits.unsigned(4);
    this.rateFactor = Bits.unsigned(3);
    this.order = Bits.unsigned(5);
    for (let tap = this.order; tap > 0; tap--) {
      store<i16>(this.coefficients + (tap - 1) * COEFFICIENT_BYTES, <i16>Bits.signed(16));
    }
    return this.shift > 0 || this.order === 0 || this.order === RUNNING_SUM_ORDER;
  }

  /** May overwrite the residuals. */
  run(residuals: usize, samples: usize, frameCount: u32, sampleBits: u32): void {
    const order = this.order;
    if (this.mode !== 0) runningSum(residuals, residuals, frameCount, sampleBits);
    if (order === 0) {
      memory.copy(samples, residuals, frameCount * SAMPLE_BYTES);
      return;
    }
    const summedFrames = order === RUNNING_SUM_ORDER ? frameCount : min(order + 1, frameCount);
    runningSum(residuals, samples, summedFrames, sampleBits);
    if (summedFrames === frameCount) return;
    const mayBeNarrow = order <= MAX_NARROW_ORDER && sampleBits >= 16 && sampleBits <= 17;
    if (mayBeNarrow && predictNarrow(this.coefficients, order, this.shift, residuals, samples, frameCount)) return;
    for (let frame = summedFrames; frame < frameCount; frame++) {
      const residual = load<i32>(residuals + frame * SAMPLE_BYTES);
      const history = samples + (frame - order) * SAMPLE_BYTES;
      // Taps see their sample's difference from the one just before them all.
      const base = load<i32>(history - SAMPLE_BYTES);
      store<i32>(samples + frame * SAMPLE_BYTES, wrap(residual + base + this.predict(history, base), sampleBits));
      this.adapt(history, base, residual);
    }
  }

  @inline
  private predict(history: usize, base: i32): i32 {
    let sum = 1 << (this.shift - 1);
    for (let tap: u32 = 0; tap < this.order; tap++) {
      const coefficient = <i32>load<i16>(this.coefficients + tap * COEFFICIENT_BYTES);
      sum += coefficient * (load<i32>(history + tap * SAMPLE_BYTES) - base);
    }
    return sum >> this.shift;
  }

  /** Nudges coefficients, oldest first, until that would have made up for the residual. */
  @inline
  private adapt(history: usize, base: i32, residual: i32): void {
    const direction = Lms.sign(residual);
    let error = residual;
    for (let tap: u32 = 0; tap < this.order && Lms.sign(error) * direction > 0; tap++) {
      const difference = load<i32>(history + tap * SAMPLE_BYTES) - base;
      const step = direction * Lms.sign(difference);
      const address = this.coefficients + tap * COEFFICIENT_BYTES;
      store<i16>(address, <i32>load<i16>(address) + step);
      error -= <i32>(tap + 1) * ((step * difference) >> this.shift);
    }
  }
}

function predictorAt(address: usize, coefficients: usize): Predictor {
  const predictor = changetype<Predictor>(address);
  predictor.coefficients = coefficients;
  return predictor;
}

const TABLE_BYTES: i32 = RUNNING_SUM_ORDER * COEFFICIENT_BYTES;
export const firstPredictor = predictorAt(memory.data(offsetof<Predictor>()), memory.data(TABLE_BYTES));
export const secondPredictor = predictorAt(memory.data(offsetof<Predictor>()), memory.data(TABLE_BYTES));
