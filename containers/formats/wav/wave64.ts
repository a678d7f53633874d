// Wave64: WAV's chunks, named by GUIDs and sized in 64 bits.

import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { type Chunk, ChunkReader, type ChunkSyntax } from '../../shared/chunks.js';
import { openSound } from '../../shared/sound/index.js';
import { readWaveChunks } from './wave-chunks.js';

const GUID_BYTES = 16;
const CHUNK_HEADER_BYTES = GUID_BYTES + 8;

/** The GUIDs of the chunks that WAV has too are its four characters, then these bytes. */
const WAVE_GUID_SUFFIX = '\xf3\xac\xd3\x11\x8c\xd1\x00\xc0\x4f\x8e\xdb\x8a';

const SYNTAX: ChunkSyntax = {
  headerBytes: CHUNK_HEADER_BYTES,
  littleEndian: true,
  alignmentBytes: 8,
  parseHeader(cursor) {
    const guid = cursor.text(GUID_BYTES);
    const id = guid.endsWith(WAVE_GUID_SUFFIX) ? guid.slice(0, 4) : 'JUNK';
    return { id, byteCount: cursor.u64() - CHUNK_HEADER_BYTES };
  },
};

/** Writers to a pipe state nothing, or the largest size there is. */
const sizeOfData = ({ byteCount }: Chunk): number | undefined =>
  byteCount > 0 && byteCount <= Number.MAX_SAFE_INTEGER ? byteCount : undefined;

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  reader.skip(CHUNK_HEADER_BYTES + GUID_BYTES);
  const chunks = new ChunkReader(reader, SYNTAX);
  return openSound('w64', reader, await readWaveChunks(chunks, { littleEndian: true, sizeOfData }), options);
}
