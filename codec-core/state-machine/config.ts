import { checkInteger, checkOneOf, checkType } from '../arguments.js';
import { copyOf } from '../bytes.js';
import { speakersOf } from '../channel-layout.js';
import { invalidValue } from '../errors.js';
import { PCM_ENCODINGS, type StreamFormat } from '../format.js';
import type { DecoderTraits } from '../host.js';
import { checkLimit } from '../limits.js';

function copySetupBytes(name: string, value: Uint8Array | undefined): Uint8Array | undefined {
  if (value === undefined) return undefined;
  if (!(value instanceof Uint8Array)) throw invalidValue(`${name} must be a Uint8Array`);
  checkLimit('headerBytes', value.length, `The size of ${name}`);
  return value.length > 0 ? copyOf(value) : undefined;
}

function checkShape({ sampleRate, channelCount, channelLayout }: StreamFormat, decoder: DecoderTraits): void {
  const { name, sampleRates, channelCounts } = decoder;
  if ('min' in sampleRates) checkInteger(`sampleRate for ${name}`, sampleRate, sampleRates.min, sampleRates.max);
  else checkOneOf(`sampleRate for ${name}`, sampleRate, sampleRates);
  checkInteger(`channelCount for ${name}`, channelCount, channelCounts.min, channelCounts.max);
  if (channelLayout === undefined || channelLayout === 0) return;
  checkInteger('channelLayout', channelLayout, 0);
  const speakerCount = speakersOf(channelLayout).length;
  if (speakerCount !== channelCount) {
    throw invalidValue(`channelLayout has ${speakerCount} speakers, but channelCount is ${channelCount}`);
  }
}

/** Checks a caller's format against a decoder, and returns a copy that the caller can no longer change. */
export function checkedFormat(given: StreamFormat, decoder: DecoderTraits): StreamFormat {
  checkShape(given, decoder);
  const { sampleRate, channelCount, channelLayout, aacIsAdts } = given;
  const { bitsPerCodedSample, bitrate, pcmEncoding, blockAlign, sourceChannels } = given;
  if (aacIsAdts !== undefined) checkType('aacIsAdts', aacIsAdts, 'boolean');
  if (bitsPerCodedSample !== undefined) checkInteger('bitsPerCodedSample', bitsPerCodedSample, 1, 64);
  if (pcmEncoding !== undefined) checkOneOf('pcmEncoding', pcmEncoding, PCM_ENCODINGS);
  if (blockAlign !== undefined) checkInteger('blockAlign', blockAlign, 1);
  if (sourceChannels !== undefined && !Array.isArray(sourceChannels)) {
    throw invalidValue('sourceChannels must be an array');
  }
  const format: StreamFormat = {
    ...{ sampleRate, channelCount, channelLayout, aacIsAdts, bitsPerCodedSample, pcmEncoding, blockAlign },
    bitrate: typeof bitrate === 'number' ? bitrate : undefined,
    sourceChannels: sourceChannels && [...sourceChannels],
    codecConfig: copySetupBytes('codecConfig', given.codecConfig),
    identificationHeader: copySetupBytes('identificationHeader', given.identificationHeader),
    setupHeader: copySetupBytes('setupHeader', given.setupHeader),
  };
  const missing = decoder.missingSetup?.(format);
  if (missing) throw invalidValue(`The decoder ${decoder.name} needs ${missing}`);
  return format;
}
