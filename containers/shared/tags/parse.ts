// Tags, read by music-metadata. scripts/build-web.mjs bundles that into this module, which is loaded on first use.
import { type IMetadataEvent, parseBuffer } from 'music-metadata';
import type { StreamTags } from '../../container.js';
import { commentsIn } from './comments.js';
import { fieldsOf } from './fields.js';
import type { CommonTags, EntryKind, ParsedTags } from './tags.js';
import { type TagFile, WRAPPERS } from './wrappers.js';

/** The text that a player shows. */
export type Title = Pick<CommonTags, 'title' | 'artist' | 'album'>;

/** Enough to get around a few damaged entries among thousands. */
const MAX_SPLITS = 128;
const MAX_VALUES = 256;

/** The library searches a list at each value that it adds. */
function keepListShort({ metadata, tag }: IMetadataEvent): void {
  const list: unknown = tag.type === 'common' && Reflect.get(metadata.common, tag.id);
  if (Array.isArray(list)) list.splice(MAX_VALUES);
}

/** Undefined if it is damaged. */
async function parseFile({ bytes, mimeType }: TagFile, skipCovers: boolean): Promise<ParsedTags | undefined> {
  try {
    return fieldsOf(await parseBuffer(bytes, { mimeType }, { skipCovers, observer: keepListShort }));
  } catch {
    return undefined;
  }
}

/** One bad entry makes the library give up all, so entries that fail together are tried again in halves. */
export async function parseEntries(kind: EntryKind, entries: readonly Uint8Array[]): Promise<ParsedTags[]> {
  let splitCount = 0;
  async function parse(some: readonly Uint8Array[]): Promise<ParsedTags[]> {
    const parsed = await parseFile(WRAPPERS[kind](some), false);
    if (parsed) return [parsed];
    if (some.length < 2 || ++splitCount > MAX_SPLITS) return [];
    const middle = some.length >> 1;
    return [...(await parse(some.slice(0, middle))), ...(await parse(some.slice(middle)))];
  }
  return parse(entries);
}

/** Undefined if the tags are damaged, or name nothing. */
export async function parseTitle({ kind, bytes }: StreamTags): Promise<Title | undefined> {
  const file = kind === 'id3' ? { bytes, mimeType: 'audio/mpeg' } : WRAPPERS[kind]([...commentsIn(bytes)]);
  const { title, artist, album } = (await parseFile(file, true))?.common ?? {};
  return title || artist || album
    ? { ...(title && { title }), ...(artist && { artist }), ...(album && { album }) }
    : undefined;
}
