import { nextTurn } from '#workers/event-loop';
import type { AudioData } from './audio-data.js';
import { ChunkDecoder } from './chunk-decoder.js';
import type { ClonedConfig } from './config.js';
import type { EncodedAudioChunk } from './encoded-audio-chunk.js';
import { exceptionFrom } from './idl.js';
import { planStream } from './registry.js';

export type ControlMessage =
  | { readonly kind: 'configure'; readonly config: ClonedConfig }
  | { readonly kind: 'decode'; readonly chunk: EncodedAudioChunk }
  | { readonly kind: 'flush'; readonly resolve: () => void; readonly reject: (reason: DOMException) => void };

export interface QueueListener {
  /** `decodeCount` has gone down. */
  onDequeue(): void;
  onOutput(data: AudioData): void;
  /** Never comes from inside a call to the queue. The listener must close it. */
  onFailure(exception: DOMException): void;
}

/** A list, since a program may queue a whole file, and `shift` on an array that long is slow. */
interface QueueNode {
  readonly message: ControlMessage;
  next?: QueueNode;
}

/**
 * The specification's control message queue, from a first `configure` to the next `reset` or `close`. Those drop it as
 * a whole, so nothing stale can arrive afterwards.
 */
export class ControlQueue {
  /** Chunks that the codec has not yet taken. */
  decodeCount = 0;
  private first: QueueNode | undefined;
  private last: QueueNode | undefined;
  private readonly pendingFlushes = new Set<(reason: DOMException) => void>();
  private decoder: ChunkDecoder | undefined;
  private isBlocked = false;
  private isOpening = false;
  private isClosed = false;

  constructor(private readonly listener: QueueListener) {}

  push(message: ControlMessage): void {
    if (message.kind === 'decode') this.decodeCount++;
    if (message.kind === 'flush') this.pendingFlushes.add(message.reject);
    const link = { message };
    if (this.last) this.last.next = link;
    else this.first = link;
    this.last = link;
    this.process();
  }

  /** Drops all work, and rejects the flushes under way with `reason`. */
  close(reason: DOMException): void {
    this.isClosed = true;
    this.first = this.last = undefined;
    this.decoder?.close();
    for (const reject of this.pendingFlushes) reject(reason);
  }

  private process(): void {
    while (this.first && !this.isBlocked) {
      const { message, next } = this.first;
      if (message.kind === 'decode' && this.configured.isSaturated) return;
      this.first = next;
      if (!next) this.last = undefined;
      if (message.kind === 'decode') this.decode(message.chunk);
      else this.blockOn(message.kind === 'flush' ? this.flush(message) : this.configure(message.config));
    }
  }

  /** The first message is always a `configure`, and blocks until there is a decoder. */
  private get configured(): ChunkDecoder {
    return this.decoder as ChunkDecoder;
  }

  private blockOn(work: Promise<void>): void {
    this.isBlocked = true;
    work
      .then(() => {
        this.isBlocked = false;
        this.process();
      })
      .catch((thrown) => this.fail(thrown));
  }

  private async configure(config: ClonedConfig): Promise<void> {
    await this.decoder?.drain();
    this.decoder?.close();
    await nextTurn();
    if (this.isClosed) return;
    this.isOpening = true;
    this.decoder = new ChunkDecoder(planStream(config), {
      onRoom: () => this.process(),
      onOutput: (data) => this.listener.onOutput(data),
      onError: (error) => this.fail(error),
    });
    await this.decoder.start();
    this.isOpening = false;
  }

  private decode(chunk: EncodedAudioChunk): void {
    this.decodeCount--;
    this.listener.onDequeue();
    const objection = this.configured.objectionTo(chunk);
    if (objection) this.blockOn(this.drain().then(() => Promise.reject(objection)));
    else this.configured.decode(chunk);
  }

  private async flush({ resolve, reject }: Extract<ControlMessage, { kind: 'flush' }>): Promise<void> {
    await this.drain();
    this.pendingFlushes.delete(reject);
    resolve();
  }

  /** Ends in a task of its own, and so after every `dequeue` event that is due. */
  private async drain(): Promise<void> {
    await this.configured.drain();
    await nextTurn();
  }

  private fail(thrown: unknown): void {
    if (this.isClosed) return;
    this.listener.onFailure(exceptionFrom(thrown, this.isOpening ? 'NotSupportedError' : 'EncodingError'));
  }
}
