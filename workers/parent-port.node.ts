import { parentPort } from 'node:worker_threads';
import type { Port } from './thread.js';

export function openParentPort<Incoming, Outgoing>(): Port<Incoming, Outgoing> {
  if (!parentPort) throw new Error("Decant's worker script runs only in a worker");
  return parentPort;
}
