// Seeks in a transport or program stream by its time stamps, where they prove to tell positions exactly.

import type { FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import { unlessMalformed } from '../../../codec-core/errors.js';
import { roundTo } from '../../../codec-core/numbers.js';
import { type ByteReader, lookAhead } from '../../byte-reader.js';
import type { ReadOptions } from '../../container.js';
import { clockDifference } from '../framing/carrier.js';
import type { StreamStart } from '../framing/detect.js';
import { type Landing, skipToFrame } from '../framing/landing.js';
import type { ScanCheckpoint } from '../framing/seek-index.js';
import { type LandmarkFinder, LandmarkSearch } from '../landmarks.js';
import { CarriedSource, Restarts, type Resume } from './carried-source.js';

/** A scan of this much costs no more than a search. */
const NEAR_BYTES = 2 ** 20;
const NEAR_SECONDS = 10;
/** A stream that has no time stamp in this much of the file has moved or ended. */
const MAX_PROBE_BYTES = 4 * 2 ** 20;
/** Audio that is read ahead brings all the video between it along. */
const PROBE_STEP_BYTES = 512;
const FIRST_WITNESS_BYTES = 128 * 1024;
/** How far off the row of frames a stamp may be: a few ticks, or where stamps were once milliseconds, one of those. */
const EXACT_SECONDS = 4 / 90_000;
const ROUNDED_SECONDS = 0.0011;

/** One stream of a seekable file. */
export interface StampedStream {
  readonly start: StreamStart;
  readonly fileOffset: number;
  readonly resume: Resume;
  readonly syntaxes: readonly FrameSyntax[] | undefined;
}

/** The first stamped frame after a place in the file. */
interface Sighting {
  readonly streamOffset: number;
  readonly stampSeconds: number;
  /** On the track's timeline, if the stamps run straight. */
  readonly seconds: number;
}

/** All readers of the stream share one. */
export class StampLocator {
  private readonly search: LandmarkSearch;
  /** A frame that was counted, against which stamps are read. */
  private origin: ScanCheckpoint | undefined;
  /** The stamps have been seen to run straight up to here. */
  private witnessed: { readonly distanceBytes: number; readonly seconds: number } | undefined;
  private toleranceSeconds = EXACT_SECONDS;

  constructor(
    private readonly stream: StampedStream,
    private readonly fileBytes: number,
  ) {
    this.search = new LandmarkSearch({ byteOffset: stream.fileOffset, time: 0 }, fileBytes);
  }

  async locate(
    file: ByteReader,
    seconds: number,
    known: ScanCheckpoint,
    { exactSeek = true, onTags }: ReadOptions,
  ): Promise<Landing | undefined> {
    const { stream } = this;
    if (this.fileBytes <= NEAR_BYTES || seconds - known.seconds <= NEAR_SECONDS || Number.isNaN(known.dueSeconds))
      return undefined;
    this.origin ??= known;
    const { origin } = this;
    // The count has passed a splice.
    if (Math.abs(this.secondsOf(known.dueSeconds) - known.seconds) > ROUNDED_SECONDS && exactSeek) return undefined;
    const find: LandmarkFinder = async (byteOffset) => {
      const sighting = await this.sight(file, byteOffset);
      return sighting && { byteOffset, time: sighting.seconds };
    };
    const landmark = await this.search.before(seconds, find);
    const sighting = landmark && (await this.sight(file, landmark.byteOffset));
    if (!sighting || sighting.seconds <= known.seconds || sighting.seconds > seconds) return undefined;
    if (exactSeek && !(await this.runsStraight(file, landmark.byteOffset, sighting))) return undefined;

    const { sampleRate, frameCount } = stream.start.format;
    return {
      ...origin,
      source: this.sourceAt(file, landmark.byteOffset, onTags !== undefined),
      byteOffset: sighting.streamOffset,
      position: origin.position + roundTo((sighting.seconds - origin.seconds) * sampleRate, frameCount),
      dueSeconds: sighting.stampSeconds,
      setSeconds: sighting.stampSeconds,
    };
  }

  private secondsOf(stampSeconds: number): number {
    const { seconds = 0, dueSeconds = 0 } = this.origin ?? {};
    return seconds + clockDifference(dueSeconds, stampSeconds);
  }

  private sourceAt(file: ByteReader, fileOffset: number, wantsTags = false): CarriedSource {
    const { resume, syntaxes } = this.stream;
    return new CarriedSource(file, new Restarts({ fileOffset, resume }), syntaxes, wantsTags);
  }

  /** Undefined if there is none near, or the stream has another format there. */
  private async sight(file: ByteReader, fileOffset: number): Promise<Sighting | undefined> {
    const { start } = this.stream;
    const source = this.sourceAt(lookAhead(file, fileOffset, MAX_PROBE_BYTES), fileOffset);
    source.maxReadBytes = PROBE_STEP_BYTES;
    const reader = source.readerAt(0);
    while (source.timestamps.length === 0 && (await reader.read(PROBE_STEP_BYTES)).length > 0);
    const [stamp] = source.timestamps;
    if (!stamp) return undefined;
    const frames = source.readerAt(stamp.byteOffset);
    if (!(await skipToFrame(frames, start))) return undefined;
    const format = unlessMalformed(() => start.framing.readFormat(frames.buffered, 0, start.format));
    const isOvertaken = source.timestamps.some(
      ({ byteOffset }) => byteOffset > stamp.byteOffset && byteOffset <= frames.position,
    );
    if (
      isOvertaken ||
      format?.description !== start.format.description ||
      format.sampleRate !== start.format.sampleRate
    )
      return undefined;
    return { streamOffset: frames.position, stampSeconds: stamp.seconds, seconds: this.secondsOf(stamp.seconds) };
  }

  /**
   * Whether stamps rise and keep to the row of frames on the way to a landing. Each witness is twice as far into the file
   * as the last, so the first that lies behind a join, where the stamps start again, is earlier than the one before it.
   */
  private async runsStraight(file: ByteReader, fileOffset: number, landing: Sighting): Promise<boolean> {
    const landingBytes = fileOffset - this.stream.fileOffset;
    let last = this.witnessed ?? { distanceBytes: FIRST_WITNESS_BYTES / 2, seconds: -Infinity };
    for (let distanceBytes = 2 * last.distanceBytes; distanceBytes < landingBytes; distanceBytes *= 2) {
      const witness = await this.sight(file, this.stream.fileOffset + distanceBytes);
      if (!witness || witness.seconds < last.seconds) return false;
      if (!this.witnessed && !this.isOnRow(witness)) this.toleranceSeconds = ROUNDED_SECONDS;
      if (!this.isOnRow(witness)) return false;
      last = { distanceBytes, seconds: witness.seconds };
      this.witnessed = last;
    }
    return this.isOnRow(landing) && (landingBytes <= last.distanceBytes || landing.seconds >= last.seconds);
  }

  private isOnRow({ seconds }: Sighting): boolean {
    const { sampleRate, frameCount } = this.stream.start.format;
    const elapsed = seconds - (this.origin?.seconds ?? 0);
    return Math.abs(elapsed - roundTo(elapsed, frameCount / sampleRate)) <= this.toleranceSeconds;
  }
}
