import { copyOf, NO_BYTES } from './bytes.js';

const SLAB_BYTES = 64 * 1024;

/** Makes small copies side by side in one buffer, since a buffer of its own costs a packet more than the copying does. */
export class SlabCopier {
  private slab: Uint8Array = NO_BYTES;
  private usedBytes = 0;

  copy(bytes: Uint8Array): Uint8Array {
    if (bytes.length > SLAB_BYTES / 4) return copyOf(bytes);
    if (this.usedBytes + bytes.length > this.slab.length) {
      this.slab = new Uint8Array(SLAB_BYTES);
      this.usedBytes = 0;
    }
    const start = this.usedBytes;
    this.slab.set(bytes, start);
    this.usedBytes += bytes.length;
    return this.slab.subarray(start, this.usedBytes);
  }
}
