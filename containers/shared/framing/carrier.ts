import { LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';

/** What a container around the stream knows. Each list rises by offset, and has an entry before its bytes are read. */
export interface Carrier {
  /** The offsets before which bytes were lost. */
  readonly breaks: number[];
  readonly timestamps: Timestamp[];
  /** It ended in the middle of one of its own packets. */
  readonly isCut: boolean;
}

/** The bytes of one audio stream: a file's own, or those gathered from a transport stream. */
export interface FrameSource {
  /** The reader of the scan takes entries off its lists. */
  readonly carrier?: Carrier;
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

/** Transport streams count 33 bits at 90 kHz. */
const WRAP_SECONDS = 2 ** 33 / 90_000;
/** With no other sign of loss, a smaller step is a sloppy multiplexer's jitter. */
const MIN_GAP_SECONDS = 0.1;

/** The seconds from one reading of the clock to another, by the shorter way round. */
export function clockDifference(fromSeconds: number, toSeconds: number): number {
  const difference = toSeconds - fromSeconds;
  return difference - WRAP_SECONDS * Math.round(difference / WRAP_SECONDS);
}

/** Measures holes by a carrier's timestamps. Positions still come from counting frames, so they never drift. */
export class StreamClock {
  /** When the next frame is due; NaN before the first timestamp. */
  dueSeconds = Number.NaN;

  /** Sets the clock, and returns how many frames are missing before `seconds`; undefined if it cannot tell. */
  set(seconds: number, isReset: boolean, frameSeconds: number, expectsLoss: boolean): number | undefined {
    const gapSeconds = clockDifference(this.dueSeconds, seconds);
    this.dueSeconds = seconds;
    if (isReset || !(gapSeconds > -MIN_GAP_SECONDS && gapSeconds <= LIMITS.gapSeconds)) return undefined;
    return expectsLoss || gapSeconds > MIN_GAP_SECONDS ? Math.max(0, Math.round(gapSeconds / frameSeconds)) : 0;
  }
}
