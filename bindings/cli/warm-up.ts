// A worker takes longer to start than all of the command takes to load, so the two overlap.
import { statSync } from 'node:fs';
import { pool } from '../../workers/pool.js';

/** An input of this size is worth one more worker, whatever its codec. */
const BYTES_PER_WORKER = 2 ** 20;

function sizeOf(input: string): number {
  try {
    return statSync(input).size;
  } catch {
    // Opening it will say what is wrong.
    return 0;
  }
}

export function workersWorth(inputs: readonly string[]): number {
  return Math.floor(inputs.reduce((sum, input) => sum + sizeOf(input), 0) / BYTES_PER_WORKER);
}

/** Guesses from arguments that are not parsed yet. A wrong guess costs only an idle thread. */
export function startFirstWorker([subcommand, ...rest]: readonly string[]): void {
  const isLimited = pool.maxThreads < 2 || rest.some((word) => word.startsWith('--threads'));
  if (subcommand === 'decode' && !isLimited && rest.some((word) => workersWorth([word]) > 0)) pool.warmUp(1);
}
