// AMR frames in the storage format of RFC 4867, section 5.3: a header byte, then the speech bits.
import { defaultLayout } from '../../channel-layout.js';
import { MIME } from '../../format.js';
import type { CodecDescription, FrameCounter } from '../descriptor.js';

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

export function describeAmr(codec: AmrCodec): CodecDescription {
  const format = { sampleRate: SAMPLE_RATES[codec], channelCount: 1, channelLayout: defaultLayout(1) };
  return { codec, mime: codec === 'amrnb' ? MIME.amrNb : MIME.amrWb, format };
}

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
