import { concatBytes, NO_BYTES } from '../../../codec-core/bytes.js';
import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import { checkLimit } from '../../../codec-core/limits.js';
import { describeOrRefuse, type TrackCodec } from '../../shared/stamps/track-codec.js';
import { titleOf } from '../../shared/track-title.js';
import { codecNameOf, describeAudio } from './codecs.js';
import type { Master } from './ebml.js';
import { type Encodings, parseEncodings } from './encodings.js';
import { Id } from './ids.js';

export const SECONDS_PER_NANOSECOND = 1e-9;
const VIDEO_TRACK_TYPE = 1;
const AUDIO_TRACK_TYPE = 2;

export interface AudioTrack {
  readonly number: number;
  readonly codec: TrackCodec;
  readonly encodings: Encodings;
  readonly primingFrames: number;
  /** From the first block's stamp to the first frame after the priming. */
  readonly lagSeconds: number;
  readonly language: string | undefined;
  readonly title: string | undefined;
  readonly isDefault: boolean;
}

/** The audio tracks of a Tracks element. */
export function parseAudioTracks(tracks: Master): AudioTrack[] {
  const audioTracks: AudioTrack[] = [];
  let trackCount = 0;
  for (const entry of tracks.masters(Id.trackEntry)) {
    checkLimit('trackCount', ++trackCount, 'The number of tracks');
    if (entry.unsigned(Id.trackType) === AUDIO_TRACK_TYPE) audioTracks.push(parseAudioTrack(entry));
  }
  return audioTracks;
}

export function videoTrackNumbers(tracks: Master): number[] {
  return [...tracks.masters(Id.trackEntry)]
    .filter((entry) => entry.unsigned(Id.trackType) === VIDEO_TRACK_TYPE)
    .map((entry) => entry.unsigned(Id.trackNumber) ?? 0);
}

/** Throws unless the track's packets can be restored and timed. */
export function checkOpenable(track: AudioTrack): AudioTrack {
  if (track.codec.refusal) throw track.codec.refusal;
  return track;
}

function parseAudioTrack(entry: Master): AudioTrack {
  const encodings = parseEncodings(entry.master(Id.contentEncodings));
  const audio = entry.master(Id.audio);
  const facts = {
    codecId: entry.text(Id.codecId) ?? '',
    codecPrivate: concatBytes([encodings.privatePrefix, entry.bytes(Id.codecPrivate) ?? NO_BYTES]),
    sampleRate: Math.round(audio.float(Id.samplingFrequency) ?? 8000),
    channelCount: audio.unsigned(Id.channels) ?? 1,
    sampleBits: audio.unsigned(Id.bitDepth) ?? 16,
  };
  const { codecId, sampleRate, channelCount } = facts;
  const describe = (): CodecDescription => {
    if (encodings.refusal) throw encodings.refusal;
    return describeAudio(facts);
  };
  const codec = describeOrRefuse(describe, codecNameOf(codecId), sampleRate, channelCount);
  const language = entry.text(Id.languageBcp47) ?? entry.text(Id.language) ?? 'eng';
  const delaySeconds = (entry.unsigned(Id.codecDelay) ?? 0) * SECONDS_PER_NANOSECOND;
  return {
    number: entry.unsigned(Id.trackNumber) ?? 0,
    codec,
    encodings,
    primingFrames: primingFramesOf(codec, delaySeconds),
    lagSeconds: lagSecondsOf(codec, delaySeconds),
    title: titleOf(entry.bytes(Id.name)),
    language: language !== 'und' && /^[\w-]{1,35}$/.test(language) ? language : undefined,
    isDefault: entry.unsigned(Id.flagDefault) !== 0 && entry.unsigned(Id.flagEnabled) !== 0,
  };
}

/** The first Vorbis packet takes up time and decodes to nothing, which a delay may or may not make up for. */
function lagSecondsOf({ description: { format }, lappedFrames }: TrackCodec, delaySeconds: number): number {
  if (!lappedFrames) return 0;
  return Math.max(lappedFrames[0] - Math.round(delaySeconds * format.sampleRate), 0) / format.sampleRate;
}

function primingFramesOf({ description, preSkipFrames, lappedFrames }: TrackCodec, delaySeconds: number): number {
  // For Opus the delay only repeats the pre-skip, and some muxers convert it at the wrong rate.
  if (preSkipFrames) return preSkipFrames;
  // For Vorbis it counts half a short block for the first packet, which in fact decodes to nothing.
  return Math.max(Math.round(delaySeconds * description.format.sampleRate) - (lappedFrames?.[0] ?? 0), 0);
}
