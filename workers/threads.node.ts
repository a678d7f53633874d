import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { Thread } from './thread.js';

/** A worker's objects die young. Left alone, V8 would still grow their space to 48 MB. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 3 };

export const coreCount: () => number = availableParallelism;

/** Whether a short input is better decoded by its caller than by a thread that has yet to start. */
export const CALLER_TAKES_SHORT_INPUTS: boolean = true;

export function startThread<Incoming, Outgoing>(workerUrl: string | URL | undefined): Thread<Incoming, Outgoing> {
  const script = typeof workerUrl === 'string' && workerUrl.startsWith('file:') ? new URL(workerUrl) : workerUrl;
  // Workers inherit Node's flags, and with this one they refuse to run a file.
  const execArgv = process.execArgv.some((flag) => flag.startsWith('--input-type')) ? [] : undefined;
  // scripts/build-node.mjs makes the script from entry.ts.
  const bundled = new URL('../node/worker.cjs', import.meta.url);
  return new Worker(script ?? bundled, { name: 'decant', execArgv, resourceLimits: RESOURCE_LIMITS });
}
