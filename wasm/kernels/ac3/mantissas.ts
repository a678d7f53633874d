// Mantissas. The coarsest quantisers pack two or three into one codeword, which stands where the first is needed, so
// what a bin reads depends on the bins before it. A table of those states lets one loop without branches read them all.
import { Bits } from '../common/bits';
import { LANES, times } from '../common/simd';
import { Floats, Span, tableAt } from '../common/span';
import { BINS, Channel } from './channel';
import { BAP_BITS } from './tables/allocation';

/** The most that one channel's mantissas can reach past the end of a frame. */
export const MAX_OVERRUN_BYTES = 2 * BINS + 16;

const QUANTISERS = 16;
/** Those below this have an odd number of levels, and the rest are two's complement. */
const FIRST_LINEAR = 6;
// By quantiser, below `FIRST_LINEAR`.
const LEVEL_COUNTS = memory.data<u8>([1, 3, 5, 7, 11, 15]);
const GROUP_SIZES = memory.data<u8>([1, 3, 3, 1, 2, 1]);
/** A state is how much of its group each quantiser has used, as a number in mixed radix. */
const STATES = 3 * 3 * 2;
const STATE_WEIGHTS = memory.data<u8>([1, 1, 3, 1, 9, 1]);

/** Levels are looked up by a codeword and whatever follows it, up to the length of the longest. */
const LOOKUP_BITS = 7;
const ROW_LENGTH = 1 << LOOKUP_BITS;
/** A row for each place in each quantiser's group. That of quantiser 0 is all zeros. */
const LEVELS = memory.data((1 + 3 + 3 + 1 + 2 + 1) * ROW_LENGTH * sizeof<i32>(), 16);
/** Mantissas are integers with this as 1, until they are scaled. */
const UNIT: f64 = 2147483648;

/**
 * The latest codewords are held side by side in 64 bits: any that is not a group in the top 16, and then a byte for each
 * quantiser that has groups. By quantiser, below `FIRST_LINEAR`: how far from the top its field is.
 */
const FIELD_SHIFTS = memory.data<u8>([0, 16, 24, 0, 32, 0]);

/** What to do for one quantiser in one state. */
@final
@unmanaged
class Step {
  /** The bits of the held codewords that a new one replaces. */
  fieldMask: u64 = 0;
  /** The steps of the next state. */
  next: usize = 0;
  /** The bits of a codeword that are themselves the mantissa. */
  linearMask: i32 = 0;
  levels: Span<i32> = tableAt<i32>(LEVELS);
  fieldShift: u32 = 0;
  bitCount: u32 = 0;
}

const STEP_BYTES = 32;
const STEPS = memory.data(STATES * QUANTISERS * STEP_BYTES, 16);

// Both run on from channel to channel within a block.
let state: usize = STEPS;
let heldCodewords: u64 = 0;

function stepOf(steps: usize, quantiser: i32): Step {
  return changetype<Step>(steps + quantiser * STEP_BYTES);
}

function stepsOf(stateNumber: i32): usize {
  return STEPS + stateNumber * QUANTISERS * STEP_BYTES;
}

export function prepareMantissas(): void {
  for (let quantiser = 0, row = 0; quantiser < QUANTISERS; quantiser++) {
    const isLinear = quantiser >= FIRST_LINEAR;
    const groupSize: i32 = isLinear ? 1 : tableAt<u8>(GROUP_SIZES)[quantiser];
    prepareSteps(quantiser, groupSize, isLinear ? 0 : row);
    if (!isLinear) for (let place = 0; place < groupSize; place++) prepareLevels(quantiser, groupSize, place, row++);
  }
}

function prepareSteps(quantiser: i32, groupSize: i32, firstRow: i32): void {
  const bitCount: i32 = tableAt<u8>(BAP_BITS)[quantiser];
  const weight: i32 = groupSize > 1 ? tableAt<u8>(STATE_WEIGHTS)[quantiser] : 1;
  for (let stateNumber = 0; stateNumber < STATES; stateNumber++) {
    const place = (stateNumber / weight) % groupSize;
    const step = stepOf(stepsOf(stateNumber), quantiser);
    step.next = stepsOf(stateNumber + weight * (((place + 1) % groupSize) - place));
    step.linearMask = quantiser >= FIRST_LINEAR ? -1 << (32 - bitCount) : 0;
    step.levels = tableAt<i32>(LEVELS).from((firstRow + place) * ROW_LENGTH);
    step.bitCount = place === 0 ? bitCount : 0;
    step.fieldShift = groupSize > 1 ? tableAt<u8>(FIELD_SHIFTS)[quantiser] : 0;
    step.fieldMask = ~(u64.MAX_VALUE >> step.bitCount) >> step.fieldShift;
  }
}

function prepareLevels(quantiser: i32, groupSize: i32, place: i32, row: i32): void {
  const levelCount: i32 = tableAt<u8>(LEVEL_COUNTS)[quantiser];
  const spareBits = LOOKUP_BITS - tableAt<u8>(BAP_BITS)[quantiser];
  const codewordCount = levelCount ** groupSize;
  const placeValue = levelCount ** (groupSize - 1 - place);
  for (let index = 0; index < ROW_LENGTH; index++) {
    // Codewords that are too large occur in sound frames.
    const digit = (min(index >> spareBits, codewordCount - 1) / placeValue) % levelCount;
    tableAt<i32>(LEVELS)[row * ROW_LENGTH + index] = ((UNIT * (2 * digit - levelCount + 1)) / levelCount) as i32;
  }
}

/** What is left of a group at the end of a block is dropped. */
export function beginMantissas(): void {
  state = STEPS;
}

/** Sets the channel's bins of `spectrum`, and zeroes up to three after them. */
export function readMantissas(channel: Channel, spectrum: Floats): void {
  const mantissas = changetype<Span<i32>>(spectrum);
  const quantisers = channel.quantisers;
  const endBin = channel.endBin;
  let steps = state;
  let held = heldCodewords;
  let cursor = Bits.cursor;
  for (let bin = channel.startBin; bin < endBin; bin++) {
    const step = stepOf(steps, quantisers[bin]);
    const shift: u64 = step.fieldShift;
    held ^= (held ^ (Bits.windowAt(cursor) >> shift)) & step.fieldMask;
    const codeword = ((held << shift) >> 32) as u32;
    mantissas[bin] = step.levels[codeword >> (32 - LOOKUP_BITS)] | (codeword & step.linearMask);
    cursor -= step.bitCount;
    steps = step.next;
  }
  state = steps;
  heldCodewords = held;
  Bits.skip(Bits.cursor - cursor);

  // Whatever was left there would decide the sign of a zero.
  mantissas.setVector(endBin, i32x4.splat(0));
  const scales = channel.scales;
  const unit = f32x4.splat((1 / UNIT) as f32);
  for (let bin = channel.startBin; bin < endBin; bin += LANES) {
    spectrum.setVector(bin, times(f32x4.convert_i32x4_s(mantissas.vector(bin)), times(scales.vector(bin), unit)));
  }
}
