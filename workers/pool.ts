import { coreCount } from '#workers/threads';
import { checkInteger, checkType } from '../codec-core/arguments.js';
import { type DecantError, invalidValue, toDecantError } from '../codec-core/errors.js';
import type { DecoderHost, DecoderSession } from '../codec-core/host.js';
import { callingThread } from './calling-thread.js';
import { PooledWorker } from './pooled-worker.js';

/** With more, the thread that demuxes cannot keep up, and each costs memory. */
const MAX_DEFAULT_THREADS = 8;
const DEFAULT_WATCHDOG_MS = 30_000;

/** What `configureWorkers` takes. */
export interface WorkerOptions {
  /** Defaults to the number of cores, up to 8. With 0, decoding happens on the calling thread. */
  readonly maxThreads?: number;
  /** Where the worker script is, for bundlers that do not find it. */
  readonly workerUrl?: string | URL;
  /** How long a worker may stay silent before it counts as hung, or as idle, and is stopped. Defaults to 30,000. */
  readonly watchdogMs?: number;
}

/** Starts workers as sessions call for them, and gives each session to the one that has the fewest. */
export class WorkerPool implements DecoderHost {
  private options: WorkerOptions = {};
  private defaultThreads: number | undefined;
  private workers: PooledWorker[] = [];

  get maxThreads(): number {
    this.defaultThreads ??= Math.min(coreCount(), MAX_DEFAULT_THREADS);
    return this.options.maxThreads ?? this.defaultThreads;
  }

  get isWarm(): boolean {
    return this.workers.some((worker) => !worker.retired);
  }

  /** Sessions that are open keep their workers. */
  configure(options: WorkerOptions): void {
    checkType('The options', options, 'object');
    const { maxThreads, workerUrl, watchdogMs } = options;
    if (maxThreads !== undefined) checkInteger('maxThreads', maxThreads, 0);
    if (watchdogMs !== undefined) checkInteger('watchdogMs', watchdogMs, 200, 2 ** 31 - 1);
    if (workerUrl !== undefined && typeof workerUrl !== 'string' && !(workerUrl instanceof URL)) {
      throw invalidValue('workerUrl must be a string or a URL');
    }
    this.options = { ...this.options, ...options };
    for (const worker of this.workers.splice(0)) worker.retire();
  }

  /** Starts workers ahead of need, so that their start-up overlaps with other work. */
  warmUp(threadCount: number): void {
    while (this.workers.length < Math.min(threadCount, this.maxThreads)) this.startWorker();
  }

  createSession(onDied?: (error: DecantError) => void): DecoderSession {
    if (this.maxThreads === 0) return callingThread.createSession();
    this.workers = this.workers.filter((worker) => !worker.retired);
    const [leastBusy] = this.workers.toSorted((a, b) => a.sessionCount - b.sessionCount);
    const isEnough = leastBusy && (leastBusy.sessionCount === 0 || this.workers.length >= this.maxThreads);
    try {
      return (isEnough ? leastBusy : this.startWorker()).createSession(onDied);
    } catch (thrown) {
      return failedSession(toDecantError(thrown, 'SERVICE_DIED', 'A decoding thread could not be started'));
    }
  }

  private startWorker(): PooledWorker {
    const { workerUrl, watchdogMs = DEFAULT_WATCHDOG_MS } = this.options;
    const worker = new PooledWorker({ workerUrl, watchdogMs });
    this.workers.push(worker);
    return worker;
  }
}

function failedSession(error: DecantError): DecoderSession {
  const fail = (): Promise<never> => Promise.reject(error);
  return { open: fail, decode: fail, flush: fail, close() {} };
}

/** The one pool of this thread. */
export const pool = new WorkerPool();
