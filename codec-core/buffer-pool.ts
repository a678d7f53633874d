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
