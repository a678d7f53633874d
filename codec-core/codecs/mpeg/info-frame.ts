// The first frame of many MP3 files holds no audio, but a Xing, Info or VBRI header.
import { ByteCursor } from '../../byte-cursor.js';
import { hasText } from '../../bytes.js';
import type { StreamExtent } from '../frame-syntax.js';
import { MPEG_HEADER_BYTES, type MpegHeader, parseMpegHeader } from './header.js';

export const MP3_DECODER_DELAY = 529;

const CRC_BYTES = 2;
const VBRI_OFFSET = 36;
const VBRI_BYTES = 18;
const XING_TABLE_BYTES = 100;
const LAME_BYTES = 24;
const XingFlag = { frameCount: 1, byteCount: 2, seekTable: 4, quality: 8 } as const;

/** Undefined for a frame of audio. Joined files have such frames in mid-stream, so this is asked of every frame. */
export function readInfoFrame(bytes: Uint8Array, byteOffset: number, frameBytes: number): StreamExtent | undefined {
  const header = parseMpegHeader(bytes, byteOffset);
  if (header?.layer !== 3) return undefined;
  let tagOffset = byteOffset + MPEG_HEADER_BYTES + header.sideInfoBytes;
  // LAME does not move the tag to make room for a CRC; other encoders do.
  if (header.hasCrc && !isXing(bytes, tagOffset)) tagOffset += CRC_BYTES;
  const hasXing = isXing(bytes, tagOffset);
  if (!hasXing && !hasText(bytes, byteOffset + VBRI_OFFSET, 'VBRI')) return undefined;

  // Audio can spell the same letters, but not after empty side information.
  const sideInfoOffset = byteOffset + MPEG_HEADER_BYTES;
  if (bytes.subarray(sideInfoOffset + CRC_BYTES, sideInfoOffset + header.sideInfoBytes).some(Boolean)) return undefined;
  const tag = bytes.subarray(hasXing ? tagOffset : byteOffset + VBRI_OFFSET, byteOffset + frameBytes);
  const cursor = new ByteCursor(tag, 'The MP3 info frame');
  return hasXing ? readXing(cursor, header) : readVbri(cursor, header);
}

function isXing(bytes: Uint8Array, byteOffset: number): boolean {
  return hasText(bytes, byteOffset, 'Xing') || hasText(bytes, byteOffset, 'Info');
}

function readXing(cursor: ByteCursor, header: MpegHeader): StreamExtent {
  if (cursor.remainingBytes < 16) return {};
  cursor.skip(4);
  const flags = cursor.u32();
  // An encoder that wrote to a pipe leaves the counts at 0.
  const codedFrames = (flags & XingFlag.frameCount && cursor.u32() * header.frameCount) || undefined;
  const streamBytes = (flags & XingFlag.byteCount && cursor.u32()) || undefined;
  const tableBytes = flags & XingFlag.seekTable ? XING_TABLE_BYTES : 0;
  const table = cursor.bytes(Math.min(tableBytes, cursor.remainingBytes));
  const seekShares =
    table.length === XING_TABLE_BYTES && table[50] > 0 ? Array.from(table, (entry) => entry / 256) : undefined;
  const qualityBytes = flags & XingFlag.quality ? 4 : 0;
  const hasLameTag = cursor.remainingBytes >= qualityBytes + LAME_BYTES;
  if (hasLameTag) cursor.skip(qualityBytes);
  const trim = hasLameTag ? readLameTrim(cursor, codedFrames) : undefined;
  return { codedFrames, streamBytes, seekShares, trim, isVague: !trim };
}

function readLameTrim(cursor: ByteCursor, codedFrames: number | undefined): StreamExtent['trim'] {
  const encoder = cursor.text(9);
  // Before 3.90 LAME wrote its name and then filler.
  if (!/^[A-Za-z][ -~]{3}/.test(encoder) || /^(UUUU|LAME3\.[0-8]\d(?!\d))/.test(encoder)) return undefined;
  cursor.skip(12);
  const fields = cursor.u24();
  const [delay, padding] = [fields >> 12, fields & 0xfff];
  const start = delay + MP3_DECODER_DELAY;
  if (codedFrames === undefined) return { start };
  return { start, length: Math.max(0, codedFrames - start - Math.max(0, padding - MP3_DECODER_DELAY)) };
}

function readVbri(cursor: ByteCursor, header: MpegHeader): StreamExtent {
  if (cursor.remainingBytes < VBRI_BYTES) return {};
  cursor.skip(10); // Name, version, delay and quality. With no padding to go with it, the delay is of no use.
  const streamBytes = cursor.u32() || undefined;
  return { streamBytes, codedFrames: cursor.u32() * header.frameCount || undefined, isVague: true };
}
