import { workersMayLack } from '#workers/threads';
import type { DecantError } from '../codec-core/errors.js';
import type { DecodeJob, DecoderSession, DecoderSetup } from '../codec-core/host.js';
import type { PcmBatch } from '../codec-core/pcm-batch.js';
import { callingThread } from './calling-thread.js';
import { causeOfDeath } from './pooled-worker.js';

type OnDied = (error: DecantError) => void;

/** Frees the decoders of codecs and streams that were dropped without being closed. */
const dropped = new FinalizationRegistry<DecoderSession>((session) => session.close());

/** What a session may do if its worker does not start. */
export interface Fallback {
  /** The worker has not been heard from yet. */
  readonly isLikely: boolean;
  onUsed(reason: DecantError): void;
}

/** A session on a worker, which moves to the calling thread if it cannot be opened there. */
export class PoolSession implements DecoderSession {
  private session: DecoderSession;
  /** Set if calls wait for `open`, because the buffers that they give away would be lost with the worker. */
  private opening: Promise<void> | undefined;
  private isClosed = false;

  /** Without a `fallback`, the worker's failure is the session's. */
  constructor(
    createOnWorker: (onDied: OnDied) => DecoderSession,
    private readonly fallback: Fallback | undefined,
    private readonly onDied: OnDied | undefined,
  ) {
    this.session = createOnWorker(PoolSession.weakListener(new WeakRef(this)));
    dropped.register(this, this.session, this);
  }

  /** The worker must not keep the session's owner alive. */
  private static weakListener(reference: WeakRef<PoolSession>): OnDied {
    return (error) => {
      const session = reference.deref();
      if (!(session?.fallback && causeOfDeath(error) === 'failed to start')) session?.onDied?.(error);
    };
  }

  open(setup: DecoderSetup): Promise<void> {
    const { fallback } = this;
    const opened = this.session.open(setup);
    if (!fallback || !(fallback.isLikely || workersMayLack(setup))) return opened;
    this.opening = opened.catch((thrown: DecantError) => {
      const cause = causeOfDeath(thrown);
      const isLacking = cause === undefined && thrown.code === 'SERVICE_DIED' && workersMayLack(setup);
      if (this.isClosed || !(cause === 'failed to start' || isLacking)) throw thrown;
      fallback.onUsed(thrown);
      this.session.close();
      dropped.unregister(this);
      this.session = callingThread.createSession();
      return this.session.open(setup);
    });
    return this.opening;
  }

  decode(job: DecodeJob | undefined, spare: ArrayBuffer | undefined): Promise<PcmBatch> {
    return this.opening?.then(() => this.session.decode(job, spare)) ?? this.session.decode(job, spare);
  }

  flush(): Promise<void> {
    return this.opening?.then(() => this.session.flush()) ?? this.session.flush();
  }

  close(): void {
    this.isClosed = true;
    dropped.unregister(this);
    this.session.close();
  }
}
