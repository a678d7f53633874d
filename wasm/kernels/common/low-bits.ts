/** How many of the 64 bits from `LowBits.windowAt` are read from memory. */
export const LOW_WINDOW_BITS: u32 = 57;

/**
 * Reads a packet least significant bit first, where it lies. The cursor is a bit address, so packets must be in the
 * first 512 MiB. Hot loops copy it to a local, read with `windowAt`, and put it back.
 *
 * A window can reach eight bytes past the packet. Those must exist, as they do after any `Heap.take`, and may hold
 * anything: use only bits that lie before `end`.
 */
export class LowBits {
  static cursor: u32 = 0;
  /** The cursor once every bit is read. */
  static end: u32 = 0;

  static open(packet: usize, byteCount: u32): void {
    LowBits.cursor = (packet as u32) << 3;
    LowBits.end = LowBits.cursor + (byteCount << 3);
  }

  /** The bits from `cursor` on, at the bottom of the result. */
  @inline
  static windowAt(cursor: u32): u64 {
    return load<u64>(cursor >> 3) >> ((cursor & 7) as u64);
  }

  /** Whether a read has failed for want of bits. Every later one fails too. */
  @inline
  static get overran(): bool {
    return LowBits.cursor > LowBits.end;
  }

  /** -1 once it has overrun. */
  @inline
  static get remainingBits(): i32 {
    return LowBits.end - LowBits.cursor;
  }

  /** False if the packet has not that many bits left. */
  @inline
  static skip(bitCount: u32): bool {
    const cursor = LowBits.cursor + bitCount;
    const isInside = cursor <= LowBits.end;
    LowBits.cursor = isInside ? cursor : LowBits.end + 1;
    return isInside;
  }

  /** 0 to 32 bits. A read that fails gives 0. */
  static read(bitCount: i32): i32 {
    const window = LowBits.windowAt(LowBits.cursor);
    return LowBits.skip(bitCount) ? ((window & (((1 as u64) << (bitCount as u64)) - 1)) as i32) : 0;
  }

  static flag(): bool {
    return LowBits.read(1) === 1;
  }
}
