import { fromLatin1, hasText, latin1, viewOf } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../../containers/byte-reader.js';
import { type BoxHeader, boxesIn, findBox, readChildren } from '../../../containers/formats/mp4/boxes.js';
import { findNested, readNeroChapters, readTrackChapters } from '../../../containers/formats/mp4/chapters.js';
import { mp4Box } from '../../../containers/shared/tags/wrappers.js';
import { bytesOf, despiteDamage, type FoundTags } from '../found-tags.js';

/** What a `data` box begins with if it holds UTF-8: that type, and no locale. */
const UTF8_DATA = '\0\0\0\x01\0\0\0\0';
/** A version, flags and a count. */
const KEYS_HEADER_BYTES = 8;

async function findCovers(reader: ByteReader, found: FoundTags, covr: BoxHeader): Promise<void> {
  for await (const { type, start, end } of readChildren(reader, covr)) {
    found.countEntry();
    const data = type === 'data' && (await found.read(reader, 'picture', start, end));
    if (data) found.add('ilst', mp4Box('covr', [data]));
  }
}

/** With `keys`, an item's type is the number of its name there, from 1. */
async function findItems(reader: ByteReader, found: FoundTags, ilst: BoxHeader, keys: string[]): Promise<void> {
  for await (const item of readChildren(reader, ilst)) {
    found.countEntry();
    if (item.type === 'covr') {
      await findCovers(reader, found, item);
      continue;
    }
    const body = await found.read(reader, 'text', item.bodyStart, item.end);
    const name = keys[viewOf(fromLatin1(item.type)).getUint32(0) - 1];
    const data = name ? findBox(boxesIn(body), 'data')?.body : undefined;
    if (!name) found.add('ilst', body && mp4Box(item.type, [body]));
    else if (data && hasText(data, 0, UTF8_DATA.slice(0, 4))) {
      found.addNamed(name, new TextDecoder().decode(data.subarray(UTF8_DATA.length)));
    }
  }
}

async function findInMeta(reader: ByteReader, found: FoundTags, meta: BoxHeader): Promise<void> {
  // QuickTime's `meta` lacks the version and flags that ISO's has.
  const versionBytes = hasText(await bytesOf(reader, meta.bodyStart, 4), 0, '\0\0\0\0') ? 4 : 0;
  let keys: string[] = [];
  for await (const child of readChildren(reader, meta, versionBytes)) {
    found.countEntry();
    if (child.type === 'ilst') await findItems(reader, found, child, keys);
    if (child.type !== 'keys') continue;
    const list = await found.read(reader, 'text', child.bodyStart + KEYS_HEADER_BYTES, child.end);
    keys = boxesIn(list).map(({ body }) => latin1(body).replace('com.apple.quicktime.', ''));
  }
}

async function findInUserData(reader: ByteReader, found: FoundTags, parent: BoxHeader): Promise<void> {
  for await (const child of readChildren(reader, parent)) {
    found.countEntry();
    if (child.type === 'meta') await findInMeta(reader, found, child);
    if (child.type === 'udta' && parent.type === 'moov') await findInUserData(reader, found, child);
    // QuickTime's older form of an item: a size, a language and the text.
    const old = child.type.startsWith('©') && (await found.read(reader, 'text', child.bodyStart, child.end));
    if (!old || old.length < 4) continue;
    const text = old.subarray(4, 4 + viewOf(old).getUint16(0));
    found.add('ilst', mp4Box(child.type, [mp4Box('data', [fromLatin1(UTF8_DATA), text])]));
  }
}

export async function findInMp4(reader: ByteReader, found: FoundTags): Promise<void> {
  const file = { type: '', start: reader.position, bodyStart: reader.position, end: reader.size ?? Infinity };
  const moov = await findNested(reader, file, 'moov');
  if (!moov) return;
  await despiteDamage(findInUserData(reader, found, moov));
  // Nero's list ends at 255 chapters, but a track's titles lie among the audio, which a stream may be far from.
  const ways = [readTrackChapters, readNeroChapters];
  for (const readChapters of reader.size === undefined ? ways.reverse() : ways) {
    found.chapters = (await despiteDamage(readChapters(reader, moov))) ?? [];
    if (found.chapters.length > 0) return;
  }
}
