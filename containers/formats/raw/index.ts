// Audio with no header at all, as telephone systems and capture programs write it. Only the caller can say what it is.
import type { CodecDescriptor } from '../../../codec-core/codecs/descriptor.js';
import { G722 } from '../../../codec-core/codecs/g722/index.js';
import { GSM } from '../../../codec-core/codecs/gsm/index.js';
import { A_LAW, describePcm, MU_LAW } from '../../../codec-core/codecs/pcm/index.js';
import type { PcmEncoding, RawInput } from '../../../codec-core/format.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { fixedSizeTrack } from '../../shared/fixed-size-track.js';

const CODECS = new Map<string, CodecDescriptor>([
  ['mulaw', MU_LAW],
  ['alaw', A_LAW],
  ['gsm', GSM],
  ['g722', G722],
]);

export function openRawInput(reader: ByteReader, rawInput: RawInput, options: ContainerOptions): Container {
  const { encoding, sampleRate, channelCount } = rawInput;
  const description =
    CODECS.get(encoding)?.describe({ sampleRate, channelCount }) ??
    describePcm(encoding as PcmEncoding, sampleRate, channelCount);
  return {
    name: 'raw',
    tracks: [fixedSizeTrack(reader, { description, byteOffset: 0, byteCount: undefined }, options)],
  };
}
