import { nextTurn } from '#workers/event-loop';
import type { AudioData } from './audio-data.js';
import { type AudioDecoderConfig, cloneConfig } from './config.js';
import { ControlQueue } from './control-queue.js';
import type { EncodedAudioChunk } from './encoded-audio-chunk.js';
import { Dictionary, hasTag, invokeCallback, toCallback } from './idl.js';
import { isSupported } from './registry.js';

/** `closed` is final. */
export type CodecState = 'unconfigured' | 'configured' | 'closed';

/** What `new AudioDecoder` takes. */
export interface AudioDecoderInit {
  /** Gets the PCM, in order. */
  output: (data: AudioData) => void;
  /** Gets a `NotSupportedError` or an `EncodingError`, once the decoder has closed because of it. */
  error: (exception: DOMException) => void;
}

/** What `AudioDecoder.isConfigSupported` gives. */
export interface AudioDecoderSupport {
  supported: boolean;
  /** A copy of the members that were understood. */
  config: AudioDecoderConfig;
}

type DequeueHandler = (this: AudioDecoder, event: Event) => unknown;

/** The W3C's `AudioDecoder`, on Decant's decoders and workers. See `docs/webcodecs.md`. */
export class AudioDecoder extends EventTarget {
  readonly #callbacks: AudioDecoderInit;
  /** Set while configured. */
  #queue: ControlQueue | undefined;
  #isClosed = false;
  #needsKeyChunk = true;
  #isDequeueScheduled = false;
  #ondequeue: DequeueHandler | null = null;

  constructor(init: AudioDecoderInit) {
    super();
    const members = new Dictionary(init, 'init');
    this.#callbacks = { output: members.required('output', toCallback), error: members.required('error', toCallback) };
  }

  /** Rejects with a `TypeError` if `config` is not valid. It starts no thread. */
  static async isConfigSupported(config: AudioDecoderConfig): Promise<AudioDecoderSupport> {
    const clone = cloneConfig(config);
    await nextTurn();
    return { supported: isSupported(clone), config: clone };
  }

  get state(): CodecState {
    if (this.#isClosed) return 'closed';
    return this.#queue ? 'configured' : 'unconfigured';
  }

  /** Chunks that wait for the codec to have room. A `dequeue` event follows when it goes down. */
  get decodeQueueSize(): number {
    return this.#queue?.decodeCount ?? 0;
  }

  get ondequeue(): DequeueHandler | null {
    return this.#ondequeue;
  }

  set ondequeue(handler: DequeueHandler | null) {
    this.#ondequeue = typeof handler === 'function' ? handler : null;
    if (this.#ondequeue) this.addEventListener('dequeue', this.#callHandler);
    else this.removeEventListener('dequeue', this.#callHandler);
  }

  get [Symbol.toStringTag](): string {
    return 'AudioDecoder';
  }

  /** Applies to the chunks that follow; earlier ones are still decoded. An unsupported `config` closes the decoder. */
  configure(config: AudioDecoderConfig): void {
    const clone = cloneConfig(config);
    if (this.#isClosed) throw this.#wrongState('configure');
    this.#needsKeyChunk = true;
    this.#queue ??= new ControlQueue({
      onDequeue: () => this.#scheduleDequeue(),
      onOutput: (data) => invokeCallback(this.#callbacks.output, data),
      onFailure: (exception) => this.#fail(exception),
    });
    this.#queue.push({ kind: 'configure', config: clone });
  }

  /** Queues a chunk, which may also be one of the platform's own. A damaged one closes the decoder. */
  decode(chunk: EncodedAudioChunk): void {
    if (!hasTag(chunk, 'EncodedAudioChunk')) throw new TypeError('decode needs an EncodedAudioChunk');
    if (!this.#queue) throw this.#wrongState('decode');
    if (this.#needsKeyChunk && chunk.type !== 'key') {
      throw new DOMException("The first chunk after configure or flush must have the type 'key'", 'DataError');
    }
    this.#needsKeyChunk = false;
    this.#queue.push({ kind: 'decode', chunk });
  }

  /** Resolves once every chunk so far has been put out. `reset` and `close` reject it with an `AbortError`. */
  flush(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (!this.#queue) throw this.#wrongState('flush');
      this.#needsKeyChunk = true;
      this.#queue.push({ kind: 'flush', resolve, reject });
    });
  }

  /** Drops the configuration and all work, at once. */
  reset(): void {
    if (this.#isClosed) throw this.#wrongState('reset');
    this.#dropQueue(new DOMException('The decoder was reset', 'AbortError'));
  }

  /** Like `reset`, but final. */
  close(): void {
    if (this.#isClosed) throw this.#wrongState('close');
    this.#isClosed = true;
    this.#dropQueue(new DOMException('The decoder was closed', 'AbortError'));
  }

  readonly #callHandler = (event: Event): void => void this.#ondequeue?.call(this, event);

  #wrongState(call: string): DOMException {
    return new DOMException(`Cannot ${call}: the decoder is ${this.state}`, 'InvalidStateError');
  }

  #fail(exception: DOMException): void {
    this.#isClosed = true;
    this.#dropQueue(exception);
    invokeCallback(this.#callbacks.error, exception);
  }

  #dropQueue(reason: DOMException): void {
    if (this.decodeQueueSize > 0) this.#scheduleDequeue();
    this.#queue?.close(reason);
    this.#queue = undefined;
  }

  #scheduleDequeue(): void {
    if (this.#isDequeueScheduled) return;
    this.#isDequeueScheduled = true;
    void nextTurn().then(() => {
      // Cleared first, so that a listener that decodes more hears of that too.
      this.#isDequeueScheduled = false;
      this.dispatchEvent(new Event('dequeue'));
    });
  }
}
