import type { Port } from './thread.js';

/** `worker_threads`' `parentPort`, over a Web Worker's global scope. */
export function openParentPort<Incoming, Outgoing>(): Port<Incoming, Outgoing> {
  // A request that cannot be read cannot be answered. This becomes the worker's `error` event, so that nobody waits.
  self.addEventListener('messageerror', () => {
    throw new Error('a request could not be read');
  });
  return {
    postMessage: (message, transfer) => self.postMessage(message, { transfer }),
    on: (event, listener) => self.addEventListener(event, ({ data }) => listener(data)),
  };
}
