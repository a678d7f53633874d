// The bit allocation, as far as a writer needs it to know how long each mantissa is.
import { readFileSync } from 'node:fs';

/** The kernel's own constants. A wrong one would still show, since FFmpeg decodes what is written with them. */
const source = readFileSync(new URL('../../../wasm/kernels/ac3/tables/allocation.ts', import.meta.url), 'utf8');
export const TABLES = Object.fromEntries(
  [...source.matchAll(/const (\w+) = memory\.data<\w+>\(\[([^\]]*?),?\s*\]/g)].map(([, name, values]) => [
    name,
    values.split(',').map(Number),
  ]),
);

export const bandOf = (bin) => TABLES.BAND_EDGES.findLastIndex((edge) => edge <= bin);

/** The quantiser of each of the channel's bins, from its first. */
export function quantisersOf(channel, { codes, coarse, leaks, rateCode, rateShift }) {
  const { start, exponents, fine, fastGainCode, deltas, isHybrid } = channel;
  const powers = exponents.map((exponent) => 3072 - 128 * exponent);
  const bands = powers.map((_, index) => bandOf(start + index));
  const sums = [];
  for (const [index, power] of powers.entries()) {
    const sum = sums[bands[index]] ?? -Infinity;
    sums[bands[index]] = Math.max(sum, power) + TABLES.LOG_ADD[Math.min(Math.floor(Math.abs(sum - power) / 2), 255)];
  }

  const [slowDecay, fastDecay] = [TABLES.SLOW_DECAY[codes[0]] >> rateShift, TABLES.FAST_DECAY[codes[1]] >> rateShift];
  const [slowGain, knee, floor] = [TABLES.SLOW_GAIN[codes[2]], TABLES.DB_KNEE[codes[3]], TABLES.FLOOR[codes[4]]];
  const fastGain = TABLES.FAST_GAIN[fastGainCode];
  let [fast, slow] = leaks.map((code) => 768 + 256 * code);
  let [correction, isOpening] = [0, start === 0];
  const allowed = sums.map((sum, band) => {
    const next = sums[band + 1];
    if (band >= 20) correction = band < 22 ? Math.max(correction - 128, 0) : 0;
    else if (next === sum + 256) correction = band < 7 ? 384 : 320;
    else if (next < sum) correction = Math.max(correction - 64, 0);
    fast = Math.max(isOpening ? -Infinity : fast - fastDecay, sum - fastGain);
    slow = Math.max(isOpening ? -Infinity : slow - slowDecay, sum - slowGain);
    const excitation = Math.max(fast - correction, isOpening ? -Infinity : slow);
    if (band === 6 || (band >= 2 && sum <= next)) isOpening = false;
    const threshold = TABLES.HEARING_THRESHOLD[50 * rateCode + (band >> rateShift)];
    const mask = Math.max(excitation + (Math.max(knee - sum, 0) >> 2), threshold) + (deltas[band] ?? 0);
    return (Math.max(mask - 64 * (coarse - 15) - 4 * fine - floor, 0) & 0x1fe0) + floor;
  });
  const table = isHybrid ? TABLES.HEBAP : TABLES.BAP;
  return powers.map((power, index) => table[Math.min(Math.max((power - allowed[bands[index]]) >> 5, 0), 63)]);
}
