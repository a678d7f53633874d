// The WebCodecs codec registry, in terms of AudioCodec.
import { quote } from '../../codec-core/arguments.js';
import { describeAac } from '../../codec-core/codecs/aac/config.js';
import { describeFlac } from '../../codec-core/codecs/flac/headers.js';
import { describeOpus, OPUS_SAMPLE_RATE, parseOpusHead } from '../../codec-core/codecs/opus/headers.js';
import { describeVorbis } from '../../codec-core/codecs/vorbis/headers.js';
import { DecantError, unsupported } from '../../codec-core/errors.js';
import { MIME, type PcmEncoding, type StreamFormat } from '../../codec-core/format.js';
import { AudioCodec } from '../audio-codec.js';
import { decoderNamed } from '../decoders.js';
import type { ClonedConfig } from './config.js';
import type { AudioSampleFormat } from './samples.js';

/** How to decode a stream. */
export interface StreamPlan {
  readonly mime: string;
  readonly format: StreamFormat;
  readonly sampleFormat: AudioSampleFormat;
  /** To drop at the start and after each flush, at the rate of `format`. */
  readonly preSkipFrames?: number;
  /** Chunks are bytes of any length, not packets. */
  readonly isByteStream?: boolean;
}

type Planner = (config: ClonedConfig) => StreamPlan;

class MissingDescription extends DecantError {
  constructor(subject: string) {
    super('INVALID_VAL', `${subject} needs a description`);
  }
}

/** For streams whose packets each tell their shape. `configure` needs one all the same. */
const ANY_SHAPE = { sampleRate: 48_000, channelCount: 2 };

const BUILT_IN_AAC_PROFILES = ['LC', 'HE', 'HEv2'];
const FDK_AAC_PROFILES = ['LD', 'ELD', 'xHE-AAC'];

const planMp3: Planner = () => ({ mime: MIME.mpeg, format: ANY_SHAPE, sampleFormat: 'f32-planar' });

function planAac({ description }: ClonedConfig): StreamPlan {
  const plan = { mime: MIME.aac, format: ANY_SHAPE, sampleFormat: 'f32-planar' } as const;
  if (!description?.length) return plan;
  const { codec, profile = codec, format } = describeAac(description);
  if (FDK_AAC_PROFILES.includes(profile)) requireFdkAac();
  else if (!BUILT_IN_AAC_PROFILES.includes(profile)) throw unsupported(`The AAC profile ${profile} is not supported`);
  return { ...plan, format };
}

/** Throws until `registerFdkAac` has supplied a build. */
function requireFdkAac(): void {
  decoderNamed('fdk-aac');
}

/** ADTS cannot carry these profiles. */
function planFdkAac(config: ClonedConfig): StreamPlan {
  requireFdkAac();
  if (!config.description?.length) throw new MissingDescription(config.codec);
  return planAac(config);
}

function planOpus({ description, numberOfChannels: channelCount }: ClonedConfig): StreamPlan {
  const plan = { mime: MIME.opus, sampleFormat: 'f32' } as const;
  if (description) {
    return {
      ...plan,
      format: describeOpus(description).format,
      preSkipFrames: parseOpusHead(description).preSkipFrames,
    };
  }
  if (channelCount > 2) throw new MissingDescription('Opus with more than two channels');
  return { ...plan, format: { sampleRate: OPUS_SAMPLE_RATE, channelCount } };
}

function planVorbis({ description }: ClonedConfig): StreamPlan {
  if (!description) throw new MissingDescription('Vorbis');
  return { mime: MIME.vorbis, format: describeVorbis(description).format, sampleFormat: 'f32-planar' };
}

function planFlac({ description }: ClonedConfig): StreamPlan {
  if (!description) throw new MissingDescription('FLAC');
  return { mime: MIME.flac, format: describeFlac(description).format, sampleFormat: 's32' };
}

function byteStream(mime: string, sampleFormat: AudioSampleFormat, pcmEncoding?: PcmEncoding): Planner {
  return ({ sampleRate, numberOfChannels: channelCount }) => {
    return { mime, format: { sampleRate, channelCount, pcmEncoding }, sampleFormat, isByteStream: true };
  };
}

const PLANNERS = new Map<string, Planner>([
  ['mp3', planMp3],
  ['mp4a.69', planMp3],
  ['mp4a.6B', planMp3],
  ['mp4a.40.2', planAac],
  ['mp4a.40.02', planAac],
  ['mp4a.40.5', planAac],
  ['mp4a.40.05', planAac],
  ['mp4a.40.29', planAac],
  ['mp4a.67', planAac],
  ['mp4a.40.23', planFdkAac],
  ['mp4a.40.39', planFdkAac],
  ['mp4a.40.42', planFdkAac],
  ['opus', planOpus],
  ['vorbis', planVorbis],
  ['flac', planFlac],
  ['ulaw', byteStream(MIME.muLaw, 's16')],
  ['alaw', byteStream(MIME.aLaw, 's16')],
  ['pcm-u8', byteStream(MIME.pcm, 'u8', 'u8')],
  ['pcm-s16', byteStream(MIME.pcm, 's16', 's16le')],
  ['pcm-s24', byteStream(MIME.pcm, 's32', 's24le')],
  ['pcm-s32', byteStream(MIME.pcm, 's32', 's32le')],
  ['pcm-f32', byteStream(MIME.pcm, 'f32', 'f32le')],
]);

/** Throws a `DecantError` that says why, if the configuration cannot be decoded. */
export function planStream(config: ClonedConfig): StreamPlan {
  const planner = PLANNERS.get(config.codec);
  if (!planner) throw unsupported(`The codec ${quote(config.codec)} is not supported`);
  return planner(config);
}

/** A configured codec, which holds no thread until it starts. */
export function createCodec({ mime, format, sampleFormat }: StreamPlan): AudioCodec {
  const codec = AudioCodec.createByMime(mime);
  codec.configure({ ...format, sampleFormat });
  return codec;
}

/** Programs ask about a codec before they have a stream, so a description that is left out is no reason to say no. */
export function isSupported(config: ClonedConfig): boolean {
  try {
    createCodec(planStream(config));
    return true;
  } catch (thrown) {
    return thrown instanceof MissingDescription;
  }
}
