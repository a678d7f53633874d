import { defaultLayout } from '../../codec-core/channel-layout.js';
import type { AudioShape } from '../../codec-core/format.js';
import type { Container } from '../../containers/container.js';
import { canDecode } from '../decoders.js';
import type { TrackFindings } from './input.js';

/** How a track is encrypted. */
export interface ProtectionInfo {
  /** A CENC scheme, `webm`, or for HLS `aes-128` or `sample-aes`. */
  readonly scheme: string;
  /** In hex. Keys that rotate in later are not listed. */
  readonly keyIds: string[];
  /** The UUIDs of the DRM systems for which the file has init data. */
  readonly systems: string[];
}

/** An audio track. It is plain JSON: what does not apply is left out. */
export interface TrackInfo extends AudioShape {
  /** Its number among the audio tracks, for the option `track`. */
  readonly index: number;
  /** `aac`, `mp3`, `flac`, `pcm`, `ac3` and so on. */
  readonly codec: string;
  /** `LC` or `HE` for AAC, the encoding for PCM. */
  readonly profile?: string;
  readonly mime: string;
  /** Whether there is a decoder for `mime`. */
  readonly supported: boolean;
  /** For lossless codecs. */
  readonly bitsPerSample?: number;
  /** Null if it is not known. */
  readonly frameCount: number | null;
  /** In seconds; null if it is not known. */
  readonly duration: number | null;
  /** False for an estimate. */
  readonly durationIsExact: boolean;
  /** Whether the frames are just those that were encoded. If not, they include the encoder's priming and padding. */
  readonly gapless: boolean;
  readonly language?: string;
  /** Its name, such as `Mic` or `Commentary`. */
  readonly title?: string;
  /** Whether the file marks it to play. Where it marks none, the first track has it. */
  readonly isDefault: boolean;
  /** When its first frame plays, in seconds on the container's timeline. */
  readonly startTime: number;
  /** Set if its first packet lies too far into the file to have been read yet. `startTime` is then 0. */
  readonly startTimeIsUnknown?: true;
  readonly protection?: ProtectionInfo;
}

export function trackInfo(container: Container, index: number, findings: TrackFindings = {}): TrackInfo {
  const track = container.tracks[index];
  const { refinement: { description } = track, exactSeconds, length = track } = findings;
  const { codec, profile, mime, bitsPerSample } = description;
  const { sampleRate, channelCount, channelLayout } = description.format;
  const seconds = exactSeconds ?? (length.frameCount ?? Number.NaN) / track.description.format.sampleRate;
  const frameCount = Number.isFinite(seconds) ? Math.round(seconds * sampleRate) : null;
  const systems = [...new Set(container.protectionSystems?.map(({ uuid }) => uuid))];
  const { protection, language, title, learntStartSeconds, startSeconds = learntStartSeconds?.() } = track;
  return {
    index,
    codec,
    ...(profile && { profile }),
    mime,
    supported: canDecode(description),
    sampleRate,
    channelCount,
    channelLayout: channelLayout ?? defaultLayout(channelCount),
    ...(bitsPerSample && { bitsPerSample }),
    frameCount,
    duration: frameCount === null ? null : frameCount / sampleRate,
    durationIsExact: frameCount !== null && (exactSeconds !== undefined || length.frameCountIsExact),
    gapless: track.gapless,
    ...(language && { language }),
    ...(title && { title }),
    isDefault: track.isDefault || (index === 0 && !container.tracks.some(({ isDefault }) => isDefault)),
    startTime: startSeconds ?? 0,
    ...(learntStartSeconds && startSeconds === undefined && { startTimeIsUnknown: true }),
    ...(protection && { protection: { scheme: protection.scheme, keyIds: [...protection.keyIds], systems } }),
  };
}
