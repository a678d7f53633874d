import type { Port } from './thread.js';

/** `worker_threads`' `parentPort`, over a Web Worker's global scope. */
export function openParentPort<Incoming, Outgoing>(): Port<Incoming, Outgoing> {
  return {
    postMessage: (message, transfer) => self.postMessage(message, { transfer }),
    on: (event, listener) => self.addEventListener(event, ({ data }) => listener(data)),
  };
}
