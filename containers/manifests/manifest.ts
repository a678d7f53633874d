// What HLS and DASH have in common, and all that the readers know of either.
import type { ProtectionSystem } from '../container.js';
import { lastIndexWhere } from '../shared/search.js';

export interface Resource {
  readonly url: string;
  /** `end` is exclusive. */
  readonly range?: { readonly start: number; readonly end: number } | undefined;
}

/** An `EXT-X-KEY`, as it applies to one segment. */
export interface SegmentKey {
  /** `AES-128` covers the whole segment, and the others each packet. */
  readonly method: string;
  /** Where the key itself is. Undefined if only a DRM system has it. */
  readonly url: string | undefined;
  readonly format: string;
  readonly keyId: Uint8Array | undefined;
  /** In hex, with 32 digits. */
  readonly iv: string;
}

/** What must go before a segment's bytes. */
export interface InitSection extends Resource {
  readonly key?: SegmentKey | undefined;
}

/** The part of the presentation that a DASH period fills. */
export interface PeriodWindow {
  readonly startSeconds: number;
  /** Infinite if nothing is cut from its end. */
  readonly endSeconds: number;
  /** The media's time stamp at `startSeconds`. */
  readonly offsetSeconds: number;
}

export interface Segment {
  /** Segments with the same number share a clock: a DASH period, or what lies between two discontinuities. It rises. */
  readonly period: number;
  /** Rises by 1 or more within a period, and stays the same, but for rounding, when the playlist is loaded again. */
  readonly sequence: number;
  /** As the manifest states them, which may be rounded. */
  readonly startSeconds: number;
  readonly seconds: number;
  /** Not made beforehand, because a short template can stand for a great many long URLs. */
  locate(): Resource;
  readonly init?: InitSection | undefined;
  readonly key?: SegmentKey | undefined;
  readonly window?: PeriodWindow;
  /** The manifest says that it has no media. */
  readonly isGap?: boolean;
  /** Only the rounding of a duration may have brought it into the list. */
  readonly mayBeAbsent?: boolean;
}

/** The segments of one variant, as they were at one time. */
export interface Playlist {
  /** An event only grows, and a live stream also drops its oldest segments. */
  readonly kind: 'complete' | 'event' | 'live';
  readonly segments: readonly Segment[];
  /** When, by `performance.now`, it is worth loading again. */
  readonly staleAtMs: number;
  readonly protectionSystems: readonly ProtectionSystem[];
}

/** One bitrate of a rendition. */
export interface Variant {
  /** Bits a second, with any video; 0 if not stated. */
  readonly bitrate: number;
  /** The result is numbered and timed so as to go on from `previous`, which may be another variant's. */
  load(signal: AbortSignal, previous?: Playlist): Promise<Playlist>;
}

export interface Rendition {
  readonly language: string | undefined;
  readonly title?: string | undefined;
  readonly isDefault: boolean;
  /** At least one, by falling bitrate. */
  readonly variants: readonly Variant[];
}

export interface Manifest {
  readonly name: 'hls' | 'dash';
  readonly renditions: readonly Rendition[];
}

export const endOf = ({ startSeconds, seconds }: Segment): number => startSeconds + seconds;

/** The index of the segment that is stated to hold a time, or else of the nearest. */
export function indexAt(segments: readonly Segment[], seconds: number): number {
  return Math.max(
    lastIndexWhere(segments.length, (index) => segments[index].startSeconds <= seconds),
    0,
  );
}

/** The index of the first segment that comes after a place. */
export function indexAfter(segments: readonly Segment[], period: number, sequence: number): number {
  const isAtOrBefore = (segment: Segment): boolean =>
    segment.period < period || (segment.period === period && segment.sequence < sequence + 0.5);
  return lastIndexWhere(segments.length, (index) => isAtOrBefore(segments[index])) + 1;
}

/** Those within `maxBitrate`, or else the lowest, by falling bitrate. */
export function withinBitrate<Item extends { readonly bitrate: number }>(
  items: readonly Item[],
  maxBitrate: number,
): Item[] {
  const sorted = [...items].sort((a, b) => b.bitrate - a.bitrate);
  const within = sorted.filter(({ bitrate }) => bitrate <= maxBitrate);
  return within.length > 0 ? within : sorted.slice(-1);
}

/** What the bitrates of one rendition share, from a list of RFC 6381 codecs. Undefined if none is audio. */
export function audioFamilyOf(codecs: string): string | undefined {
  if (/\bmp4a\.(40\.3[234]|6b|69)\b/i.test(codecs)) return 'mp3';
  return /\b(mp4a|mp3|ac-[34]|ec-3|opus|vorbis|flac|alac|dts\w|mh[am]\d)\b/i.exec(codecs)?.[1].toLowerCase();
}

/** Only a well-formed language tag is passed on. */
export function languageOf(tag: string | undefined): string | undefined {
  return tag && tag !== 'und' && /^[a-z]{2,8}(-[a-z\d]{1,8}){0,6}$/i.test(tag) ? tag : undefined;
}
