import { copyOf, NO_BYTES } from '../../codec-core/bytes.js';
import { DecantError, invalidValue, toDecantError } from '../../codec-core/errors.js';
import { asBytes, describeValue, hasMethod } from './argument-kinds.js';
import type { ByteSource } from './byte-source.js';

/** An unseekable source. If `size` is given, a stream that ends short of it has failed. */
export function streamSource(chunks: ChunkStream, size?: number): ByteSource {
  let chunk: Uint8Array = NO_BYTES;
  let chunkOffset = 0;
  let ended = false;
  /** Kept, because an iterator that has thrown goes on to report a normal end. */
  let failure: DecantError | undefined;
  /** Outlives a read that is interrupted, so that its chunk is there for the next. */
  let arriving: Promise<void> | undefined;
  let interruption: { readonly reason: unknown } | undefined;

  async function nextChunk(): Promise<void> {
    chunkOffset += chunk.length;
    chunk = NO_BYTES;
    const { done, value } = await chunks.next();
    if (done) {
      if (size !== undefined && chunkOffset < size) {
        throw new DecantError('IO', `The input ended after ${chunkOffset} of its ${size} bytes`);
      }
      ended = true;
      return;
    }
    const bytes = asBytes(value);
    if (!bytes) throw invalidValue(`The source stream must give bytes, not ${describeValue(value)}`);
    chunk = bytes;
  }

  async function awaitChunk(): Promise<void> {
    try {
      await nextChunk();
    } catch (error) {
      failure = toDecantError(error, 'IO', `Reading the source stream failed at byte ${chunkOffset}`);
    }
    arriving = undefined;
  }

  return {
    size,
    seekable: false,
    local: false,
    async read(byteOffset, maxBytes) {
      if (byteOffset < chunkOffset) throw new DecantError('IO', `A stream cannot go back to byte ${byteOffset}`);
      const earlierInterruption = interruption;
      while (!ended && byteOffset >= chunkOffset + chunk.length) {
        if (failure) throw failure;
        arriving ??= awaitChunk();
        await arriving;
        if (interruption !== earlierInterruption) throw interruption?.reason;
      }
      const start = byteOffset - chunkOffset;
      // The producer may reuse its buffer for the next chunk.
      return copyOf(chunk.subarray(start, start + maxBytes));
    },
    interrupt(reason) {
      interruption = { reason };
      chunks.interrupt?.();
    },
    close() {
      ended = true;
      chunk = NO_BYTES;
      return chunks.cancel();
    },
  };
}

/** What web streams, Node streams and async iterables have in common. */
export interface ChunkStream {
  next(): Promise<{ readonly done?: boolean; readonly value?: unknown }>;
  /** Asks a pending `next` to settle soon, with an empty chunk, if that loses nothing. */
  interrupt?(): void;
  /** Tells the producer to stop. Never fails, and does not wait for a producer that is stuck. */
  cancel(): Promise<void>;
}

interface NodeStream {
  on(event: 'error', listener: () => void): void;
  destroy(): void;
}

const ignore = (): void => {};

export function webStreamChunks(stream: ReadableStream<unknown>): ChunkStream {
  if (stream.locked) throw invalidValue('The source stream is locked: something else is reading it, or has read it');
  const reader = stream.getReader();
  return {
    next: () => reader.read(),
    // Not awaited: cancelling one branch of a tee settles only once the other is cancelled too.
    cancel: async () => void reader.cancel().catch(ignore),
  };
}

export function iterableChunks(iterable: AsyncIterable<unknown>): ChunkStream {
  const nodeStream = hasMethod<NodeStream>(iterable, 'destroy') && hasMethod(iterable, 'on') ? iterable : undefined;
  // An error before the first read would go uncaught; the iterator reports it later.
  nodeStream?.on('error', ignore);
  const iterator = iterable[Symbol.asyncIterator]();
  let waiting = false;
  return {
    async next() {
      waiting = true;
      try {
        return await iterator.next();
      } finally {
        waiting = false;
      }
    },
    async cancel() {
      nodeStream?.destroy();
      const returned = (async () => iterator.return?.())().catch(ignore);
      // A generator takes `return` only after it has answered `next`, which it may never do.
      if (!waiting) await returned;
    },
  };
}
