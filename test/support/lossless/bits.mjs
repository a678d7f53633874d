/** Collects fields most significant bit first. */
export class BitWriter {
  #bytes = [];
  bitCount = 0;

  /** Negative values are written in two's complement. Exact up to 53 bits. */
  write(value, bitCount) {
    for (let bit = bitCount - 1; bit >= 0; bit--, this.bitCount++) {
      this.#bytes[this.bitCount >> 3] |= (Math.floor(value / 2 ** bit) & 1) << (~this.bitCount & 7);
    }
    return this;
  }

  repeat(bit, count) {
    for (let index = 0; index < count; index++) this.write(bit, 1);
    return this;
  }

  alignToByte() {
    return this.write(0, -this.bitCount & 7);
  }

  get bytes() {
    return Buffer.from(this.#bytes);
  }
}

/** Little-endian fields, each given as `[byteCount, value]`. */
export function littleEndian(...fields) {
  return Buffer.concat(fields.map(([byteCount, value]) => new BitWriter().write(value, byteCount * 8).bytes.reverse()));
}
