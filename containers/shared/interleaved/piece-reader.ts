import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Warning } from '../../container.js';
import { type Damage, type ElementWalker, joinDamage } from './element-walker.js';
import { type Loss, type Place, type ScatteredStream, type StreamElement, streamBytesOf } from './scattered-stream.js';

/** A chunk of a stream, or a hole in it. */
export interface Piece {
  /** Where it begins. Reading can be resumed at a chunk's place. */
  readonly place: Place;
  readonly byteCount: number;
  /** Undefined for a hole, which may be empty. */
  readonly chunk?: StreamElement;
  /** What made the hole. */
  readonly damage?: string;
}

const NO_LOSS: Loss = { byteCount: 0, chunkCount: 0 };

/** One pass over a scattered stream's chunks, with a hole wherever some were lost. */
export class PieceReader {
  readonly walker: ElementWalker<StreamElement>;
  private streamOffset: number;
  private chunkCount: number;
  /** Passed over, and not yet measured. */
  private damage: Damage | undefined;
  /** As `damage`, for elements of an unknown name that may have been chunks. */
  private unlisted: Damage | undefined;
  /** The chunk that follows the hole which was given last. */
  private waiting: StreamElement | undefined;

  constructor(
    private readonly reader: ByteReader,
    private readonly stream: ScatteredStream,
    place: Place,
    /** Whether `place` was counted from the start, and not taken from the index. */
    private readonly isCounted: boolean,
  ) {
    this.walker = stream.walkFrom(reader, place.byteOffset);
    this.streamOffset = place.streamOffset;
    this.chunkCount = place.chunkCount;
  }

  /** Once the end is reached: what was wrong with it, if anything. */
  get ending(): Warning | undefined {
    const isAbsent = this.chunkCount === 0 && this.stream.layout.isPromised;
    const absence: Warning = { code: 'TRUNCATED', message: "The file holds none of the track's audio" };
    return this.walker.truncation ?? (isAbsent ? absence : undefined);
  }

  /** Undefined at the end. Without `mayWait`, it answers `WAIT` rather than wait for a live input. */
  async next(mayWait: boolean): Promise<Piece | typeof WAIT | undefined> {
    const { walker, waiting } = this;
    this.waiting = undefined;
    if (waiting) return this.take(waiting);
    while (mayWait || walker.isAtHand) {
      const element = await walker.next();
      const damage = walker.takeDamage();
      if (damage) this.damage = joinDamage(this.damage, damage);
      if (!element) return this.holeBefore(undefined);
      if (element.isUnlisted) this.noteUnlisted(element);
      if (streamBytesOf(element) === 0) continue;
      const hole = (this.damage || this.unlisted) && (await this.holeBefore(element));
      if (!hole) return this.take(element);
      this.waiting = element;
      return hole;
    }
    return WAIT;
  }

  private placeAt(byteOffset: number): Place {
    return { streamOffset: this.streamOffset, byteOffset, chunkCount: this.chunkCount };
  }

  private async take(chunk: StreamElement): Promise<Piece> {
    const { stream, reader } = this;
    const place = this.placeAt(chunk.byteOffset);
    const byteCount = streamBytesOf(chunk);
    if (chunk.serial !== undefined) stream.noteSerial(place.chunkCount, chunk.serial);
    if (this.isCounted && reader.seekable && !this.damage) stream.remember(place);
    this.streamOffset += byteCount;
    this.chunkCount++;
    // Where bytes were taken out of the file, the end of such a chunk is video.
    if (!chunk.isDoubtful || (await stream.isIndexed(reader, chunk.byteOffset))) return { place, byteCount, chunk };
    return { place, byteCount, damage: `The audio at byte ${chunk.byteOffset} runs into damage` };
  }

  private noteUnlisted({ byteOffset, byteCount, end }: StreamElement): void {
    if (!this.stream.isLikeChunk(this.placeAt(byteOffset), byteCount)) return;
    const message = `The element at byte ${byteOffset} has an unknown name, and may have been audio`;
    this.unlisted = joinDamage(this.unlisted, { message, byteCount: end - byteOffset, wantedCount: 1 });
  }

  /** The hole before a chunk, or before the end. */
  private async holeBefore(chunk: StreamElement | undefined): Promise<Piece | undefined> {
    const { stream, reader, unlisted } = this;
    const isCertain = this.damage !== undefined;
    const damage = unlisted ? joinDamage(this.damage, unlisted) : this.damage;
    if (!damage) return undefined;
    this.damage = undefined;
    this.unlisted = undefined;
    const place = this.placeAt(chunk?.byteOffset ?? reader.size ?? 0);
    let loss = await stream.indexedLoss(reader, place, damage.byteCount);
    if (!loss && chunk && stream.hasSerials) {
      if (chunk.serial !== undefined) loss = stream.serialLoss(place, chunk.serial);
      else {
        // The serial was lost too, and the next one will tell.
        this.damage = damage;
        loss = NO_LOSS;
      }
    }
    loss ??= chunk ? stream.estimatedLoss(place, damage) : NO_LOSS;
    if (!isCertain && loss.chunkCount === 0) return undefined;
    this.streamOffset += loss.byteCount;
    this.chunkCount += loss.chunkCount;
    return { place, byteCount: loss.byteCount, damage: damage.message };
  }
}
