import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { bigEndianAt } from '../../../codec-core/bytes.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt } from '../../shared/scan.js';
import { KEY_BYTES, readTriplet, readValue, type Triplet } from './klv.js';

export const PartitionType = { header: 2, footer: 4 } as const;
const CLOSED_AND_COMPLETE = 4;
/** A partition pack's fields up to its operational pattern. */
export const PARTITION_FIELD_BYTES = 80;
/** In the label for the operational pattern, this byte has this value for OP-Atom. */
const PATTERN_INDEX = 12;
const ATOM_PATTERN = 0x10;
const RANDOM_INDEX_ENTRY_BYTES = 12;

/** ST 377-1, section 7.1. Offsets count from the header partition. */
export interface Partition {
  readonly type: number;
  /** Its metadata, if it has any, are final. */
  readonly isFinal: boolean;
  readonly byteOffset: number;
  /** Where its pack ends. */
  readonly packEnd: number;
  readonly previousOffset: number;
  /** 0 if it was not known yet. */
  readonly footerOffset: number;
  readonly metadataBytes: number;
  readonly indexBytes: number;
  /** How much of the essence container lies in earlier partitions. */
  readonly essenceOffset: number;
  /** Which essence container it has a part of; 0 for none. */
  readonly bodyId: number;
  readonly isAtom: boolean;
}

/** `body` begins with the pack's value. */
export function parsePartition({ kind, keyEnd, byteOffset, end }: Triplet, body: Uint8Array): Partition | undefined {
  if (kind !== 'partition' || body.length < PARTITION_FIELD_BYTES) return undefined;
  const cursor = new ByteCursor(body, 'An MXF partition pack');
  cursor.skip(16); // The version, the grid, and its own offset.
  const [previousOffset, footerOffset] = [cursor.u64(), cursor.u64()];
  const [metadataBytes, indexBytes, _indexId] = [cursor.u64(), cursor.u64(), cursor.u32()];
  return {
    type: (keyEnd >> 16) & 0xff,
    isFinal: ((keyEnd >> 8) & 0xff) === CLOSED_AND_COMPLETE,
    byteOffset,
    packEnd: end,
    previousOffset,
    footerOffset,
    metadataBytes,
    indexBytes,
    essenceOffset: cursor.u64(),
    bodyId: cursor.u32(),
    isAtom: cursor.bytes(KEY_BYTES)[PATTERN_INDEX] === ATOM_PATTERN,
  };
}

export async function readPartition(reader: ByteReader, byteOffset: number): Promise<Partition | undefined> {
  const triplet = await readTriplet(reader, byteOffset);
  return triplet && parsePartition(triplet, await bytesAt(reader, triplet.bodyOffset, PARTITION_FIELD_BYTES));
}

/** The offsets of all partitions, from the pack that may end a seekable file. */
async function readRandomIndex(reader: ByteReader, header: Partition): Promise<number[]> {
  const size = reader.size ?? 0;
  const packBytes = bigEndianAt(await bytesAt(reader, size - 4, 4), 0, 4);
  const isCredible = packBytes <= Math.min(size, LIMITS.headerEntries * RANDOM_INDEX_ENTRY_BYTES);
  const pack = isCredible ? await readTriplet(reader, size - packBytes) : undefined;
  if (pack?.kind !== 'randomIndex' || pack.end !== size) return [];
  const body = await readValue(reader, pack);
  const length = Math.floor(body.length / RANDOM_INDEX_ENTRY_BYTES);
  return Array.from({ length }, (_, at) => header.byteOffset + bigEndianAt(body, at * RANDOM_INDEX_ENTRY_BYTES + 4, 8));
}

/** In a seekable file. */
export async function findFooter(reader: ByteReader, header: Partition): Promise<Partition | undefined> {
  const { byteOffset, footerOffset } = header;
  const offset = footerOffset > 0 ? byteOffset + footerOffset : (await readRandomIndex(reader, header)).at(-1);
  const partition = offset === undefined ? undefined : await readPartition(reader, offset);
  return partition?.type === PartitionType.footer ? partition : undefined;
}

/** Those of a seekable file that can be found without walking it, in order. */
export async function listPartitions(reader: ByteReader, header: Partition): Promise<Partition[]> {
  const partitions = [header];
  for (const byteOffset of await readRandomIndex(reader, header)) {
    const isOnward = byteOffset > partitions[partitions.length - 1].byteOffset;
    const partition = isOnward ? await readPartition(reader, byteOffset) : undefined;
    if (partition) partitions.push(partition);
  }
  if (partitions.length > 1) return partitions;

  const later: Partition[] = [];
  for (let partition = await findFooter(reader, header); partition && later.length < LIMITS.headerEntries; ) {
    later.push(partition);
    const byteOffset: number = header.byteOffset + partition.previousOffset;
    const isBack: boolean = byteOffset > header.byteOffset && byteOffset < partition.byteOffset;
    partition = isBack ? await readPartition(reader, byteOffset) : undefined;
  }
  return partitions.concat(later.reverse());
}
