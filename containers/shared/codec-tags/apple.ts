import { AC3, EAC3 } from '../../../codec-core/codecs/ac3/index.js';
import { type CodecDescription, describeUnsupported, type TaggedCodec } from '../../../codec-core/codecs/descriptor.js';
import { A_LAW, MU_LAW, QUICKTIME_IMA_ADPCM } from '../../../codec-core/codecs/pcm/index.js';
import { printable } from '../../../codec-core/errors.js';

const APPLE_CODECS = new Map<string, TaggedCodec>([
  ['ulaw', MU_LAW],
  ['alaw', A_LAW],
  ['ima4', QUICKTIME_IMA_ADPCM],
  ['ac-3', AC3],
  ['ec-3', EAC3],
  ['mac3', 'mace3'],
  ['mac6', 'mace6'],
  ['agsm', 'gsm'],
  ['ms\x001', 'gsm'],
  ['qclp', 'qcelp'],
]);

/** The four-character codes that CAF, AIFF-C and QuickTime share. Any other is described as unsupported. */
export function describeAppleCodec(code: string, sampleRate: number, channelCount: number): CodecDescription {
  const name = code.toLowerCase();
  const codec = APPLE_CODECS.get(name) ?? (printable(name).trim() || 'unnamed');
  if (typeof codec !== 'string') return codec.describe({ sampleRate, channelCount });
  return describeUnsupported(codec, Number.isFinite(sampleRate) ? Math.round(sampleRate) : 0, channelCount);
}
