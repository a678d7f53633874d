import { copyOf, NO_BYTES, sameBytes } from '../../../codec-core/bytes.js';
import { AAC } from '../../../codec-core/codecs/aac/index.js';
import {
  type CodecDescription,
  type CodecDescriptor,
  describeTagged,
  type TaggedCodec,
  UNKNOWN_CODEC,
} from '../../../codec-core/codecs/descriptor.js';
import { FLAC } from '../../../codec-core/codecs/flac/index.js';
import type { FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import { MP3 } from '../../../codec-core/codecs/mpeg/index.js';
import { OPUS } from '../../../codec-core/codecs/opus/index.js';
import { A_LAW, MU_LAW, PCM } from '../../../codec-core/codecs/pcm/index.js';
import { damaged } from '../../../codec-core/errors.js';
import { describeAppleCodec } from '../../shared/codec-tags/apple.js';
import type { Payload } from '../../shared/stamps/packet-group.js';
import { describeOrRefuse, type TrackCodec } from '../../shared/stamps/track-codec.js';
import type { AudioPart, CodecTag } from './audio-tag.js';

/** By SoundFormat, with the rate if the format fixes it. Format 0 is in the writer's byte order, which is little. */
const SOUND_FORMATS = new Map<number, readonly [codec: TaggedCodec, sampleRate?: number]>([
  [0, [PCM]],
  [1, ['flash-adpcm']],
  [2, [MP3]],
  [3, [PCM]],
  [4, ['nellymoser', 16_000]],
  [5, ['nellymoser', 8000]],
  [6, ['nellymoser']],
  [7, [A_LAW, 8000]],
  [8, [MU_LAW, 8000]],
  [11, ['speex', 16_000]],
  [14, [MP3, 8000]],
]);
const SAMPLE_RATES = [5512, 11_025, 22_050, 44_100];

/** Those whose sequence header holds their setup. */
const CODECS_WITH_SETUP = new Map<CodecTag, CodecDescriptor>([
  ['mp4a', AAC],
  ['Opus', OPUS],
  ['fLaC', FLAC],
]);
/** An enhanced tag states neither. Packets or the setup say better. */
const ASSUMED_SHAPE = { sampleRate: 48_000, channelCount: 2 };

/** AAC's syntactic elements that begin a packet of one channel and of a pair. */
const AacElement = { single: 0, pair: 1 } as const;

export interface TagCodec extends TrackCodec {
  readonly codecTag: CodecTag;
  /** The body of its sequence header, if it needs one. */
  readonly setup?: Uint8Array;
  /** Set where a tag may hold several frames. */
  readonly frames?: { readonly syntax: FrameSyntax; readonly streamKey: number };
}

export const needsSetup = (codecTag: CodecTag): boolean => CODECS_WITH_SETUP.has(codecTag);

export const isUsable = ({ refusal, description }: TagCodec): boolean =>
  !refusal && description.descriptor !== UNKNOWN_CODEC;

/** From a sequence header. Live streams repeat theirs, and then the answer is `previous` itself. */
export function codecOfSetup(codecTag: CodecTag, setup: Uint8Array, previous?: TagCodec): TagCodec {
  if (previous?.codecTag === codecTag && sameBytes(previous.setup ?? NO_BYTES, setup)) return previous;
  const codecConfig = copyOf(setup);
  const descriptor = CODECS_WITH_SETUP.get(codecTag) ?? UNKNOWN_CODEC;
  const describe = (): CodecDescription => {
    // Opus alone may do without.
    if (setup.length === 0 && descriptor !== OPUS)
      throw damaged(`The FLV file's ${codecTag} track has no sequence header`);
    return descriptor.describe({ ...ASSUMED_SHAPE, codecConfig });
  };
  return { ...describeOrRefuse(describe, String(codecTag), 0, 0), codecTag, setup: codecConfig };
}

/** For a packet that needs no setup. The answer is `previous` itself unless the packet needs another decoder. */
export function codecOfPacket({ codecTag, data }: AudioPart, previous?: TagCodec): TagCodec {
  if (previous?.codecTag === codecTag && !changesStream(previous, data)) return previous;
  const describe = (): CodecDescription => {
    const stated = describeTag(codecTag);
    return stated.descriptor.describePacket?.(data) ?? stated;
  };
  const codec = describeOrRefuse(describe, String(codecTag), 0, 0);
  // One decoder follows a change of the channels that a tag states.
  const { mime, format } = codec.description;
  const [syntax] = codec.description.descriptor.syntaxes?.() ?? [];
  if (!syntax) return { ...codec, codecTag };
  const isSame = previous?.description.mime === mime && previous.description.format.sampleRate === format.sampleRate;
  const frames = { syntax, streamKey: syntax.streamKey(data, 0, true) };
  return { ...(isSame ? previous : codec), codecTag, frames };
}

function changesStream({ frames }: TagCodec, data: Uint8Array): boolean {
  if (!frames || frames.syntax.streamKey(data, 0, true) === frames.streamKey) return false;
  // A damaged header seldom gives the size of the tag.
  const streamKey = frames.syntax.streamKey(data, 0, true);
  const frameBytes = streamKey > 0 ? frames.syntax.frameBytes(data, 0, streamKey) : 0;
  return frameBytes === data.length || (frameBytes > 0 && frames.syntax.frameBytes(data, frameBytes, streamKey) > 0);
}

function describeTag(codecTag: CodecTag): CodecDescription {
  if (codecTag === '.mp3') return MP3.describe(ASSUMED_SHAPE);
  if (typeof codecTag === 'string') {
    return describeAppleCodec(codecTag, ASSUMED_SHAPE.sampleRate, ASSUMED_SHAPE.channelCount);
  }
  const soundFormat = codecTag >> 4;
  const [codec, sampleRate = SAMPLE_RATES[(codecTag >> 2) & 3]] = SOUND_FORMATS.get(soundFormat) ?? [
    `flv-format-${soundFormat}`,
  ];
  return describeTagged(codec, {
    sampleRate,
    channelCount: 1 + (codecTag & 1),
    pcmEncoding: codecTag & 2 ? 's16le' : 'u8',
  });
}

/** Flash's own encoders put several MP3 frames in a tag. */
export function payloadsOf({ frames }: TagCodec, data: Uint8Array): Payload[] {
  const payloads: Payload[] = [];
  let start = 0;
  while (frames) {
    const { syntax, streamKey } = frames;
    const end = start + syntax.frameBytes(data, start, streamKey);
    if (end === start || end >= data.length || syntax.frameBytes(data, end, streamKey) === 0) break;
    payloads.push({ data: data.subarray(start, end) });
    start = end;
  }
  payloads.push({ data: data.subarray(start) });
  return payloads;
}

/** Whether a packet shows that a sequence header has been jumped over. Its length shows a change of rate. */
export function contradictsSetup({ description }: TagCodec, data: Uint8Array): boolean {
  if (description.descriptor !== AAC) return false;
  const beginsWithPair = description.format.channelCount === 2 && description.profile !== 'HEv2';
  return data[0] >> 5 === (beginsWithPair ? AacElement.single : AacElement.pair);
}
