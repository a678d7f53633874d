import {
  checkChunkFrames,
  checkInteger,
  checkOneOf,
  checkSeconds,
  checkSpeed,
  checkType,
} from '../codec-core/arguments.js';
import { DECRYPTOR, type KeySession } from '../codec-core/decryptor.js';
import { invalidValue, lazyModule } from '../codec-core/errors.js';
import { RAW_ENCODINGS, type RawInput, SAMPLE_FORMATS, type SampleFormat, TIMELINES } from '../codec-core/format.js';
import { LIMITS } from '../codec-core/limits.js';
import type { Warning } from '../containers/container.js';
import { hasMethod } from '../containers/sources/argument-kinds.js';
import type { ByteSource } from '../containers/sources/byte-source.js';
import type { NetworkOptions } from '../containers/sources/network-options.js';
import type { StreamMetadata } from './files/titles.js';

/** @internal The option with which the player lets a manifest step between bitrates. */
export const ADAPTS: unique symbol = Symbol('adapts');
/** @internal The option that keeps the start of an unseekable source, for its tags. */
export const KEEPS_HEAD: unique symbol = Symbol('keeps head');
/** @internal The option that gives the source as reading the headers is to see it. */
export const HEADER_VIEW: unique symbol = Symbol('header view');
/** The method with which an open file adds its own keys to a read's. */
export const SESSION_FOR: unique symbol = Symbol('session for');

/** What `openDemuxer` takes. */
export interface DemuxOptions extends NetworkOptions {
  /** An `index` from `probe`. Defaults to the track that is marked to play, or else the first that can be decoded. */
  readonly track?: number;
  /** Whether to cut the encoder's priming and padding, where the file tells them. Defaults to true. */
  readonly gapless?: boolean;
  /** Says that the input has no header, and how to read it. */
  readonly rawInput?: RawInput;
  /** Fail on damaged or cut input, where the default is to warn and go on. */
  readonly strict?: boolean;
  readonly signal?: AbortSignal;
  readonly onWarning?: (warning: Warning) => void;
  /** Gets the titles inside a stream as they are read, which is before they are heard. */
  readonly onMetadata?: (metadata: StreamMetadata) => void;
  /** If false, a seek in a stream with no index goes by its table of contents or its bit rate. Defaults to true. */
  readonly exactSeek?: boolean;
  /** @internal */
  readonly [ADAPTS]?: boolean;
  /** @internal */
  readonly [KEEPS_HEAD]?: boolean;
  /** @internal */
  readonly [HEADER_VIEW]?: (source: ByteSource) => Promise<ByteSource>;
}

/** How far an extraction has come. */
export interface Progress {
  /** Seconds of audio delivered. */
  readonly seconds: number;
  /** Seconds of audio expected, which may be an estimate; undefined for a live stream. */
  readonly totalSeconds: number | undefined;
}

/** What `decode` takes. */
export interface DecodeOptions extends DemuxOptions {
  /** In seconds, rounded to the nearest frame. */
  readonly start?: number;
  /** In seconds, rounded to the nearest frame, which is not included. Past the end, it is clipped. */
  readonly end?: number;
  /** With `container`, frame 0 is the container's time 0, so that audio lines up with its video. Defaults to `track`. */
  readonly timeline?: (typeof TIMELINES)[number];
  /** Keeps these channels, counted from 0, in this order. It comes before any mixing. */
  readonly pickChannels?: readonly number[];
  /** From 0.25 to 4, with the pitch kept. `start` and `end` stay in the file's time. */
  readonly speed?: number;
  /** Resample to this rate. */
  readonly sampleRate?: number;
  /** Mix to this many channels. */
  readonly channelCount?: number;
  /** A name from `getCapabilities`, in place of the codec's default decoder. */
  readonly decoder?: string;
  /** The most workers that share this stream. With 0, it is decoded on the calling thread. */
  readonly threads?: number;
  /** Content keys by key ID, both in hex. */
  readonly keys?: Readonly<Record<string, string>>;
  /** A `MediaKeySession`, in place of `keys`. */
  readonly session?: KeySession;
  readonly onProgress?: (progress: Progress) => void;
}

