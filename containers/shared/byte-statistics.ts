// What bytes of no known format look like.

const TAB = 9;
const CARRIAGE_RETURN = 13;
const NIBBLE_VALUES = 16;
/** Of chi squared, with 15 degrees of freedom: random bytes pass it once in some millions of tries. */
const MAX_RANDOM_MISFIT = 60;

/** ASCII, perhaps padded with zeros. */
export function isText(bytes: Uint8Array): boolean {
  const length = bytes.findLastIndex(Boolean) + 1;
  const isCharacter = (byte: number): boolean =>
    (byte >= 0x20 && byte < 0x7f) || (byte >= TAB && byte <= CARRIAGE_RETURN);
  return length > 0 && bytes.subarray(0, length).every(isCharacter);
}

/** As compressed and encrypted data are, and as samples of sound are not. */
export function isRandom(bytes: Uint8Array): boolean {
  const counts = new Array<number>(NIBBLE_VALUES).fill(0);
  for (const byte of bytes) counts[byte >> 4]++;
  const expected = bytes.length / NIBBLE_VALUES;
  return counts.reduce((misfit, count) => misfit + (count - expected) ** 2 / expected, 0) < MAX_RANDOM_MISFIT;
}
