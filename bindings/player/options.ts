import { checkInteger, checkOneOf, checkType, quote } from '../../codec-core/arguments.js';
import { invalidValue } from '../../codec-core/errors.js';
import type { Source } from '../files/input.js';
import { checkOptions, type DecodeOptions } from '../options.js';

/** The most that every browser's Web Audio takes. */
const MAX_CHANNELS = 32;
const MIN_LEAD_SECONDS = 0.2;
const MAX_LEAD_SECONDS = 600;
const MAX_FADE_SECONDS = 1;
/** 40 dB. */
const MAX_GAIN = 100;

export type ReplayGainMode = 'track' | 'album';

/** What `new AudioPlayer` takes. */
export interface PlayerOptions {
  /** The context to play in, which stays yours to close. By default the player has one of its own. */
  readonly context?: AudioContext;
  /** What `output` is connected to: by default the context's speakers, and with null nothing. */
  readonly destination?: AudioNode | null;
  /** The channels of `output`, to which all audio is mixed. Defaults to 2. */
  readonly channelCount?: number;
  /** How much PCM to keep ready, from 0.2 to 600 seconds. Defaults to 2. */
  readonly leadSeconds?: number;
  /** How much coded audio to download ahead, in seconds. Defaults to 30. */
  readonly bufferSeconds?: number;
  /** Levels items by their ReplayGain or R128 tags. */
  readonly replayGain?: ReplayGainMode;
  /** The length of the fades at a pause and at a seek, up to 1 second. Defaults to 0. */
  readonly fadeSeconds?: number;
  /** Connects the media keys, and shows the title and the cover on the lock screen. */
  readonly mediaSession?: boolean;
  /** Where `decant-audio/worklet` is served, for bundlers that do not find it. */
  readonly workletUrl?: string | URL;
}

/** What `load` and `enqueue` take. All but `gain` mean the same as for `decode`. */
export interface LoadOptions
  extends Pick<
    DecodeOptions,
    | 'start'
    | 'end'
    | 'track'
    | 'gapless'
    | 'rawInput'
    | 'keys'
    | 'session'
    | 'headers'
    | 'fetch'
    | 'retries'
    | 'exactSeek'
    | 'onMetadata'
  > {
  /** A linear gain for this item alone. Defaults to 1. */
  readonly gain?: number;
}

/** An entry of the player's `queue`. */
export interface QueueItem {
  readonly source: Source;
  readonly options: LoadOptions;
}

export function checkBetween(name: string, value: unknown, min: number, max: number): void {
  if (typeof value === 'number' && value >= min && value <= max) return;
  throw invalidValue(`${name} must be a number from ${min} to ${max}, not ${quote(value)}`);
}

/** With a copy of the options, which the caller can no longer change. */
export function checkedItem(source: Source, options: LoadOptions): QueueItem {
  checkOptions(options);
  if (options.gain !== undefined) checkBetween('gain', options.gain, 0, MAX_GAIN);
  return Object.freeze({ source, options: Object.freeze({ ...options }) });
}

export function checkPlayerOptions(options: PlayerOptions): void {
  checkType('The options', options, 'object');
  const { context, destination, channelCount, leadSeconds, bufferSeconds, replayGain, fadeSeconds, mediaSession } =
    options;
  if (context !== undefined && typeof context?.close !== 'function') {
    throw invalidValue('context must be an AudioContext; to render offline, use decode');
  }
  if (context && destination && destination.context !== context) {
    throw invalidValue('destination must be a node of the given context');
  }
  if (channelCount !== undefined) checkInteger('channelCount', channelCount, 1, MAX_CHANNELS);
  if (leadSeconds !== undefined) checkBetween('leadSeconds', leadSeconds, MIN_LEAD_SECONDS, MAX_LEAD_SECONDS);
  if (bufferSeconds !== undefined) checkBetween('bufferSeconds', bufferSeconds, 0, Infinity);
  if (replayGain !== undefined) checkOneOf('replayGain', replayGain, ['track', 'album']);
  if (fadeSeconds !== undefined) checkBetween('fadeSeconds', fadeSeconds, 0, MAX_FADE_SECONDS);
  if (mediaSession !== undefined) checkType('mediaSession', mediaSession, 'boolean');
}
