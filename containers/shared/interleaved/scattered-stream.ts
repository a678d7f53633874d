import { roundTo } from '../../../codec-core/numbers.js';
import type { ByteReader } from '../../byte-reader.js';
import { RowTable } from '../row-table.js';
import { type Damage, type Element, type ElementSyntax, ElementWalker } from './element-walker.js';

/** Those that are wanted are the stream's own chunks. */
export interface StreamElement extends Element {
  /** What it adds to the stream, where that is not its body as stored. */
  readonly streamBytes?: number | undefined;
  /** Its name is not known, so it may be one of the stream's own with a damaged name. */
  readonly isUnlisted?: boolean;
  /** A 16-bit number that may count the stream's chunks. */
  readonly serial?: number | undefined;
}

/** An offset in the file at which an element begins, and how much of the stream lies before it. */
export type Place = Readonly<Record<'streamOffset' | 'byteOffset' | 'chunkCount', number>>;
export type Places = RowTable<keyof Place>;

export const createPlaces = (): Places => new RowTable(['streamOffset', 'byteOffset', 'chunkCount']);

/** How one track's bytes lie in a file. */
export interface StreamLayout {
  /** Where the walk begins. */
  readonly firstOffset: number;
  /** A hole is a multiple of this. */
  readonly blockBytes: number;
  /** The mean size of a chunk, if the format fixes it. */
  readonly chunkBytes?: number | undefined;
  /** The headers say that the stream is not empty. */
  readonly isPromised: boolean;
  /** For a walk that begins at `byteOffset`. */
  syntaxFrom(byteOffset: number): ElementSyntax<StreamElement>;
  /** What the file's own index says, with a last row for its end. It may be empty. */
  readIndex(reader: ByteReader): Promise<Places>;
  /** Turns a whole body into the stream's bytes. */
  unpack?(body: Uint8Array, streamBytes: number): Uint8Array;
}

/** The size of a hole. */
export interface Loss {
  readonly byteCount: number;
  readonly chunkCount: number;
}

/** Stream bytes between the places that are remembered. */
const RESTART_SPACING_BYTES = 16 * 1024;
/** A place in the index may lie in damage, while one before it is sound. */
const MAX_LANDING_TRIES = 4;
const SERIAL_RANGE = 2 ** 16;
/** Some ten seconds of video. A larger step is a splice, or itself damage. */
const MAX_SERIAL_STEP = 256;

export const streamBytesOf = (element: StreamElement): number =>
  element.isWanted ? (element.streamBytes ?? element.byteCount) : 0;

/** A stream of bytes that is scattered over a file in chunks: what its readers have learnt of it. */
export class ScatteredStream {
  readonly first: Place;
  /** Places that were counted from the start. */
  private readonly restarts = createPlaces();
  private index: Places | undefined;
  private isIndexSound: boolean | undefined;
  private firstSerial: number | undefined;
  /** Whether the first two chunks had successive serials. Some writers leave them all at 0. */
  hasSerials = false;

  constructor(readonly layout: StreamLayout) {
    this.first = { streamOffset: 0, byteOffset: layout.firstOffset, chunkCount: 0 };
  }

  walkFrom(reader: ByteReader, byteOffset: number): ElementWalker<StreamElement> {
    return new ElementWalker(reader, this.layout.syntaxFrom(byteOffset), byteOffset);
  }

  /** The stream's size, if a seekable file has no more than `maxCount` elements and no damage. */
  async measure(reader: ByteReader, maxCount: number): Promise<number | undefined> {
    const walker = this.walkFrom(reader, this.first.byteOffset);
    walker.readsBodies = false;
    for (let count = 0, byteCount = 0; count <= maxCount; count++) {
      const element = await walker.next();
      if (walker.takeDamage() || element?.isUnlisted) break;
      if (!element) return byteCount;
      byteCount += streamBytesOf(element);
    }
    return undefined;
  }

  remember(place: Place): void {
    if (place.streamOffset >= Math.max(this.restarts.lastKey, 0) + RESTART_SPACING_BYTES) this.restarts.add(place);
  }

  noteSerial(chunkCount: number, serial: number): void {
    if (chunkCount === 0) this.firstSerial = serial;
    if (chunkCount === 1) this.hasSerials = this.serialStep(chunkCount, serial) === 0;
  }

  /** The nearest place that is known to lie at or before `target`. */
  countedPlace(column: keyof Place, target: number): Place {
    return this.restarts.at(this.restarts.indexAtOrBefore(column, target)) ?? this.first;
  }

