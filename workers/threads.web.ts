import { messageOf } from '../codec-core/errors.js';
import type { Thread } from './thread.js';

const REMEDY = 'pass configureWorkers the workerUrl of a script on this origin, or maxThreads: 0';

export function coreCount(): number {
  return navigator.hardwareConcurrency || 2;
}

/** A page's thread has a screen to keep moving, and it would fetch a second copy of the decoder. */
export const CALLER_TAKES_SHORT_INPUTS: boolean = false;

/** `worker_threads`' `Worker`, over a module Web Worker. That has no `exit` event; the pool's watchdog stands in. */
export function startThread<Incoming, Outgoing>(workerUrl: string | URL | undefined): Thread<Incoming, Outgoing> {
  const worker = createWorker(workerUrl);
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

function createWorker(workerUrl: string | URL | undefined): Worker {
  try {
    if (workerUrl !== undefined) return new Worker(workerUrl, { type: 'module', name: 'decant' });
    // Bundlers find the script only if it is written just so. scripts/build-web.mjs makes it from entry.ts.
    return new Worker(new URL('../web/worker.js', import.meta.url), { type: 'module', name: 'decant' });
  } catch (cause) {
    // Some browsers refuse a script of another origin here and not by an event.
    throw new Error(`${messageOf(cause).replace(/\.$/, '')}; ${REMEDY}`, { cause });
  }
}

function payloadOf(event: Event): unknown {
  if (event.type === 'message') return (event as MessageEvent).data;
  if (event.type === 'messageerror') return new Error('its answer could not be read');
  // Otherwise the browser reports it again, as the page's own error.
  event.preventDefault();
  // A script that cannot be fetched or parsed gives a plain event.
  return new Error((event as Partial<ErrorEvent>).message || `its script could not be loaded; ${REMEDY}`);
}
