// ID3v2.2 to 2.4, as far as decoding needs it: a tag's size, the gapless data that iTunes keeps in a comment, and
// what HLS says of packed audio.
import { hasText, latin1 } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';

export const ID3_HEADER_BYTES = 10;
/** A larger tag inside a stream is skipped, with any title that it has. */
export const MAX_TIMED_TAG_BYTES = 2 ** 20;

const HAS_EXTENDED_HEADER = 0x40;
const HAS_FOOTER = 0x10;
const MAX_READ_FRAME_BYTES = 512;
/** The owners of private frames: RFC 8216, 3.4, and Apple's stream encryption format. */
const STAMP_OWNER = 'com.apple.streaming.transportStreamTimestamp\0';
const SAMPLE_AES_OWNER = 'com.apple.streaming.audioDescription\0';
/** Delay, padding and length in hex, after a first field of no use. */
const GAPLESS_COMMENT = /^iTunSMPB *[0-9a-f]{8} ([0-9a-f]{8}) ([0-9a-f]{8}) ([0-9a-f]{8,16})/i;

/** What an `iTunSMPB` comment says, in frames. */
export interface ItunesGapless {
  readonly delay: number;
  readonly padding: number;
  /** 0 if not known. */
  readonly length: number;
}

/** What the tags in front of a container say. */
export interface LeadingTags {
  itunesGapless?: ItunesGapless;
  /** The time of the first frame of an HLS segment. */
  stampSeconds?: number;
  isSampleAes?: boolean;
}

export const toNumber = (digits: Uint8Array, base: number): number =>
  digits.reduce((sum, digit) => sum * base + digit, 0);

/** The size of the ID3v2 tag at `byteOffset`, header and footer included, or 0 if no whole, valid header is there. */
export function id3TagBytes(bytes: Uint8Array, byteOffset: number): number {
  if (!hasText(bytes, byteOffset, 'ID3') || byteOffset + ID3_HEADER_BYTES > bytes.length) return 0;
  const [version, revision, flags] = bytes.subarray(byteOffset + 3, byteOffset + 6);
  const sizeDigits = bytes.subarray(byteOffset + 6, byteOffset + ID3_HEADER_BYTES);
  if (version < 2 || version > 4 || revision === 0xff || sizeDigits.some((digit) => digit > 0x7f)) return 0;
  const hasFooter = version === 4 && (flags & HAS_FOOTER) !== 0;
  return ID3_HEADER_BYTES * (hasFooter ? 2 : 1) + toNumber(sizeDigits, 128);
}

/** Moves past any ID3v2 tags. Pictures are skipped, not held. */
export async function readLeadingTags(reader: ByteReader): Promise<LeadingTags> {
  const tags: LeadingTags = {};
  for (;;) {
    const tagBytes = id3TagBytes(await reader.peek(ID3_HEADER_BYTES), 0);
    if (tagBytes === 0) return tags;
    const tagEnd = reader.position + tagBytes;
    await readFrames(reader, tagEnd, tags);
    reader.seek(tagEnd);
  }
}

/** Its `end` is as stated, and may lie beyond the tag. */
export interface Id3Frame {
  readonly id: string;
  readonly header: Uint8Array;
  readonly end: number;
}

export const sizeBaseOf = (version: number): number => (version === 4 ? 128 : 256);

export async function skipExtendedHeader(reader: ByteReader, version: number, tagFlags: number): Promise<void> {
  if (version === 2 || !(tagFlags & HAS_EXTENDED_HEADER)) return;
  // Only version 4 counts the size field itself.
  reader.skip(toNumber(await reader.peek(4), sizeBaseOf(version)) + (version === 3 ? 4 : 0));
}

/** The frames from the reader's position to `listEnd`, each with the reader at its body. */
export async function* id3Frames(
  reader: ByteReader,
  version: number,
  listEnd: number,
  readSize = (digits: Uint8Array): number | Promise<number> => toNumber(digits, sizeBaseOf(version)),
): AsyncGenerator<Id3Frame> {
  const [idBytes, headerBytes] = version === 2 ? [3, 6] : [4, 10];
  while (reader.position + headerBytes < listEnd) {
    const header = await reader.read(headerBytes);
    const id = latin1(header.subarray(0, idBytes));
    if (!/^[A-Z0-9]{3,4}$/.test(id)) return;
    const bodyBytes = await readSize(header.subarray(idBytes, 2 * idBytes));
    const end = reader.position + bodyBytes;
    yield { id, header, end };
    reader.seek(end);
  }
}

/** Never reads from beyond `tagEnd`, so that an unseekable reader can still go there. */
async function readFrames(reader: ByteReader, tagEnd: number, tags: LeadingTags): Promise<void> {
  const [, , , version, , flags] = await reader.read(ID3_HEADER_BYTES);
  await skipExtendedHeader(reader, version, flags);
  for await (const { id, end } of id3Frames(reader, version, tagEnd)) {
    const bodyBytes = end - reader.position;
    if (!/^(COMM?|PRIV)$/.test(id) || bodyBytes > MAX_READ_FRAME_BYTES) continue;
    const body = await reader.peek(bodyBytes);
    if (id === 'PRIV') readPrivateFrame(body, tags);
    else tags.itunesGapless ??= parseGaplessComment(body);
  }
}

function readPrivateFrame(body: Uint8Array, tags: LeadingTags): void {
  if (hasText(body, 0, SAMPLE_AES_OWNER)) tags.isSampleAes = true;
  // The last 33 of 64 bits, at 90 kHz.
  if (hasText(body, 0, STAMP_OWNER) && body.length === STAMP_OWNER.length + 8) {
    tags.stampSeconds ??= (toNumber(body.subarray(-5), 256) % 2 ** 33) / 90_000;
  }
}

/** A comment is an encoding byte, a language of three letters, a description and a text. */
function parseGaplessComment(body: Uint8Array): ItunesGapless | undefined {
  // Both strings are ASCII, so dropping all other bytes decodes each of the four encodings.
  const letters = body.subarray(4).filter((byte) => byte >= 0x20 && byte < 0x7f);
  const fields = GAPLESS_COMMENT.exec(latin1(letters));
  if (!fields) return undefined;
  const [delay, padding, length] = fields.slice(1).map((hex) => Number.parseInt(hex, 16));
  return Number.isSafeInteger(length) && delay + padding + length > 0 ? { delay, padding, length } : undefined;
}
