import { createHash } from 'node:crypto';

const FIRST_SLOT_COUNT = 64;
/** No fingerprint is this. */
const FREE = 0;

/** 52 bits, so that among a million texts the chance of any two sharing one is 1 in 9,000. */
export const fingerprintOf = (text: string): number =>
  Number(createHash('sha1').update(text, 'utf16le').digest().readBigUInt64LE() >> 12n) + 1;

/** A map from texts to numbers that keeps only the texts' fingerprints: a tenth of the memory of a `Map`. */
export class TextTable {
  private keys = new Float64Array(FIRST_SLOT_COUNT);
  private values = new Float64Array(FIRST_SLOT_COUNT);
  private count = 0;

  get(text: string): number | undefined {
    const slot = this.slotOf(fingerprintOf(text));
    return this.keys[slot] === FREE ? undefined : this.values[slot];
  }

  set(text: string, value: number): void {
    if (this.count >= 0.8 * this.keys.length) this.grow();
    this.put(fingerprintOf(text), value);
  }

  private put(key: number, value: number): void {
    const slot = this.slotOf(key);
    if (this.keys[slot] === FREE) this.count++;
    this.keys[slot] = key;
    this.values[slot] = value;
  }

  private slotOf(key: number): number {
    let slot = key % this.keys.length;
    while (this.keys[slot] !== FREE && this.keys[slot] !== key) slot = (slot + 1) % this.keys.length;
    return slot;
  }

  private grow(): void {
    const { keys, values } = this;
    this.keys = new Float64Array(2 * keys.length);
    this.values = new Float64Array(2 * keys.length);
    this.count = 0;
    for (const [slot, key] of keys.entries()) if (key !== FREE) this.put(key, values[slot]);
  }
}
