// PCM, G.711 and ADPCM: the codecs whose streams are blocks of one size that decode on their own.
import { layoutOrDefault } from '../../channel-layout.js';
import { damaged } from '../../errors.js';
import { MIME, PCM_ENCODINGS, type PcmEncoding, type StreamFormat } from '../../format.js';
import { checkLimit } from '../../limits.js';
import type { CodecDescription } from '../descriptor.js';

/** The smallest piece of such a stream, for all channels together. A packet is any whole number of them. */
export interface BlockSize {
  readonly byteCount: number;
  readonly frameCount: number;
}

export type G711Law = 'mulaw' | 'alaw';
export type AdpcmVariant = 'ima' | 'ima-qt' | 'ms';

const ADPCM_MIMES = { ima: MIME.imaAdpcm, 'ima-qt': MIME.imaAdpcmQuickTime, ms: MIME.msAdpcm } as const;
const QUICKTIME_CHANNEL_BLOCK: BlockSize = { byteCount: 34, frameCount: 64 };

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

function checkedShape(sampleRate: number, channelCount: number, channelLayout: number | undefined): StreamFormat {
  if (!(sampleRate >= 1)) throw damaged(`The file declares a sample rate of ${sampleRate}`);
  if (!(channelCount >= 1)) throw damaged('The file declares no channels');
  checkLimit('sampleRate', sampleRate, 'The sample rate');
  checkLimit('channelCount', channelCount, 'The number of channels');
  return {
    sampleRate: Math.round(sampleRate),
    channelCount,
    channelLayout: layoutOrDefault(channelLayout, channelCount),
  };
}

export function describePcm(
  encoding: PcmEncoding,
  sampleRate: number,
  channelCount: number,
  channelLayout?: number,
): CodecDescription {
  return {
    codec: 'pcm',
    profile: encoding,
    mime: MIME.pcm,
    format: { ...checkedShape(sampleRate, channelCount, channelLayout), pcmEncoding: encoding },
    bitsPerSample: Math.min(pcmSampleBytes(encoding) * 8, 32),
  };
}

export function describeG711(
  law: G711Law,
  sampleRate: number,
  channelCount: number,
  channelLayout?: number,
): CodecDescription {
  const mime = law === 'mulaw' ? MIME.muLaw : MIME.aLaw;
  return { codec: law, mime, format: checkedShape(sampleRate, channelCount, channelLayout) };
}

/** QuickTime's blocks have a fixed size, so that variant needs no `blockAlign`. */
export function describeAdpcm(
  variant: AdpcmVariant,
  sampleRate: number,
  channelCount: number,
  blockAlign = 0,
  channelLayout?: number,
): CodecDescription {
  const format = {
    ...checkedShape(sampleRate, channelCount, channelLayout),
    blockAlign: variant === 'ima-qt' ? QUICKTIME_CHANNEL_BLOCK.byteCount * channelCount : blockAlign,
  };
  const mime = ADPCM_MIMES[variant];
  if (adpcmBlockFrames(mime, channelCount, format.blockAlign) === 0) {
    throw damaged(`ADPCM blocks of ${blockAlign} bytes are too small for ${channelCount} channels`);
  }
  return { codec: 'adpcm', profile: variant, mime, format };
}

/** The frames in an ADPCM block of `byteCount` bytes. A stream's last block may be shorter than the others. */
export function adpcmBlockFrames(mime: string, channelCount: number, byteCount: number): number {
  const channelBytes = byteCount / channelCount;
  // IMA: a four-byte header that holds one sample, then words of eight samples.
  if (mime === MIME.imaAdpcm) return channelBytes < 4 ? 0 : 1 + 8 * Math.floor((channelBytes - 4) / 4);
  // Microsoft: a seven-byte header that holds two samples, then two samples a byte.
  if (mime === MIME.msAdpcm) return channelBytes < 7 ? 0 : 2 + Math.floor((channelBytes - 7) * 2);
  return channelBytes < QUICKTIME_CHANNEL_BLOCK.byteCount ? 0 : QUICKTIME_CHANNEL_BLOCK.frameCount;
}

/** Undefined for any codec but those of this file. */
export function blockSizeOf({ mime, format }: Pick<CodecDescription, 'mime' | 'format'>): BlockSize | undefined {
  const { channelCount, pcmEncoding = 's16le', blockAlign = 0 } = format;
  switch (mime) {
    case MIME.pcm:
      return { byteCount: channelCount * pcmSampleBytes(pcmEncoding), frameCount: 1 };
    case MIME.muLaw:
    case MIME.aLaw:
      return { byteCount: channelCount, frameCount: 1 };
    case MIME.imaAdpcmQuickTime:
      return { ...QUICKTIME_CHANNEL_BLOCK, byteCount: channelCount * QUICKTIME_CHANNEL_BLOCK.byteCount };
    case MIME.imaAdpcm:
    case MIME.msAdpcm:
      return { byteCount: blockAlign, frameCount: adpcmBlockFrames(mime, channelCount, blockAlign) };
    default:
      return undefined;
  }
}

/** The frames in `byteCount` bytes of such a stream, counting what a last, shorter block holds. */
export function framesInBytes(stream: Pick<CodecDescription, 'mime' | 'format'>, byteCount: number): number {
  const block = blockSizeOf(stream);
  if (!block?.frameCount) return 0;
  const restBytes = byteCount % block.byteCount;
  const restFrames = block.frameCount > 1 ? adpcmBlockFrames(stream.mime, stream.format.channelCount, restBytes) : 0;
  return Math.floor(byteCount / block.byteCount) * block.frameCount + restFrames;
}
