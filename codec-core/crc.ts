const POLYNOMIAL = 0x04c11db7;
const SLICE_BYTES = 8;

/** For each of eight bytes, what it adds to the checksum once the bytes after it have passed. */
function makeTables(): Int32Array {
  const tables = new Int32Array(SLICE_BYTES * 256);
  for (let byte = 0; byte < 256; byte++) {
    let crc = byte << 24;
    for (let slice = 0; slice < SLICE_BYTES; slice++) {
      for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? POLYNOMIAL : 0);
      tables[slice * 256 + byte] = crc;
    }
  }
  return tables;
}

const TABLES = makeTables();

/** Carries Ogg's CRC-32 on over the bytes from `start` to `end`. It is unreflected, and neither end is inverted. */
export function updateCrc(previous: number, view: DataView, start: number, end: number): number {
  let crc = previous;
  let index = start;
  for (; index + SLICE_BYTES <= end; index += SLICE_BYTES) {
    const first = crc ^ view.getInt32(index);
    const second = view.getInt32(index + 4);
    crc =
      TABLES[0x700 + (first >>> 24)] ^
      TABLES[0x600 + ((first >>> 16) & 0xff)] ^
      TABLES[0x500 + ((first >>> 8) & 0xff)] ^
      TABLES[0x400 + (first & 0xff)] ^
      TABLES[0x300 + (second >>> 24)] ^
      TABLES[0x200 + ((second >>> 16) & 0xff)] ^
      TABLES[0x100 + ((second >>> 8) & 0xff)] ^
      TABLES[second & 0xff];
  }
  for (; index < end; index++) crc = (crc << 8) ^ TABLES[(crc >>> 24) ^ view.getUint8(index)];
  return crc;
}
