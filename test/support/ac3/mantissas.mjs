// Random, legal mantissas for given quantisers.
import { TABLES } from './allocation.mjs';

/** By quantiser: how many mantissas share a codeword, and how many codewords there are. */
const GROUPS = { 1: [3, 27], 2: [3, 125], 3: [1, 7], 4: [2, 121], 5: [1, 15] };

/** `used` counts each quantiser's mantissas so far in the block. */
export function writeMantissas(out, quantisers, used) {
  for (const quantiser of quantisers.filter(Boolean)) {
    const bitCount = TABLES.BAP_BITS[quantiser];
    const [groupSize, codewordCount] = GROUPS[quantiser] ?? [1, 2 ** bitCount];
    used[quantiser] ??= 0;
    if (used[quantiser]++ % groupSize === 0) out.between(0, codewordCount - 1, bitCount);
  }
}

/** FFmpeg's table for quantiser 4 lacks the first vector, so `isForFfmpeg` names the same vectors by its numbers. */
export function writeHybridMantissas(out, quantisers, isForFfmpeg) {
  const mode = out.any(2);
  const hasGain = (quantiser) => quantiser >= 8 && quantiser <= [0, 11, 16, 16][mode];
  const shifts = [];
  while (shifts.length < quantisers.filter(hasGain).length) {
    if (mode < 3) shifts.push(out.any(1) * mode);
    else shifts.push(...[...out.between(0, 26, 5).toString(3).padStart(3, '0')].map(Number));
  }
  for (const quantiser of quantisers) {
    const bitCount = TABLES.HEBAP_BITS[quantiser];
    if (quantiser === 4) out.put(out.random.below(31) + (isForFfmpeg ? 0 : 1), bitCount);
    else if (quantiser < 8) out.any(bitCount);
    else writeScalars(out, bitCount, hasGain(quantiser) ? shifts.shift() : 0);
  }
}

function writeScalars(out, bitCount, gainShift) {
  const escapeCode = 2 ** (bitCount - gainShift - 1);
  for (let term = 0; term < 6; term++) {
    const code = out.random.oneIn(4) ? out.put(escapeCode, bitCount - gainShift) : out.any(bitCount - gainShift);
    if (gainShift > 0 && code === escapeCode) out.any(gainShift === 1 ? bitCount - 1 : bitCount);
  }
}
