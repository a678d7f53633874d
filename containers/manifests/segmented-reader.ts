import { LIMITS } from '../../codec-core/limits.js';
import type { Packet, PacketReader, ReadOptions, Warn } from '../container.js';
import { type Anchor, exactPosition } from './anchor.js';
import { endOf, indexAfter, indexAt, type Playlist, type Segment } from './manifest.js';
import { Pass, type PassOptions } from './pass.js';
import { retune, type Tuning } from './segment-feed.js';

/** RFC 8216 has a client begin this far from the end of a live playlist. */
const LIVE_START_SEGMENTS = 3;
/** A landing that is too early is only slow, so a better one is not sought for long. */
const MAX_JUMPS_AHEAD = 2;

export interface ReaderOptions extends PassOptions, ReadOptions {
  readonly warn: Warn;
  /** By period. Readers that take the same segments share them. */
  readonly anchors: Map<number, Anchor>;
  /** Nothing is fetched ahead that lies beyond this time. */
  readonly endSeconds: number;
}

/** Where reading begins. */
export const firstIndexOf = ({ kind, segments }: Playlist): number =>
  kind === 'live' ? Math.max(segments.length - LIVE_START_SEGMENTS, 0) : 0;

/** The indexes of a period's first and last segments. */
const boundsOf = (segments: readonly Segment[], period: number): [number, number] => [
  indexAfter(segments, period, -Infinity),
  indexAfter(segments, period, Infinity) - 1,
];

/** Stated times are rounded, but near enough to say where to look. */
const statedSecondsOf = ({ segment, keepFrom, sampleRate }: Anchor, seconds: number): number =>
  segment.startSeconds + seconds - keepFrom / sampleRate;

/** A hole that is too long to fill is closed up, and stamps do not show that. */
function hasLongHole(segments: readonly Segment[]): boolean {
  let reachedSeconds = Infinity;
  return segments.some((segment) => {
    if (segment.isGap) return false;
    const holeSeconds = segment.startSeconds - reachedSeconds;
    reachedSeconds = endOf(segment);
    return holeSeconds > LIMITS.gapSeconds;
  });
}

/** The packets of one rendition, across its segments. */
export class SegmentedReader implements PacketReader {
  private pass: Pass | undefined;
  /** The first read may be only a look at the format, so it fetches nothing ahead. */
  private hasRead = false;
  private readonly closing = new AbortController();
  private readonly isLive: boolean;

  constructor(
    private readonly tuning: Tuning,
    private readonly options: ReaderOptions,
  ) {
    this.isLive = tuning.playlist.kind === 'live';
  }

  async read(): Promise<Packet[]> {
    const { warn, onTags, endSeconds } = this.options;
    if (!this.pass && this.isLive) await this.refresh();
    const pass = this.pass ?? this.startAt(this.isLive ? firstIndexOf({ ...this.tuning.playlist, kind: 'live' }) : 0);
    if (this.hasRead) pass.fetchAhead(endSeconds);
    const packets = await pass.read();
    if (this.hasRead) pass.fetchAhead(endSeconds);
    this.hasRead = true;
    this.noteAnchor(pass);
    for (const warning of pass.warnings.splice(0)) warn(warning);
    for (const tags of pass.tags.splice(0)) onTags?.(tags);
    return packets;
  }

  async seek(seconds: number): Promise<void> {
    const last = this.tuning.playlist.segments.at(-1);
    if (last && seconds > last.startSeconds) await this.refresh();
    const first = seconds > 0 && !hasLongHole(this.tuning.playlist.segments) ? await this.firstAnchor() : undefined;
    if (first) await this.land(await this.anchorFor(first, seconds), seconds);
    else this.startAt(0);
  }

  /** Ends its downloads. A call that is under way fails with `reason`. */
  close(reason?: unknown): void {
    this.closing.abort(reason);
    this.pass?.close(reason);
  }

  private async refresh(): Promise<void> {
    const { tuning } = this;
    if (tuning.playlist.kind === 'complete' || performance.now() < tuning.playlist.staleAtMs) return;
    await retune(tuning, tuning.variant, this.options.initData, this.closing.signal);
  }

