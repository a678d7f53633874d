import { type FrameSyntax, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit, LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import type { ContainerOptions, Packet, PacketReader } from '../../container.js';
import type { Carrier, FrameSource, Timestamp } from '../framing/carrier.js';
import { findStart, STRONG_PROOF, type StreamStart, SyncSearch } from '../framing/detect.js';
import { FrameReader } from '../framing/frame-reader.js';
import { SeekIndex } from '../framing/seek-index.js';
import { peekUntil } from '../scan.js';
import { GatheredSource } from './gathered-source.js';
import type { Piece } from './piece-reader.js';
import type { ScatteredStream } from './scattered-stream.js';

/** How a scattered stream of frames begins. */
export interface FramedStart extends StreamStart {
  /** Its first chunks hold one frame each, so that counting chunks tells how many frames a hole has taken. */
  readonly isFramePerChunk: boolean;
}

/** What the readers of a scattered stream of frames share. */
export interface FramedStream {
  readonly stream: ScatteredStream;
  readonly syntaxes: readonly FrameSyntax[];
  /** Undefined until the first frame has been found. */
  start: FramedStart | undefined;
  index?: SeekIndex;
}

/** So many chunks show how the stream is packed. The search for a first frame reads as far anyway. */
const SAMPLED_CHUNKS = 3;

const isOneFrame = ({ framing, streamKey }: StreamStart, { byteCount }: Piece, bytes: Uint8Array): boolean =>
  framing.frameBytes(bytes, 0, streamKey) === byteCount;

/** A scattered stream as the carrier of frames, which may straddle its chunks. */
export class ChunkCarrier implements FrameSource, Carrier {
  readonly carrier = this;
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
    return { ...start, isFramePerChunk: this.sampled.every(([piece, bytes]) => isOneFrame(start, piece, bytes)) };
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

/** The packets of a scattered stream whose frames tell their own sizes. */
export class ScatteredFrameReader implements PacketReader {
  private readonly carrier: ChunkCarrier;
  private frames: FrameReader | undefined;
  private reachedSeconds = 0;

  constructor(
    file: ByteReader,
    private readonly framed: FramedStream,
    private readonly options: ContainerOptions,
  ) {
    this.carrier = new ChunkCarrier(file, framed.stream);
    if (file.seekable) framed.index ??= new SeekIndex();
  }

  async read(): Promise<Packet[]> {
    const packets = (await (await this.open())?.read()) ?? [];
    const time = packets.length > 0 ? Math.max(packets[0].position / packets[0].sampleRate, 0) : this.reachedSeconds;
    this.reachedSeconds = time;
    const message = this.carrier.damage;
    this.carrier.damage = undefined;
    if (message) this.options.warn({ code: 'DAMAGED_CONTAINER', message, time });
    return packets;
  }

  async seek(seconds: number): Promise<void> {
    await (await this.open())?.seek(seconds);
    this.carrier.damage = undefined;
  }

  /** Undefined if the stream is empty. */
  private async open(): Promise<FrameReader | undefined> {
    const { carrier, framed, options } = this;
    if (this.frames) return this.frames;
    framed.start ??= await carrier.findStart(framed.syntaxes, LIMITS.syncSearchBytes);
    if (framed.start) {
      carrier.start = framed.start;
      this.frames = new FrameReader(carrier, framed.start, framed.index, options);
      return this.frames;
    }
    const { ending } = carrier.source;
    if (ending) options.warn({ ...ending, time: 0 });
    else if ((await carrier.readerAt(0).peek(1)).length > 0)
      throw damaged('The track has no packet that can be decoded');
    return undefined;
  }
}
