import { faultOf } from './http-failures.js';

const DEFAULT_RETRIES = 5;
/** The waits are about 0.1, 0.3, 0.9, 2.7 and then 8 s. */
const FIRST_BACK_OFF_MS = 100;
const BACK_OFF_GROWTH = 3;
const MAX_BACK_OFF_MS = 8000;
/** Keeps the clients of a server that went down from all coming back together. */
const JITTER = 0.2;
const MAX_RETRY_AFTER_MS = 30_000;
/** Doubles with each stall in a row, so that a server that is only slow gets to answer. */
const STALL_MS = 10_000;
/** Below the 300 s after which Node's `fetch` fails by itself. */
const MAX_STALL_MS = 160_000;
/** A connection that brings less than this does not end a run of failures. */
export const PROGRESS_BYTES = 4096;

/** One try at a step. */
export interface Attempt {
  /** Aborted when the try is given up, and never after it has ended. */
  readonly signal: AbortSignal;
  /** The failures and stalls since there was progress. */
  readonly setbackCount: number;
  /** Whether a failure is final. */
  readonly isLast: boolean;
  /** Says that bytes came, of which `newBytes` had not come before. */
  noteArrival(newBytes: number): void;
}

/** Decides whether and when a request is made again. It runs one step at a time. */
export class Retrier {
  private failureCount = 0;
  private stallCount = 0;
  private bytesSinceSetback = 0;
  private giveUpWait: ((reason: unknown) => void) | undefined;
  private cancelReason: unknown;
  private cancelCount = 0;

  constructor(private readonly retries = DEFAULT_RETRIES) {}

  /** Tries `step` until it succeeds or fails for good. With `mayStall`, a try is waited for however long it takes. */
  async run<Result>(step: (attempt: Attempt) => Promise<Result>, mayStall = false): Promise<Result> {
    const { cancelCount } = this;
    const checkWanted = (): void => {
      if (cancelCount !== this.cancelCount) throw this.cancelReason;
    };
    for (;;) {
      const trying = new AbortController();
      try {
        return await this.attempt(step, trying, mayStall || this.retries === 0);
      } catch (error) {
        checkWanted();
        this.bytesSinceSetback = 0;
        if (trying.signal.aborted) this.stallCount++;
        else if (!faultOf(error)?.followsPause) await this.backOff(error);
        checkWanted();
      }
    }
  }

  /** Makes the run under way fail at once with `reason`. Later runs work. */
  cancel(reason: unknown): void {
    this.cancelCount++;
    this.cancelReason = reason;
    this.forgetSetbacks();
    this.giveUpWait?.(reason);
  }

  /** Does `work`, during which aborting any of `signals` cancels. */
  async cancelledBy<Result>(
    signals: readonly (AbortSignal | undefined)[],
    work: () => Promise<Result>,
  ): Promise<Result> {
    const abort = (): void => this.cancel(signals.find((signal) => signal?.aborted)?.reason);
    for (const signal of signals) signal?.throwIfAborted();
    for (const signal of signals) signal?.addEventListener('abort', abort);
    try {
      return await work();
    } finally {
      for (const signal of signals) signal?.removeEventListener('abort', abort);
    }
  }

  /** Ends when it is given up even if the step does not, since a caller's `fetch` may ignore its signal. */
  private attempt<Result>(
    step: (attempt: Attempt) => Promise<Result>,
    trying: AbortController,
    mayStall: boolean,
  ): Promise<Result> {
    const { failureCount, stallCount } = this;
    return new Promise((resolve, reject) => {
      let timer: ReturnType<typeof setTimeout> | undefined;
      const end = (): void => {
        clearTimeout(timer);
        if (this.giveUpWait === giveUp) this.giveUpWait = undefined;
      };
      const giveUp = (reason?: unknown): void => {
        end();
        reject(reason);
        trying.abort();
      };
      const noteArrival = (newBytes: number): void => {
        this.bytesSinceSetback += newBytes;
        if (this.bytesSinceSetback >= PROGRESS_BYTES) this.forgetSetbacks();
        clearTimeout(timer);
        if (!mayStall) timer = setTimeout(giveUp, Math.min(STALL_MS * 2 ** this.stallCount, MAX_STALL_MS));
      };
      this.giveUpWait = giveUp;
      noteArrival(0);
      const isLast = failureCount >= this.retries;
      step({ signal: trying.signal, setbackCount: failureCount + stallCount, isLast, noteArrival })
        .finally(end)
        .then(resolve, reject);
    });
  }

  /** Waits until the next try is due, or throws `error` if there is to be none. */
  private backOff(error: unknown): Promise<unknown> {
    const fault = faultOf(error);
    if (!fault?.isTransient || this.failureCount >= this.retries) {
      this.forgetSetbacks();
      throw error;
    }
    const backOffMs = Math.min(FIRST_BACK_OFF_MS * BACK_OFF_GROWTH ** this.failureCount++, MAX_BACK_OFF_MS);
    const askedMs = Math.min(fault.retryAfterMs ?? 0, MAX_RETRY_AFTER_MS);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(resolve, Math.max(backOffMs * (1 - JITTER * Math.random()), askedMs));
      this.giveUpWait = (reason) => {
        clearTimeout(timer);
        reject(reason);
      };
    });
  }

  forgetSetbacks(): void {
    this.failureCount = 0;
    this.stallCount = 0;
  }
}