/** What `decodeStream` takes. */
export interface DecodeStreamOptions extends DecodeOptions {
  /** Defaults to `f32`. */
  readonly sampleFormat?: SampleFormat;
  /** The frames in every chunk, but for the last of the stream and the last before a change of shape. */
  readonly chunkFrames?: number;
}

export function checkOptions(options: DecodeStreamOptions): void {
  checkType('The options', options, 'object');
  const { track, start, end, sampleRate, channelCount, threads, sampleFormat, signal } = options;
  for (const name of ['gapless', 'strict', 'exactSeek'] as const) {
    if (options[name] !== undefined) checkType(name, options[name], 'boolean');
  }
  for (const name of ['onWarning', 'onProgress', 'onMetadata', 'fetch'] as const) {
    if (options[name] !== undefined) checkType(name, options[name], 'function');
  }
  if (signal !== undefined && typeof signal?.throwIfAborted !== 'function') {
    throw invalidValue('signal must be an AbortSignal');
  }
  if (track !== undefined) checkInteger('track', track, 0);
  if (start !== undefined) checkSeconds('start', start);
  if (end !== undefined) checkSeconds('end', end);
  if ((start ?? 0) > (end ?? Number.MAX_VALUE)) throw invalidValue(`start, ${start} s, is after the end`);
  if (sampleRate !== undefined) checkInteger('sampleRate', sampleRate, 1, LIMITS.sampleRate);
  if (channelCount !== undefined) checkInteger('channelCount', channelCount, 1, LIMITS.channelCount);
  if (options.timeline !== undefined) checkOneOf('timeline', options.timeline, TIMELINES);
  if (options.pickChannels !== undefined) checkPickChannels(options.pickChannels);
  if (options.speed !== undefined) checkSpeed('speed', options.speed);
  if (options.chunkFrames !== undefined) checkChunkFrames(options.chunkFrames, channelCount ?? 1);
  if (options.retries !== undefined) checkInteger('retries', options.retries, 0);
  if (options.headers !== undefined) checkType('headers', options.headers, 'object');
  if (threads !== undefined) checkInteger('threads', threads, 0);
  if (sampleFormat !== undefined) checkOneOf('sampleFormat', sampleFormat, SAMPLE_FORMATS);
  if (options.rawInput !== undefined) checkRawInput(options.rawInput);
  if (options.keys && options.session) throw invalidValue('Pass keys or a session, not both');
}

function checkPickChannels(picks: readonly number[]): void {
  if (!Array.isArray(picks) || picks.length === 0 || picks.length > LIMITS.channelCount) {
    throw invalidValue(`pickChannels must be an array of 1 to ${LIMITS.channelCount} channel numbers, such as [0]`);
  }
  for (const channel of picks) checkInteger('Each of pickChannels', channel, 0, LIMITS.channelCount - 1);
}

function checkRawInput(rawInput: RawInput): void {
  checkType('rawInput', rawInput, 'object');
  checkOneOf('rawInput.encoding', rawInput.encoding, RAW_ENCODINGS);
  checkInteger('rawInput.sampleRate', rawInput.sampleRate, 1, LIMITS.sampleRate);
  checkInteger('rawInput.channelCount', rawInput.channelCount, 1, LIMITS.channelCount);
}

interface KeyHolder {
  [SESSION_FOR](given: KeySession | undefined): Promise<KeySession | undefined>;
}

/** The session that the options give, or one that holds their `keys`, with any keys that `source` has itself. */
export async function sessionOf(
  { keys, session }: Pick<DecodeOptions, 'keys' | 'session'>,
  source?: unknown,
): Promise<KeySession | undefined> {
  const given =
    session !== undefined || keys === undefined
      ? session
      : { [DECRYPTOR]: (await lazyModule(import('../drm/static-keys.js'))).decryptorForKeys(keys) };
  return hasMethod<KeyHolder>(source, SESSION_FOR) ? source[SESSION_FOR](given) : given;
}
