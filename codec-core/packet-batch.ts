import type { BufferPool } from './buffers.js';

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
} as const;

/** A packet on its way to a decoder. With no data and no `lost` flag, it only carries its other flags. */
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
}

/** Packets in one transferable buffer: a table with a row for each, then their bytes. */
export interface PacketBatch {
  readonly buffer: ArrayBuffer;
  readonly packetCount: number;
}

const COLUMN_COUNT = 9;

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
  }
  return batch;
}

/** Goes through a batch. A packet exists as an object only once it is asked for, and its data are a view of the batch. */
export class PacketUnpacker {
  /** How many packets `next` has given. */
  doneCount = 0;
  private readonly table: Float64Array;
  private byteOffset: number;

  constructor(private readonly batch: PacketBatch) {
    this.table = tableOf(batch);
    this.byteOffset = this.table.byteLength;
  }

  get isDone(): boolean {
    return this.doneCount === this.batch.packetCount;
  }

  next(): QueuedPacket {
    const { table } = this;
    let cell = this.doneCount++ * COLUMN_COUNT;
    const data = new Uint8Array(this.batch.buffer, this.byteOffset, table[cell++]);
    this.byteOffset += data.length;
    return {
      data,
      flags: table[cell++],
      sampleRate: table[cell++],
      position: table[cell++],
      frameCount: table[cell++],
      skipStart: table[cell++],
      skipEnd: table[cell++],
      pts: table[cell++],
      tag: table[cell++],
    };
  }
}
