import { type FrameSyntax, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { ByteReader } from '../../byte-reader.js';
import { BATCH_PACKETS } from '../../container.js';
import { id3TagBytes, MAX_TIMED_TAG_BYTES } from '../tags/id3.js';
import { Assembler } from './assembler.js';
import type { Carrier, FrameSource } from './carrier.js';
import type { CarrierFollower } from './carrier-follower.js';
import type { StreamStart } from './detect.js';
import { Framer } from './framer.js';
import type { ScanCheckpoint, SeekIndex } from './seek-index.js';

/** One pass over a stream's frames, from its start or from a checkpoint. */
export class Scanner {
  readonly assembler: Assembler;
  hasEnded = false;
  private readonly framer: Framer<FrameSyntax>;
  private readonly reader: ByteReader;
  private readonly carrier: Carrier | undefined;
  private readonly follower: CarrierFollower | undefined;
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
    const resumedAt = checkpoint?.byteOffset ?? -1;
    this.follower = source.carrier?.follow({ framer: this.framer, assembler: this.assembler, resumedAt });
    if (checkpoint) index?.restore(checkpoint, this.framer, this.assembler);
    else this.assembler.timeline.beginFile(start.extent ?? {});
  }

  /** Waits for more input if it must, then works through what is at hand. */
  async advance(): Promise<void> {
    const { reader, follower } = this;
    const buffered = await reader.fill(this.wantedBytes);
    const atEnd = buffered.length < this.wantedBytes;

    // The bytes before a boundary are scanned as if the input ended there.
    const bytesToBoundary = Math.max(0, (follower?.nextBoundary() ?? Infinity) - reader.position);
    const reachesBoundary = bytesToBoundary <= buffered.length;
    const bytes = reachesBoundary ? buffered.subarray(0, bytesToBoundary) : buffered;
    this.wantedBytes = 1;
    const usedBytes = this.scan(bytes, atEnd || reachesBoundary);
    reader.skip(usedBytes);
    follower?.catchUp(reader.position);
    if (usedBytes < bytes.length) return;
    if (reachesBoundary) follower?.crossBoundary();
    else if (atEnd) {
      this.hasEnded = true;
      this.assembler.finish(this.carrier?.isCut ?? false);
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
    const { assembler } = this;
    const { onTags } = assembler;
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
    const { assembler, framer, follower } = this;
    const syntax = framer.framing;
    const byteOffset = this.reader.position + offset;
    follower?.catchUp(byteOffset);
    if (follower?.isSpliced(byteOffset)) {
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

    const lostCount = follower?.countLostFrames(bytes, offset, byteOffset, atEnd);
    if (lostCount === WAIT) return false;
    if (assembler.expectsLoss || lostCount) assembler.closeGap(framer.byteCount, lostCount);

    this.index?.offer(byteOffset, framer, assembler);
    assembler.losses.addFrame(framer.byteCount, framer.isVouchedFor);
    assembler.addFrame(syntax, bytes, offset, framer.byteCount);
    return true;
  }
}
