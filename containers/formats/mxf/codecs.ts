import { hasText, NO_BYTES, toHex } from '../../../codec-core/bytes.js';
import { type CodecDescription, describeUnsupported } from '../../../codec-core/codecs/descriptor.js';
import { A_LAW, describePcm, findPcmEncoding } from '../../../codec-core/codecs/pcm/index.js';
import { damaged } from '../../../codec-core/errors.js';
import { describeOrRefuse, type TrackCodec } from '../../shared/stamps/track-codec.js';
import { D10_SLOT_COUNT, isD10Number } from './d10.js';
import type { LocalSet } from './klv.js';
import { Property, SetType } from './metadata.js';

const BIG_ENDIAN_PCM = 'big-endian-pcm';

/** By the second half of the label for the sound's coding (SMPTE RP 224). */
const CODINGS: readonly (readonly [string, string])[] = [
  ['\x04\x02\x02\x01\x7e', BIG_ENDIAN_PCM],
  ['\x04\x02\x02\x01', 'pcm'],
  ['\x04\x02\x02\x02\x03\x01\x01', 'alaw'],
  ['\x04\x02\x02\x02\x03\x01\x10', 'dv'],
  ['\x04\x02\x02\x02\x03\x02\x01', 'ac3'],
  ['\x04\x02\x02\x02\x03\x02\x04', 'mp1'],
  ['\x04\x02\x02\x02\x03\x02\x05', 'mp2'],
  ['\x04\x02\x02\x02\x03\x02\x06', 'mp2'],
  ['\x04\x02\x02\x02\x03\x02\x1c', 'dolby-e'],
  ['\x04\x02\x02\x02\x03\x03', 'aac'],
  ['\x04\x02\x02\x02\x04', 'aac'],
];

/** By the byte that names the mapping in the label for the essence container. */
const MAPPINGS = new Map<number, string>([
  [0x01, 'pcm'],
  [0x02, 'dv'],
  [0x04, 'mpeg-audio'],
  [0x06, 'pcm'],
  [0x07, 'mpeg-audio'],
  [0x0a, 'alaw'],
  [0x16, 'aac'],
  [0x17, 'aac'],
  [0x18, 'aac'],
]);

function codingOf(descriptor: LocalSet): string {
  const container = descriptor.bytes(Property.essenceContainer) ?? NO_BYTES;
  const mapping = hasText(container, 8, '\x0d\x01\x03\x01\x02') ? MAPPINGS.get(container[13]) : undefined;
  // DV calls its sound uncompressed, but shuffles it into the pictures.
  if (mapping === 'dv' && descriptor.type !== SetType.wave && descriptor.type !== SetType.aes3) return mapping;
  const label = descriptor.bytes(Property.soundCoding) ?? NO_BYTES;
  const coding = CODINGS.find(([text]) => hasText(label, 8, text))?.[1];
  if (coding) return coding;
  if (hasText(label, 8, '\x04\x02\x02\x02')) return `coding-${toHex(label.subarray(12, 16))}`;
  if (mapping && mapping !== 'dv') return mapping;
  return descriptor.type === SetType.wave || descriptor.type === SetType.aes3 ? 'pcm' : 'unknown-sound';
}

export function describeSound(descriptor: LocalSet, trackNumber: number): TrackCodec {
  const [numerator, denominator] = descriptor.rational(Property.sampleRate) ?? [0, 1];
  const sampleRate = numerator / denominator;
  const channelCount = descriptor.unsigned(Property.channelCount) ?? 0;
  const coding = codingOf(descriptor);
  const describe = (): CodecDescription => {
    if (isD10Number(trackNumber) && (coding !== 'pcm' || channelCount > D10_SLOT_COUNT)) {
      throw damaged('The description of the D-10 sound does not suit it');
    }
    if (coding === 'alaw') return A_LAW.describe({ sampleRate, channelCount });
    // The name must not be that of a codec which Decant decodes from other containers.
    if (coding !== 'pcm' && coding !== BIG_ENDIAN_PCM) {
      return describeUnsupported(`${coding}-in-mxf`, Math.round(sampleRate), channelCount);
    }
    const validBits = descriptor.unsigned(Property.sampleBits) ?? 0;
    const storedBits = storedBitsOf(descriptor, trackNumber, validBits, channelCount);
    const encoding = findPcmEncoding('integer', storedBits, coding === 'pcm');
    if (!encoding) return describeUnsupported(`${validBits}-bit-pcm`, Math.round(sampleRate), channelCount);
    const isUnsigned = encoding === 's8' && coding === 'pcm';
    const description = describePcm(isUnsigned ? 'u8' : encoding, sampleRate, channelCount);
    return validBits > 0 && validBits < storedBits ? { ...description, bitsPerSample: validBits } : description;
  };
  return describeOrRefuse(describe, coding, sampleRate, channelCount);
}

function storedBitsOf(descriptor: LocalSet, trackNumber: number, validBits: number, channelCount: number): number {
  if (isD10Number(trackNumber)) return validBits > 0 && validBits <= 16 ? 16 : 24;
  const neededBits = Math.ceil(validBits / 8) * 8;
  const slotBits = ((descriptor.unsigned(Property.blockAlign) ?? 0) / channelCount) * 8;
  // As in WAV, any other disagreement with the block size is a writer's slip.
  return (slotBits === 32 && neededBits === 24) || neededBits === 0 ? slotBits : neededBits;
}
