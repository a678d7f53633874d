import { damaged } from './errors.js';

/** Up to 25 bits from any bit offset, most significant first. Past the end of `bytes` it sees zeros. */
export function bitsAt(bytes: Uint8Array, bitOffset: number, bitCount: number): number {
  const first = bitOffset >> 3;
  const word = (bytes[first] << 24) | (bytes[first + 1] << 16) | (bytes[first + 2] << 8) | bytes[first + 3];
  return bitCount && (word << (bitOffset & 7)) >>> (32 - bitCount);
}

/** Reads a header's bit fields in order. Reading past the end throws `INPUT_DATA_ERROR`, naming `subject`. */
export class BitCursor {
  bitOffset = 0;

  constructor(
    private readonly data: Uint8Array,
    private readonly subject: string,
    private readonly isLowBitFirst = false,
  ) {}

  get remainingBits(): number {
    return this.data.length * 8 - this.bitOffset;
  }

  skip(bitCount: number): void {
    if (bitCount > this.remainingBits) throw damaged(`${this.subject} is cut short`);
    this.bitOffset += bitCount;
  }

  /** Up to 53 bits, unsigned. */
  bits(bitCount: number): number {
    const { data, bitOffset: start } = this;
    this.skip(bitCount);
    const end = this.bitOffset;
    let value = 0;
    if (this.isLowBitFirst)
      for (let bit = end - 1; bit >= start; bit--) value = value * 2 + ((data[bit >> 3] >> (bit & 7)) & 1);
    else for (let bit = start; bit < end; bit++) value = value * 2 + ((data[bit >> 3] >> (~bit & 7)) & 1);
    return value;
  }

  flag(): boolean {
    return this.bits(1) === 1;
  }

  /** Passes over `count` flags, each of which is followed by `fieldBits` if it is set. */
  skipOptionalFields(count: number, fieldBits: number): void {
    const { data } = this;
    const flip = this.isLowBitFirst ? 0 : 7;
    const end = data.length * 8;
    let bit = this.bitOffset;
    let left = count;
    for (; left > 0 && bit < end; left--) bit += 1 + ((data[bit >> 3] >> ((bit ^ flip) & 7)) & 1) * fieldBits;
    this.skip(bit - this.bitOffset + left);
  }

  alignToByte(): void {
    this.bitOffset = (this.bitOffset + 7) & ~7;
  }
}
