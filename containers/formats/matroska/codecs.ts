// From a track's CodecID to the description of its codec.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { latin1 } from '../../../codec-core/bytes.js';
import { describeAac, ObjectType, plainAacConfig } from '../../../codec-core/codecs/aac/config.js';
import { describeAlac } from '../../../codec-core/codecs/alac/index.js';
import { describeAmr } from '../../../codec-core/codecs/amr/index.js';
import { type CodecDescription, describeUnsupported } from '../../../codec-core/codecs/descriptor.js';
import { describeFlac } from '../../../codec-core/codecs/flac/headers.js';
import { describeMpegAudio } from '../../../codec-core/codecs/mpeg/header.js';
import { describeOpus } from '../../../codec-core/codecs/opus/headers.js';
import { describePcm, findPcmEncoding } from '../../../codec-core/codecs/pcm/index.js';
import { describeVorbis } from '../../../codec-core/codecs/vorbis/headers.js';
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

/** AMR has no CodecID, and comes wrapped as a Windows or a QuickTime codec. */
const WRAPPED_AMR = new Map<string, 'amrnb' | 'amrwb'>([
  ['\x38\0', 'amrnb'], // FFmpeg's own tag.
  ['\x57\0', 'amrnb'],
  ['\x58\0', 'amrwb'],
  ['samr', 'amrnb'],
  ['sawb', 'amrwb'],
]);

export function describeAudio(entry: AudioEntry): CodecDescription {
  const { codecId, codecPrivate, sampleRate, channelCount } = entry;
  const [family, variant, detail] = codecId.split('/');
  switch (family) {
    case 'A_OPUS':
      return describeOpus(codecPrivate.length > 0 ? codecPrivate : plainOpusHead(channelCount));
    case 'A_VORBIS':
      return describeVorbis(codecPrivate);
    case 'A_FLAC':
      return describeFlac(codecPrivate);
    case 'A_ALAC':
      return describeAlac(codecPrivate);
    case 'A_AAC':
      if (codecPrivate.length > 0) return describeAac(codecPrivate);
      return describeAac(plainAacConfig(sampleRate, channelCount, AAC_PROFILES.get(detail)));
    case 'A_MPEG':
      return describeMpegAudio({ layer: variant === 'L1' ? 1 : variant === 'L2' ? 2 : 3, sampleRate, channelCount });
    case 'A_PCM':
      return describeUncompressed(entry, variant === 'FLOAT' ? 'float' : 'integer', detail !== 'BIG');
    case 'A_MS': {
      const amr = WRAPPED_AMR.get(latin1(codecPrivate.subarray(0, 2)));
      return amr ? describeAmr(amr) : describeWaveFormat(new ByteCursor(codecPrivate, 'The wave format', true), true);
    }
    case 'A_QUICKTIME': {
      // A sample entry, which some muxers store without its size.
      const code = variant ?? latin1(codecPrivate[0] === 0 ? codecPrivate.subarray(4, 8) : codecPrivate.subarray(0, 4));
      const amr = WRAPPED_AMR.get(code);
      return amr ? describeAmr(amr) : describeAppleCodec(code, sampleRate, channelCount);
    }
    default:
      return describeUnsupported(codecNameOf(codecId), sampleRate, channelCount);
  }
}

/** `A_AC3/BSID9` gives `ac3`, and `A_REAL/COOK` gives `cook`. */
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

/** For a recorder that wrote no header: version 1, and nothing but the number of channels. */
function plainOpusHead(channelCount: number): Uint8Array {
  return Uint8Array.of(...new TextEncoder().encode('OpusHead'), 1, channelCount, ...new Uint8Array(9));
}
