/** A batch is closed at this size, which bounds its working memory and keeps that in the processor's cache. */
export const BATCH_BYTES = 64 * 1024;

/** Room for a batch that its last packet has taken past `BATCH_BYTES`. Larger requests get memory of their own. */
const KEPT_BYTES = 2 * BATCH_BYTES;

/** Working memory that serves one batch after another, because fresh memory costs more than AES does. */
export class Scratch {
  private kept: Uint8Array | undefined;

  /** Zeroed bytes, valid until the next call. */
  take(byteCount: number): Uint8Array {
    if (byteCount > KEPT_BYTES) return new Uint8Array(byteCount);
    this.kept ??= new Uint8Array(KEPT_BYTES);
    return this.kept.subarray(0, byteCount).fill(0);
  }
}
