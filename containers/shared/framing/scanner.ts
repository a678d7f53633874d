import { type FrameSyntax, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { ByteReader } from '../../byte-reader.js';
import { BATCH_PACKETS, type ReadOptions } from '../../container.js';
import { id3TagBytes, MAX_TIMED_TAG_BYTES } from '../tags/id3.js';
import { Assembler } from './assembler.js';
import { type Carrier, clockDifference, type FrameSource, type Timestamp } from './carrier.js';
import type { StreamStart } from './detect.js';
import { Framer } from './framer.js';
import type { ScanCheckpoint, SeekIndex } from './seek-index.js';

/** Timestamps come at least every 0.7 s, so one that is further off than this is not coming. */
const MAX_FRAMES_TO_TIMESTAMP = 256;

/** One pass over a stream's frames, from its start or from a checkpoint. */
export class Scanner {
  readonly assembler: Assembler;
  hasEnded = false;
  onTags: ReadOptions['onTags'];
  private readonly framer: Framer<FrameSyntax>;
  private readonly reader: ByteReader;
  private readonly carrier: Carrier | undefined;
  /** A checkpoint has already taken account of the carrier's entries up to here. */
  private readonly resumedAt: number;
  private wantedBytes = 1;

  constructor(
    source: FrameSource,
    private readonly start: StreamStart,
    gapless: boolean,
    public index: SeekIndex | undefined,
    checkpoint?: ScanCheckpoint,
  ) {
    this.carrier = source.carrier;
    this.assembler = new Assembler(start, gapless);
    this.framer = new Framer(start.framing, (checkpoint ?? start).streamKey, source.firstSyntaxes);
    this.reader = source.readerAt((checkpoint ?? start).byteOffset);
    this.resumedAt = checkpoint?.byteOffset ?? -1;
    if (checkpoint) index?.restore(checkpoint, this.framer, this.assembler);
    else this.assembler.timeline.beginFile(start.extent ?? {});
  }

  /** Waits for more input if it must, then works through what is at hand. */
  async advance(): Promise<void> {
    const { reader, carrier } = this;
    const buffered = await reader.fill(this.wantedBytes);
    const atEnd = buffered.length < this.wantedBytes;
    while (carrier && carrier.breaks[0] <= this.resumedAt) carrier.breaks.shift();
    while (carrier?.changes?.[0] && carrier.changes[0].byteOffset <= this.resumedAt) carrier.changes.shift();

    // No frame reaches across a break or a change, so the bytes before it are scanned as if the input ended there.
    const change = carrier?.changes?.[0];
    const breakOffset = Math.min(carrier?.breaks[0] ?? Infinity, change?.byteOffset ?? Infinity);
    const bytesToBreak = Math.max(0, breakOffset - reader.position);
    const reachesBreak = bytesToBreak <= buffered.length;
    const bytes = reachesBreak ? buffered.subarray(0, bytesToBreak) : buffered;
    this.wantedBytes = 1;
    const usedBytes = this.scan(bytes, atEnd || reachesBreak);
    reader.skip(usedBytes);
    if (carrier) this.catchUp(carrier, reader.position);
    if (usedBytes < bytes.length) return;
    if (reachesBreak && change?.byteOffset === breakOffset && carrier?.breaks[0] !== breakOffset) {
      carrier?.changes?.shift();
      this.framer.expect(change.syntaxes);
    } else if (reachesBreak) {
      carrier?.breaks.shift();
      this.framer.isInSync = false;
      this.assembler.hasBreak = true;
    } else if (atEnd) {
      this.hasEnded = true;
      this.assembler.finish(carrier?.isCut ?? false);
    }
  }

  /** Takes in what the carrier has to say up to `byteOffset`, but for the latest timestamp. */
  private catchUp({ doubts, notices, tags, timestamps }: Carrier, byteOffset: number): void {
    const { assembler, resumedAt } = this;
    for (; doubts && doubts[0] <= byteOffset; doubts.shift()) assembler.hasBreak ||= doubts[0] > resumedAt;
    for (; notices?.[0] && notices[0].byteOffset <= byteOffset; notices.shift()) {
      if (notices[0].byteOffset > resumedAt) assembler.warn(notices[0].code, notices[0].message);
    }
    for (; tags?.[0] && tags[0].byteOffset <= byteOffset; tags.shift()) {
      // Before the first frame the clock is not set yet.
      const nowSeconds = Number.isNaN(assembler.clock.dueSeconds) ? timestamps[0]?.seconds : assembler.clock.dueSeconds;
      const aheadSeconds = clockDifference(nowSeconds, tags[0].seconds ?? nowSeconds) || 0;
      this.onTags?.({ time: assembler.timeline.keptSeconds + aheadSeconds, kind: 'id3', bytes: tags[0].bytes });
    }
    while (timestamps.length > 1 && timestamps[1].byteOffset <= byteOffset) timestamps.shift();
  }

  /** Returns how many bytes it is done with. */
  private scan(bytes: Uint8Array, atEnd: boolean): number {
    const { framer, assembler } = this;
    // Measured in time and not in frames read, so that stand-ins for lost frames count too.
    const stopSeconds = assembler.timeline.keptSeconds + BATCH_PACKETS * assembler.frameSeconds;
    let offset = 0;
    for (; offset < bytes.length && assembler.timeline.keptSeconds < stopSeconds; offset += framer.byteCount) {
      const piece = framer.next(bytes, offset, atEnd);
      const isPutOff =
        piece === 'frame'
          ? !this.takeFrame(bytes, offset, atEnd)
          : piece === 'tag' && !this.takeTag(bytes, offset, atEnd);
      if (piece === 'wait' || isPutOff) {
        this.wantedBytes = bytes.length - offset + 1;
        break;
      }
      if (piece === 'junk' || piece === 'cut') {
        assembler.losses.addJunk(bytes.subarray(offset, offset + framer.byteCount), piece === 'cut');
      }
    }
    return offset;
  }

  /** False, with nothing changed, if more bytes are needed first. */
  private takeTag(bytes: Uint8Array, offset: number, atEnd: boolean): boolean {
    const { assembler, onTags } = this;
    const tagBytes = onTags ? id3TagBytes(bytes, offset) : 0;
    if (tagBytes > 0 && tagBytes <= MAX_TIMED_TAG_BYTES) {
      if (offset + tagBytes > bytes.length && !atEnd) return false;
      onTags?.({ time: assembler.timeline.keptSeconds, kind: 'id3', bytes: bytes.subarray(offset, offset + tagBytes) });
    }
    assembler.addTag();
    return true;
  }

  /** False, with nothing changed, if more bytes are needed first. */
  private takeFrame(bytes: Uint8Array, offset: number, atEnd: boolean): boolean {
    const { assembler, framer, carrier } = this;
    const syntax = framer.framing;
    const byteOffset = this.reader.position + offset;
    if (carrier) this.catchUp(carrier, byteOffset);
    if (!framer.isVouchedFor && carrier?.doubts && carrier.doubts[0] < byteOffset + framer.byteCount) {
      assembler.losses.addJunk(bytes.subarray(offset, offset + framer.byteCount), true);
      return true;
    }
    const extent = syntax.readExtent?.(bytes, offset, framer.byteCount);
    if (extent) {
      // The stream's first info frame was applied when the stream was opened, together with the tags before it.
      if (byteOffset === this.start.byteOffset) assembler.addTag();
      else assembler.addInfoFrame(syntax, extent, assembler.formatOf(syntax, bytes, offset));
      return true;
    }

    const { expectsLoss } = assembler;
    const timestamp = carrier && this.timestampFor(carrier, bytes, offset, atEnd);
    if (timestamp === WAIT) return false;
    const lostCount = timestamp && assembler.clock.set(timestamp, assembler.timeline.format, expectsLoss);
    if (expectsLoss || lostCount) assembler.closeGap(framer.byteCount, lostCount);

    this.index?.offer(byteOffset, framer, assembler);
    assembler.losses.addFrame(framer.byteCount, framer.isVouchedFor);
    assembler.addFrame(syntax, bytes, offset, framer.byteCount);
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
    let latest = timestamps.length > 0 && timestamps[0].byteOffset <= byteOffset ? timestamps.shift() : undefined;
    if (latest && latest.byteOffset <= this.resumedAt) latest = undefined;
    if (!this.assembler.expectsLoss || latest?.byteOffset === byteOffset) return latest;

    // An earlier timestamp may be that of a lost frame, so count back from the next one.
    const { framing, streamKey } = this.framer;
    let next = offset;
    let countedSeconds = 0;
    for (let count = 0; count < MAX_FRAMES_TO_TIMESTAMP; count++) {
      if (next + framing.headerBytes > bytes.length) return atEnd ? undefined : WAIT;
      const [coming] = timestamps;
      if (coming && coming.byteOffset <= this.reader.position + next) {
        if (coming.isReset) return undefined;
        return { byteOffset, seconds: coming.seconds - countedSeconds, isReset: false };
      }
      const frameBytes = framing.frameBytes(bytes, next, streamKey);
      if (frameBytes === 0) return undefined;
      const format = this.assembler.formatOf(framing, bytes, next) ?? this.assembler.timeline.format;
      countedSeconds += format.frameCount / format.sampleRate;
      next += frameBytes;
    }
    return undefined;
  }
}
