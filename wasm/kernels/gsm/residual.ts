// RPE decoding and long-term synthesis, which rebuild the short-term residual: clauses 4.3.1 and 4.3.2.
import { allocate } from '../common/heap';
import { FRAME_SAMPLES, PULSE_COUNT, SUBFRAME_COUNT, SUBFRAME_SAMPLES, Subframe, subframes } from './frame';

const LANES = 8;
const MIN_LAG = 40;
const MAX_LAG = 120;
const PULSE_SPACING = 3;

/** QLB */
const LTP_GAINS: StaticArray<i16> = [3277, 11469, 21299, 32767];
/** FAC */
const MANTISSAS: StaticArray<i16> = [18431, 20479, 22527, 24575, 26623, 28671, 30719, 32767];

/** drp: the frame's residual, after as much of the last frame's as a lag can reach. */
const history = allocate<i16>(MAX_LAG + FRAME_SAMPLES);
export const residual = history.from(MAX_LAG);
/** xMp */
const pulses = allocate<i16>(2 * LANES);
/** erp */
const excitation = allocate<i16>(SUBFRAME_SAMPLES);
/** nrp: the last legal lag, which stands in for an illegal one. */
let lag = MIN_LAG;

export function resetResidual(): void {
  history.clear(MAX_LAG + FRAME_SAMPLES);
  lag = MIN_LAG;
}

/** APCM inverse quantization, clause 4.2.16, with the exponent and the mantissa of 4.2.15. */
function dequantizePulses(subframe: Subframe): void {
  let exponent = max((subframe.amplitudeCode >> 3) - 1, 0);
  let mantissa = subframe.amplitudeCode - (exponent << 3);
  for (; mantissa < 8; exponent--) mantissa = 2 * mantissa + 1;
  const scale = i16x8.splat(MANTISSAS[mantissa - 8]);
  const shift = 6 - exponent;
  const half = i16x8.shr_s(i16x8.shl(i16x8.splat(1), shift), 1);
  for (let index = 0; index < PULSE_COUNT; index += LANES) {
    const signed = i16x8.sub(i16x8.shl(subframe.pulseCodes.vector(index), 1), i16x8.splat(7));
    const scaled = i16x8.q15mulr_sat_s(i16x8.shl(signed, 12), scale);
    pulses.setVector(index, i16x8.shr_s(i16x8.add_sat_s(scaled, half), shift));
  }
}

/** RPE grid positioning, clause 4.2.17. */
function placePulses(gridPosition: i32): void {
  for (let index = 0; index < SUBFRAME_SAMPLES; index += LANES) excitation.setVector(index, i16x8.splat(0));
  for (let index = 0; index < PULSE_COUNT; index++) excitation[gridPosition + PULSE_SPACING * index] = pulses[index];
}

/** Clause 4.3.2. No lag is shorter than a subframe, so its samples do not depend on one another. */
function synthesizeLongTerm(subframe: Subframe, start: i32): void {
  if (subframe.lag >= MIN_LAG && subframe.lag <= MAX_LAG) lag = subframe.lag;
  const gain = i16x8.splat(LTP_GAINS[subframe.gainCode]);
  for (let index = 0; index < SUBFRAME_SAMPLES; index += LANES) {
    const predicted = i16x8.q15mulr_sat_s(gain, residual.vector(start + index - lag));
    residual.setVector(start + index, i16x8.add_sat_s(excitation.vector(index), predicted));
  }
}

/** Fills `residual` from the frame's parameters. */
export function decodeResidual(): void {
  history.copyFrom(history.from(FRAME_SAMPLES), MAX_LAG);
  for (let index = 0; index < SUBFRAME_COUNT; index++) {
    const subframe = subframes[index];
    dequantizePulses(subframe);
    placePulses(subframe.gridPosition);
    synthesizeLongTerm(subframe, index * SUBFRAME_SAMPLES);
  }
}
