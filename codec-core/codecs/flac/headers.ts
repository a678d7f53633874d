// FLAC's metadata blocks and frame headers, by RFC 9639. Its "frame" is our packet, and its "sample number" a position.

import { BitCursor } from '../../bit-cursor.js';
import { ByteCursor } from '../../byte-cursor.js';
import { hasText, latin1, viewOf } from '../../bytes.js';
import { CRC_8 } from '../../crc.js';
import { damaged } from '../../errors.js';

export const FlacBlockType = { streamInfo: 0, seekTable: 3, vorbisComment: 4, forbidden: 127 } as const;
export const FLAC_BLOCK_HEADER_BYTES = 4;
export const FLAC_STREAM_INFO_BYTES = 34;
export const FLAC_MAX_FRAME_HEADER_BYTES = 16;

export interface FlacBlockHeader {
  readonly type: number;
  readonly isLast: boolean;
  readonly bodyBytes: number;
}

/** Section 8.2. */
export interface FlacStreamInfo {
  readonly minBlockFrames: number;
  readonly maxBlockFrames: number;
  /** Each is 0 if unknown. */
  readonly minPacketBytes: number;
  readonly maxPacketBytes: number;
  readonly sampleRate: number;
  readonly channelCount: number;
  readonly bitsPerSample: number;
  /** 0 if unknown. */
  readonly frameCount: number;
}

/** Section 9.1. */
export interface FlacFrameHeader {
  readonly headerBytes: number;
  readonly frameCount: number;
  /** 0 where it is left to STREAMINFO. */
  readonly sampleRate: number;
  readonly channelCount: number;
  /** 0 to 7 for independent channels; 8 is left and side, 9 side and right, 10 mid and side. */
  readonly channelAssignment: number;
  /** 0 where it is left to STREAMINFO. */
  readonly bitsPerSample: number;
  readonly variableBlockSize: boolean;
  /** The position of its first frame if the block size is variable, else the index of the packet. */
  readonly codedNumber: number;
}

export function parseFlacBlockHeader(bytes: Uint8Array): FlacBlockHeader {
  const cursor = new ByteCursor(bytes, 'A FLAC metadata block');
  const flagAndType = cursor.u8();
  return { type: flagAndType & 0x7f, isLast: flagAndType >= 0x80, bodyBytes: cursor.u24() };
}

/** The bodies of the blocks in setup data, by type. A container may keep only the first few, or a bare STREAMINFO. */
function blocksOf(config: Uint8Array): Map<number, Uint8Array> {
  // CAF keeps MP4's whole `dfLa` box.
  const prefixBytes = hasText(config, 0, 'fLaC') ? 4 : hasText(config, 4, 'dfLa') ? 12 : 0;
  let rest = config.subarray(prefixBytes);
  if (rest.length < FLAC_BLOCK_HEADER_BYTES + FLAC_STREAM_INFO_BYTES) {
    return new Map(prefixBytes === 0 ? [[FlacBlockType.streamInfo, rest]] : []);
  }
  const blocks = new Map<number, Uint8Array>();
  while (rest.length >= FLAC_BLOCK_HEADER_BYTES) {
    const { type, bodyBytes } = parseFlacBlockHeader(rest);
    const end = FLAC_BLOCK_HEADER_BYTES + bodyBytes;
    if (!blocks.has(type)) blocks.set(type, rest.subarray(FLAC_BLOCK_HEADER_BYTES, end));
    rest = rest.subarray(end);
  }
  return blocks;
}

export function streamInfoBytesOf(config: Uint8Array): Uint8Array {
  const body = blocksOf(config).get(FlacBlockType.streamInfo);
  if (!body || body.length < FLAC_STREAM_INFO_BYTES) throw damaged('The FLAC setup data has no whole STREAMINFO');
  return body.subarray(0, FLAC_STREAM_INFO_BYTES);
}

/** `config` is a STREAMINFO: bare, or among metadata blocks with or without `fLaC` before them. */
export function parseFlacStreamInfo(config: Uint8Array): FlacStreamInfo {
  const cursor = new BitCursor(streamInfoBytesOf(config), 'The FLAC STREAMINFO');
  const info = {
    minBlockFrames: cursor.bits(16),
    maxBlockFrames: cursor.bits(16),
    minPacketBytes: cursor.bits(24),
    maxPacketBytes: cursor.bits(24),
    sampleRate: cursor.bits(20),
    channelCount: cursor.bits(3) + 1,
    bitsPerSample: cursor.bits(5) + 1,
    frameCount: cursor.bits(36),
  };
  if (info.sampleRate === 0) throw damaged('The FLAC STREAMINFO gives a sample rate of 0');
  if (info.bitsPerSample < 4) throw damaged(`The FLAC STREAMINFO gives ${info.bitsPerSample} bits a sample`);
  return info;
}

