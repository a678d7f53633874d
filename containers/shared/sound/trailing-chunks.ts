// The chunks after the audio, where audio that a size has left out, or another file, could lie as well.
import { hasText } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';
import type { FileEnd } from '../../container.js';
import { hasSignature, SIGNATURE_BYTES } from '../../table.js';
import { type ChunkSyntax, chunkHeaderAt } from '../chunks.js';

const MAX_TRAILING_CHUNK_BYTES = 2 ** 26;
export const AUDIO_CHUNK_IDS = ['data', 'SSND'];

export async function findEndOfChunks(
  reader: ByteReader,
  firstOffset: number,
  syntax: ChunkSyntax | undefined,
): Promise<FileEnd> {
  for (let byteOffset = firstOffset; ; ) {
    const chunkBytes = await chunkBytesAt(reader, byteOffset, syntax);
    if (chunkBytes === 0) return { byteOffset, isDoubtful: true };
    byteOffset += chunkBytes;
  }
}

/** The size of the chunk here, with any padding before it; 0 if there is none, or it holds audio. */
export async function chunkBytesAt(
  reader: ByteReader,
  byteOffset: number,
  syntax: ChunkSyntax | undefined,
): Promise<number> {
  if (byteOffset >= (reader.size ?? Number.MAX_SAFE_INTEGER)) return 0;
  reader.seek(byteOffset);
  if (!syntax) return 0;
  const { alignmentBytes, headerBytes } = syntax;
  const bytes = await reader.peek(alignmentBytes + Math.max(headerBytes, SIGNATURE_BYTES));
  for (let start = 0; start < alignmentBytes; start++) {
    const header = chunkHeaderAt(syntax, bytes, start);
    const rest = bytes.subarray(start);
    if (!header || !/^[A-Za-z_][\w ]{3}$/.test(header.id) || hasText(rest, 0, 'TAG')) continue;
    if (hasSignature(rest) || AUDIO_CHUNK_IDS.includes(header.id)) return 0;
    if (header.byteCount >= 0 && header.byteCount < MAX_TRAILING_CHUNK_BYTES)
      return start + headerBytes + header.byteCount;
  }
  return 0;
}
