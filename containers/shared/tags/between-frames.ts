// Tags that lie between and after frames. They are skipped by their size, since they can hold false sync words.
import { hasText, latin1, viewOf } from '../../../codec-core/bytes.js';
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { ID3_HEADER_BYTES, id3TagBytes } from './id3.js';

export const ID3V1_BYTES = 128;
/** The size of an APE tag's header, and of its footer. */
export const APE_HEADER_BYTES = 32;

const ENHANCED_ID3V1_BYTES = 227;
const APE_IS_HEADER = 1 << 29;
const APE_HAS_HEADER = 1 << 31;
const APE_ITEM_HEADER_BYTES = 8;
const MAX_APE_KEY_BYTES = 255;
const MAX_LYRICS_BYTES = 64 * 1024;
const LONGEST_MARK = 'LYRICSBEGIN';

/** Whether `tagBytes` could find anything at a byte of this value, in the middle of junk. */
export const mayBeginTag = (byte: number): boolean => byte === 0x49 || byte === 0x41 || byte === 0x54; // I, A, T

/**
 * The size of the tag at `byteOffset`; else 0, or `WAIT`. `atBoundary` says that a frame or a tag ends there, which
 * lets weaker marks count.
 */
export function tagBytes(bytes: Uint8Array, byteOffset: number, atEnd: boolean, atBoundary: boolean): number {
  const lacks = (byteCount: number): boolean => !atEnd && byteOffset + byteCount > bytes.length;
  if (lacks(Math.max(LONGEST_MARK.length, ID3_HEADER_BYTES))) return WAIT;
  if (hasText(bytes, byteOffset, 'ID3')) return id3TagBytes(bytes, byteOffset);
  if (hasText(bytes, byteOffset, 'APETAGEX')) return lacks(APE_HEADER_BYTES) ? WAIT : apeBytesAhead(bytes, byteOffset);
  if (hasText(bytes, byteOffset, 'TAG')) {
    if (lacks(ENHANCED_ID3V1_BYTES + 3)) return WAIT;
    if (hasText(bytes, byteOffset, 'TAG+') && hasText(bytes, byteOffset + ENHANCED_ID3V1_BYTES, 'TAG')) {
      return ENHANCED_ID3V1_BYTES;
    }
    return atBoundary || byteOffset + ID3V1_BYTES === bytes.length ? ID3V1_BYTES : 0;
  }
  if (!atBoundary) return 0;
  if (hasText(bytes, byteOffset, LONGEST_MARK)) return lacks(MAX_LYRICS_BYTES) ? WAIT : lyricsBytes(bytes, byteOffset);
  return apeItemBytes(bytes, byteOffset, atEnd);
}

/** The size and flags in an APE header or footer. The size counts the items and the footer. */
function readApeFields(bytes: Uint8Array, byteOffset: number): { byteCount: number; flags: number } {
  const view = viewOf(bytes);
  return { byteCount: view.getUint32(byteOffset + 12, true), flags: view.getUint32(byteOffset + 20, true) };
}

function apeBytesAhead(bytes: Uint8Array, byteOffset: number): number {
  if (byteOffset + APE_HEADER_BYTES > bytes.length) return APE_HEADER_BYTES;
  const { byteCount, flags } = readApeFields(bytes, byteOffset);
  return APE_HEADER_BYTES + (flags & APE_IS_HEADER ? byteCount : 0);
}

/** An APE tag may have a footer only. A stream cannot look at its end first, so the items are recognised one by one. */
function apeItemBytes(bytes: Uint8Array, byteOffset: number, atEnd: boolean): number {
  const keyOffset = byteOffset + APE_ITEM_HEADER_BYTES;
  if (keyOffset >= bytes.length) return 0;
  const valueBytes = viewOf(bytes).getUint32(byteOffset, true);
  const flags = viewOf(bytes).getUint32(byteOffset + 4, true);
  if (valueBytes >= 2 ** 24 || flags > 7) return 0;
  for (let keyBytes = 0; keyBytes <= MAX_APE_KEY_BYTES; keyBytes++) {
    if (keyOffset + keyBytes >= bytes.length) return atEnd ? 0 : WAIT;
    const byte = bytes[keyOffset + keyBytes];
    if (byte === 0 && keyBytes >= 3) return APE_ITEM_HEADER_BYTES + keyBytes + 1 + valueBytes;
    if (byte < 0x20 || byte > 0x7e) return 0;
  }
  return 0;
}

/** Lyrics3 keeps its size at its end. */
function lyricsBytes(bytes: Uint8Array, byteOffset: number): number {
  const endMark = /LYRICS(200|END)/.exec(latin1(bytes.subarray(byteOffset, byteOffset + MAX_LYRICS_BYTES)));
  return endMark ? endMark.index + endMark[0].length : LONGEST_MARK.length;
}

/** How many bytes an APE tag and an ID3v1 tag take at the end of a file, given at least its last 160. */
export function trailingTagBytes(tail: Uint8Array): number {
  const id3Bytes = hasText(tail, tail.length - ID3V1_BYTES, 'TAG') ? ID3V1_BYTES : 0;
  const footerOffset = tail.length - id3Bytes - APE_HEADER_BYTES;
  if (!hasText(tail, footerOffset, 'APETAGEX')) return id3Bytes;
  const { byteCount, flags } = readApeFields(tail, footerOffset);
  return id3Bytes + byteCount + (flags & APE_HAS_HEADER ? APE_HEADER_BYTES : 0);
}
