// A frame's checksum: zlib's CRC-32 of its samples as they would lie in a WAV file.
const POLYNOMIAL: u32 = 0xedb88320;
const SLICE_COUNT: u32 = 8;
const SLICE_BYTES: u32 = 256 * 4;
/** Slice n has the effect of a byte that is followed by n more. */
const SLICES = memory.data(SLICE_COUNT * SLICE_BYTES, 4);

export const CRC_START: u32 = 0xffffffff;

class Crc {
  @inline
  static lookUp(slice: u32, byte: u32): u32 {
    return load<u32>(slice * SLICE_BYTES + ((byte & 0xff) << 2), SLICES);
  }

  /** Four bytes, the last of which belongs to `slice`. */
  @inline
  static lookUpWord(slice: u32, word: u32): u32 {
    const early = Crc.lookUp(slice + 3, word) ^ Crc.lookUp(slice + 2, word >> 8);
    return early ^ (Crc.lookUp(slice + 1, word >> 16) ^ Crc.lookUp(slice, word >> 24));
  }
}

for (let byte: u32 = 0; byte < 256; byte++) {
  let crc = byte;
  for (let slice: u32 = 0; slice < SLICE_COUNT; slice++) {
    for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (POLYNOMIAL & (0 - (crc & 1)));
    store<u32>(SLICES + slice * SLICE_BYTES + byte * 4, crc);
  }
}

export function updateCrc(previous: u32, start: usize, end: usize): u32 {
  let crc = previous;
  let address = start;
  for (; address + 8 <= end; address += 8) {
    crc = Crc.lookUpWord(0, load<u32>(address, 4)) ^ Crc.lookUpWord(4, load<u32>(address) ^ crc);
  }
  for (; address < end; address++) crc = (crc >> 8) ^ Crc.lookUp(0, crc ^ load<u8>(address));
  return crc;
}

/** Interleaves one channel or, unless `right` is 0, two. Returns the end of the bytes, and may write a little past it. */
export function packWavBytes(left: usize, right: usize, frameCount: u32, sampleBytes: u32, bytes: usize): usize {
  const frameBytes = right ? 2 * sampleBytes : sampleBytes;
  if (right && sampleBytes === 2) {
    const lowHalves = i32x4.splat(0xffff);
    for (let offset: u32 = 0; offset < frameCount * 4; offset += 16) {
      const frames = v128.or(v128.and(v128.load(left + offset), lowHalves), i32x4.shl(v128.load(right + offset), 16));
      v128.store(bytes + offset, frames);
    }
  } else {
    const bias = sampleBytes === 1 ? 128 : 0;
    // Each store's spare bytes are overwritten by the next.
    for (let offset: u32 = 0, address = bytes; offset < frameCount * 4; offset += 4, address += frameBytes) {
      store<i32>(address, load<i32>(left + offset) + bias);
      if (right) store<i32>(address + sampleBytes, load<i32>(right + offset) + bias);
    }
  }
  return bytes + frameCount * frameBytes;
}
