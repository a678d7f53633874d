// `idx1` and OpenDML's `indx` and `ix##`. They serve to seek and to measure holes; the audio is found without them.
import { hasText, NO_BYTES, viewOf } from '../../../codec-core/bytes.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { createPlaces, type Places } from '../../shared/interleaved/scattered-stream.js';
import { bytesAt } from '../../shared/scan.js';
import { type AviHeaders, CHUNK_HEADER_BYTES, LIST_HEADER_BYTES, type StreamHeader } from './headers.js';
import { type MovieLists, streamNumberAt } from './movie.js';

const OLD_ENTRY_BYTES = 16;
const SUPER_ENTRY_BYTES = 16;
/** What comes before the entries, in both kinds of OpenDML index. */
const INDEX_HEADER_BYTES = 24;
const IndexType = { ofIndexes: 0, ofChunks: 1 } as const;
/** The top bit of a size marks a frame that is not a key frame. */
const SIZE_MASK = 0x7fff_ffff;
const READ_BYTES = 256 * 1024;
/** How many chunks may lie between the `movi` list and `idx1`. */
const MAX_CHUNKS_BEFORE_INDEX = 8;

interface SuperEntry {
  readonly byteOffset: number;
  readonly unitCount: number;
}

/** Where a stream's `ix##` chunks are. */
export function superEntriesOf({ superIndex = NO_BYTES }: StreamHeader): SuperEntry[] {
  if (superIndex.length < INDEX_HEADER_BYTES || superIndex[3] !== IndexType.ofIndexes) return [];
  const view = viewOf(superIndex);
  const fitting = Math.floor((superIndex.length - INDEX_HEADER_BYTES) / SUPER_ENTRY_BYTES);
  return Array.from({ length: Math.min(view.getUint32(4, true), fitting, LIMITS.headerEntries) }, (_, index) => {
    const at = INDEX_HEADER_BYTES + index * SUPER_ENTRY_BYTES;
    return { byteOffset: Number(view.getBigUint64(at, true)), unitCount: view.getUint32(at + 12, true) };
  }).filter(({ byteOffset }) => Number.isSafeInteger(byteOffset));
}

/** A stream's chunks, one after another. */
class ChunkList {
  readonly places = createPlaces();
  streamOffset = 0;
  /** Empty chunks count in a stream's stated length, but are no places. */
  entryCount = 0;
  private end = 0;

  constructor(
    private readonly stream: StreamHeader,
    private readonly fileBytes: number,
  ) {}

  /** False if there can be no such chunk. */
  add(byteOffset: number, byteCount: number): boolean {
    const { places, streamOffset } = this;
    this.entryCount++;
    if (byteCount === 0) return true;
    const end = byteOffset + CHUNK_HEADER_BYTES + byteCount;
    if (byteOffset < this.end || end > this.fileBytes) return false;
    const chunkCount = places.rowCount;
    places.add({ streamOffset, byteOffset, chunkCount });
    this.streamOffset += byteCount;
    this.end = end;
    return places.rowCount > chunkCount;
  }

  /** Whether it is as long as a header says. Each of `partCount` parts may have been rounded. */
  hasLength(unitCount: number, partCount = 1): boolean {
    const { unitBytes } = this.stream;
    if (unitBytes > 0) return Math.abs(this.streamOffset - unitCount * unitBytes) < unitBytes * partCount;
    return this.entryCount === unitCount;
  }

  finish(): Places {
    const { places, streamOffset, end } = this;
    places.add({ streamOffset, byteOffset: end, chunkCount: places.rowCount });
    return places;
  }
}

/** An index whose sizes nothing confirms would misplace all that follows a wrong one, and is not used. */
export async function readIndex(
  reader: ByteReader,
  headers: AviHeaders,
  lists: MovieLists,
  stream: StreamHeader,
): Promise<Places> {
  await lists.findAll(reader);
  const list =
    (await readOpenDmlIndex(reader, headers, stream)) ?? (await readOldIndex(reader, headers, lists, stream));
  return list?.finish() ?? createPlaces();
}

