import { concatBytes, NO_BYTES } from '../../../codec-core/bytes.js';
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { ByteReader } from '../../byte-reader.js';
import type { Warning } from '../../container.js';
import type { ByteSource } from '../../sources/byte-source.js';
import { type Piece, PieceReader } from './piece-reader.js';
import type { ScatteredStream } from './scattered-stream.js';

/** From this near, walking on is cheaper than reading the file's index. */
const NEAR_BYTES = 64 * 1024;
const MAX_READ_BYTES = 128 * 1024;

/** Is told of each piece before any of its bytes are handed out. It is shown those that are at hand. */
export type PieceListener = (piece: Piece, bytes: Uint8Array) => void;

/** A scattered stream, offered as if it were a file by itself. Holes read as zeros. */
export class GatheredSource implements ByteSource {
  /** Its end shows only by reading. */
  readonly size: number | undefined;
  readonly seekable: boolean;
  readonly local = false;
  private pieces: PieceReader;
  /** The latest one. Undefined before the first. */
  private piece: Piece | undefined;
  private isAnnounced = false;
  private hasEnded = false;
  /** The next read is the first of a new reader, and may begin anywhere. */
  private hasMoved = false;
  private unpacked: Uint8Array | undefined;
  private reader: ByteReader | undefined;

  constructor(
    private readonly file: ByteReader,
    private readonly stream: ScatteredStream,
    private readonly listener: PieceListener,
  ) {
    this.seekable = file.seekable;
    this.size = file.seekable ? Infinity : undefined;
    this.pieces = new PieceReader(file, stream, stream.first, true);
  }

  /** Once the end is reached: what was wrong with it, if anything. */
  get ending(): Warning | undefined {
    return this.pieces.ending;
  }

  /** Replaces any earlier reader, unless the file cannot seek. */
  readerAt(streamOffset: number): ByteReader {
    this.hasMoved = this.seekable;
    if (this.seekable || !this.reader) this.reader = new ByteReader(this);
    this.reader.seek(streamOffset);
    return this.reader;
  }

  /** Goes to `streamOffset`, by the index if that is far, and returns it, or the stream's size if that is less. */
  async reach(streamOffset: number): Promise<number> {
    const { file, stream } = this;
    const counted = stream.countedPlace('streamOffset', streamOffset);
    const isFar = streamOffset - counted.streamOffset > NEAR_BYTES;
    const indexed = isFar ? await stream.indexedPlace(file, 'streamOffset', streamOffset) : undefined;
    const place = indexed && indexed.streamOffset > counted.streamOffset ? indexed : counted;
    this.pieces = new PieceReader(file, stream, place, place === counted);
    this.piece = undefined;
    this.hasEnded = false;
    await this.skipTo(streamOffset);
    return Math.min(streamOffset, this.pieceEnd);
  }

  async read(streamOffset: number, maxBytes: number): Promise<Uint8Array> {
    if (this.hasMoved) await this.reach(streamOffset);
    else if (streamOffset > this.pieceEnd) await this.skipTo(streamOffset);
    this.hasMoved = false;
    const parts: Uint8Array[] = [];
    const end = streamOffset + Math.min(maxBytes, MAX_READ_BYTES);
    for (let offset = streamOffset; offset < end; ) {
      const isSpent = !this.piece || (offset >= this.pieceEnd && this.isAnnounced);
      if (isSpent && !(await this.advance(parts.length === 0))) break;
      const piece = this.piece as Piece;
      // A reader who stops before a hole is not to hear of it.
      if (!piece.chunk && parts.length > 0) break;
      const bytes = await this.bytesOf(piece, offset - piece.place.streamOffset, MAX_READ_BYTES);
      if (!this.isAnnounced) this.listener(piece, bytes);
      const part = bytes.subarray(0, end - offset);
      this.isAnnounced = true;
      offset += part.length;
      if (part.length > 0) parts.push(part);
      // The rest of a long chunk may not have arrived, or may never.
      if (offset < this.pieceEnd) break;
    }
    if (parts.length === 0 && streamOffset < this.pieceEnd) this.pieces.walker.isCut = true;
    return parts.length === 1 ? parts[0] : concatBytes(parts);
  }

  /** The file is its opener's to close. */
  async close(): Promise<void> {}

  private get pieceEnd(): number {
    return this.piece ? this.piece.place.streamOffset + this.piece.byteCount : 0;
  }

  /** Makes the latest piece the one that holds `streamOffset`, or else the last. */
  private async skipTo(streamOffset: number): Promise<void> {
    const { walker } = this.pieces;
    walker.readsBodies = false;
    while (streamOffset > 0 && this.pieceEnd <= streamOffset && (await this.advance(true)));
    walker.readsBodies = true;
    if (this.hasEnded) this.isAnnounced = true;
  }

  private async advance(mayWait: boolean): Promise<boolean> {
    const piece = this.hasEnded ? undefined : await this.pieces.next(mayWait);
    if (piece === WAIT) return false;
    this.hasEnded = !piece;
    if (!piece) return false;
    this.piece = piece;
    this.isAnnounced = false;
    this.unpacked = undefined;
    return true;
  }

  private async bytesOf({ chunk, byteCount }: Piece, start: number, maxBytes: number): Promise<Uint8Array> {
    if (start >= byteCount) return NO_BYTES;
    if (!chunk) return new Uint8Array(Math.min(byteCount - start, maxBytes));
    const { walker } = this.pieces;
    const { unpack } = this.stream.layout;
    if (!unpack) return walker.bodyAt(chunk, start, maxBytes);
    this.unpacked ??= unpack(await walker.body(chunk), byteCount);
    return this.unpacked.subarray(start, start + maxBytes);
  }
}