const MASK_COMMENT = /^WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x([0-9a-f]+)$/i;
/** Longer comments are not the mask, and need not be read. */
export const FLAC_MAX_MASK_COMMENT_BYTES = 64;

/** The channel mask, if this one `NAME=value` comment holds it (section 8.6.2). */
export function flacMaskOfComment(comment: Uint8Array): number | undefined {
  const match = comment.length <= FLAC_MAX_MASK_COMMENT_BYTES ? MASK_COMMENT.exec(latin1(comment)) : null;
  return match ? Number.parseInt(match[1], 16) : undefined;
}

/** Tags are no reason to refuse audio, so a malformed block simply has no mask. */
function maskOfCommentBlock(body: Uint8Array): number | undefined {
  const view = viewOf(body);
  if (body.length < 4) return undefined;
  // The vendor's name and the number of comments come first.
  let byteOffset = 4 + view.getUint32(0, true) + 4;
  while (byteOffset + 4 <= body.length) {
    const start = byteOffset + 4;
    byteOffset = start + view.getUint32(byteOffset, true);
    const mask = flacMaskOfComment(body.subarray(start, byteOffset));
    if (mask !== undefined) return mask;
  }
  return undefined;
}

/** The channel mask among the blocks of setup data, if there is one. */
export function flacChannelMask(config: Uint8Array): number | undefined {
  const comments = blocksOf(config).get(FlacBlockType.vorbisComment);
  return comments && maskOfCommentBlock(comments);
}

const SAMPLE_RATES = [0, 88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000];
const FRAME_COUNTS = [0, 192, 576, 1152, 2304, 4608, 0, 0, 256, 512, 1024, 2048, 4096, 8192, 16_384, 32_768];
/** Code 3 is reserved. */
const BIT_DEPTHS = [0, 8, 12, undefined, 16, 20, 24, 32];
const MAX_CHANNEL_ASSIGNMENT = 10;

function bigEndian(bytes: Uint8Array, start: number, byteCount: number): number {
  return byteCount === 1 ? bytes[start] : (bytes[start] << 8) | bytes[start + 1];
}

/** The header at `start`; undefined unless it is all there, is legal, and passes its CRC-8. */
export function parseFlacFrameHeader(bytes: Uint8Array, start = 0): FlacFrameHeader | undefined {
  if (start + 6 > bytes.length || bytes[start] !== 0xff || (bytes[start + 1] & 0xfe) !== 0xf8) return undefined;
  const sizeCode = bytes[start + 2] >> 4;
  const rateCode = bytes[start + 2] & 0xf;
  const channelAssignment = bytes[start + 3] >> 4;
  const bitsPerSample = BIT_DEPTHS[(bytes[start + 3] >> 1) & 7];
  if (sizeCode === 0 || rateCode === 15 || channelAssignment > MAX_CHANNEL_ASSIGNMENT) return undefined;
  if (bitsPerSample === undefined || bytes[start + 3] & 1) return undefined;

  // The number is coded as UTF-8 would, stretched to 36 bits.
  const leadingOnes = Math.clz32(~(bytes[start + 4] << 24));
  if (leadingOnes === 1 || leadingOnes > 7) return undefined;
  const numberEnd = start + 4 + Math.max(leadingOnes, 1);
  const sizeBytes = sizeCode === 6 ? 1 : sizeCode === 7 ? 2 : 0;
  const rateBytes = rateCode === 12 ? 1 : rateCode > 12 ? 2 : 0;
  const end = numberEnd + sizeBytes + rateBytes + 1;
  if (end > bytes.length || CRC_8.update(0, bytes, start, end) !== 0) return undefined;
  let codedNumber = bytes[start + 4] & (0x7f >> leadingOnes);
  for (let index = start + 5; index < numberEnd; index++) {
    if ((bytes[index] & 0xc0) !== 0x80) return undefined;
    codedNumber = codedNumber * 64 + (bytes[index] & 0x3f);
  }

  // Both are read even where they have no bytes: a branch that is first taken late makes the engine compile this again.
  const statedFrames = bigEndian(bytes, numberEnd, sizeBytes) + 1;
  const statedRate =
    bigEndian(bytes, numberEnd + sizeBytes, rateBytes) * (rateCode === 12 ? 1000 : rateCode === 13 ? 1 : 10);
  return {
    headerBytes: end - start,
    frameCount: sizeBytes > 0 ? statedFrames : FRAME_COUNTS[sizeCode],
    sampleRate: rateBytes > 0 ? statedRate : SAMPLE_RATES[rateCode],
    channelCount: channelAssignment < 8 ? channelAssignment + 1 : 2,
    channelAssignment,
    bitsPerSample,
    variableBlockSize: (bytes[start + 1] & 1) === 1,
    codedNumber,
  };
}
