/** A seeded generator: a counter behind an integer hash, so that any two seeds give unrelated sequences. */
export class Random {
  #state = 0;

  constructor(...seeds) {
    for (const seed of seeds) this.#state = this.#next() ^ seed;
  }

  #next() {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return (bits ^ (bits >>> 16)) >>> 0;
  }

  /** From 0 up to, but not including, 1. */
  fraction() {
    return this.#next() / 2 ** 32;
  }

  below(end) {
    return Math.floor(this.fraction() * end);
  }

  /** From 1 to `max`, with each order of magnitude as likely as the next. */
  size(max) {
    return Math.floor((max + 1) ** this.fraction());
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(list) {
    return list[this.below(list.length)];
  }

  bytes(byteCount) {
    return Buffer.alloc(byteCount).map(() => this.#next());
  }
}
