// Turns the pair's residuals into samples, in place.
import { COEFFICIENTS, first, INTEGER_BIAS, MAX_ORDER, SLOT_BYTES, second } from './pair';

const HISTORY_BYTES: u32 = MAX_ORDER * SLOT_BYTES;

class Predictor {
  @inline
  static residualAt(slot: usize, one: v128, bias: v128): v128 {
    const folded = v128.load(slot);
    const integers = v128.xor(i64x2.shr_u(folded, 1), i64x2.neg(v128.and(folded, one)));
    return f64x2.sub(i64x2.add(integers, bias), bias);
  }

  /** Adds the product for the sample `lag` frames back. `history` is the slot `MAX_ORDER` frames back. */
  @inline
  static addTap(sum: v128, history: usize, lag: u32, coefficient: v128): v128 {
    return f64x2.add(sum, f64x2.mul(coefficient, v128.load(history + (MAX_ORDER - lag) * SLOT_BYTES)));
  }

  @inline
  static coefficient(lag: u32): v128 {
    return v128.load(COEFFICIENTS + (lag - 1) * SLOT_BYTES);
  }

  /** Four taps from `lag` back, summed apart from the rest so that the additions need not wait for each other. */
  @inline
  static fourTaps(history: usize, lag: u32): v128 {
    let sum = f64x2.mul(Predictor.coefficient(lag), v128.load(history + (MAX_ORDER - lag) * SLOT_BYTES));
    sum = Predictor.addTap(sum, history, lag + 1, Predictor.coefficient(lag + 1));
    sum = Predictor.addTap(sum, history, lag + 2, Predictor.coefficient(lag + 2));
    return Predictor.addTap(sum, history, lag + 3, Predictor.coefficient(lag + 3));
  }

  /**
   * Runs the taps up to `order`, a multiple of 4. The oldest samples are added first, so that
   * only the last product has to wait for the previous frame.
   */
  @inline
  static run(order: u32, start: usize, end: usize): void {
    const one = i64x2.splat(1);
    const bias = f64x2.splat(INTEGER_BIAS);
    const lag1 = Predictor.coefficient(1);
    const lag2 = Predictor.coefficient(2);
    const lag3 = Predictor.coefficient(3);
    const lag4 = Predictor.coefficient(4);
    let previous = v128.load(start - SLOT_BYTES);
    let beforePrevious = v128.load(start - 2 * SLOT_BYTES);
    for (let history = start - HISTORY_BYTES; history < end - HISTORY_BYTES; history += SLOT_BYTES) {
      let sum = Predictor.residualAt(history + HISTORY_BYTES, one, bias);
      if (order > 24) sum = f64x2.add(sum, f64x2.add(Predictor.fourTaps(history, 29), Predictor.fourTaps(history, 25)));
      if (order > 16) sum = f64x2.add(sum, f64x2.add(Predictor.fourTaps(history, 21), Predictor.fourTaps(history, 17)));
      if (order > 12) sum = f64x2.add(sum, Predictor.fourTaps(history, 13));
      if (order > 8) sum = f64x2.add(sum, Predictor.fourTaps(history, 9));
      if (order > 4) sum = f64x2.add(sum, Predictor.fourTaps(history, 5));
      sum = Predictor.addTap(sum, history, 4, lag4);
      sum = Predictor.addTap(sum, history, 3, lag3);
      sum = f64x2.add(sum, f64x2.mul(lag2, beforePrevious));
      beforePrevious = previous;
      previous = f64x2.floor(f64x2.add(sum, f64x2.mul(lag1, previous)));
      v128.store(history + HISTORY_BYTES, previous);
    }
  }
}

/** The first `order` frames, in which a lane holds plain samples until its own order is reached. */
function warmUp(slots: usize, order: u32): void {
  const orders = f64x2(<f64>first.order, <f64>second.order);
  for (let frame: u32 = 0; frame < order; frame++) {
    const slot = slots + frame * SLOT_BYTES;
    let prediction = f64x2.splat(0);
    for (let lag: u32 = 1; lag <= frame; lag++) {
      prediction = Predictor.addTap(prediction, slot - HISTORY_BYTES, lag, Predictor.coefficient(lag));
    }
    const isPredicted = f64x2.ge(f64x2.splat(<f64>frame), orders);
    const residual = Predictor.residualAt(slot, i64x2.splat(1), f64x2.splat(INTEGER_BIAS));
    v128.store(slot, f64x2.add(residual, v128.and(f64x2.floor(prediction), isPredicted)));
  }
}

export function predictPair(slots: usize, frameCount: u32): void {
  const order = max(first.order, second.order);
  warmUp(slots, order);
  const start = slots + order * SLOT_BYTES;
  const end = slots + frameCount * SLOT_BYTES;
  if (order <= 4) Predictor.run(4, start, end);
  else if (order <= 8) Predictor.run(8, start, end);
  else if (order <= 12) Predictor.run(12, start, end);
  else if (order <= 16) Predictor.run(16, start, end);
  else if (order <= 24) Predictor.run(24, start, end);
  else Predictor.run(32, start, end);
}
