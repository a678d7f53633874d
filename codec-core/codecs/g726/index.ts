// ITU-T G.726 at 16, 24, 32 and 40 kbit/s: a code of 2 to 5 bits for each sample, in either order of packing.
import { hasText, NO_BYTES } from '../../bytes.js';
import type { StreamFormat } from '../../format.js';
import { blockTiming, checkedShape, monoOnly, settlingPreRoll } from '../blocks.js';
import { type CodecDescriptor, describeUnsupported } from '../descriptor.js';

/** Three seconds at the codec's own rate. */
const SETTLING_FRAMES = 24_000;

const CODE_BITS = [2, 3, 4, 5];

/** The size of a code; undefined if the format states no legal one. */
export function g726CodeBits({ bitsPerCodedSample, bitrate = 0, sampleRate }: StreamFormat): number | undefined {
  return [bitsPerCodedSample, Math.round(bitrate / sampleRate)].find((bits = 0) => CODE_BITS.includes(bits));
}

/** The `codecConfig` of a stream from FFmpeg's encoder, which departs from the standard. */
const FFMPEG_MARK = 'Lavc';
export const FFMPEG_G726_CONFIG = new TextEncoder().encode(FFMPEG_MARK);

export const isByFfmpeg = ({ codecConfig = NO_BYTES }: StreamFormat): boolean => hasText(codecConfig, 0, FFMPEG_MARK);

function g726Descriptor(mime: string, profileSuffix: string): CodecDescriptor {
  const descriptor: CodecDescriptor = {
    mime,
    describe(stated) {
      const shape = checkedShape(stated);
      const bitsPerCodedSample = g726CodeBits(stated);
      if (!bitsPerCodedSample) {
        return describeUnsupported(`${stated.bitsPerCodedSample ?? 0}-bit-g726`, shape.sampleRate, shape.channelCount);
      }
      const profile = `${bitsPerCodedSample}-bit${profileSuffix}`;
      const format = { ...shape, bitsPerCodedSample, ...(isByFfmpeg(stated) && { codecConfig: stated.codecConfig }) };
      return monoOnly({ descriptor, codec: 'g726', profile, mime, format });
    },
    timing({ format: { bitsPerCodedSample: codeBits = 0 } }) {
      // The fewest bytes that end with a code.
      const blockBytes = 8 % codeBits === 0 ? 1 : codeBits;
      return blockTiming(blockBytes, (byteCount) => Math.floor((8 * byteCount) / codeBits));
    },
    preRoll: (description) => settlingPreRoll(description, SETTLING_FRAMES),
  };
  return descriptor;
}

/** The first code is in the high bits of a byte, as in WAV and ITU-T I.366.2. */
export const G726 = g726Descriptor('audio/g726', '');
/** The first code is in the low bits, as in AU and RTP (RFC 3551, section 4.5.4). */
export const G726_LE = g726Descriptor('audio/g726le', '-le');
