import type { Worker, WorkerOptions } from 'node:worker_threads';
import type { DecoderSetup } from '../codec-core/host.js';
import { hasPreloads, withoutPreloads } from './preloads.node.js';
import type { Thread } from './thread.js';
import { installedScript, startCarriedScript } from './worker-script.node.js';

export { coreCount } from './core-count.node.js';

/** A worker's objects die young. Left alone, V8 would still grow their space to 48 MB. */
const OPTIONS = { name: 'decant', resourceLimits: { maxYoungGenerationSizeMb: 3 } };

export const START_REMEDY: string =
  'give Node --allow-worker if it has the permission model on, or pass configureWorkers a working workerUrl, or maxThreads: 0';

/** Whether a short input is better decoded by its caller than by a thread that has yet to start. */
export const CALLER_TAKES_SHORT_INPUTS: boolean = true;

/** Whether the calling thread might load this decoder where a worker cannot: through a preloaded hook, or from a bundle. */
export function workersMayLack({ moduleUrl }: DecoderSetup): boolean {
  return moduleUrl === undefined ? installedScript() === undefined : hasPreloads();
}

/** Not imported, because some bundlers take `new Worker` for a file to be found, and fail. */
function createWorker(script: string | URL, options: WorkerOptions = {}): Worker {
  const threads = process.getBuiltinModule('node:worker_threads');
  return withoutPreloads((settings) => new threads.Worker(script, { ...OPTIONS, ...settings, ...options }));
}

export function startThread<Incoming, Outgoing>(workerUrl: string | URL | undefined): Thread<Incoming, Outgoing> {
  const given = typeof workerUrl === 'string' && workerUrl.startsWith('file:') ? new URL(workerUrl) : workerUrl;
  const script = given ?? installedScript();
  return script === undefined ? startCarriedScript(createWorker) : createWorker(script);
}
