import { type FrameSyntax, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Carrier, FrameSource, Timestamp } from '../framing/carrier.js';
import { followCarrier } from '../framing/carrier-follower.js';
import { findStart, STRONG_PROOF, type StreamStart, SyncSearch } from '../framing/detect.js';
import { peekUntil } from '../scan.js';
import { GatheredSource } from './gathered-source.js';
import type { Piece } from './piece-reader.js';
import type { ScatteredStream } from './scattered-stream.js';

/** How a scattered stream of frames begins. */
export interface FramedStart extends StreamStart {
  /** Its first chunks hold one frame each, so that counting chunks tells how many frames a hole has taken. */
  readonly isFramePerChunk: boolean;
}

/** So many chunks show how the stream is packed. The search for a first frame reads as far anyway. */
const SAMPLED_CHUNKS = 3;

export const isOneFrame = ({ framing, streamKey }: StreamStart, { byteCount }: Piece, bytes: Uint8Array): boolean =>
  framing.frameBytes(bytes, 0, streamKey) === byteCount;

/** A scattered stream as the carrier of frames, which may straddle its chunks. */
export class ChunkCarrier implements FrameSource, Carrier {
  readonly carrier = this;
  readonly follow = followCarrier;
  readonly breaks: number[] = [];
  readonly timestamps: Timestamp[] = [];
  /** What has been passed over, and is yet to be reported. */
  damage: string | undefined;
  start: FramedStart | undefined;
  readonly source: GatheredSource;
  private readonly sampled: (readonly [Piece, Uint8Array])[] = [];

  constructor(file: ByteReader, stream: ScatteredStream) {
    this.source = new GatheredSource(file, stream, (piece, bytes) => this.take(piece, bytes));
  }

  get isCut(): boolean {
    return this.source.ending !== undefined;
  }

  readerAt(byteOffset: number): ByteReader {
    if (this.source.seekable) {
      this.breaks.length = 0;
      this.timestamps.length = 0;
    }
    return this.source.readerAt(byteOffset);
  }

  /** Looks for the first frame, which must come within `maxJunkBytes`. */
  async findStart(syntaxes: readonly FrameSyntax[], maxJunkBytes: number): Promise<FramedStart | undefined> {
    const reader = this.readerAt(0);
    const search = new SyncSearch(syntaxes, STRONG_PROOF, maxJunkBytes);
    const sync = await peekUntil(reader, (bytes, atEnd) => search.find(bytes, atEnd));
    if (!sync) return undefined;
    const start = await peekUntil(reader, (bytes, atEnd) => {
      const found = findStart(sync, bytes, atEnd);
      if (found === WAIT)
        checkLimit('syncSearchBytes', bytes.length - sync.byteOffset, 'The search for a first packet');
      return found;
    });
    if (!start) return undefined;
    const isFramePerChunk = this.sampled.every(([piece, bytes]) => isOneFrame(start, piece, bytes));
    if (!this.beginsWithLoss(start, reader.buffered)) return { ...start, isFramePerChunk };
    return { ...start, byteOffset: 0, extent: undefined, isFramePerChunk };
  }

  /** Zeros, or the end of one frame, are common before the first. More is lost audio, and belongs on the timeline. */
  private beginsWithLoss({ framing, streamKey, byteOffset }: StreamStart, bytes: Uint8Array): boolean {
    const leastBytes = Math.min(framing.frameBytes(bytes, byteOffset, streamKey), this.sampled[0][0].byteCount);
    return this.damage !== undefined || (byteOffset >= leastBytes && bytes.subarray(0, byteOffset).some(Boolean));
  }

  private take(piece: Piece, bytes: Uint8Array): void {
    const { start } = this;
    const { streamOffset, chunkCount } = piece.place;
    if (piece.damage !== undefined) {
      this.damage ??= piece.damage;
      if (piece.byteCount > 0) this.breaks.push(streamOffset);
    } else if (!start) {
      if (this.sampled.length < SAMPLED_CHUNKS) this.sampled.push([piece, bytes]);
    } else if (start.isFramePerChunk && isOneFrame(start, piece, bytes)) {
      const seconds = (chunkCount * start.format.frameCount) / start.format.sampleRate;
      this.timestamps.push({ byteOffset: streamOffset, seconds, isReset: false });
    }
  }
}
