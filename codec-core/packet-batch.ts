import type { BufferPool } from './buffer-pool.js';

export const PacketFlags = {
  /** Decode for the decoder's sake, and put nothing out. */
  discard: 1,
  /** There is no data; conceal it. */
  lost: 2,
  /** Forget all earlier packets first. */
  restart: 4,
  /** Drain afterwards. */
  last: 8,
  /** It came through the decryptor, so whatever is wrong with it may be the key's fault. */
  decrypted: 16,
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
}

/** Packets in one transferable buffer: a table with a row for each, then their bytes. */
export interface PacketBatch {
  readonly buffer: ArrayBuffer;
  readonly packetCount: number;
}

const COLUMN_COUNT = 7;

const tableOf = ({ buffer, packetCount }: PacketBatch): Float64Array =>
  new Float64Array(buffer, 0, packetCount * COLUMN_COUNT);

export function packPackets(packets: readonly QueuedPacket[], pool: BufferPool): PacketBatch {
  let byteOffset = packets.length * COLUMN_COUNT * Float64Array.BYTES_PER_ELEMENT;
  const buffer = pool.take(packets.reduce((sum, { data }) => sum + data.length, byteOffset));
  const batch = { buffer, packetCount: packets.length };
  const table = tableOf(batch);
  const bytes = new Uint8Array(buffer);
  let cell = 0;
  for (const packet of packets) {
    bytes.set(packet.data, byteOffset);
    byteOffset += packet.data.length;
    table[cell++] = packet.data.length;
    table[cell++] = packet.flags;
    table[cell++] = packet.sampleRate;
    table[cell++] = packet.position;
    table[cell++] = packet.frameCount;
    table[cell++] = packet.skipStart;
    table[cell++] = packet.skipEnd;
  }
  return batch;
}

/** The packets' data are views of the batch. */
export function unpackPackets(batch: PacketBatch): QueuedPacket[] {
  const table = tableOf(batch);
  const packets: QueuedPacket[] = [];
  for (let cell = 0, byteOffset = table.byteLength; cell < table.length; ) {
    const data = new Uint8Array(batch.buffer, byteOffset, table[cell++]);
    byteOffset += data.length;
    packets.push({
      data,
      flags: table[cell++],
      sampleRate: table[cell++],
      position: table[cell++],
      frameCount: table[cell++],
      skipStart: table[cell++],
      skipEnd: table[cell++],
    });
  }
  return packets;
}
