import { concatBytes, latin1 } from '../../../codec-core/bytes.js';
import { checkLimit } from '../../../codec-core/limits.js';
import { ByteReader } from '../../../containers/byte-reader.js';
import {
  ID3_HEADER_BYTES,
  type Id3Frame,
  id3Frames,
  id3TagBytes,
  sizeBaseOf,
  skipExtendedHeader,
  toNumber,
} from '../../../containers/shared/tags/id3.js';
import type { EntryKind } from '../../../containers/shared/tags/tags.js';
import { bigEndian } from '../../../containers/shared/tags/wrappers.js';
import { memorySource } from '../../../containers/sources/random-access.js';
import { bytesOf, type FoundTags } from '../found-tags.js';

const IS_UNSYNCHRONISED = 0x80;
/** Two times and two byte offsets follow a chapter's ID. */
const CHAPTER_FIELD_BYTES = 16;
const MAX_CHAPTER_ID_BYTES = 256;

/** Drops the zero that follows each 0xff. */
function resynchronised(bytes: Uint8Array): Uint8Array {
  const plain = new Uint8Array(bytes.length);
  let byteCount = 0;
  for (let index = 0; index < bytes.length; index++) {
    if (bytes[index] !== 0 || bytes[index - 1] !== 0xff) plain[byteCount++] = bytes[index];
  }
  return plain.subarray(0, byteCount);
}

/** Whether a frame, padding or the end of the list is at `byteOffset`. */
async function isFrameBoundary(reader: ByteReader, byteOffset: number, listEnd: number): Promise<boolean> {
  if (byteOffset >= listEnd) return byteOffset === listEnd;
  reader.seek(byteOffset);
  const header = await reader.peek(Math.min(ID3_HEADER_BYTES, listEnd - byteOffset));
  // Text can look like an ID, but not like a size and flags too.
  return /^[A-Z0-9]{4}/.test(latin1(header)) ? header[4] < 0x20 : header.every((byte) => byte === 0);
}

/** Some writers use all 8 bits for a frame's size in version 4, as FFmpeg does for chapters and their table. */
async function readFrameSize(
  reader: ByteReader,
  digits: Uint8Array,
  version: number,
  listEnd: number,
): Promise<number> {
  const [stated, plain] = [toNumber(digits, sizeBaseOf(version)), toNumber(digits, 256)];
  if (stated === plain || digits.some((digit) => digit > 0x7f)) return plain;
  const bodyStart = reader.position;
  const isPlain =
    !(await isFrameBoundary(reader, bodyStart + stated, listEnd)) &&
    (await isFrameBoundary(reader, bodyStart + plain, listEnd));
  reader.seek(bodyStart);
  return isPlain ? plain : stated;
}

const framesOf = (reader: ByteReader, version: number, listEnd: number): AsyncGenerator<Id3Frame> =>
  id3Frames(reader, version, listEnd, (digits) => readFrameSize(reader, digits, version, listEnd));

/** The frame with another body, and its size as the standard has it. */
function frameWith({ id, header }: Id3Frame, version: number, body: Uint8Array): Uint8Array {
  const size = bigEndian(body.length, id.length, sizeBaseOf(version));
  return concatBytes([header.subarray(0, id.length), size, header.subarray(2 * id.length), body]);
}

async function readFrame(
  reader: ByteReader,
  found: FoundTags,
  frame: Id3Frame,
  version: number,
): Promise<Uint8Array | undefined> {
  const body = await found.read(reader, /^A?PIC$/.test(frame.id) ? 'picture' : 'text', reader.position, frame.end);
  return body && frameWith(frame, version, body);
}

/** A chapter's frame with nothing in it but its title: it may hold a picture too. */
async function readBareChapter(
  reader: ByteReader,
  found: FoundTags,
  frame: Id3Frame,
  version: number,
): Promise<Uint8Array | undefined> {
  const idBytes = (await reader.peek(Math.min(MAX_CHAPTER_ID_BYTES, frame.end - reader.position))).indexOf(0) + 1;
  if (reader.position + idBytes + CHAPTER_FIELD_BYTES > frame.end || !found.admits('text', idBytes)) return undefined;
  const parts = [await reader.read(idBytes + CHAPTER_FIELD_BYTES)];
  for await (const inner of framesOf(reader, version, frame.end)) {
    found.countEntry();
    const title = inner.id === 'TIT2' && (await readFrame(reader, found, inner, version));
    if (title) parts.push(title);
  }
  return frameWith(frame, version, concatBytes(parts));
}

async function findFrames(reader: ByteReader, found: FoundTags, version: number, tagEnd: number): Promise<void> {
  const kind = `id3v2.${version}` as EntryKind;
  for await (const frame of framesOf(reader, version, tagEnd)) {
    const { id, header, end } = frame;
    found.countEntry();
    if (end > tagEnd) return;
    const isStoredPlainly = header[9] === 0;
    if (id === 'CHAP' && isStoredPlainly) {
      found.add(kind, await readBareChapter(reader, found, frame, version));
    } else if (/^(T.*|COMM?|CHAP|A?PIC)$/.test(id)) {
      found.add(kind, await readFrame(reader, found, frame, version));
    }
  }
}

/** Takes the frames of the ID3v2 tag at the reader's position, and moves past it. False if there is none. */
export async function findInId3(reader: ByteReader, found: FoundTags): Promise<boolean> {
  const tagBytes = id3TagBytes(await reader.peek(ID3_HEADER_BYTES), 0);
  if (tagBytes === 0) return false;
  const tagEnd = reader.position + tagBytes;
  const [, , , version, , flags] = await reader.read(ID3_HEADER_BYTES);
  let frames = reader;
  // Before version 4, the sizes of frames do not count the zeros that unsynchronisation adds.
  if (version < 4 && flags & IS_UNSYNCHRONISED) {
    checkLimit('headerBytes', tagBytes, 'The size of an unsynchronised ID3 tag');
    const stored = await bytesOf(reader, reader.position, tagEnd - reader.position);
    frames = new ByteReader(memorySource(resynchronised(stored)));
  }
  await skipExtendedHeader(frames, version, flags);
  await findFrames(frames, found, version, frames === reader ? tagEnd : (frames.size ?? 0));
  reader.seek(tagEnd);
  return true;
}
