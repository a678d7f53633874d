import { backgroundInterval } from '#workers/event-loop';
import { START_REMEDY, startThread } from '#workers/threads';
import { DecantError, messageOf } from '../codec-core/errors.js';
import type { DecoderSession } from '../codec-core/host.js';
import type { PcmBatch } from '../codec-core/pcm-batch.js';
import { type Reply, type Request, type SessionCall, transferList } from './messages.js';
import type { Thread } from './thread.js';

/** Silence is counted in ticks and not by the clock, so that a machine's sleep does not look like a hang. */
const TICKS_TO_TIMEOUT = 4;

export interface WorkerSettings {
  readonly workerUrl: string | URL | undefined;
  readonly watchdogMs: number;
  /** Called once, when the worker is first heard from or is lost before that. */
  onStart(hasStarted: boolean): void;
}

interface PendingCall {
  readonly sessionId: number;
  resolve(batch: PcmBatch | undefined): void;
  reject(error: DecantError): void;
}

/** Why a thread was lost. */
export type CauseOfDeath = 'failed to start' | 'hung' | 'ended';

const causes = new WeakMap<object, CauseOfDeath>();

/** Undefined for an error that is not the loss of a thread. */
export const causeOfDeath = (thrown: unknown): CauseOfDeath | undefined => causes.get(thrown as object);

export function threadDeath(cause: CauseOfDeath, reason: string): DecantError {
  const told = cause === 'failed to start' ? `${reason.replace(/\.$/, '')}; ${START_REMEDY}` : reason;
  const death = new DecantError('SERVICE_DIED', `The decoding thread ${told}`);
  causes.set(death, cause);
  return death;
}

const closedError = (): DecantError => new DecantError('INVALID_STATE', 'The decoder was closed');

/** One worker thread, as its pool sees it: its sessions, their pending calls, and a watchdog. */
export class PooledWorker {
  /** It takes no new session, and ends with its last. */
  retired = false;
  hasStarted = false;
  private readonly thread: Thread<Reply, Request>;
  private readonly sessions = new Map<number, ((error: DecantError) => void) | undefined>();
  private readonly pending = new Map<number, PendingCall>();
  /** The `close` calls of sessions that left work behind. Until they are answered, that work may have hung. */
  private readonly abandoned = new Set<number>();
  private readonly stopWatchdog: () => void;
  private nextId = 0;
  private silentTicks = 0;
  private death: DecantError | undefined;

  constructor(private readonly settings: WorkerSettings) {
    this.thread = startThread(settings.workerUrl);
    this.thread.on('message', (reply) => this.receive(reply));
    this.thread.on('error', (error) => this.end(`failed: ${messageOf(error)}`));
    this.thread.on('messageerror', (error) => this.end(`failed: ${messageOf(error)}`));
    this.thread.on('exit', (exitCode) => this.end(`exited with code ${exitCode}`));
    this.thread.unref();
    this.stopWatchdog = backgroundInterval(() => this.tick(), settings.watchdogMs / TICKS_TO_TIMEOUT);
  }

  /** How many sessions it has, or is not yet rid of. Infinite while it seems to hang. */
  get load(): number {
    return this.owesAnswer && this.hasStarted && this.silentTicks > 1
      ? Infinity
      : this.sessions.size + this.abandoned.size;
  }

  private get owesAnswer(): boolean {
    return this.pending.size + this.abandoned.size > 0;
  }

  createSession(onDied?: (error: DecantError) => void): DecoderSession {
    const sessionId = this.nextId++;
    this.sessions.set(sessionId, onDied);
    return {
      open: async (setup) => void (await this.call(sessionId, { method: 'open', setup })),
      decode: (job, spare) =>
        this.call(
          sessionId,
          { method: 'decode', job, spare },
          transferList(job?.packets.buffer, spare),
        ) as Promise<PcmBatch>,
      flush: async () => void (await this.call(sessionId, { method: 'flush' })),
      close: () => this.closeSession(sessionId),
    };
  }

  retire(): void {
    this.retired = true;
    if (this.sessions.size === 0) this.end('was retired', 'ended');
  }

  private call(sessionId: number, call: SessionCall, transfer: ArrayBuffer[] = []): Promise<PcmBatch | undefined> {
    if (!this.sessions.has(sessionId)) return Promise.reject(this.death ?? closedError());
    return new Promise((resolve, reject) => {
      const callId = this.nextId++;
      this.thread.postMessage({ sessionId, callId, call }, transfer);
      if (!this.owesAnswer) this.silentTicks = 0;
      if (this.pending.size === 0) this.thread.ref();
      this.pending.set(callId, { sessionId, resolve, reject });
    });
  }

  private receive({ callId, batch, error }: Reply): void {
    this.silentTicks = 0;
    if (!this.hasStarted) this.settings.onStart(true);
    this.hasStarted = true;
    if (callId === undefined || this.abandoned.delete(callId)) return;
    const call = this.pending.get(callId);
    if (!call) return;
    this.pending.delete(callId);
    this.unrefIfIdle();
    if (error) call.reject(new DecantError(error.code, error.message));
    else call.resolve(batch);
  }

  private closeSession(sessionId: number): void {
    if (!this.sessions.delete(sessionId)) return;
    const closeId = this.nextId++;
    for (const [callId, call] of this.pending) {
      if (call.sessionId !== sessionId) continue;
      this.pending.delete(callId);
      this.abandoned.add(closeId);
      call.reject(closedError());
    }
    this.thread.postMessage(
      { sessionId, callId: closeId, call: { method: 'close', wantsReply: this.abandoned.has(closeId) } },
      [],
    );
    this.unrefIfIdle();
    if (this.retired) this.retire();
  }

  private unrefIfIdle(): void {
    if (this.pending.size === 0) this.thread.unref();
  }

  /** A worker that is silent for long has either hung, or has no sessions and is not worth its memory. */
  private tick(): void {
    if (++this.silentTicks <= TICKS_TO_TIMEOUT) return;
    if (this.owesAnswer) this.end(`did not answer for ${this.settings.watchdogMs} ms, and was stopped`, 'hung');
    else if (this.sessions.size === 0) this.retire();
  }

  private end(reason: string, cause: CauseOfDeath = this.hasStarted ? 'ended' : 'failed to start'): void {
    if (this.death) return;
    const death = threadDeath(cause, reason);
    if (cause === 'failed to start') this.settings.onStart(false);
    this.death = death;
    this.retired = true;
    this.stopWatchdog();
    this.thread.terminate();
    const listeners = [...this.sessions.values()];
    this.sessions.clear();
    for (const call of this.pending.values()) call.reject(death);
    this.pending.clear();
    for (const onDied of listeners) onDied?.(death);
  }
}
