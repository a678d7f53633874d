import type { FrameFormat, FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Warning } from '../../container.js';
import { advanceClock, MAX_JITTER_SECONDS, missingFrames, NEW_CLOCK, type StampClock } from '../stamp-clock.js';
import type { CarrierFollower, Scan } from './carrier-follower.js';

/** What a container around the stream knows. Each list rises by offset, and has an entry before its bytes are read. */
export interface Carrier {
  /** The offsets before which bytes were lost. */
  readonly breaks: number[];
  /** The offsets before which bytes may have been lost. A frame that reaches across one is kept if its size fits. */
  readonly doubts?: number[];
  readonly changes?: StreamChange[];
  readonly notices?: Notice[];
  readonly tags?: TimedTag[];
  readonly timestamps: Timestamp[];
  /** It ended in the middle of one of its own packets. */
  readonly isCut: boolean;
  /** Always `followCarrier`. The carrier brings it along, so that a bare stream loads none of it. */
  follow(scan: Scan): CarrierFollower;
}

/** Another stream takes over at `byteOffset`, in one of these syntaxes. */
export interface StreamChange {
  readonly byteOffset: number;
  readonly syntaxes: readonly FrameSyntax[];
}

/** A warning of the carrier's own, to be given when the scan gets to `byteOffset`. */
export interface Notice extends Omit<Warning, 'time'> {
  readonly byteOffset: number;
}

/** An ID3 tag that came beside the audio. `seconds` is by the carrier's clock. */
export interface TimedTag {
  readonly byteOffset: number;
  readonly seconds: number | undefined;
  readonly bytes: Uint8Array;
}

/** The bytes of one audio stream: a file's own, or those gathered from a carrier's packets. */
export interface FrameSource {
  /** The reader of the scan takes entries off its lists. */
  readonly carrier?: Carrier;
  /** Those between which the stream may change without a word from its carrier. */
  readonly firstSyntaxes?: readonly FrameSyntax[];
  /** Replaces any earlier reader. After the first call, only offsets that have been read are asked for. */
  readerAt(byteOffset: number): ByteReader;
}

/** The time of the first frame that begins at or after `byteOffset`. */
export interface Timestamp {
  readonly byteOffset: number;
  readonly seconds: number;
  /** The clock was set anew, so the step from the last timestamp means nothing. */
  readonly isReset: boolean;
}

/** Transport and program streams count 33 bits at 90 kHz. */
const WRAP_SECONDS = 2 ** 33 / 90_000;

/** The seconds from one reading of the clock to another, by the shorter way round. */
export function clockDifference(fromSeconds: number, toSeconds: number): number {
  const difference = toSeconds - fromSeconds;
  return difference - WRAP_SECONDS * Math.round(difference / WRAP_SECONDS);
}

/** All that a `StreamClock` remembers. */
export interface ClockState {
  /** When the next frame is due; NaN before the first timestamp. */
  dueSeconds: number;
  /** The last timestamp. */
  setSeconds: number;
  history?: StampClock;
}

/** Measures holes by a carrier's timestamps. Positions still come from counting frames, so they never drift. */
export class StreamClock {
  constructor(private readonly state: ClockState) {}

  /**
   * Sets the clock, and returns how many of the stream's frames are missing before it, which is a whole number unless
   * the format has a granule; undefined if it cannot tell.
   */
  set(
    { seconds, isReset }: Timestamp,
    { sampleRate, frameCount, granuleFrames }: FrameFormat,
    expectsLoss: boolean,
  ): number | undefined {
    const { state } = this;
    const { history = NEW_CLOCK } = state;
    const step = clockDifference(state.dueSeconds, seconds);
    const stampsEachPacket = Math.round(((state.dueSeconds - state.setSeconds) * sampleRate) / frameCount) === 1;
    state.dueSeconds = seconds;
    state.setSeconds = seconds;
    // Splices are common in broadcasts, and not all are announced.
    if (isReset || !(step > -MAX_JITTER_SECONDS && step <= LIMITS.gapSeconds)) return undefined;
    const commonFrames = granuleFrames ?? frameCount;
    const grid = {
      sampleRate,
      tickSeconds: 0,
      packetFrames: frameCount,
      commonFrames,
      granuleFrames,
      stampsEachPacket,
    };
    const missing = missingFrames(history, step, grid, expectsLoss);
    state.history = advanceClock(history, step - missing / sampleRate, grid, missing > 0);
    return missing / frameCount;
  }
}
