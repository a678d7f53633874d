import { copyOf, NO_BYTES } from './bytes.js';

/** Memory that has come back from another thread, kept for the next trip. */
export class BufferPool {
  private readonly buffers: ArrayBuffer[] = [];

  /** Any buffer, if one is at hand. */
  takeAny(): ArrayBuffer | undefined {
    return this.buffers.pop();
  }

  /** A buffer of at least `minBytes`, with arbitrary content. */
  take(minBytes: number): ArrayBuffer {
    const index = this.buffers.findLastIndex((buffer) => buffer.byteLength >= minBytes);
    // If none is large enough, one makes way for the new one.
    const [buffer] = this.buffers.splice(index, 1);
    // A quarter more, so that the next batch, which is about as large, fits too.
    return index >= 0 ? buffer : new ArrayBuffer(Math.ceil(minBytes * 1.25));
  }

  give(buffer: ArrayBuffer | undefined): void {
    if (buffer?.byteLength) this.buffers.push(buffer);
  }
}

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
