import { readAacConfig } from '../../../codec-core/codecs/aac/config.js';
import { alacFrameCounter } from '../../../codec-core/codecs/alac/index.js';
import { amrFrameCount, amrFrameCounter } from '../../../codec-core/codecs/amr/index.js';
import {
  type CodecDescription,
  describeUnsupported,
  type FrameCounter,
} from '../../../codec-core/codecs/descriptor.js';
import { flacFrameCounter } from '../../../codec-core/codecs/flac/headers.js';
import { mpegFrameCounter } from '../../../codec-core/codecs/mpeg/header.js';
import { OPUS_MAX_PACKET_FRAMES, opusFrameCounter, parseOpusHead } from '../../../codec-core/codecs/opus/headers.js';
import { type BlockSize, blockSizeOf, framesInBytes } from '../../../codec-core/codecs/pcm/index.js';
import {
  parseVorbisIdentification,
  splitVorbisHeaders,
  vorbisFrameCounter,
} from '../../../codec-core/codecs/vorbis/headers.js';
import { DecantError, damaged, printable } from '../../../codec-core/errors.js';
import { MIME } from '../../../codec-core/format.js';
import { checkLimit } from '../../../codec-core/limits.js';
import { roundTo } from './packet-group.js';

/** 2.5 ms. */
const OPUS_MIN_PACKET_FRAMES = 120;

const NO_COUNTER: FrameCounter = { count: () => undefined };

/** What timing a track's packets needs to know of their codec. */
export interface TrackCodec {
  readonly description: CodecDescription;
  readonly counter: FrameCounter;
  /** Why the track cannot be opened. */
  readonly refusal?: DecantError;
  /** Set where every packet has this length. */
  readonly fixedFrames?: number;
  /** Set where lengths change all the time: every one is a multiple of this. */
  readonly granuleFrames?: number;
  /** Vorbis: the three lengths that a packet can have, rising. Its first packet has none. */
  readonly lappedFrames?: readonly number[];
  /** PCM and ADPCM: packets can be cut and joined in units of this size. */
  readonly unit?: BlockSize;
  /** The priming that the codec's own header states. */
  readonly preSkipFrames?: number;
  /** Whether the codec adds neither priming nor padding. */
  readonly keepsLength?: boolean;
  /** The legal length nearest to what the stamps suggest, for a packet that cannot be counted. */
  nearestFrames?(statedFrames: number, previousFrames: number): number;
}

/** Setup data that cannot be used fails only the track that has it, and only if that track is opened. */
export function describeOrRefuse(
  describe: () => CodecDescription,
  name: string,
  sampleRate: number,
  channelCount: number,
): TrackCodec {
  try {
    const description = describe();
    if (!(description.format.sampleRate >= 1)) throw damaged(`The ${description.codec} track has no sample rate`);
    checkLimit('sampleRate', description.format.sampleRate, 'The sample rate');
    checkLimit('channelCount', description.format.channelCount, 'The number of channels');
    return { description, ...timingFactsOf(description) };
  } catch (error) {
    if (!(error instanceof DecantError)) throw error;
    const description = describeUnsupported(printable(name).trim(), Math.round(sampleRate) || 0, channelCount);
    return { description, counter: NO_COUNTER, refusal: error };
  }
}

/** A file with nothing but such tracks cannot be described at all, so say why at once. */
export function checkSomeUsable(codecs: readonly TrackCodec[]): void {
  if (codecs.length > 0 && codecs.every(({ refusal }) => refusal)) throw codecs[0].refusal;
}

/** Muxers disagree about when a Vorbis packet starts if it lies between a long block and a short one. */
export function hasVagueStamp({ lappedFrames }: TrackCodec, frameCount: number): boolean {
  return frameCount === lappedFrames?.[1] && frameCount !== lappedFrames[0];
}

function timingFactsOf(description: CodecDescription): Omit<TrackCodec, 'description'> {
  const { codec, mime, format } = description;
  const config = format.codecConfig ?? new Uint8Array();
  switch (mime) {
    case MIME.aac: {
      const { frameCount } = readAacConfig(config);
      return { counter: { count: () => frameCount }, fixedFrames: frameCount };
    }
    case MIME.mpeg: {
      const frameCount = codec === 'mp1' ? 384 : codec === 'mp3' && format.sampleRate < 32_000 ? 576 : 1152;
      return { counter: mpegFrameCounter, nearestFrames: () => frameCount };
    }
    case MIME.amrNb:
    case MIME.amrWb: {
      const variant = mime === MIME.amrNb ? 'amrnb' : 'amrwb';
      const step = amrFrameCount(variant);
      return { counter: amrFrameCounter(variant), nearestFrames: (stated) => Math.max(roundTo(stated, step), step) };
    }
    case MIME.opus:
      return {
        counter: opusFrameCounter,
        preSkipFrames: parseOpusHead(config).preSkipFrames,
        nearestFrames: opusFrames,
      };
    case MIME.vorbis:
      return vorbisFacts(config);
    case MIME.flac:
      return { counter: flacFrameCounter(), keepsLength: true };
    case MIME.alac:
      return { counter: alacFrameCounter(config), keepsLength: true };
  }
  const unit = blockSizeOf(description);
  if (!unit) return { counter: NO_COUNTER };
  return {
    counter: { count: (packet) => framesInBytes(description, packet.length) || undefined },
    granuleFrames: unit.frameCount,
    unit,
    keepsLength: unit.frameCount === 1,
  };
}

function opusFrames(statedFrames: number, previousFrames: number): number {
  const frameCount = Math.max(roundTo(statedFrames, OPUS_MIN_PACKET_FRAMES), OPUS_MIN_PACKET_FRAMES);
  // Anything longer spans a hole.
  return frameCount <= OPUS_MAX_PACKET_FRAMES ? frameCount : previousFrames || OPUS_MAX_PACKET_FRAMES;
}

function vorbisFacts(config: Uint8Array): Omit<TrackCodec, 'description'> {
  const { shortBlockFrames, longBlockFrames } = parseVorbisIdentification(splitVorbisHeaders(config).identification);
  const lappedFrames = [shortBlockFrames / 2, (shortBlockFrames + longBlockFrames) / 4, longBlockFrames / 2];
  return {
    counter: vorbisFrameCounter(config),
    granuleFrames: shortBlockFrames / 4,
    lappedFrames,
    nearestFrames: (stated) =>
      lappedFrames.reduce((best, frames) => (Math.abs(frames - stated) < Math.abs(best - stated) ? frames : best)),
  };
}
