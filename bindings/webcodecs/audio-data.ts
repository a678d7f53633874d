import { bytesPerSample, isPlanar } from '../../codec-core/format.js';
import { type Bytes, takeBytes, toBufferList, toBytes } from './buffers.js';
import { Dictionary, oneOf, toCount, toLongLong, toPositiveFloat, toUnsignedLong } from './idl.js';
import {
  AUDIO_SAMPLE_FORMATS,
  type AudioSampleFormat,
  byteCountOf,
  copySamples,
  type Pcm,
  type Selection,
} from './samples.js';

/** What `new AudioData` takes. */
export interface AudioDataInit {
  format: AudioSampleFormat;
  sampleRate: number;
  numberOfFrames: number;
  numberOfChannels: number;
  /** In microseconds. */
  timestamp: number;
  data: Bytes;
  /** Buffers to detach. If that of `data` is among them, it is not copied. */
  transfer?: ArrayBuffer[];
}

/** Which samples to copy, and as what. */
export interface AudioDataCopyToOptions {
  /** The channel, if the copy is planar; else 0. */
  planeIndex: number;
  /** Defaults to 0. */
  frameOffset?: number;
  /** Defaults to all that follow `frameOffset`. */
  frameCount?: number;
  /** Defaults to the data's own. Every conversion is supported. */
  format?: AudioSampleFormat;
}

const toSampleFormat = oneOf(AUDIO_SAMPLE_FORMATS);

function select(pcm: Pcm, options: AudioDataCopyToOptions): Selection {
  const members = new Dictionary(options, 'options');
  const planeIndex = members.required('planeIndex', toUnsignedLong);
  const format = members.optional('format', toSampleFormat) ?? pcm.format;
  const firstFrame = members.optional('frameOffset', toUnsignedLong) ?? 0;
  const framesLeft = pcm.frameCount - firstFrame;
  const frameCount = members.optional('frameCount', toUnsignedLong) ?? framesLeft;
  const [planeCount, channelCount] = isPlanar(format) ? [pcm.channelCount, 1] : [1, pcm.channelCount];
  if (planeIndex >= planeCount) {
    throw new RangeError(`planeIndex is ${planeIndex}, but as ${format} the last plane is ${planeCount - 1}`);
  }
  if (framesLeft <= 0) throw new RangeError(`frameOffset is ${firstFrame}, but there are ${pcm.frameCount} frames`);
  if (frameCount > framesLeft) throw new RangeError(`frameCount is ${frameCount}, but ${framesLeft} frames are left`);
  return { format, firstChannel: planeIndex, channelCount, firstFrame, frameCount };
}

/** A stretch of PCM and its time. Its samples never change. */
export class AudioData {
  readonly #timestampUs: number;
  readonly #sampleRate: number;
  /** Undefined once closed. */
  #pcm: Pcm | undefined;

  constructor(init: AudioDataInit) {
    const members = new Dictionary(init, 'init');
    const shape = {
      format: members.required('format', toSampleFormat),
      frameCount: members.required('numberOfFrames', toCount),
      channelCount: members.required('numberOfChannels', toCount),
    };
    this.#sampleRate = members.required('sampleRate', toPositiveFloat);
    this.#timestampUs = members.required('timestamp', toLongLong);
    const data = members.required('data', toBytes);
    const transfer = members.optional('transfer', toBufferList);
    const byteCount = byteCountOf(shape);
    if (data.length < byteCount) throw new TypeError(`init.data has ${data.length} bytes, but needs ${byteCount}`);
    this.#pcm = { ...shape, bytes: takeBytes(data.subarray(0, byteCount), transfer, bytesPerSample(shape.format)) };
  }

  /** Null once closed. */
  get format(): AudioSampleFormat | null {
    return this.#pcm?.format ?? null;
  }

  get sampleRate(): number {
    return this.#pcm ? this.#sampleRate : 0;
  }

  get numberOfFrames(): number {
    return this.#pcm?.frameCount ?? 0;
  }

  get numberOfChannels(): number {
    return this.#pcm?.channelCount ?? 0;
  }

  /** In whole microseconds, rounded down. */
  get duration(): number {
    return Math.floor((this.numberOfFrames * 1e6) / this.#sampleRate);
  }

  /** In microseconds. */
  get timestamp(): number {
    return this.#timestampUs;
  }

  get [Symbol.toStringTag](): string {
    return 'AudioData';
  }

  /** The bytes that `copyTo` would write. */
  allocationSize(options: AudioDataCopyToOptions): number {
    return byteCountOf(select(this.#openPcm, options));
  }

  /** Throws a `RangeError` if the options reach past the data, or `destination` is too short. */
  copyTo(destination: Bytes, options: AudioDataCopyToOptions): void {
    const target = toBytes(destination, 'destination');
    const pcm = this.#openPcm;
    const selection = select(pcm, options);
    const byteCount = byteCountOf(selection);
    if (target.length < byteCount)
      throw new RangeError(`destination has ${target.length} bytes, but needs ${byteCount}`);
    copySamples(pcm, selection, target);
  }

  /** Another handle on the same samples, to be closed on its own. */
  clone(): AudioData {
    const pcm = this.#openPcm;
    // The constructor would copy the samples, so it gets a stand-in.
    const standIn = { format: 'u8', numberOfFrames: 1, numberOfChannels: 1, data: new Uint8Array(1) } as const;
    const clone = new AudioData({ ...standIn, sampleRate: this.#sampleRate, timestamp: this.#timestampUs });
    clone.#pcm = pcm;
    return clone;
  }

  /** Lets go of the samples. It may be repeated. */
  close(): void {
    this.#pcm = undefined;
  }

  get #openPcm(): Pcm {
    if (!this.#pcm) throw new DOMException('The AudioData is closed', 'InvalidStateError');
    return this.#pcm;
  }
}
