import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import type { FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import { damaged } from '../../../codec-core/errors.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import type { ContainerOptions, Packet, PacketReader } from '../../container.js';
import { FrameReader } from '../framing/frame-reader.js';
import type { FrameLocator } from '../framing/landing.js';
import { SeekIndex } from '../framing/seek-index.js';
import { ChunkCarrier, type FramedStart } from './chunk-carrier.js';
import { PaceLocator, type StatedPace } from './pace-locator.js';
import type { ScatteredStream } from './scattered-stream.js';

/** From this near, counting frames is cheaper than reading the file's index. */
const NEAR_SECONDS = 5;

/** What the readers of a scattered stream of frames share. */
export interface FramedStream {
  readonly stream: ScatteredStream;
  readonly syntaxes: readonly FrameSyntax[];
  readonly pace: StatedPace;
  /** What the track was listed as. */
  readonly description: CodecDescription;
  /** Undefined until the first frame has been found. */
  start: FramedStart | undefined;
  /** Checkpoints that were counted from the start. */
  index?: SeekIndex;
}

/** The packets of a scattered stream whose frames tell their own sizes. */
export class ScatteredFrameReader implements PacketReader {
  private readonly carrier: ChunkCarrier;
  private frames: FrameReader | undefined;
  private reachedSeconds = 0;

  constructor(
    private readonly file: ByteReader,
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
    framed.start ??= asListed(await carrier.findStart(framed.syntaxes, LIMITS.syncSearchBytes), framed.description);
    if (framed.start) {
      carrier.start = framed.start;
      const locator = new PaceLocator(this.file, framed.stream, carrier, framed.start, framed.pace);
      const locate: FrameLocator = async (seconds, known) =>
        seconds - known.seconds > NEAR_SECONDS ? locator.locate(seconds) : undefined;
      this.frames = new FrameReader(carrier, framed.start, framed.index, { ...options, locate });
      return this.frames;
    }
    const { ending } = carrier.source;
    if (ending) options.warn({ ...ending, time: 0 });
    else if ((await carrier.readerAt(0).peek(1)).length > 0)
      throw damaged('The track has no packet that can be decoded');
    return undefined;
  }
}

/** A provisional description is corrected by decoding, but only from packets that carry it. */
function asListed(start: FramedStart | undefined, description: CodecDescription): FramedStart | undefined {
  const fits = description.isProvisional && start?.format.description.mime === description.mime;
  return start && fits ? { ...start, format: { ...start.format, description } } : start;
}
