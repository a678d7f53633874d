import { NO_BYTES } from '../../../codec-core/bytes.js';
import type { BlockSize, CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import type { ByteReader } from '../../byte-reader.js';
import type { ContainerOptions, Packet, PacketReader } from '../../container.js';
import { fixedSizeTrack } from '../fixed-size-track.js';
import { GatheredSource } from './gathered-source.js';
import type { ScatteredStream } from './scattered-stream.js';

/** In frames, rounded out to whole blocks. */
interface Hole {
  readonly start: number;
  readonly end: number;
  /** Until it has been reported. */
  damage: string | undefined;
}

/** The packets of a scattered stream of equal blocks: PCM, G.711 or ADPCM. */
export class ScatteredBlockReader implements PacketReader {
  private readonly source: GatheredSource;
  private packets: PacketReader;
  private holes: Hole[] = [];
  private reachedSeconds = 0;
  private hasEnded = false;

  constructor(
    file: ByteReader,
    stream: ScatteredStream,
    private readonly description: CodecDescription,
    private readonly block: BlockSize,
    private readonly options: ContainerOptions,
  ) {
    this.source = new GatheredSource(file, stream, ({ place, byteCount, damage }) => {
      if (damage === undefined) return;
      const start = Math.floor(place.streamOffset / block.byteCount) * block.frameCount;
      const end = Math.ceil((place.streamOffset + byteCount) / block.byteCount) * block.frameCount;
      this.holes.push({ start, end: byteCount > 0 ? end : start, damage });
    });
    this.packets = this.openPackets();
  }

  async read(): Promise<Packet[]> {
    if (this.hasEnded) return [];
    const packets = await this.packets.read();
    const last = packets.at(-1);
    if (!last) return this.finish();
    const end = last.position + last.frameCount;
    this.reachedSeconds = end / last.sampleRate;
    if (this.holes.length === 0) return packets;
    this.warnOfHoles(end);
    return packets.flatMap((packet) => this.splitAtHoles(packet));
  }

  async seek(seconds: number): Promise<void> {
    const { block, source } = this;
    const bytesPerSecond = (this.description.format.sampleRate / block.frameCount) * block.byteCount;
    const wantedOffset = Math.floor(Math.min(Math.max(seconds, 0) * bytesPerSecond, Number.MAX_SAFE_INTEGER));
    const streamOffset = await source.reach(wantedOffset);
    const lastOffset = Math.max(streamOffset - block.byteCount, 0);
    this.holes = [];
    this.hasEnded = false;
    this.packets = this.openPackets();
    await this.packets.seek(lastOffset / bytesPerSecond);
  }

  private openPackets(): PacketReader {
    const { description, options } = this;
    const reader = this.source.readerAt(0);
    const track = fixedSizeTrack(reader, { description, byteOffset: 0, byteCount: undefined }, options);
    return track.open(reader, options.warn);
  }

  private finish(): Packet[] {
    this.hasEnded = true;
    this.warnOfHoles(Infinity);
    const { ending } = this.source;
    if (ending) this.options.warn({ ...ending, time: this.reachedSeconds });
    return [];
  }

  private warnOfHoles(endFrame: number): void {
    const { sampleRate } = this.description.format;
    for (const hole of this.holes) {
      const { start, end, damage } = hole;
      if (damage === undefined || start >= endFrame) continue;
      hole.damage = undefined;
      const loss = end > start ? `; ${((end - start) / sampleRate).toFixed(3)} s of audio is missing` : '';
      this.options.warn({ code: 'DAMAGED_CONTAINER', message: damage + loss, time: start / sampleRate });
    }
  }

  /** Zeros are not silence in every codec, so what lies in a hole becomes a packet that is known to be lost. */
  private splitAtHoles(packet: Packet): Packet[] {
    const { block, holes } = this;
    const packetEnd = packet.position + packet.frameCount;
    const parts: Packet[] = [];
    let position = packet.position;
    const addUntil = (end: number, isLost: boolean): void => {
      if (end <= position) return;
      const byteOffsetOf = (frame: number): number =>
        Math.ceil((frame - packet.position) / block.frameCount) * block.byteCount;
      const data = isLost ? NO_BYTES : packet.data.subarray(byteOffsetOf(position), byteOffsetOf(end));
      parts.push({ ...packet, data, position, frameCount: end - position });
      position = end;
    };
    let doneCount = 0;
    for (const { start, end } of holes) {
      if (start >= packetEnd) break;
      if (end > start) addUntil(start, false);
      if (end > start) addUntil(Math.min(end, packetEnd), true);
      if (end <= packetEnd) doneCount++;
    }
    holes.splice(0, doneCount);
    addUntil(packetEnd, false);
    return parts;
  }
}