/** As far as it is sound, since a recording that was cut has lost only its last parts. */
async function readOpenDmlIndex(
  reader: ByteReader,
  { riffOffset }: AviHeaders,
  stream: StreamHeader,
): Promise<ChunkList | undefined> {
  const list = new ChunkList(stream, reader.size ?? 0);
  let unitCount = 0;
  let partCount = 0;
  let leftBytes = Math.min(LIMITS.indexBytes, reader.size ?? 0);
  for (const entry of superEntriesOf(stream)) {
    const part = await chunkBodyAt(reader, riffOffset + entry.byteOffset, leftBytes);
    if (part.length < INDEX_HEADER_BYTES || part[3] !== IndexType.ofChunks) break;
    leftBytes -= part.length;
    const view = viewOf(part);
    const entryBytes = 4 * view.getUint16(0, true);
    const end = INDEX_HEADER_BYTES + view.getUint32(4, true) * entryBytes;
    if (entryBytes < 8 || end > part.length || streamNumberAt(part, 8) !== stream.number) break;
    const base = riffOffset + Number(view.getBigUint64(12, true)) - CHUNK_HEADER_BYTES;
    for (let at = INDEX_HEADER_BYTES; at < end; at += entryBytes) {
      if (!list.add(base + view.getUint32(at, true), view.getUint32(at + 4, true) & SIZE_MASK)) return undefined;
    }
    unitCount += entry.unitCount;
    partCount++;
  }
  return partCount > 0 && (list.hasLength(stream.unitCount) || list.hasLength(unitCount, partCount)) ? list : undefined;
}

async function chunkBodyAt(reader: ByteReader, byteOffset: number, maxBytes: number): Promise<Uint8Array> {
  if (byteOffset >= (reader.size ?? 0)) return NO_BYTES;
  const header = await bytesAt(reader, byteOffset, CHUNK_HEADER_BYTES);
  if (header.length < CHUNK_HEADER_BYTES || !(hasText(header, 0, 'ix') || hasText(header, 2, 'ix'))) return NO_BYTES;
  const byteCount = viewOf(header).getUint32(4, true);
  return byteCount <= maxBytes ? reader.readExactly(byteOffset + CHUNK_HEADER_BYTES, byteCount) : NO_BYTES;
}

async function readOldIndex(
  reader: ByteReader,
  { riffOffset, movieOffset }: AviHeaders,
  lists: MovieLists,
  stream: StreamHeader,
): Promise<ChunkList | undefined> {
  const { start, end } = await findOldIndex(reader, lists.firstEnd);
  const list = new ChunkList(stream, reader.size ?? 0);
  let base: number | undefined;
  /** Whether each entry begins where the one before ends, which confirms their sizes. */
  let isSeamless = true;
  let dueOffset = movieOffset;
  for (let from = start; from < end; from += READ_BYTES) {
    const bytes = await reader.readExactly(from, Math.min(READ_BYTES, end - from));
    const view = viewOf(bytes);
    for (let at = 0; at + OLD_ENTRY_BYTES <= bytes.length; at += OLD_ENTRY_BYTES) {
      const [offset, byteCount] = [view.getUint32(at + 8, true), view.getUint32(at + 12, true)];
      // Offsets count from the name `movi`, or in some files from the start.
      base ??= riffOffset + offset >= movieOffset ? riffOffset : movieOffset - 4;
      isSeamless &&= base + offset === dueOffset;
      const isList = hasText(bytes, at, 'rec ');
      dueOffset = base + offset + (isList ? LIST_HEADER_BYTES : CHUNK_HEADER_BYTES + byteCount + (byteCount % 2));
      const isOwn = streamNumberAt(bytes, at) === stream.number && hasText(bytes, at + 2, 'wb');
      if (isOwn && !list.add(base + offset, byteCount)) return undefined;
      // An entry whose name is damaged may have been one of the stream's.
      isSeamless &&= isOwn || isList || (streamNumberAt(bytes, at) >= 0 && streamNumberAt(bytes, at) !== stream.number);
    }
  }
  return list.entryCount > 0 && (isSeamless || list.hasLength(stream.unitCount)) ? list : undefined;
}

/** The range of its entries, which is empty if there is none. */
async function findOldIndex(reader: ByteReader, movieEnd: number): Promise<{ start: number; end: number }> {
  const size = reader.size ?? 0;
  let byteOffset = movieEnd;
  for (let count = 0; count < MAX_CHUNKS_BEFORE_INDEX && byteOffset + LIST_HEADER_BYTES <= size; count++) {
    byteOffset += byteOffset % 2;
    const header = await bytesAt(reader, byteOffset, CHUNK_HEADER_BYTES);
    const byteCount = viewOf(header).getUint32(4, true);
    const start = byteOffset + CHUNK_HEADER_BYTES;
    if (hasText(header, 0, 'idx1') && byteCount <= LIMITS.indexBytes) {
      return { start, end: Math.min(start + byteCount, size) };
    }
    byteOffset = start + byteCount;
  }
  return { start: 0, end: 0 };
}
