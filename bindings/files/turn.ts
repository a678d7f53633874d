// Calls that read a whole source are admitted in order, a few at a time, so that any number of them may be made at once.
// A call that is admitted never waits again, and it does not count while it waits for others, so none can block another.
import { pool } from '../../workers/pool.js';

/** While calls wait, this often is a place given away whose holder is idle. Most are idle only for an instant. */
const IDLE_CHECK_MS = 5;

const waiting = new Set<() => void>();
let busyCount = 0;
let idleCheck: ReturnType<typeof setInterval> | undefined;

/** Enough to keep each thread supplied while other calls read their headers. */
const hasPlace = (): boolean => busyCount < 2 * pool.maxThreads + 4;

function admitWaiting(): void {
  for (const admit of waiting) {
    if (!hasPlace()) break;
    admit();
  }
  if (waiting.size > 0) return;
  clearInterval(idleCheck);
  idleCheck = undefined;
}

/** One call's place among those that are at work. */
export class Turn {
  private isHeld = false;
  private idleCount = 0;
  private expiresAtMs = Infinity;

  /** Resolves when the call may begin, or rejects once `signal` is aborted. */
  take(signal: AbortSignal | undefined): Promise<void> | undefined {
    signal?.throwIfAborted();
    if (waiting.size === 0 && hasPlace()) return void this.update(true, 0);
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        waiting.delete(admit);
        reject(signal?.reason);
      };
      const admit = (): void => {
        waiting.delete(admit);
        signal?.removeEventListener('abort', abort);
        this.update(true, 0);
        resolve();
      };
      signal?.addEventListener('abort', abort, { once: true });
      waiting.add(admit);
      idleCheck ??= setInterval(admitWaiting, IDLE_CHECK_MS);
    });
  }

  /** For input that may never end: the turn does, after this long. */
  limitTo(durationMs: number): void {
    this.expiresAtMs = performance.now() + durationMs;
  }

  /** The call now waits for its consumer, its source or a key, until `resume`. */
  pause(): void {
    if (performance.now() > this.expiresAtMs) this.end();
    this.update(this.isHeld, this.idleCount + 1);
  }

  resume(): void {
    this.update(this.isHeld, this.idleCount - 1);
  }

  async idleUntil<Result>(event: Promise<Result>): Promise<Result> {
    this.pause();
    try {
      return await event;
    } finally {
      this.resume();
    }
  }

  /** May be repeated. */
  end(): void {
    if (!this.isHeld) return;
    this.update(false, this.idleCount);
    admitWaiting();
  }

  private update(isHeld: boolean, idleCount: number): void {
    busyCount += Number(isHeld && idleCount === 0) - Number(this.isHeld && this.idleCount === 0);
    this.isHeld = isHeld;
    this.idleCount = idleCount;
  }
}
