// The tags that may end a file, in this order: APE, Lyrics3 and ID3v1.
import { hasText, latin1, viewOf } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../../containers/byte-reader.js';
import { APE_HEADER_BYTES, ID3V1_BYTES } from '../../../containers/shared/tags/between-frames.js';
import { bytesOf, type FoundTags } from '../found-tags.js';

const LYRICS_FOOTER_BYTES = 15;
/** An item's size and flags, and then its name, which ends in a zero. */
const ITEM_FIELD_BYTES = 8;
const MAX_ITEM_HEADER_BYTES = ITEM_FIELD_BYTES + 256;
const ITEM_IS_NOT_TEXT = 0b110;

async function findApeItems(reader: ByteReader, found: FoundTags, start: number, itemsEnd: number): Promise<void> {
  for (let end = start; end < itemsEnd; start = end) {
    found.countEntry();
    const header = await bytesOf(reader, start, MAX_ITEM_HEADER_BYTES);
    const nameEnd = header.indexOf(0, ITEM_FIELD_BYTES);
    if (nameEnd < 0) return;
    end = start + nameEnd + 1 + viewOf(header).getUint32(0, true);
    const content = header[4] & ITEM_IS_NOT_TEXT ? 'picture' : 'text';
    if (end <= itemsEnd) found.add('ape', await found.read(reader, content, start, end));
  }
}

export async function findAtEnd(reader: ByteReader, found: FoundTags): Promise<void> {
  let end = reader.size ?? 0;
  const lastBytes = async (byteCount: number): Promise<Uint8Array> =>
    end < byteCount ? new Uint8Array() : bytesOf(reader, end - byteCount, byteCount);
  // One read for all that follows.
  await lastBytes(ID3V1_BYTES + APE_HEADER_BYTES);
  const hasApeFooter = async (): Promise<boolean> => hasText(await lastBytes(APE_HEADER_BYTES), 0, 'APETAGEX');
  const id3v1 = await lastBytes(ID3V1_BYTES);
  if (hasText(id3v1, 0, 'TAG') && !(await hasApeFooter())) {
    found.add('id3v1', id3v1);
    end -= ID3V1_BYTES;
    const lyrics = /^(\d{6})LYRICS200$/.exec(latin1(await lastBytes(LYRICS_FOOTER_BYTES)));
    if (lyrics) end -= LYRICS_FOOTER_BYTES + Number(lyrics[1]);
  }
  if (!(await hasApeFooter())) return;
  const start = end - viewOf(await lastBytes(APE_HEADER_BYTES)).getUint32(12, true);
  await findApeItems(reader, found, start, end - APE_HEADER_BYTES);
}
