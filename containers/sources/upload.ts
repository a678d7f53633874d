// The body of a request that a Node server has received. Destroying it, as is right for other streams, closes the socket.
import { hasMethod } from './argument-kinds.js';
import type { ChunkStream } from './stream-source.js';

const EVENTS = ['readable', 'end', 'close', 'error'] as const;

interface Upload {
  readonly readableEnded: boolean;
  readonly destroyed: boolean;
  /** HTTP/2 ends a body that was broken off as if it were whole. */
  readonly aborted?: boolean;
  readonly errored?: Error | null;
  read(): unknown;
  on(event: (typeof EVENTS)[number], listener: () => void): void;
  off(event: (typeof EVENTS)[number], listener: () => void): void;
}

/** A request of `node:http` or `node:http2`, or a stream of the latter. A client's response has no method. */
export function isUpload(source: unknown): source is Upload {
  if (!hasMethod<Upload>(source, 'unpipe')) return false;
  return (typeof Reflect.get(source, 'method') === 'string' && 'headers' in source) || hasMethod(source, 'respond');
}

export function uploadChunks(upload: Upload): ChunkStream {
  let isCancelled = false;
  let wake = (): void => {};
  const listener = (): void => wake();
  for (const event of EVENTS) upload.on(event, listener);
  return {
    async next() {
      while (!isCancelled) {
        const value = upload.destroyed ? null : upload.read();
        if (value !== null) return { value };
        if (upload.aborted || (upload.destroyed && !upload.readableEnded)) {
          throw upload.errored ?? new Error('the upload was broken off');
        }
        if (upload.readableEnded) break;
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      return { done: true };
    },
    async cancel() {
      isCancelled = true;
      // The listener for errors stays: one that nobody hears ends the process.
      for (const event of EVENTS) if (event !== 'error') upload.off(event, listener);
      wake();
    },
  };
}
