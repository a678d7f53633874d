import type { Thread } from './thread.js';

export function coreCount(): number {
  return navigator.hardwareConcurrency || 2;
}

/** `worker_threads`' `Worker`, over a module Web Worker. */
export function startThread<Incoming, Outgoing>(workerUrl: string | URL | undefined): Thread<Incoming, Outgoing> {
  // Bundlers find the script only if it is written just so.
  const worker = workerUrl
    ? new Worker(workerUrl, { type: 'module', name: 'decant' })
    : new Worker(new URL('./entry.js', import.meta.url), { type: 'module', name: 'decant' });
  return {
    postMessage: (message, transfer) => worker.postMessage(message, transfer),
    on(event: string, listener: (value: never) => void): void {
      worker.addEventListener(event, (happened) => listener(payloadOf(happened) as never));
    },
    // Nothing keeps a page alive.
    ref() {},
    unref() {},
    terminate: () => worker.terminate(),
  };
}

function payloadOf(event: Event): unknown {
  if (event.type === 'message') return (event as MessageEvent).data;
  // Otherwise the browser also reports it on the console.
  event.preventDefault();
  if (event.type === 'messageerror') return new Error('a message could not be read');
  return new Error((event as ErrorEvent).message || 'its script could not be loaded');
}
