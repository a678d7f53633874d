// From a track's CodecID to the description of its codec.

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { latin1 } from '../../../codec-core/bytes.js';
import { ObjectType, plainAacConfig } from '../../../codec-core/codecs/aac/config.js';
import { AAC } from '../../../codec-core/codecs/aac/index.js';
import { AC3, EAC3 } from '../../../codec-core/codecs/ac3/index.js';
import { ALAC } from '../../../codec-core/codecs/alac/index.js';
import { AMR_NB, AMR_WB } from '../../../codec-core/codecs/amr/index.js';
import {
  type CodecDescription,
  type CodecDescriptor,
  describeTagged,
  describeUnsupported,
} from '../../../codec-core/codecs/descriptor.js';
import { FLAC } from '../../../codec-core/codecs/flac/index.js';
import { MP1, MP2, MP3 } from '../../../codec-core/codecs/mpeg/index.js';
import { OPUS } from '../../../codec-core/codecs/opus/index.js';
import { describePcm, findPcmEncoding } from '../../../codec-core/codecs/pcm/index.js';
import { VORBIS } from '../../../codec-core/codecs/vorbis/index.js';
import { printable } from '../../../codec-core/errors.js';
import { describeAppleCodec } from '../../shared/codec-tags/apple.js';
import { describeWaveFormat } from '../../shared/codec-tags/wave.js';

export interface AudioEntry {
  readonly codecId: string;
  /** Empty if there is none. */
  readonly codecPrivate: Uint8Array;
  readonly sampleRate: number;
  readonly channelCount: number;
  readonly sampleBits: number;
}

/** Old files name the AAC profile in the CodecID. */
const AAC_PROFILES = new Map<string, number>([
  ['MAIN', ObjectType.main],
  ['SSR', ObjectType.ssr],
  ['LTP', ObjectType.ltp],
]);

/** By the CodecID, or else by its part before the first slash. */
const CODECS = new Map<string, CodecDescriptor>([
  ['A_AAC', AAC],
  ['A_AC3', AC3],
  ['A_ALAC', ALAC],
  ['A_EAC3', EAC3],
  ['A_FLAC', FLAC],
  ['A_MPEG', MP3],
  ['A_MPEG/L1', MP1],
  ['A_MPEG/L2', MP2],
  ['A_OPUS', OPUS],
  ['A_VORBIS', VORBIS],
]);

/** AMR has no CodecID, and comes wrapped as a Windows or a QuickTime codec. */
const WRAPPED_CODECS = new Map<string, CodecDescriptor>([
  ['\x38\0', AMR_NB], // FFmpeg's own tag.
  ['\x57\0', AMR_NB],
  ['\x58\0', AMR_WB],
  ['samr', AMR_NB],
  ['sawb', AMR_WB],
]);

export function describeAudio(entry: AudioEntry): CodecDescription {
  const { codecId, codecPrivate, sampleRate, channelCount } = entry;
  const [family, variant, detail] = codecId.split('/');
  const stated = { sampleRate, channelCount, codecConfig: codecPrivate };
  if (family === 'A_PCM')
    return describeUncompressed(entry, variant === 'FLOAT' ? 'float' : 'integer', detail !== 'BIG');
  if (family === 'A_MS') {
    const wrapped = WRAPPED_CODECS.get(latin1(codecPrivate.subarray(0, 2)));
    return wrapped?.describe(stated) ?? describeWaveFormat(new ByteCursor(codecPrivate, 'The wave format', true), true);
  }
  if (family === 'A_QUICKTIME') {
    // A sample entry, which some muxers store without its size.
    const code = variant ?? latin1(codecPrivate[0] === 0 ? codecPrivate.subarray(4, 8) : codecPrivate.subarray(0, 4));
    return WRAPPED_CODECS.get(code)?.describe(stated) ?? describeAppleCodec(code, sampleRate, channelCount);
  }
  if (family === 'A_AAC' && codecPrivate.length === 0) {
    stated.codecConfig = plainAacConfig(sampleRate, channelCount, AAC_PROFILES.get(detail));
  }
  return describeTagged(CODECS.get(codecId) ?? CODECS.get(family) ?? codecNameOf(codecId), stated);
}

/** `A_DTS/EXPRESS` gives `dts`, and `A_REAL/COOK` gives `cook`. */
export function codecNameOf(codecId: string): string {
  const name = codecId.replace(/^A_(REAL\/)?/, '').split('/')[0];
  return printable(name.toLowerCase().replace(/^(wavpack|tta)\d$/, '$1')) || 'unnamed';
}

function describeUncompressed(entry: AudioEntry, kind: 'integer' | 'float', littleEndian: boolean): CodecDescription {
  const { sampleRate, channelCount, sampleBits } = entry;
  const encoding = findPcmEncoding(kind, Math.ceil(sampleBits / 8) * 8, littleEndian);
  if (!encoding) return describeUnsupported(`${sampleBits}-bit-${kind}-pcm`, sampleRate, channelCount);
  return describePcm(encoding === 's8' ? 'u8' : encoding, sampleRate, channelCount);
}
