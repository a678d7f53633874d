import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { BATCH_PACKETS, type Warning } from '../../container.js';
import { PieceReader } from '../../shared/interleaved/piece-reader.js';
import type { Place, ScatteredStream } from '../../shared/interleaved/scattered-stream.js';
import type { GroupSource, PacketGroup } from '../../shared/stamps/packet-group.js';
import type { TrackCodec } from '../../shared/stamps/track-codec.js';

/** Batches start small after a jump, since each chunk between video costs a read, and double from there. */
const MIN_BATCH_PACKETS = 16;
const MAX_BATCH_BYTES = 1024 * 1024;

export interface Bookmark {
  readonly place: Place;
  readonly position: number;
  /** The length of the packet before. */
  readonly lastFrames: number;
}

/** A stream with one packet in each chunk. AVI has no time stamps, so they are made by counting. */
export class PacketSource implements GroupSource<Bookmark> {
  ending: Warning | undefined;
  private pieces: PieceReader;
  private position = 0;
  private lastFrames: number;
  /** That of the next chunk, unless some are lost. */
  private chunkCount = 0;
  private damage: string | undefined;
  private batchPackets = MIN_BATCH_PACKETS;

  constructor(
    private readonly reader: ByteReader,
    private readonly stream: ScatteredStream,
    private readonly codec: TrackCodec,
    /** How long each packet is, by the codec or by the stream's header. */
    private readonly statedFrames: number,
  ) {
    this.pieces = new PieceReader(reader, stream, stream.first, true);
    this.lastFrames = statedFrames;
  }

  async read(): Promise<PacketGroup<Bookmark>[]> {
    const { pieces } = this;
    const groups: PacketGroup<Bookmark>[] = [];
    for (let byteCount = 0; groups.length < this.batchPackets && byteCount < MAX_BATCH_BYTES; ) {
      const piece = await pieces.next(groups.length === 0);
      if (piece === WAIT) break;
      if (!piece) {
        const { damage } = this;
        this.ending = pieces.ending ?? (damage ? { code: 'DAMAGED_CONTAINER', message: damage } : undefined);
        break;
      }
      this.damage ??= piece.damage;
      if (!piece.chunk || piece.chunk.isCut) continue;
      checkLimit('packetBytes', piece.byteCount, "A packet's size in bytes");
      groups.push(this.groupOf(piece.place, await pieces.walker.body(piece.chunk)));
      byteCount += piece.byteCount;
    }
    this.batchPackets = Math.min(2 * this.batchPackets, BATCH_PACKETS);
    return groups;
  }

  resume(bookmark?: Bookmark): void {
    const place = bookmark?.place ?? this.stream.first;
    this.pieces = new PieceReader(this.reader, this.stream, place, false);
    this.position = bookmark?.position ?? 0;
    this.lastFrames = bookmark?.lastFrames ?? this.statedFrames;
    this.chunkCount = place.chunkCount;
    this.damage = undefined;
    this.ending = undefined;
    this.batchPackets = MIN_BATCH_PACKETS;
  }

  async jump(time: number): Promise<boolean> {
    const { reader, stream, statedFrames } = this;
    const chunkCount = Math.floor((time * this.codec.description.format.sampleRate) / statedFrames);
    if (!Number.isFinite(chunkCount) || !(await this.beginsAsStated(stream.first))) return false;
    const place = chunkCount > 0 ? await stream.indexedPlace(reader, 'chunkCount', chunkCount) : stream.first;
    if (!place || !(await this.beginsAsStated(place))) return false;
    this.resume({ place, position: place.chunkCount * statedFrames, lastFrames: statedFrames });
    return true;
  }

  /** Whether the packets from `place` on have the stated length. The stream's last may be shorter. */
  private async beginsAsStated(place: Place): Promise<boolean> {
    if (this.codec.fixedFrames) return true;
    this.resume({ place, position: 0, lastFrames: this.statedFrames });
    const groups = await this.read();
    return groups.every(({ bookmark }) => bookmark?.lastFrames === this.statedFrames);
  }

  private groupOf(place: Place, data: Uint8Array): PacketGroup<Bookmark> {
    const { codec, damage, lastFrames } = this;
    const position = this.position + (place.chunkCount - this.chunkCount) * lastFrames;
    this.lastFrames = codec.createCounter().count(data) ?? lastFrames;
    this.position = position + this.lastFrames;
    this.chunkCount = place.chunkCount + 1;
    this.damage = undefined;
    const time = position / codec.description.format.sampleRate;
    return { codec, payloads: [{ data }], time, bookmark: { place, position, lastFrames }, damage };
  }
}
