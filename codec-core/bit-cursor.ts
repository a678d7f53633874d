import { damaged } from './errors.js';

/** Reads a header's bit fields, most significant bit first. Reading past the end throws `INPUT_DATA_ERROR`. */
export class BitCursor {
  bitOffset = 0;

  constructor(
    private readonly data: Uint8Array,
    private readonly subject: string,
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
    const start = this.bitOffset;
    this.skip(bitCount);
    let value = 0;
    for (let bit = start; bit < this.bitOffset; bit++) value = value * 2 + ((this.data[bit >> 3] >> (~bit & 7)) & 1);
    return value;
  }

  flag(): boolean {
    return this.bits(1) === 1;
  }

  alignToByte(): void {
    this.bitOffset = (this.bitOffset + 7) & ~7;
  }
}
