import type { CodecDescription, PacketTiming } from '../../../codec-core/codecs/descriptor.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import type { ContainerOptions, Packet, PacketReader, Track, Warn } from '../../container.js';
import { lastIndexWhere } from '../../shared/search.js';
import { Timeline } from '../../shared/timeline.js';
import type { PacketTable } from './packet-table.js';

/** The audio of a CAF file whose packets are told apart by a table. */
export interface TableStream {
  readonly description: CodecDescription;
  readonly timing: PacketTiming;
  readonly table: PacketTable;
  /** The rate at which the table counts, which for HE-AAC and Opus may not be the codec's. */
  readonly tableRate: number;
  readonly byteOffset: number;
}

const MAX_BATCH_PACKETS = 4096;

/** Where a packet begins among the decoded frames. */
function framesBefore({ table, tableRate, description }: TableStream, index: number): number {
  return (table.frames.before(index) * description.format.sampleRate) / tableRate;
}

function sizeOf({ table }: TableStream, index: number): number {
  const byteCount = table.bytes.before(index + 1) - table.bytes.before(index);
  checkLimit('packetBytes', byteCount, "A packet's size in bytes");
  return byteCount;
}

/** Lossless codecs end in a short packet, and a codec with a pre-skip of its own may. */
const mayEndShort = ({ timing }: TableStream): boolean =>
  timing.keepsLength === true || timing.preSkipFrames !== undefined;

/** Only the last packet is asked its own length, so that positions never depend on what was read. */
function lengthOf(stream: TableStream, index: number, data: Uint8Array): number {
  const counted =
    index === stream.table.packetCount - 1 && mayEndShort(stream)
      ? stream.timing.createCounter().count(data)
      : undefined;
  const frameCount = counted ?? framesBefore(stream, index + 1) - framesBefore(stream, index);
  checkLimit('packetSamples', frameCount, "A packet's number of frames");
  return frameCount;
}

export async function tableTrack(reader: ByteReader, stream: TableStream, options: ContainerOptions): Promise<Track> {
  const { description, table, tableRate } = stream;
  const scale = description.format.sampleRate / tableRate;
  const primingFrames = options.gapless ? table.primingFrames * scale || (stream.timing.preSkipFrames ?? 0) : 0;
  const keepUntil = (options.gapless && table.validFrames * scale) || Infinity;
  const frameCount = Math.max(Math.min((await decodedFrames(reader, stream)) - primingFrames, keepUntil), 0);
  const isWhole = stream.byteOffset + table.bytes.before(table.packetCount) <= (reader.size ?? Infinity);
  return {
    description,
    frameCount: Number.isFinite(frameCount) ? Math.round(frameCount) : undefined,
    frameCountIsExact: Number.isFinite(frameCount) && isWhole && (reader.seekable || !mayEndShort(stream)),
    gapless: description.bitsPerSample !== undefined || table.primingFrames > 0,
    open: (cursor, warn) => new TableReader(cursor, stream, new Timeline(description, -primingFrames, keepUntil), warn),
  };
}

/** FFmpeg counts the last packet as a whole one, however short it is. */
async function decodedFrames(reader: ByteReader, stream: TableStream): Promise<number> {
  const { table, byteOffset } = stream;
  const last = table.packetCount - 1;
  if (last < 0 || !mayEndShort(stream) || !reader.seekable) return framesBefore(stream, table.packetCount);
  const data = await reader.readExactly(byteOffset + table.bytes.before(last), sizeOf(stream, last));
  return framesBefore(stream, last) + lengthOf(stream, last, data);
}

class TableReader implements PacketReader {
  private readonly firstPosition: number;
  private index = 0;

  constructor(
    private readonly reader: ByteReader,
    private readonly stream: TableStream,
    private readonly timeline: Timeline,
    private readonly warn: Warn,
  ) {
    this.firstPosition = timeline.position;
  }

  async read(): Promise<Packet[]> {
    const { reader, stream, timeline } = this;
    const { packetCount, bytes } = stream.table;
    if (this.index >= packetCount) return [];
    reader.seek(stream.byteOffset + bytes.before(this.index));
    const atHand = await reader.fill(sizeOf(stream, this.index));

    const packets: Packet[] = [];
    for (let start = 0; this.index < packetCount && packets.length < MAX_BATCH_PACKETS; this.index++) {
      const end = start + sizeOf(stream, this.index);
      if (end > atHand.length) break;
      const data = atHand.subarray(start, end);
      packets.push(timeline.place(data, lengthOf(stream, this.index, data)));
      start = end;
    }
    if (packets.length === 0) this.endEarly();
    return packets;
  }

  async seek(seconds: number): Promise<void> {
    const { reader, stream, timeline } = this;
    const target = seconds > 0 ? seconds * timeline.sampleRate - this.firstPosition : 0;
    const presentBytes = (reader.size ?? 0) - stream.byteOffset;
    const isReached = (at: number): boolean =>
      framesBefore(stream, at) <= target && stream.table.bytes.before(at + 1) <= presentBytes;
    const index = Math.max(lastIndexWhere(stream.table.packetCount, isReached), 0);
    this.index = index;
    timeline.position = this.firstPosition + framesBefore(stream, index);
  }

  private endEarly(): void {
    const { timeline, index } = this;
    const { packetCount } = this.stream.table;
    this.index = Infinity;
    if (packetCount === Infinity) return;
    const message = `The file is cut short: ${packetCount - index} of its ${packetCount} packets are missing`;
    this.warn({ code: 'TRUNCATED', message, time: Math.max(timeline.position, 0) / timeline.sampleRate });
  }
}
