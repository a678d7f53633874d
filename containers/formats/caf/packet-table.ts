import type { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';

/** What each packet has of something, by a running total. */
export interface Totals {
  /** The sum for the packets before `index`. */
  before(index: number): number;
}

/** The `pakt` chunk. Frames are at the rate of the `desc` chunk. */
export interface PacketTable {
  readonly packetCount: number;
  /** The length without priming and padding; 0 if it is not known. */
  readonly validFrames: number;
  readonly primingFrames: number;
  readonly bytes: Totals;
  readonly frames: Totals;
}

/** The size and length of every packet; 0 where they vary, and the table lists them. */
export interface PacketShape {
  readonly packetBytes: number;
  readonly packetFrames: number;
}

const constantTotals = (amount: number): Totals => ({ before: (index) => index * amount });

/** The table of a file whose packets are all alike. If it has a `pakt` chunk, that gives only the trims. */
export function uniformTable(
  { packetBytes, packetFrames }: PacketShape,
  dataBytes: number,
  stated?: PacketTable,
): PacketTable {
  return {
    packetCount: Math.floor(dataBytes / packetBytes),
    validFrames: stated?.validFrames ?? 0,
    primingFrames: stated?.primingFrames ?? 0,
    bytes: constantTotals(packetBytes),
    frames: constantTotals(packetFrames),
  };
}

export function readPacketTable(cursor: ByteCursor, { packetBytes, packetFrames }: PacketShape): PacketTable {
  const [statedCount, validFrames, primingFrames, _paddingFrames] = [
    cursor.u64(),
    cursor.i64(),
    cursor.i32(),
    cursor.i32(),
  ];
  const isListed = packetBytes === 0 || packetFrames === 0;
  const packetCount = isListed ? statedCount : 0;
  if (packetCount > cursor.remainingBytes)
    throw damaged(`The CAF packet table is too short for ${packetCount} packets`);
  checkLimit('packetsPerTrack', packetCount, 'The number of packets');

  const byteTotals = packetBytes === 0 ? new Float64Array(packetCount + 1) : undefined;
  const frameTotals = packetFrames === 0 ? new Float64Array(packetCount + 1) : undefined;
  for (let index = 0; index < packetCount; index++) {
    if (byteTotals) byteTotals[index + 1] = byteTotals[index] + readVarint(cursor);
    if (frameTotals) frameTotals[index + 1] = frameTotals[index] + readVarint(cursor);
  }
  return {
    packetCount,
    validFrames: Math.max(validFrames, 0),
    primingFrames: Math.max(primingFrames, 0),
    bytes: byteTotals ? { before: (index) => byteTotals[index] } : constantTotals(packetBytes),
    frames: frameTotals ? { before: (index) => frameTotals[index] } : constantTotals(packetFrames),
  };
}

/** Seven bits a byte, most significant first. The top bit says that more follow. */
function readVarint(cursor: ByteCursor): number {
  let value = 0;
  for (let index = 0; index < 4; index++) {
    const byte = cursor.u8();
    value = value * 128 + (byte & 0x7f);
    if (byte < 0x80) return value;
  }
  throw damaged('A size in the CAF file is impossibly large');
}
