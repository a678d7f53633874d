// The chunks of WAV and AIFF that hold tags.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { hasText, latin1 } from '../../../codec-core/bytes.js';
import { type ByteReader, sliceOf } from '../../../containers/byte-reader.js';
import { type Chunk, ChunkReader, iffSyntax } from '../../../containers/shared/chunks.js';
import { riffChunk } from '../../../containers/shared/tags/wrappers.js';
import { bytesOf, despiteDamage, type FoundTags } from '../found-tags.js';
import { findInId3 } from './id3.js';

const FILE_HEADER_BYTES = 12;
/** EBU Tech 3285: frames since midnight, after a description, the maker, a reference, a date and a time. */
const TIME_REFERENCE_OFFSET = 256 + 32 + 32 + 10 + 8;
const DS64_DATA_SIZE_OFFSET = 8;

/** The parser takes AIFF's text for ASCII, so it is given it under WAV's names. */
const INFO_IDS = new Map([
  ['NAME', 'INAM'],
  ['AUTH', 'IART'],
  ['ANNO', 'ICMT'],
]);

async function addInfo(reader: ByteReader, found: FoundTags, id: string, chunk: Chunk): Promise<void> {
  const text = await found.read(reader, 'text', chunk.byteOffset, chunk.byteOffset + chunk.byteCount);
  found.add('riff-info', text && riffChunk(id, [text]));
}

async function findInList(list: ChunkReader, found: FoundTags): Promise<void> {
  for (let chunk = await list.next(); chunk; chunk = await list.next()) {
    found.countEntry();
    await addInfo(list.reader, found, chunk.id, chunk);
  }
}

async function readNumber({ reader, syntax }: ChunkReader, chunk: Chunk, start: number): Promise<number> {
  const bytes = await bytesOf(reader, chunk.byteOffset + start, Math.min(chunk.byteCount - start, 8));
  reader.seek(chunk.byteOffset);
  return new ByteCursor(bytes, 'A chunk', syntax.littleEndian).u64();
}

async function findInChunk(chunks: ChunkReader, found: FoundTags, chunk: Chunk): Promise<void> {
  const { reader, syntax } = chunks;
  const { id, byteOffset, byteCount } = chunk;
  const infoId = INFO_IDS.get(id);
  if (infoId) await addInfo(reader, found, infoId, chunk);
  else if (id === 'bext') found.timeReferenceFrames = await readNumber(chunks, chunk, TIME_REFERENCE_OFFSET);
  else if (/^id3 $/i.test(id)) await findInId3(sliceOf(reader, byteOffset, byteCount), found);
  else if (id === 'LIST' && byteCount > 4 && hasText(await reader.peek(4), 0, 'INFO')) {
    await findInList(new ChunkReader(sliceOf(reader, byteOffset + 4, byteCount - 4), syntax), found);
  }
}

export async function findInChunks(reader: ByteReader, found: FoundTags): Promise<void> {
  const form = latin1((await reader.read(FILE_HEADER_BYTES)).subarray(0, 4));
  if (!/^(RIFF|RIFX|RF64|BW64|FORM)$/.test(form)) return;
  const chunks = new ChunkReader(reader, iffSyntax(form !== 'RIFX' && form !== 'FORM'));
  let ds64Bytes: number | undefined;
  for (let chunk = await chunks.next(); chunk; chunk = await chunks.next()) {
    found.countEntry();
    if (chunk.id === 'ds64') {
      ds64Bytes = await readNumber(chunks, chunk, DS64_DATA_SIZE_OFFSET);
    } else if (chunk.id === 'data' || chunk.id === 'SSND') {
      const byteCount = ds64Bytes || chunk.byteCount;
      if (chunk.byteOffset + byteCount >= (reader.size ?? 0)) return;
      if (!ds64Bytes) continue;
      reader.skip(byteCount + (byteCount % 2));
      chunks.enter();
    } else {
      await despiteDamage(findInChunk(chunks, found, chunk));
    }
  }
}
