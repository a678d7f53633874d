// Channels are rebuilt two at a time, in the two lanes of an f64x2. FLAC's largest sum (32 products of a 15-bit
// coefficient and a 33-bit sample) is exact in a double, so one path serves every bit depth.
import { Heap } from '../common/heap';

export const MAX_ORDER: u32 = 32;
/** A slot holds one frame of the pair: first two folded u64 residuals, later two f64 samples. */
export const SLOT_BYTES: u32 = 16;
export const LANE_BYTES: u32 = 8;

/** Adding this to a double of less than 2^51 rounds it, and leaves the integer in the low bits. */
export const INTEGER_BIAS: f64 = 6755399441055744.0;

/** One lane of the pair. Every kind of subframe is expressed as a linear predictor, if need be of order 0. */
@unmanaged
export class Subframe {
  /** The address of its lane in the first slot. */
  residuals: usize;
  /** The address of its lane in the first coefficient. */
  coefficients: usize;
  order: u32;
  wastedBits: u32;

  /** `weight` already includes the predictor's shift. Tap 0 is the most recent sample. */
  @inline
  setCoefficient(tap: u32, weight: f64): void {
    store<f64>(this.coefficients + tap * SLOT_BYTES, weight);
  }
}

export const COEFFICIENTS = memory.data(<i32>(MAX_ORDER * SLOT_BYTES), 16);
export const first = changetype<Subframe>(memory.data(offsetof<Subframe>()));
export const second = changetype<Subframe>(memory.data(offsetof<Subframe>()));

/** Takes scratch memory for the pair, and returns the address of its first slot. */
export function reserveSlots(frameCount: u32): usize {
  // Silence before the start lets a predictor run at a higher order than its own. The output stage works in fours.
  const historyBytes = MAX_ORDER * SLOT_BYTES;
  const slots = Heap.take(historyBytes + (frameCount + 3) * SLOT_BYTES) + historyBytes;
  memory.fill(slots - historyBytes, 0, historyBytes);
  first.residuals = slots;
  second.residuals = slots + LANE_BYTES;
  first.coefficients = COEFFICIENTS;
  second.coefficients = COEFFICIENTS + LANE_BYTES;
  return slots;
}

export function clearCoefficients(): void {
  memory.fill(COEFFICIENTS, 0, MAX_ORDER * SLOT_BYTES);
}
