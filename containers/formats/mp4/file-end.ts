// Where a file without fragments ends, so that one which is joined to it can be found.
import type { ByteReader } from '../../byte-reader.js';
import type { FileEnd } from '../../container.js';
import { isPlausibleBox, LARGE_BOX_HEADER_BYTES, parseBoxHeader, readBoxHeader } from './boxes.js';

const MAX_LOOK_BYTES = 16 * 2 ** 20;

/** The end of the first `mdat` box from `byteOffset` on. */
export async function endOfData(reader: ByteReader, byteOffset: number): Promise<number> {
  const start = reader.position;
  // Looking must not use up the input, so only the boxes that are close by are seen.
  for (let offset = byteOffset; offset >= start && offset - start < MAX_LOOK_BYTES; ) {
    const bytes = await reader.peek(offset - start + LARGE_BOX_HEADER_BYTES);
    const header = parseBoxHeader(bytes.subarray(offset - start), offset);
    if (!header) break;
    if (header.type === 'mdat' && header.end > header.bodyStart) return header.end;
    offset = header.end;
  }
  return Infinity;
}

export async function findFileEnd(reader: ByteReader, firstOffset: number): Promise<FileEnd> {
  let byteOffset = firstOffset;
  while (Number.isFinite(byteOffset)) {
    if (!reader.seekable && byteOffset < reader.position) return { byteOffset: Infinity };
    const header = await readBoxHeader(reader, byteOffset);
    if (!header || header.type === 'ftyp' || !isPlausibleBox(header)) break;
    byteOffset = header.end;
  }
  return { byteOffset };
}
