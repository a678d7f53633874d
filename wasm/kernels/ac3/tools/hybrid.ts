// The adaptive hybrid transform (E-AC-3): a bin's six mantissas are sent together in block 0, as their cosine transform.
import { Bits } from '../../common/bits';
import { LANES, plus, productSum, times, zeros } from '../../common/simd';
import { Floats, tableAt } from '../../common/span';
import { BINS, Channel, MAX_BLOCKS } from '../channel';
import { HEBAP_BITS } from '../tables/allocation';
import {
  FIRST_VECTORS,
  NEGATIVE_OFFSET_2,
  NEGATIVE_OFFSET_4,
  STRETCH_1,
  STRETCH_2,
  STRETCH_4,
  VECTORS,
} from '../tables/hybrid';

/** The quantisers below this pick a vector of six values, and the rest are gain-adaptive. */
const FIRST_SCALAR = 8;
const TABLE_UNIT: f32 = 1.0 / 32768.0;

/** `gaqmod`: which gains there are beside 1. */
enum GainMode {
  None,
  Two,
  Four,
  TwoOrFour,
}

/** For the bins that have a gain, in order: its logarithm to base 2. */
const GAIN_SHIFTS = memory.data(BINS + 2);
/** For each of the six terms in turn, its value in every bin. */
const TERMS = memory.data((MAX_BLOCKS * BINS + LANES) * sizeof<f32>(), 16);
/** √2·cos(πn/12) for n from 0 to 12. */
const COSINES = memory.data<f32>([
  Mathf.SQRT2,
  1.3660254,
  1.22474487,
  1,
  Mathf.SQRT1_2,
  0.3660254,
  0,
  -0.3660254,
  -Mathf.SQRT1_2,
  -1,
  -1.22474487,
  -1.3660254,
  -Mathf.SQRT2,
]);

/** Sets the channel's bins in all six blocks, and zeroes up to three after them. */
export function readHybridMantissas(channel: Channel): void {
  const mode = Bits.read(2);
  const gainEnd = mode === GainMode.None ? FIRST_SCALAR : mode === GainMode.Two ? 12 : 17;
  readGains(channel, mode, gainEnd);
  // The last vector of each term reaches past the last bin.
  for (let term = 0; term < MAX_BLOCKS; term++) tableAt<f32>(TERMS).setVector(term * BINS + channel.endBin, zeros());
  for (let bin = channel.startBin, gainIndex = 0; bin < channel.endBin; bin++) {
    const quantiser: i32 = channel.quantisers[bin];
    const terms = tableAt<f32>(TERMS).from(bin);
    if (quantiser === 0) for (let term = 0; term < MAX_BLOCKS; term++) terms[term * BINS] = 0;
    else if (quantiser < FIRST_SCALAR) readVector(quantiser, terms);
    else readScalars(quantiser, quantiser < gainEnd ? tableAt<u8>(GAIN_SHIFTS)[gainIndex++] : 0, terms);
  }
  for (let block = 0; block < MAX_BLOCKS; block++) sumTerms(channel, block);
}

function readGains(channel: Channel, mode: GainMode, gainEnd: i32): void {
  const shifts = tableAt<u8>(GAIN_SHIFTS);
  let count = 0;
  for (let bin = channel.startBin; bin < channel.endBin; bin++) {
    const quantiser: i32 = channel.quantisers[bin];
    if (quantiser >= FIRST_SCALAR && quantiser < gainEnd) count++;
  }
  if (mode !== GainMode.TwoOrFour) {
    for (let index = 0; index < count; index++) shifts[index] = (Bits.read(1) * mode) as u8;
    return;
  }
  for (let index = 0; index < count; index += 3) {
    const group = min(Bits.read(5), 26);
    shifts[index] = (group / 9) as u8;
    shifts[index + 1] = ((group / 3) % 3) as u8;
    shifts[index + 2] = (group % 3) as u8;
  }
}

function tableValue(table: usize, index: i32): f32 {
  return (tableAt<i16>(table)[index] as f32) * TABLE_UNIT;
}

function readVector(quantiser: i32, terms: Floats): void {
  const vector = Bits.read(tableAt<u8>(HEBAP_BITS)[quantiser]) + tableAt<u16>(FIRST_VECTORS)[quantiser];
  for (let term = 0; term < MAX_BLOCKS; term++) terms[term * BINS] = tableValue(VECTORS, vector * MAX_BLOCKS + term);
}

/** Two's complement, from -1 to under 1. */
function readFraction(bitCount: i32): f32 {
  return ((Bits.read(bitCount) << (32 - bitCount)) as f32) * ((1.0 / 2147483648.0) as f32);
}

/** With a gain, small values take fewer bits, and -1 announces a large one. */
function readScalars(quantiser: i32, gainShift: i32, terms: Floats): void {
  const bitCount: i32 = tableAt<u8>(HEBAP_BITS)[quantiser];
  const row = quantiser - FIRST_SCALAR;
  const smallScale: f32 = gainShift === 0 ? 1 + tableValue(STRETCH_1, row) : gainShift === 1 ? 0.5 : 0.25;
  for (let term = 0; term < MAX_BLOCKS; term++) {
    const small = readFraction(bitCount - gainShift);
    if (gainShift === 0 || small !== -1) {
      terms[term * BINS] = small * smallScale;
      continue;
    }
    const isTwo = gainShift === 1;
    const large = readFraction(isTwo ? bitCount - 1 : bitCount);
    const offset = large >= 0 ? smallScale : tableValue(isTwo ? NEGATIVE_OFFSET_2 : NEGATIVE_OFFSET_4, row);
    terms[term * BINS] = large * (1 + tableValue(isTwo ? STRETCH_2 : STRETCH_4, row)) + offset;
  }
}

function weightOf(term: i32, block: i32): v128 {
  const angle = (term * (2 * block + 1)) % 24;
  return tableAt<f32>(COSINES).splat(min(angle, 24 - angle));
}

/** The inverse transform, for one block. */
function sumTerms(channel: Channel, block: i32): void {
  const spectrum = channel.spectrum(block);
  const weight1 = weightOf(1, block);
  const weight2 = weightOf(2, block);
  const weight3 = weightOf(3, block);
  const weight4 = weightOf(4, block);
  const weight5 = weightOf(5, block);
  for (let bin = channel.startBin; bin < channel.endBin; bin += LANES) {
    const terms = tableAt<f32>(TERMS).from(bin);
    const low = plus(terms.vector(0), times(terms.vector(BINS), weight1));
    const middle = productSum(terms.vector(2 * BINS), weight2, terms.vector(3 * BINS), weight3);
    const high = productSum(terms.vector(4 * BINS), weight4, terms.vector(5 * BINS), weight5);
    spectrum.setVector(bin, times(plus(plus(low, middle), high), channel.scales.vector(bin)));
  }
}
