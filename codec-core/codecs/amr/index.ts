// AMR frames in the storage format of RFC 4867, section 5.3: a header byte, then the speech bits.

import { NO_BYTES } from '../../bytes.js';
import { defaultLayout } from '../../channel-layout.js';
import { roundTo } from '../../numbers.js';
import { type CodecDescription, type CodecDescriptor, type FrameCounter, NEVER_EXACT } from '../descriptor.js';
import type { FrameSyntax } from '../frame-syntax.js';

export type AmrCodec = 'amrnb' | 'amrwb';

/** Each AMR frame lasts 20 ms. */
export const AMR_FRAMES_PER_SECOND = 50;

const SAMPLE_RATES = { amrnb: 8000, amrwb: 16_000 } as const;

/**
 * By frame type, header included; 0 where the type is reserved. The speech modes come first, then comfort noise (in
 * narrowband also that of three older codecs), and last "speech lost" (wideband only) and "no data".
 */
const FRAME_BYTES = {
  amrnb: [13, 14, 16, 18, 20, 21, 27, 32, 6, 7, 6, 6, 0, 0, 0, 1],
  amrwb: [18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 0, 0, 0, 0, 1, 1],
} as const;

const PADDING_BITS = 0x83;
/** The comfort noise of older codecs, which a file may not hold. */
const FOREIGN_FRAME_TYPES = { first: 9, last: 11 };

export function amrFrameType(headerByte: number): number {
  return (headerByte >> 3) & 0xf;
}

/** The size of the frame that begins with `headerByte`, that byte included; 0 if its type is reserved. */
export function amrFrameBytes(codec: AmrCodec, headerByte: number): number {
  return FRAME_BYTES[codec][amrFrameType(headerByte)];
}

/** The PCM frames that one AMR frame decodes to: 160 or 320. */
export function amrFrameCount(codec: AmrCodec): number {
  return SAMPLE_RATES[codec] / AMR_FRAMES_PER_SECOND;
}

function amrDescriptor(codec: AmrCodec, mime: string): CodecDescriptor {
  const format = { sampleRate: SAMPLE_RATES[codec], channelCount: 1, channelLayout: defaultLayout(1) };
  const stepFrames = amrFrameCount(codec);
  const descriptor: CodecDescriptor = {
    mime,
    describe: () => ({ descriptor, codec, mime, format }),
    timing: () => ({
      createCounter: () => amrFrameCounter(codec),
      nearestFrames: (statedFrames) => Math.max(roundTo(statedFrames, stepFrames), stepFrames),
    }),
    preRoll: () => NEVER_EXACT,
    syntaxes: (opening = NO_BYTES) => [amrSyntax(codec, descriptor.describe(format), paddingOf(codec, opening))],
  };
  return descriptor;
}

export const AMR_NB = amrDescriptor('amrnb', 'audio/3gpp');
export const AMR_WB = amrDescriptor('amrwb', 'audio/amr-wb');

/** Counts a packet of one or more AMR frames, as 3GP files hold. */
export function amrFrameCounter(codec: AmrCodec): FrameCounter {
  return {
    count(packet) {
      let frameCount = 0;
      for (let byteOffset = 0; byteOffset < packet.length; frameCount += amrFrameCount(codec)) {
        const frameBytes = amrFrameBytes(codec, packet[byteOffset]);
        if (frameBytes === 0) return undefined;
        byteOffset += frameBytes;
      }
      return frameCount || undefined;
    },
  };
}

/** A header's padding should be zero, but some writers leave RTP's bits in it. The first two frames tell. */
function paddingOf(codec: AmrCodec, frames: Uint8Array): number {
  const padding = frames[0] & PADDING_BITS;
  const frameBytes = amrFrameBytes(codec, frames[0]);
  return frameBytes > 0 && (frames[frameBytes] & PADDING_BITS) === padding ? padding : 0;
}

function amrSyntax(codec: AmrCodec, description: CodecDescription, padding: number): FrameSyntax {
  const format = { description, sampleRate: description.format.sampleRate, frameCount: amrFrameCount(codec) };
  const sizes = Uint8Array.from({ length: 256 }, (_, header) => {
    const type = amrFrameType(header);
    const isForeign = codec === 'amrnb' && type >= FOREIGN_FRAME_TYPES.first && type <= FOREIGN_FRAME_TYPES.last;
    return isForeign || (header & PADDING_BITS) !== padding ? 0 : amrFrameBytes(codec, header);
  });
  const frameBytes = (bytes: Uint8Array, byteOffset: number): number =>
    byteOffset < bytes.length ? sizes[bytes[byteOffset]] : 0;
  return {
    name: 'amr',
    headerBytes: 1,
    // One byte in twelve looks like a header.
    syncFrames: 8,
    streamKey: (bytes, byteOffset) => Math.sign(frameBytes(bytes, byteOffset)),
    frameBytes,
    isDoubtful: (bytes, byteOffset) => bytes[byteOffset + frameBytes(bytes, byteOffset)] !== bytes[byteOffset],
    readFormat: () => format,
  };
}
