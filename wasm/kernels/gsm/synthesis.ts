// Short-term synthesis and post-processing: clauses 4.3.3 to 4.3.7. A vector holds the lattice's eight stages.
import { Span } from '../common/span';
import { FRAME_SAMPLES, larCodes } from './frame';
import { residual } from './residual';

const DEEMPHASIS: i16 = 28180;
/** The output has 13 bits. */
const TRUNCATION_MASK = ~7;

/** LARpp of the last frame. */
let previousLars = i16x8.splat(0);
/** v */
let delayed = i16x8.splat(0);
/** msr, in lane 0. */
let deemphasized = i16x8.splat(0);

export function resetSynthesis(): void {
  previousLars = i16x8.splat(0);
  delayed = i16x8.splat(0);
  deemphasized = i16x8.splat(0);
}

/** Clause 4.2.8, with the standard's MIC, B and INVA. */
function decodeLars(codes: v128): v128 {
  const minimums = i16x8(-32, -32, -16, -16, -8, -8, -4, -4);
  const offsets = i16x8(0, 0, 2048, -2560, 94, -1792, -341, -1144);
  const inverseSlopes = i16x8(13107, 13107, 13107, 13107, 19223, 17476, 31454, 29708);
  const centred = i16x8.sub_sat_s(i16x8.shl(i16x8.add(codes, minimums), 10), i16x8.shl(offsets, 1));
  const halves = i16x8.q15mulr_sat_s(inverseSlopes, centred);
  return i16x8.add_sat_s(halves, halves);
}

/** Clause 4.2.9.2. Its curve is three straight lines, each flatter than the last, so the lowest is the one that applies. */
function reflectionCoefficients(lars: v128): v128 {
  const size = i16x8.abs(lars);
  const steep = i16x8.add_sat_s(size, size);
  const middle = i16x8.add_sat_s(size, i16x8.splat(11059));
  const flat = i16x8.add_sat_s(i16x8.shr_s(size, 2), i16x8.splat(26112));
  const magnitude = i16x8.min_s(i16x8.min_s(steep, middle), flat);
  return v128.bitselect(i16x8.neg(magnitude), magnitude, i16x8.shr_s(lars, 15));
}

/**
 * sri after each stage: lane i is the input less the terms of lanes 7 down to i. Each subtraction saturates, so they
 * must come in that order.
 */
function descendLattice(input: v128, terms: v128): v128 {
  const zero = i16x8.splat(0);
  let sums = i16x8.sub_sat_s(input, i16x8.shuffle(terms, zero, 7, 8, 9, 10, 11, 12, 13, 14));
  sums = i16x8.sub_sat_s(sums, i16x8.shuffle(terms, zero, 6, 7, 8, 9, 10, 11, 12, 13));
  sums = i16x8.sub_sat_s(sums, i16x8.shuffle(terms, zero, 5, 6, 7, 8, 9, 10, 11, 12));
  sums = i16x8.sub_sat_s(sums, i16x8.shuffle(terms, zero, 4, 5, 6, 7, 8, 9, 10, 11));
  sums = i16x8.sub_sat_s(sums, i16x8.shuffle(terms, zero, 3, 4, 5, 6, 7, 8, 9, 10));
  sums = i16x8.sub_sat_s(sums, i16x8.shuffle(terms, zero, 2, 3, 4, 5, 6, 7, 8, 9));
  sums = i16x8.sub_sat_s(sums, i16x8.shuffle(terms, zero, 1, 2, 3, 4, 5, 6, 7, 8));
  return i16x8.sub_sat_s(sums, terms);
}

/** The filter of clause 4.3.4, then de-emphasis, upscaling and truncation. */
function filter(lars: v128, start: i32, end: i32, output: Span<i32>): void {
  const coefficients = reflectionCoefficients(lars);
  const source = residual;
  let backward = delayed;
  let speech = deemphasized;
  for (let index = start; index < end; index++) {
    const forward = descendLattice(i16x8.splat(source[index]), i16x8.q15mulr_sat_s(coefficients, backward));
    const raised = i16x8.add_sat_s(backward, i16x8.q15mulr_sat_s(coefficients, forward));
    backward = i16x8.shuffle(
      i16x8.shuffle(forward, forward, 1, 2, 3, 4, 5, 6, 7, 0),
      raised,
      7,
      8,
      9,
      10,
      11,
      12,
      13,
      14,
    );
    speech = i16x8.add_sat_s(forward, i16x8.q15mulr_sat_s(speech, i16x8.splat(DEEMPHASIS)));
    output[index] = <i32>i16x8.extract_lane_s(i16x8.add_sat_s(speech, speech), 0) & TRUNCATION_MASK;
  }
  delayed = backward;
  deemphasized = speech;
}

/** Turns `residual` into a frame of speech. Its first 40 samples move from the last frame's filter: clause 4.2.9.1. */
export function synthesize(output: Span<i32>): void {
  const lars = decodeLars(larCodes.vector(0));
  const quarters = i16x8.add(i16x8.shr_s(previousLars, 2), i16x8.shr_s(lars, 2));
  const previousHalves = i16x8.shr_s(previousLars, 1);
  const halves = i16x8.shr_s(lars, 1);
  filter(i16x8.add(quarters, previousHalves), 0, 13, output);
  filter(i16x8.add(previousHalves, halves), 13, 27, output);
  filter(i16x8.add(quarters, halves), 27, 40, output);
  filter(lars, 40, FRAME_SAMPLES, output);
  previousLars = lars;
}
