import { type Bytes, takeBytes, toBufferList, toBytes } from './buffers.js';
import { Dictionary, oneOf, toLongLong, toUnsignedLongLong } from './idl.js';

/** Every chunk of the registered audio codecs is a `key`. */
export type EncodedAudioChunkType = 'key' | 'delta';

/** What `new EncodedAudioChunk` takes. */
export interface EncodedAudioChunkInit {
  type: EncodedAudioChunkType;
  /** In microseconds. */
  timestamp: number;
  /** In microseconds. */
  duration?: number;
  data: Bytes;
  /** Buffers to detach. If that of `data` is among them, it is not copied. */
  transfer?: ArrayBuffer[];
}

const toChunkType = oneOf<EncodedAudioChunkType>(['key', 'delta']);

/** One packet and its time. It never changes. */
export class EncodedAudioChunk {
  readonly #type: EncodedAudioChunkType;
  readonly #timestampUs: number;
  readonly #durationUs: number | null;
  readonly #bytes: Uint8Array;

  constructor(init: EncodedAudioChunkInit) {
    const members = new Dictionary(init, 'init');
    this.#type = members.required('type', toChunkType);
    this.#timestampUs = members.required('timestamp', toLongLong);
    this.#durationUs = members.optional('duration', toUnsignedLongLong) ?? null;
    this.#bytes = takeBytes(members.required('data', toBytes), members.optional('transfer', toBufferList));
  }

  get type(): EncodedAudioChunkType {
    return this.#type;
  }

  /** In microseconds. */
  get timestamp(): number {
    return this.#timestampUs;
  }

  /** In microseconds; null if none was given. */
  get duration(): number | null {
    return this.#durationUs;
  }

  get byteLength(): number {
    return this.#bytes.length;
  }

  get [Symbol.toStringTag](): string {
    return 'EncodedAudioChunk';
  }

  /** Throws a `TypeError` if `destination` is shorter than `byteLength`. */
  copyTo(destination: Bytes): void {
    const target = toBytes(destination, 'destination');
    if (target.length < this.#bytes.length) {
      throw new TypeError(`destination has ${target.length} bytes, but the chunk has ${this.#bytes.length}`);
    }
    target.set(this.#bytes);
  }
}
