import { invalidValue } from '../../codec-core/errors.js';
import { hasMethod } from './argument-kinds.js';

/** What web streams, Node streams and async iterables have in common. */
export interface ChunkReader {
  next(): Promise<{ readonly done?: boolean; readonly value?: unknown }>;
  /** Tells the producer to stop. Never fails, and does not wait for a producer that is stuck. */
  cancel(): Promise<void>;
}

interface NodeStream {
  on(event: 'error', listener: () => void): void;
  destroy(): void;
}

const ignore = (): void => {};

export function webStreamChunks(stream: ReadableStream<unknown>): ChunkReader {
  if (stream.locked) throw invalidValue('The source stream is locked: something else is reading it, or has read it');
  const reader = stream.getReader();
  return {
    next: () => reader.read(),
    // Not awaited: cancelling one branch of a tee settles only once the other is cancelled too.
    cancel: async () => void reader.cancel().catch(ignore),
  };
}

export function iterableChunks(iterable: AsyncIterable<unknown>): ChunkReader {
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
