import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { Thread } from './thread.js';

export const coreCount: () => number = availableParallelism;

/** Whether a short input is better decoded by its caller than by a thread that has yet to start. */
export const CALLER_TAKES_SHORT_INPUTS: boolean = true;

export function startThread<Incoming, Outgoing>(workerUrl: string | URL | undefined): Thread<Incoming, Outgoing> {
  const script = typeof workerUrl === 'string' && workerUrl.startsWith('file:') ? new URL(workerUrl) : workerUrl;
  // Workers inherit Node's flags, and with this one they refuse to run a file.
  const execArgv = process.execArgv.some((flag) => flag.startsWith('--input-type')) ? [] : undefined;
  return new Worker(script ?? new URL('./entry.js', import.meta.url), { name: 'decant', execArgv });
}
