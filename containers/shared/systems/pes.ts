// The headers of PES packets: ISO/IEC 13818-1, 2.4.3.6, and the shorter ones of ISO/IEC 11172-1, 2.4.3.3.
import { hasText } from '../../../codec-core/bytes.js';
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';

/** It may hold any codec, or subtitles. */
export const PRIVATE_STREAM_ID = 0xbd;
const EXTENDED_STREAM_ID = 0xfd;

const START_CODE = '\x00\x00\x01';
const PREFIX_BYTES = 6;
const FIXED_HEADER_BYTES = 9;
const PTS_BYTES = 5;
/** The first three bits of each. */
const PTS_PREFIX = 1;
const DTS_PREFIX = 0;
const MAX_STUFFING_BYTES = 16;
const TICKS_PER_SECOND = 90_000;

export interface PesHeader {
  readonly streamId: number;
  /** Where the payload begins. */
  readonly headerBytes: number;
  readonly seconds?: number;
  /** For a picture that is decoded before it is shown. */
  readonly decodeSeconds?: number;
  readonly isScrambled?: boolean;
  /** Tells apart the streams that share `EXTENDED_STREAM_ID`. */
  readonly extensionId?: number;
}

/** MPEG audio or AAC, or whatever else a map says. */
export const isAudioStreamId = (streamId: number): boolean => streamId >> 5 === 0b110;
export const isVideoStreamId = (streamId: number): boolean => streamId >> 4 === 0b1110;

/** Whether `unit` opens a PES packet of a kind that can hold audio. */
export function mayOpenAudio(unit: Uint8Array): boolean {
  const streamId = unit[3];
  const isPrivate = streamId === PRIVATE_STREAM_ID || streamId === EXTENDED_STREAM_ID;
  return (isPrivate || isAudioStreamId(streamId)) && hasText(unit, 0, START_CODE);
}

/** Undefined if `unit` opens no PES packet, and `WAIT` if it ends within the header. */
export function readPesHeader(unit: Uint8Array): PesHeader | typeof WAIT | undefined {
  if (unit.length <= PREFIX_BYTES) return WAIT;
  if (!hasText(unit, 0, START_CODE)) return undefined;
  const header = unit[PREFIX_BYTES] >> 6 === 0b10 ? readMpeg2Header(unit) : readMpeg1Header(unit);
  return header && header.headerBytes > unit.length ? WAIT : header;
}

function readMpeg2Header(unit: Uint8Array): PesHeader {
  const headerBytes = FIXED_HEADER_BYTES + (unit[8] ?? 0);
  const hasTime = (unit[7] & 0x80) !== 0 && unit[8] >= PTS_BYTES;
  return {
    streamId: unit[3],
    headerBytes,
    seconds: hasTime ? readSeconds(unit, FIXED_HEADER_BYTES) : undefined,
    decodeSeconds: unit[7] & 0x40 ? readSeconds(unit, FIXED_HEADER_BYTES + PTS_BYTES, DTS_PREFIX) : undefined,
    isScrambled: (unit[PREFIX_BYTES] & 0x30) !== 0,
    extensionId: unit[7] & 1 ? readExtensionId(unit.subarray(0, headerBytes)) : undefined,
  };
}

function readMpeg1Header(unit: Uint8Array): PesHeader | undefined {
  const streamId = unit[3];
  let offset = PREFIX_BYTES;
  while (unit[offset] === 0xff && offset < PREFIX_BYTES + MAX_STUFFING_BYTES) offset++;
  if (unit[offset] >> 6 === 0b01) offset += 2; // The size of the decoder's buffer.
  if (offset >= unit.length || unit[offset] === 0x0f) return { streamId, headerBytes: offset + 1 };
  if (unit[offset] >> 5 !== 1) return undefined;
  const timeCount = unit[offset] & 0x10 ? 2 : 1;
  const decodeSeconds = timeCount > 1 ? readSeconds(unit, offset + PTS_BYTES, DTS_PREFIX) : undefined;
  return { streamId, headerBytes: offset + timeCount * PTS_BYTES, seconds: readSeconds(unit, offset), decodeSeconds };
}

/** 3, 15 and 15 bits, each followed by a marker bit. */
function readSeconds(unit: Uint8Array, at: number, prefix = PTS_PREFIX): number | undefined {
  if (unit[at] >> 5 !== prefix || !(unit[at] & unit[at + 2] & unit[at + 4] & 1)) return undefined;
  const fifteenBits = (offset: number): number => (unit[offset] << 7) | (unit[offset + 1] >> 1);
  return (((unit[at] >> 1) & 7) * 2 ** 30 + fifteenBits(at + 1) * 2 ** 15 + fifteenBits(at + 3)) / TICKS_PER_SECOND;
}

/** By flag, from the highest: PTS, DTS, ESCR, rate, trick mode, copy information and CRC. */
const OPTIONAL_FIELD_BYTES = [PTS_BYTES, PTS_BYTES, 6, 3, 1, 1, 2];

function readExtensionId(header: Uint8Array): number | undefined {
  const isSet = (index: number): boolean => (header[7] & (0x80 >> index)) !== 0;
  let offset = OPTIONAL_FIELD_BYTES.reduce((sum, size, index) => sum + (isSet(index) ? size : 0), FIXED_HEADER_BYTES);
  const flags = header[offset++];
  if (flags & 0x80) offset += 16; // Private data.
  if (flags & 0x40) offset += 1 + header[offset]; // A pack header.
  if (flags & 0x20) offset += 2; // A packet counter.
  if (flags & 0x10) offset += 2; // The size of the decoder's buffer.
  return flags & 1 && header[offset + 1] < 0x80 ? header[offset + 1] : undefined;
}
