import { BitWriter } from '../lossless/bits.mjs';

/** Writes fields whose values are left to chance. Each method returns what it wrote. */
export class FieldWriter extends BitWriter {
  constructor(random) {
    super();
    this.random = random;
  }

  put(value, bitCount = 1) {
    this.write(Number(value), bitCount);
    return value;
  }

  between(min, max, bitCount) {
    return this.put(min + this.random.below(max - min + 1), bitCount);
  }

  any(bitCount) {
    return this.between(0, 2 ** bitCount - 1, bitCount);
  }

  /** A flag that is set at random, or else because it must be. */
  maybe(isNeeded = false) {
    return this.put(this.random.oneIn(2) || isNeeded);
  }

  optional(bitCount) {
    if (this.maybe()) this.any(bitCount);
  }

  anyBytes(byteCount) {
    for (let index = 0; index < byteCount; index++) this.any(8);
  }
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
