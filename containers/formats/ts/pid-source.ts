import { concatBytes, NO_BYTES } from '../../../codec-core/bytes.js';
import { ByteReader } from '../../byte-reader.js';
import type { Carrier, FrameSource, Timestamp } from '../../shared/framing/carrier.js';
import type { RowTable } from '../../shared/row-table.js';
import type { ByteSource } from '../../sources/byte-source.js';
import { PacketCursor, TS_PACKET_BYTES } from './packet.js';
import { PesUnpacker } from './pes.js';
import type { SurveyedStream } from './survey.js';

/** Stream bytes between the places where unpacking can begin again. */
const RESTART_SPACING_BYTES = 8 * 1024;

/** Where a PES packet begins: in the audio stream, and in the file. */
type Restart = Readonly<Record<'streamOffset' | 'fileOffset', number>>;

/** Shared by all readers of one PID. */
export type Restarts = RowTable<keyof Restart>;

/** The audio stream of one PID, offered as if it were a file by itself. */
export class PidSource implements FrameSource, Carrier, ByteSource {
  readonly size = undefined;
  readonly local = false;
  readonly seekable: boolean;
  readonly carrier = this;
  readonly breaks: number[] = [];
  readonly timestamps: Timestamp[] = [];
  private packet: PacketCursor;
  private unpacker = new PesUnpacker();
  /** The offset in the audio stream of the next byte to be unpacked. */
  private streamOffset = 0;
  private clockWasReset = false;
  private wantedFileBytes = 1;
  private hasEnded = false;

  constructor(
    private readonly file: ByteReader,
    private readonly firstFileOffset: number,
    private readonly spacing: number,
    private readonly stream: SurveyedStream,
    private readonly restarts: Restarts,
  ) {
    this.seekable = file.seekable;
    this.packet = new PacketCursor(spacing);
  }

  get isCut(): boolean {
    return this.packet.isCut;
  }

  readerAt(byteOffset: number): ByteReader {
    this.restart(this.restarts.findAtOrBefore(byteOffset) ?? { streamOffset: 0, fileOffset: this.firstFileOffset });
    const reader = new ByteReader(this);
    reader.seek(byteOffset);
    return reader;
  }

  /** Goes only forward; `readerAt` is the way back. */
  async read(byteOffset: number, maxBytes: number): Promise<Uint8Array> {
    while (!this.hasEnded) {
      const bytes = await this.file.fill(this.wantedFileBytes);
      const unpacked = this.unpack(bytes, bytes.length < this.wantedFileBytes, maxBytes);
      const wantedBytes = this.streamOffset - byteOffset;
      if (wantedBytes > 0) return unpacked.subarray(unpacked.length - wantedBytes);
    }
    return NO_BYTES;
  }

  /** The file is its opener's to close. */
  async close(): Promise<void> {}

  private restart({ streamOffset, fileOffset }: Restart): void {
    this.file.seek(fileOffset);
    this.streamOffset = streamOffset;
    this.packet = new PacketCursor(this.spacing);
    this.unpacker = new PesUnpacker();
    this.breaks.length = 0;
    this.timestamps.length = 0;
    this.clockWasReset = false;
    this.wantedFileBytes = 1;
    this.hasEnded = false;
  }

  private unpack(bytes: Uint8Array, atEnd: boolean, maxBytes: number): Uint8Array {
    const { packet, stream } = this;
    const parts: Uint8Array[] = [];
    const stopOffset = this.streamOffset + maxBytes - TS_PACKET_BYTES;
    let hasMore = true;
    while (this.streamOffset <= stopOffset) {
      hasMore = packet.next(bytes, atEnd);
      if (!hasMore) break;
      if (packet.isDiscontinuous && packet.pid === stream.clockPid) this.clockWasReset = true;
      if (packet.pid === stream.pid) parts.push(this.takePacket(bytes));
    }
    this.hasEnded = atEnd && !hasMore;
    this.wantedFileBytes = hasMore ? 1 : Math.max(0, bytes.length - packet.end) + 1;
    this.file.skip(packet.end);
    packet.end = 0;
    return concatBytes(parts);
  }

  private takePacket(bytes: Uint8Array): Uint8Array {
    const { packet, unpacker, streamOffset } = this;
    const part = unpacker.unpack(packet, bytes);
    if (unpacker.followsLoss && this.breaks.at(-1) !== streamOffset) this.breaks.push(streamOffset);
    if (unpacker.seconds !== undefined) {
      // Empty PES packets must not pile up.
      if (this.timestamps.at(-1)?.byteOffset === streamOffset) this.timestamps.pop();
      this.timestamps.push({ byteOffset: streamOffset, seconds: unpacker.seconds, isReset: this.clockWasReset });
      this.clockWasReset = false;
    }
    const isRestart = packet.startsUnit && part.length > 0 && this.seekable;
    if (isRestart && streamOffset >= this.restarts.lastKey + RESTART_SPACING_BYTES) {
      this.restarts.add({ streamOffset, fileOffset: this.file.position + packet.start });
    }
    this.streamOffset += part.length;
    return part;
  }
}
