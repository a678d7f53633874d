import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { clockDifference } from '../framing/carrier.js';
import { MAX_LEAD_SECONDS } from '../time-zero.js';
import { readPesHeader } from './pes.js';

/** A multiplex may bring a stream this long before its time: ISO/IEC 13818-1, 2.4.2.6. */
const MAX_BUFFERING_SECONDS = 1;

/** Finds the earliest presentation time of a program, from the stamps of its first PES packets. */
export class ProgramStart {
  /** Whether later packets can change nothing. */
  isSettled = false;
  /** When the first picture is shown, which need not be the first that is stored. */
  videoSeconds: number | undefined;
  private audioSeconds: number | undefined;
  private latestSeconds: number | undefined;

  /** `unit` is the start of a PES packet. */
  take(unit: Uint8Array, isVideo: boolean): void {
    const header = this.isSettled ? undefined : readPesHeader(unit);
    if (!header || header === WAIT || header.seconds === undefined) return;
    const { seconds, decodeSeconds = seconds } = header;
    if (Math.abs(clockDifference(this.latestSeconds ?? seconds, seconds)) > MAX_LEAD_SECONDS) {
      // The clock was set anew. Only video that shares the audio's clock counts.
      this.isSettled = this.audioSeconds !== undefined;
      if (this.isSettled) return;
      this.videoSeconds = undefined;
    }
    this.latestSeconds = seconds;
    if (isVideo) this.videoSeconds = earliestOf([this.videoSeconds, seconds]);
    else this.audioSeconds ??= seconds;
    const earliest = this.audioSeconds === undefined ? undefined : earliestOf([this.audioSeconds, this.videoSeconds]);
    if (earliest === undefined) return;
    // No picture is shown before it is decoded.
    this.isSettled = isVideo
      ? clockDifference(earliest, decodeSeconds) >= 0
      : clockDifference(this.audioSeconds ?? seconds, seconds) > MAX_BUFFERING_SECONDS;
  }
}

/** On a clock that wraps. */
export function earliestOf(stamps: readonly (number | undefined)[]): number | undefined {
  return stamps.reduce(
    (earliest, stamp) =>
      earliest === undefined || (stamp !== undefined && clockDifference(earliest, stamp) < 0) ? stamp : earliest,
    undefined,
  );
}
