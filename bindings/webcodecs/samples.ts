// Copies PCM between layouts and sample types. It scales, rounds and clamps as the codec does.
import { bytesPerSample, isPlanar, sampleTypeOf } from '../../codec-core/format.js';

const SAMPLE_TYPES = {
  u8: { ArrayType: Uint8Array, fullScale: 2 ** 7, bias: 128 },
  s16: { ArrayType: Int16Array, fullScale: 2 ** 15, bias: 0 },
  s32: { ArrayType: Int32Array, fullScale: 2 ** 31, bias: 0 },
  f32: { ArrayType: Float32Array, fullScale: 1, bias: 0 },
} as const;

type SampleType = keyof typeof SAMPLE_TYPES;

/** Interleaved, or with `-planar` one channel after another. */
export type AudioSampleFormat = SampleType | `${SampleType}-planar`;

export const AUDIO_SAMPLE_FORMATS = Object.keys(SAMPLE_TYPES).flatMap((type) => [
  type,
  `${type}-planar`,
]) as readonly AudioSampleFormat[];

/** `bytes` are aligned for their sample type. */
export interface Pcm {
  readonly bytes: Uint8Array;
  readonly format: AudioSampleFormat;
  readonly frameCount: number;
  readonly channelCount: number;
}

/** A part of some PCM, and the format that it is wanted in. A planar format takes one channel, any other all. */
export interface Selection {
  readonly format: AudioSampleFormat;
  readonly firstChannel: number;
  readonly channelCount: number;
  readonly firstFrame: number;
  readonly frameCount: number;
}

/** One channel's samples: every `stride`th from `start` on. */
interface Channel {
  readonly type: SampleType;
  readonly samples: Uint8Array | Int16Array | Int32Array | Float32Array;
  readonly start: number;
  readonly stride: number;
}

/** Adding this leaves a double no bits for a fraction, so adding and subtracting it rounds, with ties to even. */
const ROUNDER = 1.5 * 2 ** 52;

export function byteCountOf({ format, frameCount, channelCount }: Omit<Pcm, 'bytes'>): number {
  return frameCount * channelCount * bytesPerSample(format);
}

function channelOf({ bytes, format, frameCount, channelCount }: Pcm, channel: number, firstFrame: number): Channel {
  const type = sampleTypeOf(format) as SampleType;
  const buffer = bytes.buffer as ArrayBuffer;
  const samples = new SAMPLE_TYPES[type].ArrayType(buffer, bytes.byteOffset, frameCount * channelCount);
  if (isPlanar(format)) return { type, samples, start: channel * frameCount + firstFrame, stride: 1 };
  return { type, samples, start: firstFrame * channelCount + channel, stride: channelCount };
}

function copyChannel(from: Channel, to: Channel, frameCount: number): void {
  if (from.type === to.type && from.stride === 1 && to.stride === 1) {
    to.samples.set(from.samples.subarray(from.start, from.start + frameCount), to.start);
    return;
  }
  const [source, target] = [SAMPLE_TYPES[from.type], SAMPLE_TYPES[to.type]];
  const gain = target.fullScale / source.fullScale;
  const isInteger = to.type !== 'f32';
  for (let frame = 0; frame < frameCount; frame++) {
    const value = (from.samples[from.start + frame * from.stride] - source.bias) * gain;
    to.samples[to.start + frame * to.stride] = isInteger ? quantize(value, target.fullScale) + target.bias : value;
  }
}

function quantize(value: number, fullScale: number): number {
  if (Number.isNaN(value)) return 0;
  return Math.min(Math.max(value, -fullScale), fullScale - 1) + ROUNDER - ROUNDER;
}

/** `destination` must be long enough, and may begin at any byte. */
export function copySamples(pcm: Pcm, selection: Selection, destination: Uint8Array): void {
  const { format, firstChannel, channelCount, firstFrame, frameCount } = selection;
  const isAligned = destination.byteOffset % bytesPerSample(format) === 0;
  const bytes = isAligned ? destination : new Uint8Array(byteCountOf(selection));
  const target = { bytes, format, frameCount, channelCount };
  for (let channel = 0; channel < channelCount; channel++) {
    copyChannel(channelOf(pcm, firstChannel + channel, firstFrame), channelOf(target, channel, 0), frameCount);
  }
  if (!isAligned) destination.set(bytes);
}
