import { checkInteger, checkType, quote } from '../../codec-core/arguments.js';
import { invalidValue } from '../../codec-core/errors.js';
import type { DecodeOptions } from '../options.js';

/** The most that every browser's Web Audio takes. */
const MAX_CHANNELS = 32;
const MIN_LEAD_SECONDS = 0.2;
const MAX_LEAD_SECONDS = 600;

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
  /** Where `decant-audio/worklet` is served, for bundlers that do not find it. */
  readonly workletUrl?: string | URL;
}

/** What `AudioPlayer.load` takes. Each means the same as for `decode`. */
export type LoadOptions = Pick<
  DecodeOptions,
  | 'start'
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
>;

export function checkBetween(name: string, value: unknown, min: number, max: number): void {
  if (typeof value === 'number' && value >= min && value <= max) return;
  throw invalidValue(`${name} must be a number from ${min} to ${max}, not ${quote(value)}`);
}

export function checkPlayerOptions(options: PlayerOptions): void {
  checkType('The options', options, 'object');
  const { context, destination, channelCount, leadSeconds } = options;
  if (context !== undefined && typeof context?.close !== 'function') {
    throw invalidValue('context must be an AudioContext; to render offline, use decode');
  }
  if (context && destination && destination.context !== context) {
    throw invalidValue('destination must be a node of the given context');
  }
  if (channelCount !== undefined) checkInteger('channelCount', channelCount, 1, MAX_CHANNELS);
  if (leadSeconds !== undefined) checkBetween('leadSeconds', leadSeconds, MIN_LEAD_SECONDS, MAX_LEAD_SECONDS);
}
