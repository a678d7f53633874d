import { type FrameSyntax, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { ByteReader } from '../../byte-reader.js';
import { BATCH_PACKETS } from '../../container.js';
import { Assembler } from './assembler.js';
import type { Carrier, FrameSource, Timestamp } from './carrier.js';
import type { StreamStart } from './detect.js';
import { Framer } from './framer.js';
import type { ScanCheckpoint, SeekIndex } from './seek-index.js';

/** Timestamps come at least every 0.7 s, so one that is further off than this is not coming. */
const MAX_FRAMES_TO_TIMESTAMP = 256;

/** One pass over a stream's frames, from its start or from a checkpoint. */
export class Scanner {
  readonly assembler: Assembler;
  hasEnded = false;
  private readonly syntax: FrameSyntax;
  private readonly framer: Framer;
  private readonly reader: ByteReader;
  private readonly carrier: Carrier | undefined;
  /** A checkpoint has already taken account of the carrier's entries up to here. */
  private readonly resumedAt: number;
  private wantedBytes = 1;

  constructor(
    source: FrameSource,
    private readonly start: StreamStart,
    gapless: boolean,
    private readonly index: SeekIndex | undefined,
    checkpoint?: ScanCheckpoint,
  ) {
    this.syntax = start.framing;
    this.carrier = source.carrier;
    this.assembler = new Assembler(start, gapless);
    this.framer = new Framer(start.framing, (checkpoint ?? start).streamKey);
    this.reader = source.readerAt((checkpoint ?? start).byteOffset);
    this.resumedAt = checkpoint?.byteOffset ?? -1;
    if (checkpoint) index?.restore(checkpoint, this.assembler);
    else this.assembler.timeline.beginFile(start.extent ?? {});
  }

  /** Waits for more input if it must, then works through what is at hand. */
  async advance(): Promise<void> {
    const { reader, carrier } = this;
    const buffered = await reader.fill(this.wantedBytes);
    const atEnd = buffered.length < this.wantedBytes;
    while (carrier && carrier.breaks[0] <= this.resumedAt) carrier.breaks.shift();

    // No frame reaches across a break, so the bytes before it are scanned as if the input ended there.
    const bytesToBreak = Math.max(0, (carrier?.breaks[0] ?? Infinity) - reader.position);
    const reachesBreak = bytesToBreak <= buffered.length;
    const bytes = reachesBreak ? buffered.subarray(0, bytesToBreak) : buffered;
    this.wantedBytes = 1;
    const usedBytes = this.scan(bytes, atEnd || reachesBreak);
    reader.skip(usedBytes);
    if (usedBytes < bytes.length) return;
    if (reachesBreak) {
      carrier?.breaks.shift();
      this.framer.isInSync = false;
      this.assembler.hasBreak = true;
    } else if (atEnd) {
      this.hasEnded = true;
      this.assembler.finish(carrier?.isCut ?? false);
    }
  }

  /** Returns how many bytes it is done with. */
  private scan(bytes: Uint8Array, atEnd: boolean): number {
    const { framer, assembler } = this;
    // Measured in time and not in frames read, so that stand-ins for lost frames count too.
    const stopSeconds = assembler.timeline.keptSeconds + BATCH_PACKETS * assembler.frameSeconds;
    let offset = 0;
    for (; offset < bytes.length && assembler.timeline.keptSeconds < stopSeconds; offset += framer.byteCount) {
      const piece = framer.next(bytes, offset, atEnd);
      if (piece === 'wait' || (piece === 'frame' && !this.takeFrame(bytes, offset, atEnd))) {
        this.wantedBytes = bytes.length - offset + 1;
        break;
      }
      if (piece === 'tag') assembler.addTag();
      else if (piece !== 'frame') {
        assembler.losses.addJunk(bytes.subarray(offset, offset + framer.byteCount), piece === 'cut');
      }
    }
    return offset;
  }

  /** False, with nothing changed, if more bytes are needed first. */
  private takeFrame(bytes: Uint8Array, offset: number, atEnd: boolean): boolean {
    const { assembler, framer } = this;
    const byteOffset = this.reader.position + offset;
    const extent = this.syntax.readExtent?.(bytes, offset, framer.byteCount);
    if (extent) {
      // The stream's first info frame was applied when the stream was opened, together with the tags before it.
      if (byteOffset === this.start.byteOffset) assembler.addTag();
      else assembler.addInfoFrame(extent, assembler.formatOf(bytes, offset) ?? assembler.timeline.format);
      return true;
    }

    const { expectsLoss } = assembler;
    const timestamp = this.carrier && this.timestampFor(this.carrier, bytes, offset, atEnd);
    if (timestamp === WAIT) return false;
    const lostCount = timestamp && assembler.clock.set(timestamp, assembler.timeline.format, expectsLoss);
    if (expectsLoss || lostCount) assembler.closeGap(framer.byteCount, lostCount);

    this.index?.offer(byteOffset, framer.streamKey, assembler);
    assembler.losses.addFrame(framer.byteCount, framer.isVouchedFor);
    assembler.addFrame(bytes, offset, framer.byteCount);
    return true;
  }

  /** The time of the frame at `offset`, if the carrier gives it or, after a loss, lets one work it out. */
  private timestampFor(
    { timestamps }: Carrier,
    bytes: Uint8Array,
    offset: number,
    atEnd: boolean,
  ): Timestamp | typeof WAIT | undefined {
    const byteOffset = this.reader.position + offset;
    let latest: Timestamp | undefined;
    while (timestamps.length > 0 && timestamps[0].byteOffset <= byteOffset) latest = timestamps.shift();
    if (latest && latest.byteOffset <= this.resumedAt) latest = undefined;
    if (!this.assembler.expectsLoss || latest?.byteOffset === byteOffset) return latest;

    // An earlier timestamp may be that of a lost frame, so count back from the next one.
    let next = offset;
    for (let count = 0; count < MAX_FRAMES_TO_TIMESTAMP; count++) {
      if (next + this.syntax.headerBytes > bytes.length) return atEnd ? undefined : WAIT;
      const [coming] = timestamps;
      if (coming && coming.byteOffset <= this.reader.position + next) {
        if (coming.isReset) return undefined;
        return { byteOffset, seconds: coming.seconds - count * this.assembler.frameSeconds, isReset: false };
      }
      const frameBytes = this.syntax.frameBytes(bytes, next, this.framer.streamKey);
      if (frameBytes === 0) return undefined;
      next += frameBytes;
    }
    return undefined;
  }
}
