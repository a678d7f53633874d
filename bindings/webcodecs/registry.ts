// The WebCodecs codec registry, in terms of AudioCodec.

import { quote } from '../../codec-core/arguments.js';
import { AAC, describeAac } from '../../codec-core/codecs/aac/index.js';
import { AC3, EAC3 } from '../../codec-core/codecs/ac3/index.js';
import { describeFlac, FLAC } from '../../codec-core/codecs/flac/index.js';
import { MP3 } from '../../codec-core/codecs/mpeg/index.js';
import { OPUS_SAMPLE_RATE, parseOpusHead } from '../../codec-core/codecs/opus/headers.js';
import { describeOpus, OPUS } from '../../codec-core/codecs/opus/index.js';
import { A_LAW, MU_LAW, PCM } from '../../codec-core/codecs/pcm/index.js';
import { describeVorbis, VORBIS } from '../../codec-core/codecs/vorbis/index.js';
import { DecantError, unsupported } from '../../codec-core/errors.js';
import type { PcmEncoding, StreamFormat } from '../../codec-core/format.js';
import { AudioCodec } from '../audio-codec.js';
import { decoderFor, decoderNamed } from '../decoders.js';
import type { ClonedConfig } from './config.js';
import type { AudioSampleFormat } from './samples.js';

/** How to decode a stream. */
export interface StreamPlan {
  readonly mime: string;
  readonly format: StreamFormat;
  readonly sampleFormat: AudioSampleFormat;
  /** To drop at the start and after each flush, at the rate of `format`. */
  readonly preSkipFrames?: number;
  /** The first chunk gives no output. */
  readonly firstChunkPrimes?: boolean;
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

const HE_AAC_CODECS = ['mp4a.40.5', 'mp4a.40.05', 'mp4a.40.29'];
/** For HE-AAC, programs configure the rate of the output or that of the core, which is under this. */
const MIN_SBR_OUTPUT_RATE = 32_000;

const BUILT_IN_AAC_PROFILES = ['LC', 'HE', 'HEv2'];
const FDK_AAC_PROFILES = ['LD', 'ELD', 'xHE-AAC'];

function selfDescribing(mime: string): Planner {
  return () => ({ mime, format: ANY_SHAPE, sampleFormat: 'f32-planar' });
}

const planMp3 = selfDescribing(MP3.mime);

/** A raw frame has nothing else to go by. An ADTS frame tells its own shape, so an impossible one is no obstacle. */
function assumedAacFormat({ codec, sampleRate, numberOfChannels: channelCount }: ClonedConfig): StreamFormat {
  const { sampleRates, channelCounts } = decoderFor(AAC.mime);
  const isPossible =
    'min' in sampleRates &&
    sampleRate >= sampleRates.min &&
    sampleRate <= sampleRates.max &&
    channelCount <= channelCounts.max;
  if (!isPossible) return ANY_SHAPE;
  const isDoubled = HE_AAC_CODECS.includes(codec) && sampleRate >= MIN_SBR_OUTPUT_RATE;
  return { sampleRate: isDoubled ? Math.round(sampleRate / 2) : sampleRate, channelCount };
}

function planAac(config: ClonedConfig): StreamPlan {
  const { description } = config;
  const plan = { mime: AAC.mime, sampleFormat: 'f32-planar' } as const;
  if (!description?.length) return { ...plan, format: assumedAacFormat(config) };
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
  const plan = { mime: OPUS.mime, sampleFormat: 'f32' } as const;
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
  return {
    mime: VORBIS.mime,
    format: describeVorbis(description).format,
    sampleFormat: 'f32-planar',
    firstChunkPrimes: true,
  };
}

function planFlac({ description }: ClonedConfig): StreamPlan {
  if (!description) throw new MissingDescription('FLAC');
  return { mime: FLAC.mime, format: describeFlac(description).format, sampleFormat: 's32' };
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
  ['ac-3', selfDescribing(AC3.mime)],
  ['ec-3', selfDescribing(EAC3.mime)],
  ['opus', planOpus],
  ['vorbis', planVorbis],
  ['flac', planFlac],
  ['ulaw', byteStream(MU_LAW.mime, 's16')],
  ['alaw', byteStream(A_LAW.mime, 's16')],
  ['pcm-u8', byteStream(PCM.mime, 'u8', 'u8')],
  ['pcm-s16', byteStream(PCM.mime, 's16', 's16le')],
  ['pcm-s24', byteStream(PCM.mime, 's32', 's24le')],
  ['pcm-s32', byteStream(PCM.mime, 's32', 's32le')],
  ['pcm-f32', byteStream(PCM.mime, 'f32', 'f32le')],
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
