import { Span } from './span';

export const MAX_PACKET_BYTES = 16384;

/**
 * The adapter writes a packet into the lower half. `Bits.open` copies it backwards into the upper half, so that a
 * little-endian load gives its bits in order. A parser that overruns the packet reads on downwards, and no element is
 * long enough to leave the lower half; so the end is checked once an element, not once a field.
 */
export const PACKET = memory.data(2 * MAX_PACKET_BYTES, 16);
const REVERSED_END: usize = PACKET + 2 * MAX_PACKET_BYTES;

/** Reads the packet's fields, most significant bit first. */
export class Bits {
  /** In bits, from the start of the packet. */
  static position: i32 = 0;
  static end: i32 = 0;

  static open(byteCount: i32): void {
    const backwards = i8x16(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    const packet = changetype<Span<u8>>(PACKET);
    const reversedEnd = changetype<Span<u8>>(REVERSED_END);
    for (let offset = 0; offset < byteCount; offset += 16) {
      reversedEnd.setVector(-16 - offset, i8x16.swizzle(packet.vector(offset), backwards));
    }
    Bits.position = 0;
    Bits.end = byteCount * 8;
  }

  /** At least 57 bits from `position` on, the first at the top. */
  @inline
  static windowAt(position: i32): u64 {
    return load<u64>(REVERSED_END - 8 - ((position >>> 3) as usize)) << ((position & 7) as u64);
  }

  /** 1 to 31 bits. */
  @inline
  static read(bitCount: i32): i32 {
    const value = (Bits.windowAt(Bits.position) >>> ((64 - bitCount) as u64)) as i32;
    Bits.position += bitCount;
    return value;
  }

  static readSigned(bitCount: i32): i32 {
    return (Bits.read(bitCount) << (32 - bitCount)) >> (32 - bitCount);
  }

  static flag(): bool {
    return Bits.read(1) !== 0;
  }

  /** A count whose largest value means that eight more bits are added to it. */
  static readEscapedCount(bitCount: i32): i32 {
    const count = Bits.read(bitCount);
    return count === (1 << bitCount) - 1 ? count + Bits.read(8) : count;
  }

  static skip(bitCount: i32): void {
    Bits.position += bitCount;
  }

  static alignToByte(): void {
    Bits.position = (Bits.position + 7) & ~7;
  }

  static isOverrun(): bool {
    return Bits.position > Bits.end;
  }
}
