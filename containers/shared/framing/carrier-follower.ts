import { type FrameSyntax, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { Assembler } from './assembler.js';
import { type Carrier, clockDifference, StreamClock, type Timestamp } from './carrier.js';
import type { Framer } from './framer.js';

/** Timestamps come at least every 0.7 s, so one that is further off than this is not coming. */
const MAX_FRAMES_TO_TIMESTAMP = 256;

/** The parts of a scan that a carrier has a say in. */
export interface Scan {
  readonly framer: Framer<FrameSyntax>;
  readonly assembler: Assembler;
  /** A checkpoint has already taken account of the carrier's entries up to here. */
  readonly resumedAt: number;
}

/** Applies a carrier's entries to one scan, as that comes to them. Offsets count the stream's bytes. */
export class CarrierFollower {
  private readonly clock: StreamClock;

  constructor(
    private readonly carrier: Carrier,
    private readonly scan: Scan,
  ) {
    this.clock = new StreamClock(scan.assembler.clock);
  }

  /** The next break or change. No frame reaches across it. */
  nextBoundary(): number {
    const { breaks, changes = [] } = this.carrier;
    const { resumedAt } = this.scan;
    while (breaks[0] <= resumedAt) breaks.shift();
    while (changes[0]?.byteOffset <= resumedAt) changes.shift();
    return Math.min(breaks[0] ?? Infinity, changes[0]?.byteOffset ?? Infinity);
  }

  crossBoundary(): void {
    const { breaks, changes } = this.carrier;
    const { framer, assembler } = this.scan;
    const change = breaks[0] === this.nextBoundary() ? undefined : changes?.shift();
    if (change) framer.expect(change.syntaxes);
    else {
      breaks.shift();
      framer.isInSync = false;
      assembler.hasBreak = true;
    }
  }

  /** Takes in what the carrier has to say up to `byteOffset`, but for the latest timestamp. */
  catchUp(byteOffset: number): void {
    const { doubts, notices, tags, timestamps } = this.carrier;
    const { assembler, resumedAt } = this.scan;
    for (; doubts && doubts[0] <= byteOffset; doubts.shift()) assembler.hasBreak ||= doubts[0] > resumedAt;
    for (; notices?.[0] && notices[0].byteOffset <= byteOffset; notices.shift()) {
      if (notices[0].byteOffset > resumedAt) assembler.warn(notices[0].code, notices[0].message);
    }
    for (; tags?.[0] && tags[0].byteOffset <= byteOffset; tags.shift()) {
      // Before the first frame the clock is not set yet.
      const nowSeconds = Number.isNaN(assembler.clock.dueSeconds) ? timestamps[0]?.seconds : assembler.clock.dueSeconds;
      const aheadSeconds = clockDifference(nowSeconds, tags[0].seconds ?? nowSeconds) || 0;
      assembler.onTags?.({ time: assembler.timeline.keptSeconds + aheadSeconds, kind: 'id3', bytes: tags[0].bytes });
    }
    while (timestamps.length > 1 && timestamps[1].byteOffset <= byteOffset) timestamps.shift();
  }

  /** Whether the frame that the framer has just found is the start of one and the end of another. */
  isSpliced(byteOffset: number): boolean {
    const { framer } = this.scan;
    return !framer.isVouchedFor && (this.carrier.doubts?.[0] ?? Infinity) < byteOffset + framer.byteCount;
  }

  /** How many frames are missing before the one at `index` in `bytes`; undefined if no timestamp tells, or `WAIT`. */
  countLostFrames(bytes: Uint8Array, index: number, byteOffset: number, atEnd: boolean): number | undefined {
    const { timeline, expectsLoss } = this.scan.assembler;
    const timestamp = this.timestampFor(bytes, index, byteOffset, atEnd);
    return timestamp === WAIT ? WAIT : timestamp && this.clock.set(timestamp, timeline.format, expectsLoss);
  }

  /** The time of a frame, if the carrier gives it or, after a loss, lets one work it out. */
  private timestampFor(
    bytes: Uint8Array,
    index: number,
    byteOffset: number,
    atEnd: boolean,
  ): Timestamp | typeof WAIT | undefined {
    const { timestamps } = this.carrier;
    const { assembler, framer, resumedAt } = this.scan;
    let latest = timestamps.length > 0 && timestamps[0].byteOffset <= byteOffset ? timestamps.shift() : undefined;
    if (latest && latest.byteOffset <= resumedAt) latest = undefined;
    if (!assembler.expectsLoss || latest?.byteOffset === byteOffset) return latest;

    // An earlier timestamp may be that of a lost frame, so count back from the next one.
    const { framing, streamKey } = framer;
    let next = index;
    let countedSeconds = 0;
    for (let count = 0; count < MAX_FRAMES_TO_TIMESTAMP; count++) {
      if (next + framing.headerBytes > bytes.length) return atEnd ? undefined : WAIT;
      const [coming] = timestamps;
      if (coming && coming.byteOffset <= byteOffset + next - index) {
        return coming.isReset ? undefined : { byteOffset, seconds: coming.seconds - countedSeconds, isReset: false };
      }
      const frameBytes = framing.frameBytes(bytes, next, streamKey);
      if (frameBytes === 0) return undefined;
      const format = assembler.formatOf(framing, bytes, next) ?? assembler.timeline.format;
      countedSeconds += format.frameCount / format.sampleRate;
      next += frameBytes;
    }
    return undefined;
  }
}

/** Every carrier's `follow`. */
export function followCarrier(this: Carrier, scan: Scan): CarrierFollower {
  return new CarrierFollower(this, scan);
}
