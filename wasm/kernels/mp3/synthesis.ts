// The synthesis subband filter (2.4.3.2, figure A.2), four slots to a vector. Each subband has a row that runs along
// time. The DCT turns the rows into its outputs C, in place. The standard's vector V is only C mirrored and negated, so
// the window is applied to C itself.
import { LANES, plus, Square, times, zeros } from '../common/simd';
import { Floats } from '../common/span';
import { Dct32 } from './dct32';
import { SUBBANDS } from './header';
import { SYNTHESIS_WINDOW } from './tables/filters';

const MAX_SLOTS = 36;
/** The window reaches back over 15. The one before those is spare, and the row above may run over into it. */
const HISTORY_SLOTS = 16;
export const ROW_FLOATS = HISTORY_SLOTS + MAX_SLOTS;
const CHANNEL_FLOATS = SUBBANDS * ROW_FLOATS;
const ROWS = changetype<Floats>(memory.data((2 * CHANNEL_FLOATS + LANES) * sizeof<f32>(), 64));

/** A pass makes samples j and 32 − j of each slot, which draw on the same two rows. */
const PASS_COUNT = 17;
/** Three vectors share each coefficient while it is in a register. */
const PASS_SLOTS = 3 * LANES;
/** Each step goes back two slots, and has a coefficient for each of the two rows and the two samples. */
const STEP_COUNT = 8;
const STEP_FLOATS = 4;
const COEFFICIENTS = changetype<Floats>(memory.data(PASS_COUNT * STEP_COUNT * STEP_FLOATS * sizeof<f32>(), 16));
/** Row j has sample j of each slot. Row 32 takes what the first pass makes in vain. */
const SAMPLES = changetype<Floats>(memory.data((SUBBANDS + 1) * MAX_SLOTS * sizeof<f32>(), 64));

/** D[index] */
function windowAt(index: i32): f32 {
  const value = (SYNTHESIS_WINDOW[min(index, 512 - index)] as f32) / 65536;
  return index > 256 && index % 64 !== 0 ? -value : value;
}

export function prepareSynthesis(): void {
  for (let j = 0; j < PASS_COUNT; j++) {
    for (let step = 0; step < STEP_COUNT; step++) {
      const target = COEFFICIENTS.from((j * STEP_COUNT + step) * STEP_FLOATS);
      // V[16] is always zero.
      target[0] = j === 16 ? 0 : windowAt(64 * step + j);
      target[1] = -windowAt(64 * step + 32 + j);
      target[2] = j === 16 ? 0 : -windowAt(64 * step + 32 - j);
      target[3] = -windowAt(64 * step + 64 - j);
    }
  }
}

/** Where the next frame's samples of subband 0 go. The other subbands follow, `ROW_FLOATS` apart. */
export function slotsOf(channel: i32): Floats {
  return ROWS.from(channel * CHANNEL_FLOATS + HISTORY_SLOTS);
}

export function clearSlots(channel: i32): void {
  for (let subband = 0; subband < SUBBANDS; subband++) {
    const row = slotsOf(channel).from(subband * ROW_FLOATS);
    for (let slot = 0; slot < MAX_SLOTS; slot += LANES) row.setVector(slot, zeros());
  }
}

export function clearSynthesis(channel: i32): void {
  ROWS.from(channel * CHANNEL_FLOATS).clear(CHANNEL_FLOATS);
}

/** `slotCount` is 12, 18 or 36. With 18, the loops run over into slots whose results are never used. */
export function synthesize(channel: i32, slotCount: i32, pcm: Floats): void {
  const slots = slotsOf(channel);
  for (let slot = 0; slot < slotCount; slot += LANES) Dct32.transform(slots.from(slot), ROW_FLOATS);
  for (let slot = 0; slot < slotCount; slot += PASS_SLOTS) applyWindow(slots.from(slot), SAMPLES.from(slot));
  for (let slot = 0; slot < slotCount; slot += LANES) {
    const first = min(slot, slotCount - LANES);
    for (let j = 0; j < SUBBANDS; j += LANES) {
      Square.transpose(SAMPLES.from(j * MAX_SLOTS + first), MAX_SLOTS, pcm.from(first * SUBBANDS + j), SUBBANDS);
    }
  }
  keepHistory(slots, slotCount);
}

/** The hottest loop of all. Its loads take constant byte offsets, which cost nothing. */
function applyWindow(slots: Floats, samples: Floats): void {
  let coefficients = changetype<usize>(COEFFICIENTS);
  for (let j = 0; j < PASS_COUNT; j++) {
    let evenRow = changetype<usize>(slots.from(((16 + j) % SUBBANDS) * ROW_FLOATS));
    let oddRow = changetype<usize>(slots.from((16 - j) * ROW_FLOATS - 1));
    let low0 = zeros();
    let low1 = zeros();
    let low2 = zeros();
    let high0 = zeros();
    let high1 = zeros();
    let high2 = zeros();
    const end = coefficients + STEP_COUNT * STEP_FLOATS * sizeof<f32>();
    do {
      let toLow = v128.load32_splat(coefficients, 0);
      let toHigh = v128.load32_splat(coefficients, 8);
      let values = v128.load(evenRow, 0);
      low0 = plus(low0, times(values, toLow));
      high0 = plus(high0, times(values, toHigh));
      values = v128.load(evenRow, 16);
      low1 = plus(low1, times(values, toLow));
      high1 = plus(high1, times(values, toHigh));
      values = v128.load(evenRow, 32);
      low2 = plus(low2, times(values, toLow));
      high2 = plus(high2, times(values, toHigh));
      toLow = v128.load32_splat(coefficients, 4);
      toHigh = v128.load32_splat(coefficients, 12);
      values = v128.load(oddRow, 0);
      low0 = plus(low0, times(values, toLow));
      high0 = plus(high0, times(values, toHigh));
      values = v128.load(oddRow, 16);
      low1 = plus(low1, times(values, toLow));
      high1 = plus(high1, times(values, toHigh));
      values = v128.load(oddRow, 32);
      low2 = plus(low2, times(values, toLow));
      high2 = plus(high2, times(values, toHigh));
      evenRow -= 2 * sizeof<f32>();
      oddRow -= 2 * sizeof<f32>();
      coefficients += STEP_FLOATS * sizeof<f32>();
    } while (coefficients < end);
    const low = samples.from(j * MAX_SLOTS);
    low.setVector(0, low0);
    low.setVector(LANES, low1);
    low.setVector(2 * LANES, low2);
    const high = samples.from((SUBBANDS - j) * MAX_SLOTS);
    high.setVector(0, high0);
    high.setVector(LANES, high1);
    high.setVector(2 * LANES, high2);
  }
}

function keepHistory(slots: Floats, slotCount: i32): void {
  for (let subband = 0; subband < SUBBANDS; subband++) {
    const history = slots.from(subband * ROW_FLOATS - HISTORY_SLOTS);
    const newest = history.from(slotCount);
    history.setVector(0, newest.vector(0));
    history.setVector(LANES, newest.vector(LANES));
    history.setVector(2 * LANES, newest.vector(2 * LANES));
    history.setVector(3 * LANES, newest.vector(3 * LANES));
  }
}
