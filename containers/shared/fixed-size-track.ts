import { type BlockSize, type CodecDescription, timingOf } from '../../codec-core/codecs/descriptor.js';
import type { ByteReader } from '../byte-reader.js';
import {
  type ContainerOptions,
  type Packet,
  type PacketReader,
  type Track,
  unsupportedTrack,
  type Warn,
} from '../container.js';
import { Timeline } from './timeline.js';

/** A run of equal blocks in a file: the audio of WAV, Wave64, AIFF, AU and most CAF files. */
export interface FixedSizeStream {
  readonly description: CodecDescription;
  readonly byteOffset: number;
  /** Undefined if it runs to the end of the input. */
  readonly byteCount: number | undefined;
  /** Whether any bytes of the input beyond `byteCount` are audio too. */
  readonly mayRunOn?: boolean;
  /** Puts right what the container's writers do to the samples. It must leave `bytes` as they are. */
  repair?(bytes: Uint8Array): Uint8Array;
  /** The length before the last block was padded, if the file tells. */
  readonly statedFrameCount?: number;
}

/** A packet is about a tenth of a second, within these bounds, wherever the input's chunks happen to end. */
const PACKETS_PER_SECOND = 10;
const MIN_PACKET_FRAMES = 512;
const MAX_PACKET_BYTES = 64 * 1024;

export function fixedSizeTrack(reader: ByteReader, stream: FixedSizeStream, options: ContainerOptions): Track {
  const { description, byteOffset, byteCount } = stream;
  const { block } = timingOf(description);
  if (!block) return unsupportedTrack(description);

  const presentBytes = Math.max(Math.min(byteCount ?? Infinity, (reader.size ?? Infinity) - byteOffset), 0);
  const unpaddedFrames = unpaddedFramesOf(stream, block);
  const keepUntil = (options.gapless ? unpaddedFrames : undefined) ?? Infinity;
  const isBounded = Number.isFinite(presentBytes);
  return {
    description,
    frameCount: isBounded ? Math.min(block.framesIn(presentBytes), keepUntil) : undefined,
    frameCountIsExact: isBounded,
    gapless: block.frameCount === 1 || unpaddedFrames !== undefined,
    open: (cursor, warn) => new FixedSizeReader(cursor, stream, block, new Timeline(description, 0, keepUntil), warn),
  };
}

/** Writers often get the stated length wrong, so it counts only if it ends within the last block. */
function unpaddedFramesOf({ byteCount, statedFrameCount }: FixedSizeStream, block: BlockSize): number | undefined {
  if (byteCount === undefined || statedFrameCount === undefined) return undefined;
  const paddingFrames = block.framesIn(byteCount) - statedFrameCount;
  return paddingFrames >= 0 && paddingFrames < block.frameCount ? statedFrameCount : undefined;
}

class FixedSizeReader implements PacketReader {
  private readonly packetBytes: number;
  private readonly packetFrames: number;
  private doneBytes = 0;
  private ended = false;

  constructor(
    private readonly reader: ByteReader,
    private readonly stream: FixedSizeStream,
    private readonly block: BlockSize,
    private readonly timeline: Timeline,
    private readonly warn: Warn,
  ) {
    const wantedFrames = Math.max(timeline.sampleRate / PACKETS_PER_SECOND, MIN_PACKET_FRAMES);
    const fittingBlocks = Math.floor(Math.min(wantedFrames / block.frameCount, MAX_PACKET_BYTES / block.byteCount));
    const blockCount = Math.max(fittingBlocks, 1);
    this.packetBytes = blockCount * block.byteCount;
    this.packetFrames = blockCount * block.frameCount;
  }

  async read(): Promise<Packet[]> {
    const { reader, stream, block } = this;
    if (this.ended) return [];
    const statedBytes = (stream.byteCount ?? Infinity) - this.doneBytes;
    const leftBytes = stream.mayRunOn ? Infinity : statedBytes;
    // What is stated goes out without a wait for what may follow.
    const isStatedEnd = statedBytes > 0 && statedBytes < this.packetBytes && statedBytes % block.byteCount === 0;
    const packetBytes = isStatedEnd ? statedBytes : this.packetBytes;
    reader.seek(stream.byteOffset + this.doneBytes);
    const bytes = (await reader.fill(Math.min(packetBytes, leftBytes))).subarray(
      0,
      isStatedEnd ? statedBytes : leftBytes,
    );
    if (bytes.length > statedBytes) this.timeline.keepUntil = Infinity;
    if (bytes.length < packetBytes) return this.finish(bytes);

    const packets: Packet[] = [];
    for (let end = packetBytes; end <= bytes.length; end += packetBytes) {
      packets.push(this.place(bytes.subarray(end - packetBytes, end), block.framesIn(packetBytes)));
    }
    this.doneBytes += packets.length * packetBytes;
    return packets;
  }

  async seek(seconds: number): Promise<void> {
    const { reader, stream, timeline } = this;
    const presentBytes = Math.min(stream.byteCount ?? Infinity, (reader.size ?? 0) - stream.byteOffset);
    const lastIndex = Math.ceil(presentBytes / this.packetBytes) - 1;
    const index = Math.max(Math.min(Math.floor((seconds * timeline.sampleRate) / this.packetFrames), lastIndex), 0);
    this.doneBytes = index * this.packetBytes;
    timeline.position = index * this.packetFrames;
    this.ended = false;
  }

  private place(bytes: Uint8Array, frameCount: number): Packet {
    return this.timeline.place(this.stream.repair?.(bytes) ?? bytes, frameCount);
  }

  /** Makes the last, shorter packet. */
  private finish(bytes: Uint8Array): Packet[] {
    const { stream, block, timeline } = this;
    this.ended = true;
    const frameCount = block.framesIn(bytes.length);
    let usedBytes = bytes.length;
    while (usedBytes > 0 && block.framesIn(usedBytes - 1) === frameCount) usedBytes--;
    const packets = frameCount > 0 ? [this.place(bytes.subarray(0, usedBytes), frameCount)] : [];

    // Data of odd length is often counted without its pad byte, or the other way round.
    const missingBytes = (stream.byteCount ?? 0) - this.doneBytes - bytes.length;
    if (missingBytes > 0 && block.framesIn(stream.byteCount ?? 0) > timeline.position) {
      const message = `The file is cut short: ${missingBytes} of its ${stream.byteCount} bytes of audio are missing`;
      this.warn({ code: 'TRUNCATED', message, time: timeline.position / timeline.sampleRate });
    }
    return packets;
  }
}
