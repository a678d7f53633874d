// The CRC-16 of FLAC and AC-3, whose polynomial is P = x^16 + x^15 + x^2 + 1.
const POLYNOMIAL: u32 = 0x8005;
const WORD_BYTES: u32 = 8;
const TABLE = memory.data(256 * 2, 2);

for (let byte: u32 = 0; byte < 256; byte++) {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? POLYNOMIAL : 0);
  store<u16>(TABLE + byte * 2, crc);
}

/**
 * P^64 = x^(16·64) + x^(15·64) + x^(2·64) + 1 is a multiple of P. So a leading 64-bit word can be dropped without
 * changing the remainder, if it is XORed into the words 1, 14 and 16 places on. Returns where the rest begins.
 */
function shorten(start: usize, end: usize): usize {
  let address = start;
  let word: u64 = 0;
  for (; address + 17 * WORD_BYTES <= end; address += WORD_BYTES) {
    word ^= load<u64>(address);
    store<u64>(address, load<u64>(address, 14 * WORD_BYTES) ^ word, 14 * WORD_BYTES);
    store<u64>(address, load<u64>(address, 16 * WORD_BYTES) ^ word, 16 * WORD_BYTES);
  }
  store<u64>(address, load<u64>(address) ^ word);
  return address;
}

/** Whether bytes that end in their own CRC are intact. Overwrites them. */
export function passesCrc(start: usize, byteCount: u32): bool {
  const end = start + byteCount;
  let crc: u32 = 0;
  for (let address = shorten(start, end); address < end; address++) {
    crc = ((crc << 8) & 0xffff) ^ load<u16>(TABLE + ((crc >> 8) ^ load<u8>(address)) * 2);
  }
  return crc === 0;
}
