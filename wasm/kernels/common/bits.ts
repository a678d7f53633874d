import { Heap } from './heap';

/** How many of the 64 bits from `Bits.windowAt` are sure to be the packet's. */
export const WINDOW_BITS: u32 = 57;

/** How much of what lies past the packet's end has a known content. */
const PADDING_BYTES: u32 = 64;

/**
 * Reads a packet most significant bit first.
 *
 * WASM loads are little-endian and it has no byte swap, so the packet is stored back to front. One load then gives the
 * next bits in order, and all the state is one number, the cursor: a bit address that counts down. Hot loops copy it to
 * a local, read with `windowAt`, and put it back.
 */
export class Bits {
  static cursor: u32 = 0;
  /** The cursor once every bit is read. */
  static end: u32 = 0;
  private static start: u32 = 0;
  private static reversed: usize = 0;

  /** Takes memory for packets of up to `byteCount`, past whose end a hot loop may read `overrunBytes` unchecked. */
  static reserve(byteCount: u32, overrunBytes: u32 = PADDING_BYTES): void {
    Bits.reversed = Heap.take(overrunBytes + byteCount) + overrunBytes;
  }

  /** Past the end the reader sees `paddingByte`: choose one that leads a hot loop to its check for the end. */
  static openBytes(packet: usize, byteCount: u32, paddingByte: u8): void {
    const top = Bits.reversed + byteCount - 16;
    for (let offset: u32 = 0; offset < byteCount; offset += 16) {
      const bytes = v128.load(packet + offset);
      v128.store(top - offset, i8x16.shuffle(bytes, bytes, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0));
    }
    Bits.open(byteCount, paddingByte);
  }

  /** For a packet of little-endian 32-bit words, each read from its top. Past the end the reader sees zeros. */
  static openWords(packet: usize, wordCount: u32): void {
    const byteCount = wordCount * 4;
    const top = Bits.reversed + byteCount - 16;
    for (let offset: u32 = 0; offset < byteCount; offset += 16) {
      const words = v128.load(packet + offset);
      v128.store(top - offset, i32x4.shuffle(words, words, 3, 2, 1, 0));
    }
    Bits.open(byteCount, 0);
  }

  private static open(byteCount: u32, paddingByte: u8): void {
    for (let offset: u32 = 16; offset <= PADDING_BYTES; offset += 16) {
      v128.store(Bits.reversed - offset, i8x16.splat(paddingByte));
    }
    Bits.end = <u32>(Bits.reversed - sizeof<u64>()) * 8 + 7;
    Bits.start = Bits.end + byteCount * 8;
    Bits.rewind();
  }

  static rewind(): void {
    Bits.cursor = Bits.start;
  }

  /** The bits from `cursor` on, at the top of the result. */
  @inline
  static windowAt(cursor: u32): u64 {
    return load<u64>(cursor >> 3) << (~cursor & 7);
  }

  /** The first 0 to 31 bits of a window. */
  @inline
  static top(window: u64, bitCount: i32): i32 {
    return <i32>((window >> 1) >> <u64>(63 - bitCount));
  }

  /** Whether more was read than the packet has. Such reads are safe, and their results meaningless. */
  @inline
  static get overran(): bool {
    return Bits.cursor < Bits.end;
  }

  /** In bits from the start of the packet. It stops one bit past the end. */
  static get position(): i32 {
    return Bits.start - Bits.cursor;
  }

  static set position(position: i32) {
    Bits.rewind();
    Bits.skip(position);
  }

  static get consumedBytes(): u32 {
    return (Bits.start - Bits.cursor + 7) >> 3;
  }

  static skip(bitCount: u32): void {
    Bits.cursor = <u32>max(<i64>Bits.cursor - <i64>bitCount, <i64>Bits.end - 1);
  }

  static alignToByte(): void {
    Bits.skip((Bits.cursor - Bits.start) & 7);
  }

  /** 1 to 32 bits. */
  static unsigned(bitCount: u32): u32 {
    const window = Bits.windowAt(Bits.cursor);
    Bits.skip(bitCount);
    return <u32>(window >> (64 - bitCount));
  }

  /** 1 to 31 bits. */
  @inline
  static read(bitCount: i32): i32 {
    const cursor = Bits.cursor;
    Bits.cursor = max(cursor - bitCount, Bits.end - 1);
    return <i32>(Bits.windowAt(cursor) >> <u64>(64 - bitCount));
  }

  /** 1 to `WINDOW_BITS` bits, in two's complement. */
  static signed(bitCount: u32): i64 {
    const window = <i64>Bits.windowAt(Bits.cursor);
    Bits.skip(bitCount);
    return window >> (64 - bitCount);
  }

  static flag(): bool {
    return Bits.read(1) === 1;
  }
}
