// A scan of frame headers up to a seek's target would read all the audio before it, chunk by chunk. Where the stream
// is packed regularly, a frame near the target and its number can be worked out instead.
import type { ByteReader } from '../../byte-reader.js';
import { confirmFrameAt, type Landing, WITNESS_SHARE } from '../framing/landing.js';
import { type ChunkCarrier, type FramedStart, isOneFrame } from './chunk-carrier.js';
import { PieceReader } from './piece-reader.js';
import type { ScatteredStream } from './scattered-stream.js';

/** What a container's header says of a stream's pace. */
export interface StatedPace {
  /** Set if every chunk lasts equally long. */
  readonly chunkSeconds?: number | undefined;
  /** Set if the bit rate is constant. */
  readonly bytesPerSecond?: number | undefined;
}

const CHECKED_CHUNKS = 4;

/** Finds frames by their number in a seekable file. */
export class PaceLocator {
  private readonly frameSeconds: number;

  constructor(
    private readonly file: ByteReader,
    private readonly stream: ScatteredStream,
    private readonly carrier: ChunkCarrier,
    private readonly start: FramedStart,
    private readonly pace: StatedPace,
  ) {
    this.frameSeconds = start.format.frameCount / start.format.sampleRate;
  }

  /** A frame at or shortly before `seconds`. Undefined if the frames have to be counted. */
  async locate(seconds: number): Promise<Landing | undefined> {
    const frameNumber = Math.floor(seconds / this.frameSeconds);
    if (this.start.extent || !Number.isFinite(frameNumber)) return undefined;
    const landing = (await this.find(Math.floor(frameNumber * WITNESS_SHARE))) && (await this.find(frameNumber));
    return landing && { ...landing, dueSeconds: landing.position / this.start.format.sampleRate };
  }

  private async find(frameNumber: number): Promise<Landing | undefined> {
    const { chunkSeconds = 0, bytesPerSecond } = this.pace;
    const isChunkPerFrame = this.start.isFramePerChunk && Math.abs(chunkSeconds / this.frameSeconds - 1) < 0.001;
    if (isChunkPerFrame) return this.findByChunk(frameNumber);
    return bytesPerSecond ? this.findBySize(frameNumber, bytesPerSecond * this.frameSeconds) : undefined;
  }

  private async findByChunk(frameNumber: number): Promise<Landing | undefined> {
    const { file, stream, start } = this;
    const place = await stream.indexedPlace(file, 'chunkCount', frameNumber);
    if (!place) return undefined;
    const pieces = new PieceReader(file, stream, place, false);
    for (let count = 0; count < CHECKED_CHUNKS; count++) {
      const piece = await pieces.next(true);
      if (typeof piece !== 'object') break;
      const bytes = piece.chunk && (await pieces.walker.bodyAt(piece.chunk, 0, piece.byteCount));
      if (!bytes || !isOneFrame(start, piece, bytes)) return undefined;
    }
    return { byteOffset: place.streamOffset, position: place.chunkCount * start.format.frameCount };
  }

  private async findBySize(frameNumber: number, meanBytes: number): Promise<Landing | undefined> {
    const { carrier, start } = this;
    const byteOffset = await confirmFrameAt(carrier, start, start.byteOffset + frameNumber * meanBytes, meanBytes);
    return byteOffset === undefined ? undefined : { byteOffset, position: frameNumber * start.format.frameCount };
  }
}
