// Lays stretches end to end on one timeline. Within a period, positions come from counting packets, and stamps only
// measure holes. A new period begins where the last one ended, or in DASH where the manifest says.
import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import { LIMITS } from '../../codec-core/limits.js';
import type { Packet, Warn } from '../container.js';
import { type ClockState, StreamClock } from '../shared/framing/carrier.js';
import { slackSeconds } from '../shared/stamp-clock.js';
import { gapWarning, Timeline } from '../shared/timeline.js';
import { type Anchor, type Opening, positionByStamp } from './anchor.js';
import { LEAD_IN_SECONDS } from './segment-feed.js';

/** So that a hole between tiny packets does not take millions of stand-ins. */
const MIN_STAND_IN_FRAMES = 120;

const newClock = (): ClockState => ({ dueSeconds: Number.NaN, setSeconds: Number.NaN });

export interface SplicerOptions {
  readonly gapless: boolean;
  readonly warn: Warn;
  /** The one object for all descriptions that are alike, so that one decoder runs on. */
  intern(description: CodecDescription): CodecDescription;
}

export class Splicer {
  /** That of the period that is being read. */
  anchor: Anchor | undefined;
  /** The time on the timeline of the present stretch's own time 0. */
  shiftSeconds = 0;
  private timeline: Timeline | undefined;
  private clock = newClock();
  private packetFrames = MIN_STAND_IN_FRAMES;
  /** Segments that have not been read since the last stretch: their stated length, and why, unless all are gaps. */
  private lostSeconds = 0;
  private loss: string | undefined;
  private overlaps = false;

  constructor(private readonly options: SplicerOptions) {}

  noteLoss(seconds: number, cause: string | undefined): void {
    this.lostSeconds += seconds;
    this.loss ??= cause;
  }

  /** The next stretch is another bitrate's, and repeats the end of the last. */
  noteOverlap(): void {
    this.overlaps = true;
  }

  /** After a seek: the next stretch, whose first packet is `first`, lies at `position`. */
  land(anchor: Anchor, opening: Opening, first: Packet, position: number): void {
    this.anchor = anchor;
    const keepFrom = Math.round((anchor.keepFrom * opening.sampleRate) / anchor.sampleRate);
    this.lay(opening, first, position, keepFrom);
  }

  /**
   * Begins the next stretch, and returns stand-ins for any hole before it. A DASH period can be begun without those
   * before it, given the time of frame 0.
   */
  begin(opening: Opening, first: Packet, originSeconds = this.anchor?.originSeconds): Packet[] {
    const { timeline, anchor } = this;
    if (timeline && timeline.sampleRate !== opening.sampleRate) this.changeRate(timeline, opening.sampleRate);
    const isNewPeriod = !timeline || anchor?.segment.period !== opening.segment.period;
    const placed =
      timeline && anchor && !isNewPeriod
        ? this.placeInPeriod(opening, first, timeline, anchor)
        : this.placeNewPeriod(opening, first, originSeconds);

    const standIns: Packet[] = [];
    // Of a period that goes on, what lies past its end is not missed.
    const resumesAt = Math.min(Math.max(placed.position, placed.keepFrom), isNewPeriod ? Infinity : timeline.keepUntil);
    const closedFrames = this.fillHole(timeline ? resumesAt - timeline.keptPosition : 0, standIns);
    const [position, keepFrom] = [placed.position - closedFrames, placed.keepFrom - (isNewPeriod ? closedFrames : 0)];
    const closedSeconds = closedFrames / opening.sampleRate;
    const origin = { originSeconds: placed.originSeconds + closedSeconds };
    if (isNewPeriod || !anchor) this.anchor = { ...opening, position, keepFrom, ...origin };
    else if (closedFrames > 0) {
      this.anchor = { ...anchor, position: anchor.position - Math.round(closedSeconds * anchor.sampleRate), ...origin };
    }
    if (isNewPeriod || this.overlaps) this.clock = newClock();
    this.lay(opening, first, position, keepFrom);
    return standIns;
  }

  /** `trimsEnd` says that what the container cuts from the end is padding. */
  place(packets: readonly Packet[], trimsEnd: boolean): Packet[] {
    const { gapless, intern } = this.options;
    const timeline = this.timeline as Timeline;
    const placed: Packet[] = [];
    for (const packet of packets) {
      const { data, sampleRate, frameCount } = packet;
      if (sampleRate !== timeline.sampleRate) this.changeRate(timeline, sampleRate);
      timeline.description = intern(packet.description);
      // The priming of a stretch is cut by `keepFrom`, and only where a period begins.
      const dropStart = packet.position >= 0 ? packet.skipStart : 0;
      const dropEnd = gapless && trimsEnd ? packet.skipEnd : 0;
      const own = timeline.place(data, frameCount, packet.cencInfo, dropStart, dropEnd);
      this.clock.dueSeconds += frameCount / sampleRate;
      this.packetFrames = frameCount || this.packetFrames;
      const isNeeded =
        own.position + frameCount > timeline.keepFrom - LEAD_IN_SECONDS * sampleRate &&
        own.position < timeline.keepUntil;
      if (isNeeded) placed.push(packet.isGap ? { ...own, isGap: true } : own);
    }
    return placed;
  }

  /** Stand-ins for segments that were lost at the very end. */
  finish(): Packet[] {
    const standIns: Packet[] = [];
    this.fillHole(this.lostFrames(this.timeline?.sampleRate ?? 0), standIns);
    this.lostSeconds = 0;
    this.loss = undefined;
    return standIns;
  }

