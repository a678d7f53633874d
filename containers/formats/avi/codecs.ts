import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { copyOf, NO_BYTES } from '../../../codec-core/bytes.js';
import { AAC } from '../../../codec-core/codecs/aac/index.js';
import { type CodecDescription, describeTagged, type TaggedCodec } from '../../../codec-core/codecs/descriptor.js';
import { FLAC } from '../../../codec-core/codecs/flac/index.js';
import { describeWaveFormat, readWaveFormat } from '../../shared/codec-tags/wave.js';
import { describeOrRefuse, type TrackCodec } from '../../shared/stamps/track-codec.js';
import type { StreamHeader } from './headers.js';

/** Its setup data follow twelve bytes of HEAACWAVEINFO. */
const HE_AAC_TAG = 0x1610;
const HE_AAC_INFO_BYTES = 12;

/** The tags that a WAV file cannot have, because only chunks tell their packets apart. */
const PACKET_CODECS = new Map<number, TaggedCodec>([
  ...[0xff, 0x1600, 0x1601, 0x1602, HE_AAC_TAG, 0x4143, 0x706d, 0xa106].map((tag) => [tag, AAC] as const),
  [0xf1ac, FLAC],
  ...[0x566f, 0x674f, 0x6750, 0x6751, 0x676f, 0x6770, 0x6771].map((tag) => [tag, 'vorbis-in-avi'] as const),
]);

export interface StreamCodec extends TrackCodec {
  /** Each chunk is one packet, unless the stream turns out to be in one of its codec's syntaxes. */
  readonly mayBePackets: boolean;
}

export function describeStream({ format = NO_BYTES }: StreamHeader): StreamCodec {
  const cursor = (): ByteCursor => new ByteCursor(format, 'The format of an audio stream', true);
  let mayBePackets = false;
  const describe = (): CodecDescription => {
    const { tag, sampleRate, channelCount, extension } = readWaveFormat(cursor());
    const codec = PACKET_CODECS.get(tag);
    if (!codec) return describeWaveFormat(cursor(), true);
    mayBePackets = typeof codec !== 'string';
    const codecConfig = copyOf(extension.subarray(tag === HE_AAC_TAG ? HE_AAC_INFO_BYTES : 0));
    return describeTagged(codec, { sampleRate, channelCount, codecConfig });
  };
  return { ...describeOrRefuse(describe, 'unknown', 0, 0), mayBePackets };
}
