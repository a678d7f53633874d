import { coreCount } from '#workers/threads';
import { checkInteger, checkType } from '../codec-core/arguments.js';
import { type DecantError, invalidValue, messageOf } from '../codec-core/errors.js';
import type { DecoderHost, DecoderSession } from '../codec-core/host.js';
import { callingThread } from './calling-thread.js';
import { PoolSession } from './pool-session.js';
import { PooledWorker, threadDeath } from './pooled-worker.js';

/** With more, the thread that demuxes cannot keep up, and each costs memory. */
const MAX_DEFAULT_THREADS = 8;
const DEFAULT_WATCHDOG_MS = 30_000;
/** After a worker has failed to start, no other is tried for a while. The wait doubles with each failure. */
const RETRY_MS = { first: 250, longest: 60_000 };

/** What `configureWorkers` takes. */
export interface WorkerOptions {
  /** Defaults to the number of cores or the container's CPU quota, up to 8. With 0, decoding happens on the calling thread. */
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
  private retry = { atMs: 0, waitMs: 0 };
  /** Why decoding first fell back to the calling thread. It is null once a caller has been told. */
  private notice: string | null | undefined;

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
    this.retry = { atMs: 0, waitMs: 0 };
    for (const worker of this.workers.splice(0)) worker.retire();
  }

  /** The message of the warning `NO_WORKERS`, if there is cause for it and nobody has taken it yet. */
  takeNotice(): string | undefined {
    const { notice } = this;
    if (notice) this.notice = null;
    return notice ?? undefined;
  }

  /** Starts workers ahead of need, so that their start-up overlaps with other work. */
  warmUp(threadCount: number): void {
    try {
      while (this.workers.length < Math.min(threadCount, this.maxThreads)) this.startWorker();
    } catch {
      // The first session will meet the same.
    }
  }

  createSession(onDied?: (error: DecantError) => void): DecoderSession {
    if (this.maxThreads === 0) return callingThread.createSession();
    const worker = this.chooseWorker();
    const isRetryDue = performance.now() >= this.retry.atMs;
    if (!worker && !isRetryDue && this.notice !== undefined) return callingThread.createSession();
    const isGiven = this.options.workerUrl !== undefined;
    const fallback = isGiven ? undefined : { isLikely: !worker?.hasStarted, onUsed: this.noteFallback };
    return new PoolSession((listener) => this.createOn(worker, listener), fallback, onDied);
  }

  /** Undefined if another should be started. */
  private chooseWorker(): PooledWorker | undefined {
    this.workers = this.workers.filter((worker) => !worker.retired);
    const [leastBusy] = this.workers.toSorted((a, b) => Number(a.load > b.load) - Number(a.load < b.load));
    const isFull = this.workers.length >= this.maxThreads || performance.now() < this.retry.atMs;
    return leastBusy?.load === 0 || isFull ? leastBusy : undefined;
  }

  private createOn(worker: PooledWorker | undefined, onDied: (error: DecantError) => void): DecoderSession {
    try {
      return (worker ?? this.startWorker()).createSession(onDied);
    } catch (thrown) {
      this.noteStart(false);
      return failedSession(threadDeath('failed to start', `could not be started: ${messageOf(thrown)}`));
    }
  }

  private startWorker(): PooledWorker {
    const { workerUrl, watchdogMs = DEFAULT_WATCHDOG_MS } = this.options;
    const worker = new PooledWorker({ workerUrl, watchdogMs, onStart: this.noteStart });
    this.workers.push(worker);
    return worker;
  }

  private readonly noteStart = (hasStarted: boolean): void => {
    if (this.options.workerUrl !== undefined) return;
    const waitMs = hasStarted ? 0 : Math.min(2 * this.retry.waitMs || RETRY_MS.first, RETRY_MS.longest);
    this.retry = { atMs: performance.now() + waitMs, waitMs };
  };

  private readonly noteFallback = ({ message }: DecantError): void => {
    if (this.notice !== undefined) return;
    this.notice = `Decoding runs on the calling thread. ${message}`;
  };
}

function failedSession(error: DecantError): DecoderSession {
  const fail = (): Promise<never> => Promise.reject(error);
  return { open: fail, decode: fail, flush: fail, close() {} };
}

/** The one pool of this thread. */
export const pool = new WorkerPool();