  private lostFrames(sampleRate: number): number {
    return Math.round((this.lostSeconds * sampleRate) / this.packetFrames) * this.packetFrames;
  }

  private changeRate(timeline: Timeline, sampleRate: number): void {
    this.packetFrames = Math.ceil((this.packetFrames * sampleRate) / timeline.sampleRate);
    timeline.changeRate(sampleRate);
  }

  private placeNewPeriod(opening: Opening, first: Packet, originSeconds: number | undefined): Placement {
    const { segment, sampleRate, stampSeconds } = opening;
    const { window } = segment;
    const { gapless } = this.options;
    // Where the first packet lies in its period.
    const ownSeconds =
      window && stampSeconds !== undefined
        ? stampSeconds - window.offsetSeconds
        : first.position / sampleRate + (window ? segment.startSeconds - window.startSeconds : 0);
    if (originSeconds === undefined) {
      // Stamps that pay no heed to the manifest must not cut everything.
      const earlyFrames = ownSeconds > -LIMITS.gapSeconds ? Math.round(ownSeconds * sampleRate) : 0;
      const position = gapless ? Math.min(first.position, earlyFrames, 0) : 0;
      const startSeconds = (window?.startSeconds ?? 0) + ownSeconds;
      return { position, keepFrom: 0, originSeconds: startSeconds - position / sampleRate };
    }
    if (window) {
      const keepFrom = Math.round((window.startSeconds - originSeconds) * sampleRate);
      const statedSeconds = segment.startSeconds - window.startSeconds;
      const isCredible = Math.abs(ownSeconds - statedSeconds) < LIMITS.gapSeconds;
      const frames = isCredible
        ? Math.round(ownSeconds * sampleRate)
        : Math.round(statedSeconds * sampleRate) + first.position;
      // A live stream may announce a period only when the last one has been read past that time.
      return {
        position: keepFrom + frames,
        keepFrom: Math.max(keepFrom, this.timeline?.keptPosition ?? 0),
        originSeconds,
      };
    }
    const keepFrom = (this.timeline?.keptPosition ?? 0) + this.lostFrames(sampleRate);
    return { position: keepFrom + (gapless ? first.position : 0), keepFrom, originSeconds };
  }

  private placeInPeriod(opening: Opening, first: Packet, timeline: Timeline, anchor: Anchor): Placement {
    const { sampleRate, stampSeconds, segment } = opening;
    const { originSeconds } = anchor;
    if (this.overlaps) {
      const stamped = positionByStamp(anchor, opening) ?? Infinity;
      const stated = Math.round(
        (anchor.position / anchor.sampleRate + segment.startSeconds - anchor.segment.startSeconds) * sampleRate,
      );
      const isCredible = Math.abs(stamped - timeline.position) < (segment.seconds + LIMITS.gapSeconds) * sampleRate;
      return { position: isCredible ? stamped : stated, keepFrom: timeline.keptPosition, originSeconds };
    }
    const frameCount = opening.packetFrames ?? this.packetFrames;
    const missingCount =
      stampSeconds === undefined
        ? undefined
        : new StreamClock(this.clock).set(
            { byteOffset: 0, seconds: stampSeconds, isReset: false },
            { description: first.description, sampleRate, frameCount },
            this.lostSeconds > 0,
          );
    const holeFrames = missingCount === undefined ? this.lostFrames(sampleRate) : Math.round(missingCount * frameCount);
    return { position: timeline.position + holeFrames, keepFrom: timeline.keepFrom, originSeconds };
  }

  /** Fills a hole and warns of it. Returns the frames that are closed up instead, since it is too long. */
  private fillHole(frameCount: number, standIns: Packet[]): number {
    const { timeline, loss } = this;
    const { warn } = this.options;
    const time = timeline?.keptSeconds ?? 0;
    const seconds = timeline ? Math.max(frameCount, 0) / timeline.sampleRate : 0;
    const isFilled = seconds <= LIMITS.gapSeconds;
    if (loss !== undefined || !isFilled) {
      const remedy = isFilled ? '' : `, which is over the limit gapSeconds of ${LIMITS.gapSeconds} and is not filled`;
      const missing = seconds > 0 ? `${seconds.toFixed(3)} s of audio is missing${remedy}` : 'A segment is lost';
      warn({ code: 'DAMAGED_CONTAINER', message: [missing, loss].filter(Boolean).join('. '), time });
    } else if (seconds > slackSeconds(0)) warn(gapWarning(seconds, time));
    if (!isFilled) return frameCount;
    if (timeline && frameCount > 0) {
      const filler = new Timeline(timeline.description, timeline.keptPosition);
      filler.sampleRate = timeline.sampleRate;
      filler.fillHole(frameCount, Math.max(this.packetFrames, MIN_STAND_IN_FRAMES), standIns, loss === undefined);
    }
    return 0;
  }

  private lay(
    { segment: { window }, sampleRate, stampSeconds }: Opening,
    first: Packet,
    position: number,
    keepFrom: number,
  ): void {
    const endSeconds = (window?.endSeconds ?? Infinity) - (this.anchor?.originSeconds ?? 0);
    const description = this.options.intern(first.description);
    this.timeline = new Timeline(description, position, Math.round(endSeconds * sampleRate), keepFrom);
    this.timeline.sampleRate = sampleRate;
    this.clock.dueSeconds = stampSeconds ?? Number.NaN;
    this.shiftSeconds = (position - first.position) / sampleRate;
    this.lostSeconds = 0;
    this.loss = undefined;
    this.overlaps = false;
  }
}

type Placement = Pick<Anchor, 'position' | 'keepFrom' | 'originSeconds'>;
