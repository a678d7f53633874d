import { reverseBits } from './numbers.js';

const SLICE_BYTES = 8;
const MIN_SLICED_BYTES = 32;

function updateBySlices(slices: Int32Array, previous: number, bytes: Uint8Array, start: number, end: number): number {
  let crc = previous;
  for (let index = start; index < end; index += SLICE_BYTES) {
    crc =
      slices[0x700 + ((crc >>> 24) ^ bytes[index])] ^
      slices[0x600 + (((crc >>> 16) & 0xff) ^ bytes[index + 1])] ^
      slices[0x500 + (((crc >>> 8) & 0xff) ^ bytes[index + 2])] ^
      slices[0x400 + ((crc & 0xff) ^ bytes[index + 3])] ^
      slices[0x300 + bytes[index + 4]] ^
      slices[0x200 + bytes[index + 5]] ^
      slices[0x100 + bytes[index + 6]] ^
      slices[bytes[index + 7]];
  }
  return crc;
}

/** A CRC that takes the most significant bit first. Values are held at the top of 32 bits, so one loop serves any width. */
class Crc {
  private slices: Int32Array | undefined;

  constructor(private readonly polynomial: number) {}

  /** Carries `previous` on over the bytes from `start` to `end`. Bytes that end in their own CRC give 0. */
  update(previous: number, bytes: Uint8Array, start = 0, end = bytes.length): number {
    this.slices ??= this.makeSlices();
    const { slices } = this;
    // A header is checked for every packet, and its few bytes should not make the engine compile the long loop.
    const slicedEnd = end - start < MIN_SLICED_BYTES ? start : end - ((end - start) % SLICE_BYTES);
    let crc = slicedEnd > start ? updateBySlices(slices, previous, bytes, start, slicedEnd) : previous;
    for (let index = slicedEnd; index < end; index++) crc = (crc << 8) ^ slices[(crc >>> 24) ^ bytes[index]];
    return crc;
  }

  /** For each of eight bytes, what it adds to the checksum once the bytes after it have passed. */
  private makeSlices(): Int32Array {
    const slices = new Int32Array(SLICE_BYTES * 256);
    for (let byte = 0; byte < 256; byte++) {
      let crc = byte << 24;
      for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? this.polynomial : 0);
      slices[byte] = crc;
    }
    for (let index = 256; index < slices.length; index++) {
      slices[index] = (slices[index - 256] << 8) ^ slices[slices[index - 256] >>> 24];
    }
    return slices;
  }
}

/** FLAC's two, and the one that Ogg and MPEG-2 share. */
export const CRC_8 = new Crc(0x07 << 24);
export const CRC_16 = new Crc(0x8005 << 16);
export const CRC_32 = new Crc(0x04c11db7);

/** zlib's CRC-32, which is the same polynomial in a mirror. For short input. */
export function zlibCrc32(bytes: Uint8Array): number {
  const mirrored = bytes.map((byte) => reverseBits(byte, 8));
  return ~reverseBits(CRC_32.update(-1, mirrored), 32) >>> 0;
}
