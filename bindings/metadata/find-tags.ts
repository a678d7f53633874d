// Finds where a file's tags lie, with the containers' own code, so that nothing else of it is read.
import type { ByteReader } from '../../containers/byte-reader.js';
import { skipPadding } from '../../containers/padding.js';
import { despiteDamage, FoundTags } from './found-tags.js';
import { findInChunks } from './places/chunks.js';
import { findAtEnd } from './places/file-end.js';
import { findInId3 } from './places/id3.js';
import { findInMatroska } from './places/matroska.js';
import { findInMp4 } from './places/mp4.js';
import { findInFlac, findInOgg } from './places/xiph.js';

/** By the container's name. The reader stands at the container's first byte. */
const SEARCHES = new Map<string, (reader: ByteReader, found: FoundTags) => Promise<void>>([
  ['flac', findInFlac],
  ['ogg', findInOgg],
  ['wav', findInChunks],
  ['aiff', findInChunks],
  ['mp4', findInMp4],
  ['mov', findInMp4],
  ['3gp', findInMp4],
  ['matroska', findInMatroska],
  ['webm', findInMatroska],
]);

/** A reader with no size has only the start of a stream, and what lies behind the audio is then not looked for. */
export async function findTags(reader: ByteReader, container: string, wantsPictures: boolean): Promise<FoundTags> {
  const found = new FoundTags(wantsPictures);
  async function search(): Promise<void> {
    while (await findInId3(reader, found)) found.countEntry();
    const findInContainer = SEARCHES.get(container);
    if (findInContainer && reader.position > 0) await skipPadding(reader);
    await (findInContainer ?? findAtEnd)(reader, found);
  }
  if (container !== 'raw') await despiteDamage(search());
  return found;
}
