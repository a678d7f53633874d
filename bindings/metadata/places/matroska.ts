// RFC 9559, 5.1.6 to 5.1.8. The parser reads no chapters here, and few of the names that writers use.
import type { ByteReader } from '../../../containers/byte-reader.js';
import type { Master } from '../../../containers/formats/matroska/ebml.js';
import { Id } from '../../../containers/formats/matroska/ids.js';
import { type Element, readElement, readMaster } from '../../../containers/formats/matroska/segment.js';
import { pictureOf } from '../../../containers/shared/tags/fields.js';
import { despiteDamage, type FoundTags } from '../found-tags.js';

const SEGMENT_TITLE = 0x7ba9;
const Tag = { self: 0x7373, targets: 0x63c0, level: 0x68ca, simple: 0x67c8, name: 0x45a3, text: 0x4487 } as const;
/** Targets that make a tag one of a chapter or of an attachment. */
const PART_TARGETS = [0x63c4, 0x63c6];
const Level = { track: 30, album: 50 } as const;
const Edition = { self: 0x45b9, isDefault: 0x45db } as const;
const Atom = { self: 0xb6, start: 0x91, end: 0x92, isHidden: 0x98, display: 0x80, title: 0x85 } as const;
const File = { self: 0x61a7, description: 0x467e, mimeType: 0x4660, data: 0x465c } as const;
const NANOSECONDS = 1e9;

/** What an album's tags mean, in a file that has a track's too. */
const ALBUM_NAMES = new Map([
  ['TITLE', 'ALBUM'],
  ['ARTIST', 'ALBUMARTIST'],
  ['PART_NUMBER', 'DISCNUMBER'],
  ['TOTAL_PARTS', 'TRACKTOTAL'],
  ['REPLAYGAIN_GAIN', 'REPLAYGAIN_ALBUM_GAIN'],
  ['REPLAYGAIN_PEAK', 'REPLAYGAIN_ALBUM_PEAK'],
]);

const textOf = (bytes: Uint8Array | undefined): string => new TextDecoder().decode(bytes).split('\0')[0];

function* counted(masters: Iterable<Master>, found: FoundTags): Generator<Master> {
  for (const master of masters) {
    found.countEntry();
    yield master;
  }
}

function addTags(all: Master, found: FoundTags): void {
  const tags = [...counted(all.masters(Tag.self), found)].filter(
    (tag) => !PART_TARGETS.some((id) => tag.master(Tag.targets).unsigned(id)),
  );
  const levelOf = (tag: Master): number => tag.master(Tag.targets).unsigned(Tag.level) ?? Level.album;
  const hasTrackLevel = tags.some((tag) => levelOf(tag) === Level.track);
  for (const tag of tags) {
    const isOfAlbum = hasTrackLevel && levelOf(tag) >= Level.album;
    for (const simple of counted(tag.masters(Tag.simple), found)) {
      const name = simple.text(Tag.name) ?? '';
      const meaning = (isOfAlbum && ALBUM_NAMES.get(name)) || name.replace(/^REPLAYGAIN_(?=GAIN|PEAK)/, '$&TRACK_');
      found.addNamed(meaning, textOf(simple.bytes(Tag.text)));
    }
  }
}

function addChapters(all: Master, found: FoundTags): void {
  const editions = [...counted(all.masters(Edition.self), found)];
  const edition = editions.find((entry) => entry.unsigned(Edition.isDefault)) ?? editions[0];
  for (const atom of counted(edition?.masters(Atom.self) ?? [], found)) {
    if (atom.unsigned(Atom.isHidden)) continue;
    const [start = 0, end] = [atom.unsigned(Atom.start), atom.unsigned(Atom.end)];
    const title = textOf(atom.master(Atom.display).bytes(Atom.title));
    found.chapters.push({ title, start: start / NANOSECONDS, end: end && end / NANOSECONDS });
  }
}

async function* childrenOf(reader: ByteReader, found: FoundTags, parent: Element): AsyncGenerator<Element> {
  for (let start = parent.bodyStart; start < parent.end; ) {
    found.countEntry();
    const child = await readElement(reader, start);
    if (!child) return;
    yield child;
    start = child.end;
  }
}

/** Fonts and other attachments stay unread. */
async function addPicture(reader: ByteReader, found: FoundTags, file: Element): Promise<void> {
  const parts = new Map<number, Element>();
  for await (const part of childrenOf(reader, found, file)) parts.set(part.id, part);
  const read = async (id: number): Promise<Uint8Array | undefined> => {
    const part = parts.get(id);
    return part && found.read(reader, id === File.data ? 'picture' : 'text', part.bodyStart, part.end);
  };
  const format = textOf(await read(File.mimeType));
  const data = format.startsWith('image/') && (await read(File.data));
  if (data) found.pictures.push(pictureOf({ format, data, description: textOf(await read(File.description)) }));
}

async function findInElement(reader: ByteReader, found: FoundTags, element: Element): Promise<void> {
  if (element.id === Id.attachments) {
    for await (const file of childrenOf(reader, found, element)) {
      if (file.id === File.self) await addPicture(reader, found, file);
    }
    return;
  }
  const master = await readMaster(reader, element);
  const title = element.id === Id.info && textOf(master.bytes(SEGMENT_TITLE));
  if (title) found.addNamed('TITLE', title);
  if (element.id === Id.tags) addTags(master, found);
  if (element.id === Id.chapters) addChapters(master, found);
}

/** Where the elements are that stand before the clusters, or that a SeekHead lists, by their ID. */
async function listElements(reader: ByteReader, found: FoundTags, segment: Element): Promise<Map<number, number>> {
  const offsets = new Map<number, number>();
  const follow = async (seekHead: Element | undefined): Promise<void> => {
    if (seekHead?.id !== Id.seekHead || reader.size === undefined) return;
    for (const seek of (await readMaster(reader, seekHead)).masters(Id.seek)) {
      const [id, position] = [seek.unsigned(Id.seekId), seek.unsigned(Id.seekPosition)];
      if (id && position !== undefined && !offsets.has(id)) offsets.set(id, segment.bodyStart + position);
    }
  };
  for await (const element of childrenOf(reader, found, { ...segment, end: Infinity })) {
    if (element.id === Id.cluster) break;
    if (element.id === Id.seekHead) await despiteDamage(follow(element));
    else offsets.set(element.id, element.start);
  }
  await despiteDamage(follow(await readElement(reader, offsets.get(Id.seekHead) ?? Infinity)));
  return offsets;
}

export async function findInMatroska(reader: ByteReader, found: FoundTags): Promise<void> {
  let segment = await readElement(reader, reader.position);
  while (segment && segment.id !== Id.segment) segment = await readElement(reader, segment.end);
  if (!segment) return;
  const offsets = await listElements(reader, found, segment);
  for (const id of [Id.info, Id.tags, Id.chapters, Id.attachments]) {
    const element = await readElement(reader, offsets.get(id) ?? Infinity);
    if (element?.id === id) await despiteDamage(findInElement(reader, found, element));
  }
}