  /** A place at or before `target` from the index, if the elements there and at the start bear the index out. */
  async indexedPlace(reader: ByteReader, column: keyof Place, target: number): Promise<Place | undefined> {
    const index = await this.indexFrom(reader);
    const second = index.at(1);
    if (!second) return undefined;
    this.isIndexSound ??= (await this.lossBetween(reader, this.first, second)) !== undefined;
    if (!this.isIndexSound) return undefined;
    const nearest = Math.min(index.indexAtOrBefore(column, target), index.rowCount - 2);
    for (let row = nearest; row > Math.max(nearest - MAX_LANDING_TRIES, 0); row--) {
      const [place, next] = [index.at(row), index.at(row + 1)];
      if (place && next && (await this.lossBetween(reader, place, next))?.byteCount === 0) return place;
    }
    return undefined;
  }

  /** Whether the index reaches past `byteOffset`. It is not found where bytes were taken out or put in. */
  async isIndexed(reader: ByteReader, byteOffset: number): Promise<boolean> {
    const index = await this.indexFrom(reader);
    return index.indexAtOrBefore('byteOffset', byteOffset) < index.rowCount - 1;
  }

  /** What the index says is missing before `place`, where `damagedBytes` were passed over. */
  async indexedLoss(reader: ByteReader, place: Place, damagedBytes: number): Promise<Loss | undefined> {
    const index = await this.indexFrom(reader);
    const row = Math.min(index.indexAtOrBefore('byteOffset', place.byteOffset - 1) + 1, index.rowCount - 1);
    const next = index.at(row);
    return next && this.lossBetween(reader, place, next, damagedBytes);
  }

  /** What a chunk's serial says is missing before it. */
  serialLoss(place: Place, serial: number): Loss | undefined {
    const lostCount = this.serialStep(place.chunkCount, serial);
    return lostCount <= MAX_SERIAL_STEP ? this.lossOf(place, lostCount) : undefined;
  }

  /** Takes the damaged bytes to have held as much of the stream as those before them. */
  estimatedLoss(place: Place, damage: Damage): Loss {
    const spacingBytes = (place.byteOffset - damage.byteCount - this.first.byteOffset) / place.chunkCount;
    const count = spacingBytes > 0 ? Math.round(damage.byteCount / spacingBytes) : 0;
    const isOneChunk = this.isLikeChunk(place, damage.byteCount);
    return this.lossOf(place, Math.max(count, damage.wantedCount, Number(isOneChunk)));
  }

  /** Whether so many bytes are about what one of the chunks before `place` took up. */
  isLikeChunk(place: Place, byteCount: number): boolean {
    const meanBytes = this.meanChunkBytes(place);
    return byteCount > meanBytes * 0.75 && byteCount < meanBytes * 1.5;
  }

  private meanChunkBytes({ streamOffset, chunkCount }: Place): number {
    return this.layout.chunkBytes ?? streamOffset / Math.max(chunkCount, 1);
  }

  private lossOf(place: Place, chunkCount: number): Loss {
    const { blockBytes } = this.layout;
    // A size that the headers imply counts only as far as the file has room for such chunks.
    const meanBytes = Math.min(this.meanChunkBytes(place), place.byteOffset / Math.max(place.chunkCount, 1));
    // Rounding the running total keeps the cadence of 1602 and 1601 frames at 29.97 pictures a second.
    const bytesOf = (count: number): number => roundTo(count * meanBytes, blockBytes);
    return { chunkCount, byteCount: bytesOf(place.chunkCount + chunkCount) - bytesOf(place.chunkCount) };
  }

  private serialStep(chunkCount: number, serial: number): number {
    if (this.firstSerial === undefined) return Infinity;
    return (serial - this.firstSerial - chunkCount) & (SERIAL_RANGE - 1);
  }

  private async indexFrom(reader: ByteReader): Promise<Places> {
    if (!reader.seekable) return createPlaces();
    this.index ??= await this.layout.readIndex(reader);
    return this.index;
  }

  /** What the chunks between two places fall short by. Undefined if `damagedBytes` cannot account for it. */
  private async lossBetween(reader: ByteReader, from: Place, to: Place, damagedBytes = 0): Promise<Loss | undefined> {
    const walker = this.walkFrom(reader, from.byteOffset);
    walker.readsBodies = false;
    let byteCount = to.streamOffset - from.streamOffset;
    let chunkCount = to.chunkCount - from.chunkCount;
    while (walker.byteOffset < to.byteOffset && byteCount >= 0) {
      const element = await walker.next();
      if (walker.takeDamage()) return undefined;
      if (!element || element.byteOffset >= to.byteOffset) break;
      const streamBytes = streamBytesOf(element);
      if (streamBytes > 0) chunkCount--;
      byteCount -= streamBytes;
      if (element.serial !== undefined && streamBytes > 0 && from === this.first) {
        this.noteSerial(to.chunkCount - chunkCount - 1, element.serial);
      }
    }
    return byteCount >= 0 && byteCount <= damagedBytes && chunkCount >= 0 ? { byteCount, chunkCount } : undefined;
  }
}
