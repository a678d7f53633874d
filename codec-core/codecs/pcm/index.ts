// PCM, G.711 and ADPCM: the codecs whose streams are blocks of one size that decode on their own.
import { damaged } from '../../errors.js';
import { PCM_ENCODINGS, type PcmEncoding, type StreamFormat } from '../../format.js';
import { blockTiming, checkedShape } from '../blocks.js';
import type { CodecDescription, CodecDescriptor } from '../descriptor.js';
import { findHiddenCodec } from './hidden.js';

export function pcmSampleBytes(encoding: PcmEncoding): number {
  return Number.parseInt(encoding.slice(1), 10) / 8;
}

/** The encoding of signed integers or floats of that size, if there is one. */
export function findPcmEncoding(
  kind: 'integer' | 'float',
  sampleBits: number,
  littleEndian: boolean,
): PcmEncoding | undefined {
  const byteOrder = littleEndian ? 'le' : 'be';
  const name = `${kind === 'float' ? 'f' : 's'}${sampleBits}${sampleBits > 8 ? byteOrder : ''}`;
  return PCM_ENCODINGS.find((encoding) => encoding === name);
}

export const PCM: CodecDescriptor = {
  mime: 'audio/raw',
  describe(stated) {
    const { pcmEncoding = 's16le' } = stated;
    const format = { ...checkedShape(stated), pcmEncoding };
    const bitsPerSample = Math.min(pcmSampleBytes(pcmEncoding) * 8, 32);
    return { descriptor: PCM, codec: 'pcm', profile: pcmEncoding, mime: PCM.mime, format, bitsPerSample };
  },
  timing: ({ format }) => blockTiming(format.channelCount * pcmSampleBytes(format.pcmEncoding ?? 's16le'), () => 1),
  findHiddenCodec,
};

export function describePcm(pcmEncoding: PcmEncoding, sampleRate: number, channelCount: number): CodecDescription {
  return PCM.describe({ sampleRate, channelCount, pcmEncoding });
}

function g711Descriptor(codec: string, mime: string): CodecDescriptor {
  const descriptor: CodecDescriptor = {
    mime,
    describe: (stated) => ({ descriptor, codec, mime, format: checkedShape(stated) }),
    timing: ({ format }) => blockTiming(format.channelCount, () => 1),
  };
  return descriptor;
}

export const MU_LAW = g711Descriptor('mulaw', 'audio/g711mu');
export const A_LAW = g711Descriptor('alaw', 'audio/g711a');

export interface AdpcmDescriptor extends CodecDescriptor {
  /** The size of a block, in a stream of this format; 0 if it does not say. */
  blockBytesOf(format: StreamFormat): number;
  /** The frames in a block that has so many bytes for each channel. A stream's last may be shorter than the others. */
  blockFramesOf(channelBytes: number): number;
}

function adpcmDescriptor(
  profile: string,
  facts: Pick<AdpcmDescriptor, 'blockFramesOf'> & Partial<AdpcmDescriptor>,
): AdpcmDescriptor {
  const descriptor: AdpcmDescriptor = {
    mime: `audio/adpcm-${profile}`,
    blockBytesOf: ({ blockAlign = 0 }) => blockAlign,
    describe(stated) {
      const format = { ...checkedShape(stated), blockAlign: descriptor.blockBytesOf(stated) };
      if (facts.blockFramesOf(format.blockAlign / format.channelCount) === 0) {
        throw damaged(`ADPCM blocks of ${format.blockAlign} bytes are too small for ${format.channelCount} channels`);
      }
      return { descriptor, codec: 'adpcm', profile, mime: descriptor.mime, format };
    },
    timing: ({ format }) =>
      blockTiming(descriptor.blockBytesOf(format), (byteCount) => facts.blockFramesOf(byteCount / format.channelCount)),
    ...facts,
  };
  return descriptor;
}

export const IMA_ADPCM = adpcmDescriptor('ima', {
  // A four-byte header that holds one sample, then words of eight samples.
  blockFramesOf: (channelBytes) => (channelBytes < 4 ? 0 : 1 + 8 * Math.floor((channelBytes - 4) / 4)),
});

export const MS_ADPCM = adpcmDescriptor('ms', {
  // A seven-byte header that holds two samples, then two samples a byte.
  blockFramesOf: (channelBytes) => (channelBytes < 7 ? 0 : 2 + Math.floor((channelBytes - 7) * 2)),
});

const QUICKTIME_CHANNEL_BLOCK = { byteCount: 34, frameCount: 64 };

export const QUICKTIME_IMA_ADPCM = adpcmDescriptor('ima-qt', {
  blockBytesOf: ({ channelCount }) => channelCount * QUICKTIME_CHANNEL_BLOCK.byteCount,
  blockFramesOf: (channelBytes) =>
    channelBytes < QUICKTIME_CHANNEL_BLOCK.byteCount ? 0 : QUICKTIME_CHANNEL_BLOCK.frameCount,
  // Each block restates all of the predictor but its low seven bits, which no pre-roll brings back.
  preRoll: () => ({ converges: false }),
});