  private startAt(index: number): Pass {
    this.closing.signal.throwIfAborted();
    this.pass?.close();
    this.pass = new Pass(this.tuning, index, this.options);
    return this.pass;
  }

  private noteAnchor({ anchor }: Pass): Anchor | undefined {
    const { anchors } = this.options;
    if (anchor && !this.isLive && !anchors.has(anchor.segment.period)) anchors.set(anchor.segment.period, anchor);
    return anchor;
  }

  /** It is always the first to be noted. */
  private async firstAnchor(): Promise<Anchor | undefined> {
    const [known] = this.options.anchors.values();
    if (known) return known;
    const pass = this.startAt(0);
    await pass.begin();
    return this.noteAnchor(pass);
  }

  /** That of the period that holds a time, or of one just before it. */
  private async anchorFor(first: Anchor, seconds: number): Promise<Anchor> {
    for (let anchor = first; ; ) {
      const { segments } = this.tuning.playlist;
      const { period } = anchor.segment;
      const wanted = segments[indexAt(segments, statedSecondsOf(anchor, seconds))];
      if (wanted.period <= period) return anchor;
      // Only DASH says where a period begins. In HLS that takes the true length of each one before it.
      const nextPeriod = (wanted.window ? wanted : segments[boundsOf(segments, period)[1] + 1]).period;
      const next = this.options.anchors.get(nextPeriod) ?? (await this.findAnchor(anchor, nextPeriod));
      if (!next || next.segment.period <= period || next.keepFrom / next.sampleRate > seconds) return anchor;
      anchor = next;
    }
  }

  private async findAnchor(earlier: Anchor, period: number): Promise<Anchor | undefined> {
    if (earlier.segment.window) {
      const pass = this.startAt(boundsOf(this.tuning.playlist.segments, period)[0]);
      await pass.begin(earlier.originSeconds);
      return this.noteAnchor(pass);
    }
    const pass = await this.land(earlier, Infinity);
    while (pass.anchor?.segment.period === earlier.segment.period && (await pass.read()).length > 0);
    return this.noteAnchor(pass);
  }

  /** Starts a pass at or before a time, in the anchor's period. */
  private async land(anchor: Anchor, seconds: number): Promise<Pass> {
    const { segments } = this.tuning.playlist;
    const { period } = anchor.segment;
    let [first, last] = boundsOf(segments, period);
    const indexNear = (statedSeconds: number): number => {
      let index = Math.min(indexAt(segments, statedSeconds), last);
      while (index > first && segments[index].isGap) index--;
      return index;
    };
    let index = indexNear(statedSecondsOf(anchor, seconds));
    for (let jumpCount = 0; index > first; ) {
      const pass = this.startAt(index);
      const opening = await pass.open();
      if (opening?.segment.period !== period) {
        last = index - 1;
        index = indexNear(Infinity);
        continue;
      }
      const { startSeconds } = opening.segment;
      const estimate = anchor.keepFrom / anchor.sampleRate + startSeconds - anchor.segment.startSeconds;
      const position =
        exactPosition(anchor, opening, segments) ??
        (this.options.exactSeek === false ? Math.round(estimate * opening.sampleRate) : undefined);
      if (position === undefined) break;
      const aheadSeconds = seconds - position / opening.sampleRate;
      if (aheadSeconds < 0) last = index - 1;
      const better = indexNear(startSeconds + aheadSeconds);
      if (aheadSeconds >= 0 && (better <= index || ++jumpCount > MAX_JUMPS_AHEAD)) {
        pass.land(anchor, position);
        return pass;
      }
      index = better;
    }
    const pass = this.startAt(first);
    const opening = await pass.open();
    if (opening?.segment.period !== period) return this.startAt(0);
    const start = Math.round((anchor.position * opening.sampleRate) / anchor.sampleRate);
    pass.land(
      anchor,
      opening.variant === anchor.variant ? anchor.position : (exactPosition(anchor, opening, segments) ?? start),
    );
    return pass;
  }
}
