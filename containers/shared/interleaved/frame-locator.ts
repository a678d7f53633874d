// A scan of frame headers up to a seek's target would read all the audio before it, chunk by chunk. Where the stream
// is packed regularly, a frame near the target and its number can be worked out instead.
import type { ByteReader } from '../../byte-reader.js';
import { Assembler } from '../framing/assembler.js';
import { PLAIN_PROOF, type StreamStart } from '../framing/detect.js';
import { confirmSync } from '../framing/framer.js';
import { SeekIndex } from '../framing/seek-index.js';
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

interface Landing {
  readonly streamOffset: number;
  /** How many of the stream's frames come before it. */
  readonly frameNumber: number;
}

/** A header's claim is checked at the target and at this share of the way, since one fit may be chance. */
const WITNESS_SHARE = 0.37;
const CHECKED_CHUNKS = 4;
/** How far padding can move a frame from where a constant bit rate puts it. */
const MAX_PADDING_BYTES = 2;
/** Several of any codec's largest frames. */
const MAX_PROVING_BYTES = 64 * 1024;

/** Finds frames by their number in a seekable file. */
export class FrameLocator {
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

  /** An index whose one checkpoint lies at or shortly before `seconds`. Undefined if the frames have to be counted. */
  async indexNear(seconds: number, gapless: boolean): Promise<SeekIndex | undefined> {
    const { start } = this;
    const frameNumber = Math.floor(seconds / this.frameSeconds);
    if (start.extent || !Number.isFinite(frameNumber)) return undefined;
    const landing = (await this.find(Math.floor(frameNumber * WITNESS_SHARE))) && (await this.find(frameNumber));
    return landing && indexWith(landing, start, gapless);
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
    return { streamOffset: place.streamOffset, frameNumber: place.chunkCount };
  }

  private async findBySize(frameNumber: number, meanBytes: number): Promise<Landing | undefined> {
    const { framing, streamKey, byteOffset } = this.start;
    const first = Math.round(byteOffset + frameNumber * meanBytes) - MAX_PADDING_BYTES;
    const provingBytes = Math.ceil((PLAIN_PROOF.frames + 1) * (meanBytes + 2 * MAX_PADDING_BYTES));
    if (!(first > 0 && Number.isSafeInteger(first) && provingBytes <= MAX_PROVING_BYTES)) return undefined;
    const bytes = await this.carrier.readerAt(first).peek(provingBytes);
    for (let index = 0; index <= 2 * MAX_PADDING_BYTES && bytes.length === provingBytes; index++) {
      const hasMeanSize = Math.abs(framing.frameBytes(bytes, index, streamKey) - meanBytes) <= MAX_PADDING_BYTES;
      if (hasMeanSize && confirmSync(framing, bytes, index, false, streamKey, PLAIN_PROOF) === 1) {
        return { streamOffset: first + index, frameNumber };
      }
    }
    return undefined;
  }
}

function indexWith({ streamOffset, frameNumber }: Landing, start: StreamStart, gapless: boolean): SeekIndex {
  const assembler = new Assembler(start, gapless);
  assembler.timeline.position = frameNumber * start.format.frameCount;
  assembler.clock.dueSeconds = assembler.timeline.keptSeconds;
  const index = new SeekIndex();
  index.offer(streamOffset, start.streamKey, assembler);
  return index;
}
