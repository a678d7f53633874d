// Opus in a transport stream (the ETSI draft at xiph.org): a descriptor in place of OpusHead, and a control header
// before each packet.
import { BitCursor } from '../../bit-cursor.js';
import { damaged } from '../../errors.js';
import type { CodecDescription } from '../descriptor.js';
import type { FrameSyntax } from '../frame-syntax.js';
import {
  mappedOpusHead,
  OPUS_MIN_PACKET_FRAMES,
  OPUS_SAMPLE_RATE,
  opusPacketFrames,
  plainOpusHead,
} from './headers.js';
import { describeOpus } from './index.js';

const ConfigCode = { dualMono: 0x00, uncoupledDualMono: 0x80, explicit: 0x81 } as const;
const VORBIS_FAMILY = 1;
const DISCRETE_FAMILY = 255;

/** For the codes 3 to 8, which are channel counts: how many streams are stereo, and the mapping. */
const SURROUND_CONFIGS: Readonly<Record<number, readonly [number, readonly number[]] | undefined>> = {
  3: [1, [0, 2, 1]],
  4: [2, [0, 1, 2, 3]],
  5: [2, [0, 4, 1, 2, 3]],
  6: [2, [0, 4, 1, 2, 3, 5]],
  7: [3, [0, 4, 1, 2, 3, 5, 6]],
  8: [3, [0, 6, 1, 2, 3, 4, 5, 7]],
};

function headOf(mappingFamily: number, coupledStreamCount: number, channelMapping: readonly number[]): Uint8Array {
  const streamCount = channelMapping.length - coupledStreamCount;
  return mappedOpusHead({ mappingFamily, streamCount, coupledStreamCount, channelMapping });
}

function explicitHead(config: Uint8Array): Uint8Array {
  const bits = new BitCursor(config.subarray(1), 'The Opus descriptor');
  const readBelow = (bound: number): number => (bound > 1 ? bits.bits(Math.ceil(Math.log2(bound))) : 0);
  const [channelCount, mappingFamily] = [bits.bits(8), bits.bits(8)];
  if (mappingFamily === 0) return plainOpusHead(channelCount);
  const streamCount = readBelow(channelCount) + 1;
  const coupledStreamCount = readBelow(streamCount + 1);
  const decodedCount = streamCount + coupledStreamCount;
  const channelMapping = Array.from({ length: channelCount }, () => readBelow(decodedCount + 1)).map((channel) =>
    channel < decodedCount ? channel : 255,
  );
  return mappedOpusHead({ mappingFamily, streamCount, coupledStreamCount, channelMapping });
}

/** `config` begins with the descriptor's `channel_config_code`. */
function headFor(config: Uint8Array): Uint8Array {
  const [code] = config;
  const surround = SURROUND_CONFIGS[code];
  if (surround) return headOf(VORBIS_FAMILY, ...surround);
  if (code === 1 || code === 2) return plainOpusHead(code);
  if (code === ConfigCode.dualMono) return headOf(DISCRETE_FAMILY, 1, [0, 1]);
  if (code === ConfigCode.uncoupledDualMono) return headOf(DISCRETE_FAMILY, 0, [0, 1]);
  if (code === ConfigCode.explicit) return explicitHead(config);
  if (code >= 0x82 && code <= 0x88) return headOf(VORBIS_FAMILY, 0, [...new Array(code - 0x80).keys()]);
  throw damaged(`The Opus descriptor has the reserved channel configuration ${code}`);
}

const PREFIX_BYTES = 2;
const Flag = { startTrim: 0x10, endTrim: 0x08, extension: 0x04 } as const;
const TRIM_MASK = 0x1fff;
/** Eight streams of 120 ms at the highest bitrate are less than this many times 255 bytes. */
const MAX_SIZE_BYTES = 256;

interface ControlHeader {
  readonly headerBytes: number;
  readonly packetBytes: number;
  readonly startTrim: number;
  readonly endTrim: number;
}

const hasPrefix = (bytes: Uint8Array, byteOffset: number): boolean =>
  bytes[byteOffset] === 0x7f && bytes[byteOffset + 1] >= 0xe0;

/** A header that is not whole comes out as reaching past `bytes`, which makes a framer wait for the rest. */
function readControlHeader(bytes: Uint8Array, byteOffset: number): ControlHeader {
  const flags = bytes[byteOffset + 1];
  let next = byteOffset + PREFIX_BYTES;
  const readByte = (): number => bytes[next++] ?? 0;
  const readTrim = (flag: number): number => (flags & flag ? ((readByte() << 8) | readByte()) & TRIM_MASK : 0);
  let packetBytes = 0;
  for (let part = 255; part === 255 && next - byteOffset < MAX_SIZE_BYTES; packetBytes += part) part = readByte();
  const [startTrim, endTrim] = [readTrim(Flag.startTrim), readTrim(Flag.endTrim)];
  const extensionBytes = flags & Flag.extension ? readByte() : 0;
  return { headerBytes: next + extensionBytes - byteOffset, packetBytes, startTrim, endTrim };
}

function syntaxFor(description: CodecDescription): FrameSyntax {
  return {
    name: 'opus',
    headerBytes: PREFIX_BYTES,
    syncByte: 0x7f,
    syncFrames: 3,
    streamKey: (bytes, byteOffset) => Number(hasPrefix(bytes, byteOffset)),

    frameBytes(bytes, byteOffset) {
      if (!hasPrefix(bytes, byteOffset)) return 0;
      const { headerBytes, packetBytes } = readControlHeader(bytes, byteOffset);
      return headerBytes + packetBytes;
    },

    readFormat(bytes, byteOffset, previous) {
      const { headerBytes, packetBytes, startTrim, endTrim } = readControlHeader(bytes, byteOffset);
      const packetOffset = byteOffset + headerBytes;
      const frameCount = opusPacketFrames(bytes.subarray(packetOffset, packetOffset + packetBytes));
      if (frameCount === undefined) return undefined;
      const start = Math.min(startTrim, frameCount);
      const trim = startTrim + endTrim > 0 ? { start, end: Math.min(endTrim, frameCount - start) } : undefined;
      if (previous?.frameCount === frameCount && !previous.trim && !trim) return previous;
      return { description, sampleRate: OPUS_SAMPLE_RATE, frameCount, granuleFrames: OPUS_MIN_PACKET_FRAMES, trim };
    },

    unwrap: (frame) => [frame.subarray(readControlHeader(frame, 0).headerBytes)],
  };
}

/** Throws if the channel configuration is damaged or not supported. */
export const opusTransportSyntax = (config: Uint8Array): FrameSyntax => syntaxFor(describeOpus(headFor(config)));
