import { copyOf } from '../../codec-core/bytes.js';
import { DecantError } from '../../codec-core/errors.js';
import { checkLimit, LIMITS } from '../../codec-core/limits.js';
import type { ByteReader } from '../../containers/byte-reader.js';
import { bytesAt } from '../../containers/shared/scan.js';
import type { EntryKind, Picture, StatedChapter } from '../../containers/shared/tags/tags.js';

export type Content = 'text' | 'picture';

/** Longer text is lyrics or some program's data, and would use up the room of the rest. */
const MAX_TEXT_ENTRY_BYTES = 64 * 1024;

/** What other formats call the fields that the parser knows as Vorbis comments. */
const COMMENT_NAMES = new Map([
  ['ALBUM_ARTIST', 'ALBUMARTIST'],
  ['TRACK', 'TRACKNUMBER'],
  ['PART_NUMBER', 'TRACKNUMBER'],
  ['DISC', 'DISCNUMBER'],
  ['DATE_RELEASED', 'DATE'],
  ['DATE_RECORDED', 'DATE'],
]);

/** As many of the bytes as the input has. */
export async function bytesOf(reader: ByteReader, byteOffset: number, byteCount: number): Promise<Uint8Array> {
  const wantedBytes = Math.min(byteCount, (reader.size ?? Infinity) - byteOffset);
  if (wantedBytes <= 0) return new Uint8Array();
  return (await bytesAt(reader, byteOffset, wantedBytes)).subarray(0, wantedBytes);
}

/** Damage ends one search, and leaves what it has found. A failure of the source comes through. */
export async function despiteDamage<Result>(search: Promise<Result>): Promise<Result | undefined> {
  try {
    return await search;
  } catch (thrown) {
    if (thrown instanceof DecantError && /^(INPUT_DATA_ERROR|LIMIT_EXCEEDED)$/.test(thrown.code)) return undefined;
    throw thrown;
  }
}

/** What the search of one file has found, within the limits. */
export class FoundTags {
  /** For the parser. */
  readonly entries = new Map<EntryKind, Uint8Array[]>();
  /** These are part of a container's own structure, and need no parser. */
  readonly pictures: Picture[] = [];
  chapters: StatedChapter[] = [];
  timeReferenceFrames: number | undefined;
  private readonly roomBytes: Record<Content, number>;
  private seenCount = 0;

  constructor(wantsPictures: boolean) {
    this.roomBytes = { text: LIMITS.tagTextBytes, picture: wantsPictures ? LIMITS.pictureBytes : 0 };
  }

  /** To be called for every entry that is looked at, wanted or not. */
  countEntry(): void {
    checkLimit('tagEntries', ++this.seenCount, 'The number of entries in the tags');
  }

  /** Takes room for an entry, if it is wanted and there is any. */
  admits(content: Content, byteCount: number): boolean {
    if (byteCount <= 0 || byteCount > this.roomBytes[content]) return false;
    if (content === 'text' && byteCount > MAX_TEXT_ENTRY_BYTES) return false;
    this.roomBytes[content] -= byteCount;
    return true;
  }

  /** Undefined, with nothing read, if it is not admitted; also if it is cut short. */
  async read(reader: ByteReader, content: Content, start: number, end: number): Promise<Uint8Array | undefined> {
    if (end > (reader.size ?? Infinity) || !this.admits(content, end - start)) return undefined;
    const bytes = await bytesOf(reader, start, end - start);
    if (bytes.length < end - start) return undefined;
    // A copy, or a small entry would keep a whole buffer alive.
    return bytes.buffer.byteLength > 2 * bytes.length ? copyOf(bytes) : bytes;
  }

  add(kind: EntryKind, entry: Uint8Array | undefined): void {
    if (!entry) return;
    const entries = this.entries.get(kind) ?? [];
    entries.push(entry);
    this.entries.set(kind, entries);
  }

  /** For formats whose tags are plain names and values, few of which the parser knows in those formats. */
  addNamed(name: string, value: string): void {
    const upper = name.toUpperCase();
    const comment = new TextEncoder().encode(`${COMMENT_NAMES.get(upper) ?? upper}=${value}`);
    if (this.admits('text', comment.length)) this.add('vorbis-comment', comment);
  }
}
