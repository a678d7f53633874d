// The frame header of MPEG-1, MPEG-2 and MPEG-2.5 audio, layers I to III (ISO/IEC 11172-3, 2.4.2.3; 13818-3).
import type { FrameCounter } from '../descriptor.js';

export const MPEG_HEADER_BYTES = 4;

/** By the header's version field, in which 1 is reserved. */
const VERSIONS = [2.5, undefined, 2, 1] as const;
const MPEG1_SAMPLE_RATES = [44_100, 48_000, 32_000];
const RATE_DIVISORS = { 1: 1, 2: 2, 2.5: 4 } as const;
const MONO_MODE = 3;

/** Kilobits a second, by layer and bitrate index. Index 0 is free format. */
const MPEG1_BITRATES = [
  [0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
  [0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
  [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
];
const MPEG2_LAYER1_BITRATES = [0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256];
const MPEG2_BITRATES = [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];

export interface MpegHeader {
  readonly version: 1 | 2 | 2.5;
  readonly layer: 1 | 2 | 3;
  readonly sampleRate: number;
  readonly channelCount: number;
  /** Bits a second; 0 in free format. */
  readonly bitrate: number;
  /** The whole frame, header included; 0 in free format, where only the next header shows it. */
  readonly frameBytes: number;
  /** What the padding bit adds to the frame. It is part of `frameBytes`. */
  readonly paddingBytes: number;
  readonly frameCount: number;
  /** A two-byte CRC follows the header. */
  readonly hasCrc: boolean;
  /** The side information that follows the header and the CRC in Layer III; else 0. */
  readonly sideInfoBytes: number;
}

/** Each distinct header is parsed once, so that scanning a stream allocates nothing. At most 13 bits tell them apart. */
const parsedHeaders = new Map<number, MpegHeader | undefined>();

/** The header at `byteOffset`, or undefined if no whole, valid one is there. */
export function parseMpegHeader(bytes: Uint8Array, byteOffset = 0): MpegHeader | undefined {
  if (byteOffset + MPEG_HEADER_BYTES > bytes.length) return undefined;
  if (bytes[byteOffset] !== 0xff || bytes[byteOffset + 1] < 0xe0) return undefined;
  const isMono = bytes[byteOffset + 3] >> 6 === MONO_MODE;
  const key = (bytes[byteOffset + 1] << 8) | (bytes[byteOffset + 2] & 0xfe) | (isMono ? 1 : 0);
  const known = parsedHeaders.get(key);
  if (known) return known;
  const header = parseFields(bytes[byteOffset + 1], bytes[byteOffset + 2], isMono);
  parsedHeaders.set(key, header);
  return header;
}

function parseFields(secondByte: number, thirdByte: number, isMono: boolean): MpegHeader | undefined {
  const version = VERSIONS[(secondByte >> 3) & 3];
  const layer = ([undefined, 3, 2, 1] as const)[(secondByte >> 1) & 3];
  const bitrateIndex = thirdByte >> 4;
  const rateIndex = (thirdByte >> 2) & 3;
  if (!version || !layer || bitrateIndex === 15 || rateIndex === 3) return undefined;

  const bitrates = version === 1 ? MPEG1_BITRATES[layer - 1] : layer === 1 ? MPEG2_LAYER1_BITRATES : MPEG2_BITRATES;
  const bitrate = 1000 * bitrates[bitrateIndex];
  const sampleRate = MPEG1_SAMPLE_RATES[rateIndex] / RATE_DIVISORS[version];
  const frameCount = mpegFrameCount(layer, sampleRate);
  const slotBytes = layer === 1 ? 4 : 1;
  const paddingBytes = thirdByte & 2 ? slotBytes : 0;
  const slotCount = Math.floor((frameCount * bitrate) / (8 * slotBytes * sampleRate));
  const layer3SideInfoBytes = version === 1 ? (isMono ? 17 : 32) : isMono ? 9 : 17;
  return {
    version,
    layer,
    sampleRate,
    channelCount: isMono ? 1 : 2,
    bitrate,
    frameBytes: bitrate === 0 ? 0 : slotCount * slotBytes + paddingBytes,
    paddingBytes,
    frameCount,
    hasCrc: (secondByte & 1) === 0,
    sideInfoBytes: layer === 3 ? layer3SideInfoBytes : 0,
  };
}

/** The PCM frames in one MPEG frame. MPEG-2 and 2.5, which have the lower rates, halve those of layer III. */
export function mpegFrameCount(layer: MpegHeader['layer'], sampleRate: number): number {
  return layer === 1 ? 384 : layer === 3 && sampleRate < 32_000 ? 576 : 1152;
}

/** Counts a packet of one or more whole frames. */
export const mpegFrameCounter: FrameCounter = {
  count(packet) {
    let frameCount = 0;
    let byteOffset = 0;
    for (let header = parseMpegHeader(packet); header; header = parseMpegHeader(packet, byteOffset)) {
      frameCount += header.frameCount;
      byteOffset += header.frameBytes || packet.length;
    }
    return frameCount || undefined;
  },
};
