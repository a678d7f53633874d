import { DecantError, lazyModule } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';

/** Closes a source that nobody can read any more, as when a demuxer or an open file is dropped without `close`. */
const abandoned = new FinalizationRegistry<ByteSource>((source) => void source.close().catch(() => {}));

/**
 * Gives every kind of source the same lifetime: closing or aborting rejects a pending read at once, whatever the input
 * is doing, and frees the input. Also gives every source its `interrupt`, and its `fork` or its `spool`.
 */
export function guardSource(source: ByteSource, signal: AbortSignal | undefined): ByteSource {
  let closing: Promise<void> | undefined;
  let spooling: Promise<ByteSource> | undefined;
  let spooled: ByteSource | undefined;
  const pendingReads = new Set<(reason: unknown) => void>();
  let givenReason: unknown;

  const closedReason = (): unknown =>
    signal?.aborted ? signal.reason : (givenReason ?? new DecantError('INVALID_STATE', 'The source has been closed'));
  const abort = (): void => void close();

  function read(byteOffset: number, maxBytes: number): Promise<Uint8Array> {
    if (closing) return Promise.reject(closedReason());
    return new Promise((resolve, reject) => {
      pendingReads.add(reject);
      source.read(byteOffset, maxBytes).then(
        (bytes) => {
          pendingReads.delete(reject);
          resolve(bytes);
        },
        (error) => {
          pendingReads.delete(reject);
          // The caller may have given the same signal to the stream's producer, which then fails first.
          reject(signal?.aborted ? signal.reason : error);
        },
      );
    });
  }

  function rejectReads(reason: unknown): void {
    for (const reject of pendingReads) reject(reason);
    pendingReads.clear();
  }

  function interrupt(reason: unknown): void {
    // Spooling runs on: what it has taken in is nowhere else, and the next seek needs it too.
    if (spooling) {
      spooled?.interrupt?.(reason);
    } else if (pendingReads.size > 0) {
      rejectReads(reason);
      source.interrupt?.(reason);
    }
  }

  async function release(): Promise<void> {
    signal?.removeEventListener('abort', abort);
    abandoned.unregister(read);
    rejectReads(closedReason());
    // Nothing was written that matters, so a failure to close is of no interest.
    await Promise.allSettled([source.close(), spooling?.then((whole) => whole.close())]);
  }

  function close(reason?: unknown): Promise<void> {
    givenReason ??= reason;
    closing ??= release();
    return closing;
  }

  async function spool(byteOffset: number, held: Uint8Array): Promise<ByteSource> {
    const { spoolSource } = await lazyModule(import('./spool.js'));
    const whole = await spoolSource(guarded, byteOffset, held);
    if (closing) {
      await whole.close();
      throw closedReason();
    }
    spooled = guardSource(whole, signal);
    return spooled;
  }

  const { size, seekable, local, titles } = source;
  const guarded: ByteSource = { size, seekable, local, titles, read, interrupt, close };
  if (seekable) guarded.fork = () => source.fork?.() ?? { ...source, close: async () => {} };
  else guarded.spool = (byteOffset, held) => (spooling ??= spool(byteOffset, held));
  signal?.addEventListener('abort', abort);
  abandoned.register(read, source, read);
  return guarded;
}
