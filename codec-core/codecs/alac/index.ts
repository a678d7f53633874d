// Apple Lossless: the magic cookie, and the length of a packet.

import { BitCursor } from '../../bit-cursor.js';
import { ByteCursor } from '../../byte-cursor.js';
import { copyOf, hasText, NO_BYTES } from '../../bytes.js';
import { Speaker, toWavOrder } from '../../channel-layout.js';
import { DecantError, damaged, unsupported } from '../../errors.js';
import { checkLimit } from '../../limits.js';
import type { CodecDescriptor, FrameCounter } from '../descriptor.js';

const COOKIE_BYTES = 24;
const WRAPPER_BYTES = 12;
const BIT_DEPTHS = [16, 20, 24, 32];

export interface AlacCookie {
  /** Frames in every packet but the last. */
  readonly framesPerPacket: number;
  readonly bitsPerSample: number;
  /** These three steer the adaptive Golomb code. */
  readonly adaptationRate: number;
  readonly initialMean: number;
  readonly maxParameter: number;
  readonly channelCount: number;
  readonly sampleRate: number;
}

const { frontLeft, frontRight, frontCenter, lowFrequency, backLeft, backRight, backCenter } = Speaker;
const FRONT = [frontCenter, frontLeft, frontRight];

/** The speakers in coded order, for one channel up to eight. */
const SPEAKERS = [
  [frontCenter],
  [frontLeft, frontRight],
  FRONT,
  [...FRONT, backCenter],
  [...FRONT, backLeft, backRight],
  [...FRONT, backLeft, backRight, lowFrequency],
  [...FRONT, backLeft, backRight, backCenter, lowFrequency],
  [
    ...[frontCenter, Speaker.frontLeftOfCenter, Speaker.frontRightOfCenter],
    ...[frontLeft, frontRight, backLeft, backRight, lowFrequency],
  ],
];

/** The layout for a channel count, and for each channel in WAV order its index in coded order. */
export function alacChannelOrder(channelCount: number): { layout: number; sourceChannels: number[] } {
  return toWavOrder(SPEAKERS[channelCount - 1]);
}

function unwrap(config: Uint8Array): Uint8Array {
  let rest = config;
  if (hasText(rest, 4, 'frma')) rest = rest.subarray(WRAPPER_BYTES);
  if (hasText(rest, 4, 'alac')) rest = rest.subarray(WRAPPER_BYTES);
  // The body of MP4's `alac` box: a version and flags of 0, which as a packet length would be illegal.
  else if (rest.length >= 4 + COOKIE_BYTES && hasText(rest, 0, '\0\0\0\0')) rest = rest.subarray(4);
  return rest.subarray(0, COOKIE_BYTES);
}

/** `config` is the magic cookie, with or without the `frma` and `alac` atoms around it. */
export function parseAlacCookie(config: Uint8Array): AlacCookie {
  const cursor = new ByteCursor(unwrap(config), 'The ALAC magic cookie');
  const framesPerPacket = cursor.u32();
  const version = cursor.u8();
  const bitsPerSample = cursor.u8();
  const adaptationRate = cursor.u8();
  const initialMean = cursor.u8();
  const maxParameter = cursor.u8();
  const channelCount = cursor.u8();
  cursor.skip(10); // The longest run, the largest packet and the mean bit rate, any of which may be 0.
  const sampleRate = cursor.u32();

  if (version !== 0) throw unsupported(`ALAC version ${version} is not supported; only version 0 is`);
  if (!BIT_DEPTHS.includes(bitsPerSample)) throw unsupported(`ALAC of ${bitsPerSample} bits is not supported`);
  if (channelCount > SPEAKERS.length) throw unsupported(`ALAC with ${channelCount} channels is not supported`);
  if (framesPerPacket === 0 || channelCount === 0 || maxParameter === 0) {
    throw damaged('The ALAC magic cookie gives 0 as its packet length, channel count or Golomb limit');
  }
  checkLimit('packetSamples', framesPerPacket * channelCount, 'The number of samples in an ALAC packet');
  checkLimit('sampleRate', sampleRate, 'The ALAC sample rate');
  return { framesPerPacket, bitsPerSample, adaptationRate, initialMean, maxParameter, channelCount, sampleRate };
}

export const ALAC: CodecDescriptor = {
  mime: 'audio/alac',
  /** The result's `codecConfig` is the bare cookie. */
  describe({ codecConfig = NO_BYTES }) {
    const { sampleRate, channelCount, bitsPerSample } = parseAlacCookie(codecConfig);
    if (sampleRate === 0) throw damaged('The ALAC magic cookie gives a sample rate of 0');
    const format = {
      sampleRate,
      channelCount,
      channelLayout: alacChannelOrder(channelCount).layout,
      codecConfig: copyOf(unwrap(codecConfig)),
      bitsPerCodedSample: bitsPerSample,
    };
    return { descriptor: ALAC, codec: 'alac', mime: ALAC.mime, bitsPerSample, format };
  },
  timing: ({ format }) => ({
    createCounter: () => alacFrameCounter(format.codecConfig ?? NO_BYTES),
    keepsLength: true,
  }),
};

const Element = { single: 0, pair: 1, lowFrequency: 3, data: 4, fill: 6 } as const;

/** Skips data and fill elements, and returns the type of the first other one. */
function firstAudioElement(cursor: BitCursor): number {
  for (;;) {
    const type = cursor.bits(3);
    let byteCount: number;
    if (type === Element.data) {
      cursor.skip(4);
      const aligned = cursor.flag();
      byteCount = cursor.bits(8);
      if (byteCount === 255) byteCount += cursor.bits(8);
      if (aligned) cursor.alignToByte();
    } else if (type === Element.fill) {
      byteCount = cursor.bits(4);
      if (byteCount === 15) byteCount += cursor.bits(8) - 1;
    } else {
      return type;
    }
    cursor.skip(byteCount * 8);
  }
}

function countFrames(packet: Uint8Array, framesPerPacket: number): number | undefined {
  const cursor = new BitCursor(packet, 'An ALAC packet');
  const type = firstAudioElement(cursor);
  if (type !== Element.single && type !== Element.pair && type !== Element.lowFrequency) return undefined;
  cursor.skip(4); // The instance tag.
  if (cursor.bits(12) !== 0) return undefined;
  if (!cursor.flag()) return framesPerPacket;
  cursor.skip(3); // How the samples are stored.
  const frameCount = cursor.bits(32);
  return frameCount >= 1 && frameCount <= framesPerPacket ? frameCount : undefined;
}

/** `config` is as for `parseAlacCookie`. */
export function alacFrameCounter(config: Uint8Array): FrameCounter {
  const { framesPerPacket } = parseAlacCookie(config);
  return {
    count(packet) {
      try {
        return countFrames(packet, framesPerPacket);
      } catch (error) {
        if (error instanceof DecantError) return undefined;
        throw error;
      }
    },
  };
}
