import { type CodecDescription, describeUnsupported } from '../../../codec-core/codecs/descriptor.js';
import { describeAdpcm, describeG711 } from '../../../codec-core/codecs/pcm/index.js';
import { printable } from '../../../codec-core/errors.js';

const NAMES = new Map([
  ['mac3', 'mace3'],
  ['mac6', 'mace6'],
  ['agsm', 'gsm'],
  ['ms\x001', 'gsm'],
  ['ac-3', 'ac3'],
  ['ec-3', 'eac3'],
  ['qclp', 'qcelp'],
]);

/** The four-character codes that CAF and AIFF-C share. Any other is described as unsupported. */
export function describeAppleCodec(code: string, sampleRate: number, channelCount: number): CodecDescription {
  const name = code.toLowerCase();
  if (name === 'ulaw') return describeG711('mulaw', sampleRate, channelCount);
  if (name === 'alaw') return describeG711('alaw', sampleRate, channelCount);
  if (name === 'ima4') return describeAdpcm('ima-qt', sampleRate, channelCount);
  const wholeRate = Number.isFinite(sampleRate) ? Math.round(sampleRate) : 0;
  return describeUnsupported(NAMES.get(name) ?? (printable(name).trim() || 'unnamed'), wholeRate, channelCount);
}
