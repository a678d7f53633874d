import type { BufferPool } from './buffers.js';
import { type PacketRun, RUN_LIMITS } from './decoder.js';

export const PacketFlags = {
  /** Decode for the sake of the decoder and the resampler, and put out nothing meanwhile. */
  preRoll: 1,
  /** There is no data; conceal it. */
  lost: 2,
  /** Forget all earlier packets first. */
  restart: 4,
  /** Drain afterwards. */
  last: 8,
  /** It came through the decryptor, so whatever is wrong with it may be the key's fault. */
  decrypted: 16,
  /** Decode, and drop all of its frames. */
  discard: 32,
  /** There is no data; put out silence of its length, and leave the decoder as it is. */
  silence: 64,
} as const;

/** A packet on its way to a decoder. With no data, and neither `lost` nor `silence`, it only carries its other flags. */
export interface QueuedPacket {
  readonly data: Uint8Array;
  readonly flags: number;
  /** The rate in which the counts below are given; 0 for whichever rate the decoder produces. */
  readonly sampleRate: number;
  readonly position: number;
  /** NaN where it is not known. */
  readonly frameCount: number;
  readonly skipStart: number;
  readonly skipEnd: number;
  /** A codec's caller gives these two. The tag is NaN if there is none. */
  readonly pts: number;
  readonly tag: number;
  /** How much of `position` is not the stream's own. The decoder is not told of it, so its noise stays the same. */
  readonly addedFrames?: number;
}

/** Packets in one transferable buffer: a table with a row for each, then their bytes. */
export interface PacketBatch {
  readonly buffer: ArrayBuffer;
  readonly packetCount: number;
}

const COLUMN_COUNT = 10;
const Column = {
  byteCount: 0,
  flags: 1,
  sampleRate: 2,
  position: 3,
  frameCount: 4,
  skipStart: 5,
  skipEnd: 6,
  addedFrames: 9,
} as const;
const FLAGS_OF_RUNS = PacketFlags.preRoll | PacketFlags.decrypted;

/** @internal `whole` is its first packet, with the bytes of all. */
export interface QueuedRun extends PacketRun {
  readonly whole: QueuedPacket;
}

const tableOf = ({ buffer, packetCount }: PacketBatch): Float64Array =>
  new Float64Array(buffer, 0, packetCount * COLUMN_COUNT);

/** `flags` holds `PacketFlags` for each packet. */
export function packPackets(
  packets: readonly (Omit<QueuedPacket, 'flags' | 'pts' | 'tag'> & Partial<QueuedPacket>)[],
  flags: readonly number[],
  pool: BufferPool,
): PacketBatch {
  let byteOffset = packets.length * COLUMN_COUNT * Float64Array.BYTES_PER_ELEMENT;
  const buffer = pool.take(packets.reduce((sum, { data }) => sum + data.length, byteOffset));
  const batch = { buffer, packetCount: packets.length };
  const table = tableOf(batch);
  const bytes = new Uint8Array(buffer);
  for (let index = 0, cell = 0; index < packets.length; index++) {
    const packet = packets[index];
    bytes.set(packet.data, byteOffset);
    byteOffset += packet.data.length;
    table[cell++] = packet.data.length;
    table[cell++] = flags[index];
    table[cell++] = packet.sampleRate;
    table[cell++] = packet.position;
    table[cell++] = packet.frameCount;
    table[cell++] = packet.skipStart;
    table[cell++] = packet.skipEnd;
    table[cell++] = packet.pts ?? 0;
    table[cell++] = packet.tag ?? Number.NaN;
    table[cell++] = packet.addedFrames ?? 0;
  }
  return batch;
}

/** Goes through a batch. A packet exists as an object only once it is asked for, and its data are a view of the batch. */
export class PacketUnpacker {
  /** How many packets `next` has given. */
  doneCount = 0;
  private readonly table: Float64Array;
  private byteOffset: number;
  private runRows: Int32Array | undefined;

  constructor(private readonly batch: PacketBatch) {
    this.table = tableOf(batch);
    this.byteOffset = this.table.byteLength;
  }

  get isDone(): boolean {
    return this.doneCount === this.batch.packetCount;
  }

  next(): QueuedPacket {
    const byteCount = this.table[this.doneCount * COLUMN_COUNT];
    const packet = this.peek(byteCount);
    this.byteOffset += byteCount;
    this.doneCount++;
    return packet;
  }

  skip(packetCount: number): void {
    for (const end = this.doneCount + packetCount; this.doneCount < end; this.doneCount++) {
      this.byteOffset += this.table[this.doneCount * COLUMN_COUNT];
    }
  }

  /** @internal The run that the next packets make, if any, without moving on. It leaves out the last packet before a jump. */
  peekRun(maxFrames: number): QueuedRun | undefined {
    const { table } = this;
    const first = this.doneCount * COLUMN_COUNT;
    const flags = table[first + Column.flags] & FLAGS_OF_RUNS;
    const end = Math.min(first + RUN_LIMITS.packets * COLUMN_COUNT, table.length - COLUMN_COUNT);
    this.runRows ??= new Int32Array(2 * RUN_LIMITS.packets);
    const rows = this.runRows;
    let packetCount = 0;
    let byteCount = 0;
    for (let row = first; row < end; row += COLUMN_COUNT) {
      const packetBytes = table[row + Column.byteCount];
      const position = table[row + Column.position];
      const endPosition = position + table[row + Column.frameCount];
      const isPlain =
        packetBytes > 0 &&
        table[row + Column.flags] === flags &&
        table[row + Column.skipStart] + table[row + Column.skipEnd] === 0;
      const isFollowed =
        endPosition > position &&
        table[row + COLUMN_COUNT + Column.position] === endPosition &&
        table[row + COLUMN_COUNT + Column.sampleRate] === table[first + Column.sampleRate];
      const fits =
        byteCount + packetBytes <= RUN_LIMITS.bytes && endPosition - table[first + Column.position] <= maxFrames;
      if (!(isPlain && isFollowed && fits)) break;
      rows[2 * packetCount] = packetBytes;
      rows[2 * packetCount++ + 1] = Math.round(position - table[row + Column.addedFrames]);
      byteCount += packetBytes;
    }
    if (packetCount === 0) return undefined;
    const whole = this.peek(byteCount);
    return { packetCount, bytes: whole.data, rows, doneCount: 0, concealedFrames: 0, whole };
  }

  private peek(byteCount: number): QueuedPacket {
    const { table } = this;
    let cell = this.doneCount * COLUMN_COUNT + Column.flags;
    return {
      data: new Uint8Array(this.batch.buffer, this.byteOffset, byteCount),
      flags: table[cell++],
      sampleRate: table[cell++],
      position: table[cell++],
      frameCount: table[cell++],
      skipStart: table[cell++],
      skipEnd: table[cell++],
      pts: table[cell++],
      tag: table[cell++],
      addedFrames: table[cell++],
    };
  }
}
