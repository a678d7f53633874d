// Recognises clusters and blocks by their bytes alone: for searching without cues, and for getting past damage.
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt, scanFor } from '../../shared/scan.js';
import { BLOCK_FIELD_BYTES, relativeTicksAt, trackNumberAt } from './block.js';
import { MAX_HEADER_BYTES, parseElementHeader, unsignedOf, vintBytes } from './ebml.js';
import { Id, TOP_LEVEL_IDS } from './ids.js';

const CLUSTER_FIRST_BYTE = 0x1f;
/** A cluster's header, a CRC and a timestamp. */
export const CLUSTER_START_BYTES = MAX_HEADER_BYTES + 6 + 10;
/** Larger blocks are not taken for a place to go on from, since checking one means reading it. */
const MAX_SYNC_BLOCK_BYTES = 256 * 1024;
const RESERVED_BLOCK_FLAGS = 0x70;

/** The time of the cluster that starts at `start`, if one does. */
export function clusterTicksAt(bytes: Uint8Array, start: number): number | undefined {
  const cluster = parseElementHeader(bytes, start);
  if (typeof cluster === 'string' || cluster.id !== Id.cluster) return undefined;
  let childStart = start + cluster.headerBytes;
  let child = parseElementHeader(bytes, childStart);
  if (typeof child !== 'string' && child.id === Id.crc) {
    childStart += child.headerBytes + child.bodyBytes;
    child = parseElementHeader(bytes, childStart);
  }
  if (typeof child === 'string' || child.id !== Id.timestamp || child.bodyBytes > 8) return undefined;
  const bodyStart = childStart + child.headerBytes;
  return unsignedOf(bytes.subarray(bodyStart, bodyStart + child.bodyBytes));
}

export function scanForCluster(reader: ByteReader, start: number, end: number): Promise<number | undefined> {
  const matches = (bytes: Uint8Array, index: number): boolean => clusterTicksAt(bytes, index) !== undefined;
  return scanFor(reader, { start, end }, { firstByte: CLUSTER_FIRST_BYTE, matchBytes: CLUSTER_START_BYTES, matches });
}

/** What a block must be like to belong to the cluster that was being read. */
export interface ClusterRemainder {
  readonly trackNumber: number;
  readonly afterTicks: number;
  readonly end: number;
}

/** The next cluster, or before it a SimpleBlock of the track that is followed by a further element. */
export async function resync(
  reader: ByteReader,
  start: number,
  remainder: ClusterRemainder,
): Promise<number | undefined> {
  const matches = (bytes: Uint8Array, index: number): boolean =>
    bytes[index] === CLUSTER_FIRST_BYTE
      ? clusterTicksAt(bytes, index) !== undefined
      : bytes[index] === Id.simpleBlock && likelyBlockBytes(bytes, index, remainder) > 0;
  for (let from = start; ; ) {
    const found = await scanFor(reader, { start: from, end: Infinity }, { matchBytes: CLUSTER_START_BYTES, matches });
    if (found === undefined) return undefined;
    const head = await bytesAt(reader, found, CLUSTER_START_BYTES);
    if (head[0] === CLUSTER_FIRST_BYTE) return found;
    const blockBytes = likelyBlockBytes(head, 0, remainder);
    if (found + blockBytes <= remainder.end) {
      const next = parseElementHeader(await bytesAt(reader, found, blockBytes + MAX_HEADER_BYTES), blockBytes);
      const id = typeof next === 'string' ? 0 : next.id;
      if (id === Id.simpleBlock || id === Id.blockGroup || TOP_LEVEL_IDS.has(id)) return found;
    }
    from = found + 1;
  }
}

/** The size of the element at `start` if it looks like such a block, else 0. */
function likelyBlockBytes(bytes: Uint8Array, start: number, { trackNumber, afterTicks }: ClusterRemainder): number {
  const header = parseElementHeader(bytes, start);
  if (typeof header === 'string' || header.bodyBytes > MAX_SYNC_BLOCK_BYTES) return 0;
  const bodyStart = start + header.headerBytes;
  if (trackNumberAt(bytes, bodyStart) !== trackNumber || relativeTicksAt(bytes, bodyStart) <= afterTicks) return 0;
  const flags = bytes[bodyStart + vintBytes(bytes[bodyStart]) + BLOCK_FIELD_BYTES - 1];
  return flags & RESERVED_BLOCK_FLAGS ? 0 : header.headerBytes + header.bodyBytes;
}
