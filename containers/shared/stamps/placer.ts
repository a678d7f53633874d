import type { FrameCounter } from '../../../codec-core/codecs/descriptor.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { greatestCommonDivisor, roundTo, sumOf } from '../../../codec-core/numbers.js';
import type { Packet, Warning } from '../../container.js';
import {
  advanceClock,
  missingFrames,
  NEW_CLOCK,
  type PacketGrid,
  type StampClock,
  slackSeconds,
  TRUSTED_CLOCK,
} from '../stamp-clock.js';
import { gapWarning, Timeline } from '../timeline.js';
import type { PacketGroup, StampTiming } from './packet-group.js';
import { hasVagueStamp, type TrackCodec } from './track-codec.js';

/** The least length of a stand-in, so that a hole between tiny packets does not take millions of them. */
const MIN_STAND_IN_FRAMES = 120;
/** No codec's packet is longer, so a longer stated duration spans a hole. */
const MAX_STATED_FRAMES = 65_536;

/** All that placing the next group depends on, apart from the frame counter's memory of the one before. */
export interface PlacerState {
  readonly codec: TrackCodec | undefined;
  readonly position: number;
  readonly groupCount: number;
  readonly clock: StampClock;
  /** The latest stamp less its place on the timeline, in seconds. */
  readonly stampOffset: number;
  /** Whether that is from a stamp that can be relied on. */
  readonly isClockSet: boolean;
  /** Of the packets so far: the last length, the longest, and the greatest common divisor. */
  readonly lastFrames: number;
  readonly longestFrames: number;
  readonly commonFrames: number;
}

/** Lays groups end to end by the frames in their packets, with stand-ins where the stamps show a hole. */
export class GroupPlacer {
  /** What to report when a packet is handed out. */
  readonly warnings = new WeakMap<Packet, Warning>();
  hasWarnings = false;
  private state: { -readonly [Key in keyof PlacerState]: PlacerState[Key] };
  /** The lengths of the packets in the group that is next to be placed, as far as their bytes tell. */
  private counts: (number | undefined)[] | undefined;
  private counting: { readonly codec: TrackCodec; readonly counter: FrameCounter } | undefined;
  /** Made for the first group, which brings the codec. */
  private timeline: Timeline | undefined;
  private followsUncounted = false;

  constructor(
    private readonly timing: StampTiming,
    state?: PlacerState,
  ) {
    this.state = {
      codec: undefined,
      position: 0 - timing.primingFrames,
      groupCount: 0,
      clock: timing.isFreeOfJitter ? TRUSTED_CLOCK : NEW_CLOCK,
      stampOffset: 0,
      isClockSet: false,
      lastFrames: 0,
      longestFrames: 0,
      commonFrames: 0,
      ...state,
    };
    if (state?.codec) this.timeline = new Timeline(state.codec.description, state.position);
  }

  /** Goes on from `state`, which was taken just after `group` was placed. */
  static after(group: PacketGroup, timing: StampTiming, state: PlacerState): GroupPlacer {
    const placer = new GroupPlacer(timing, state);
    placer.count(group);
    return placer;
  }

  get seconds(): number {
    return this.timeline ? this.timeline.position / this.timeline.sampleRate : 0;
  }

  snapshot(): PlacerState {
    return { ...this.state, position: this.timeline?.position ?? this.state.position };
  }

  /** Whether `group` has to wait for the one after it, or for the end. Most need not, which keeps live input prompt. */
  needsNext(group: PacketGroup): boolean {
    this.counts ??= this.count(group);
    if (this.counts.includes(undefined) || this.unplayedFrames(group, this.counts as number[]) > 0) return true;
    return group.codec.lappedFrames !== undefined && this.missingBefore(group) > 0;
  }

  /** Adds the group's packets to `packets`. `next` is undefined at the end, and wherever `needsNext` is false. */
  place(group: PacketGroup, next: PacketGroup | undefined, packets: Packet[]): void {
    const { state } = this;
    const counts = this.completeCounts(group, next, this.counts ?? this.count(group));
    this.counts = undefined;
    const firstIndex = packets.length;
    const timeline = this.timelineFor(group.codec);
    const isAfterLoss = group.damage !== undefined || this.missingBefore(group) > 0;
    const timed = isAfterLoss ? this.retimeAfterHole(group, next, counts) : group;
    const warning = isAfterLoss ? this.fillHole(timed, timeline, packets) : undefined;
    this.readClock(timed, counts[0], packets.length > firstIndex);

    const discardFrames = Math.round((group.discard ?? 0) * timeline.sampleRate);
    let restFrames = sumOf(counts);
    let leadFrames = Math.max(-discardFrames, 0);
    const tailFrames = Math.max(discardFrames, next ? 0 : this.unplayedFrames(group, counts));
    for (let index = 0; index < counts.length; index++) {
      const frameCount = counts[index];
      const { data, cencInfo } = group.payloads[index];
      restFrames -= frameCount;
      packets.push(timeline.place(data, frameCount, cencInfo, leadFrames, tailFrames - restFrames));
      leadFrames -= frameCount;
      this.noteLength(frameCount);
    }
    if (warning) this.warnings.set(packets[firstIndex], warning);
    this.hasWarnings ||= warning !== undefined;
    state.groupCount++;
  }

  private count({ codec, payloads }: PacketGroup): (number | undefined)[] {
    if (codec !== this.counting?.codec) this.counting = { codec, counter: codec.createCounter() };
    const { counter } = this.counting;
    return payloads.map(({ data, cencInfo }) => {
      if (codec.fixedFrames) return codec.fixedFrames;
      const isHidden = cencInfo !== undefined && !codec.block;
      const frameCount = isHidden ? undefined : counter.count(data);
      // A lapped packet's length depends on the packet before it too.
      const isUnsure = this.followsUncounted && codec.lappedFrames !== undefined;
      this.followsUncounted = isHidden;
      return isUnsure ? undefined : frameCount;
    });
  }

  /** Shares the group's stated time among the packets that are encrypted or too damaged to count. */
  private completeCounts(group: PacketGroup, next: PacketGroup | undefined, counts: (number | undefined)[]): number[] {
    if (!counts.includes(undefined)) return counts as number[];
    const { codec } = group;
    const { sampleRate } = codec.description.format;
    const { lastFrames } = this.state;
    const seconds = group.duration ?? (next && next.time - group.time);
    const countedFrames = sumOf(counts);
    const uncounted = counts.filter((frameCount) => frameCount === undefined).length;
    let frames = ((seconds ?? 0) * sampleRate - countedFrames) / uncounted;

    const roundingFrames = Math.min(slackSeconds(this.timing.tickSeconds) * sampleRate, lastFrames / 8);
    const isRounded = this.timing.tickSeconds > 0 || codec.nearestFrames !== undefined;
    const isAsBefore = isRounded && Math.abs(frames - lastFrames) <= roundingFrames;
    // The last duration may leave out padding, which a lossy decoder puts out all the same.
    const isCutShort = !next && !codec.keepsLength && frames < lastFrames;
    if (isAsBefore || isCutShort || !(frames > 0 && frames <= MAX_STATED_FRAMES)) frames = lastFrames;
    const frameCount = codec.nearestFrames?.(frames, lastFrames) ?? Math.round(frames);
    const opensStream = codec.lappedFrames && codec !== this.state.codec;
    return counts.map((counted, index) => counted ?? (opensStream && index === 0 ? 0 : frameCount));
  }

  /** What the group's duration would cut from its end, were it the last. */
  private unplayedFrames({ codec, duration }: PacketGroup, counts: readonly number[]): number {
    const { lastDurationTrims, tickSeconds, frameStep } = this.timing;
    // Some muxers write 0 for a duration that they do not know.
    if (!lastDurationTrims || !duration) return 0;
    const { sampleRate } = codec.description.format;
    const excessFrames = sumOf(counts) - duration * sampleRate;
    return excessFrames > tickSeconds * sampleRate ? roundTo(excessFrames, frameStep) : 0;
  }

  private timelineFor(codec: TrackCodec): Timeline {
    const { state } = this;
    const { description } = codec;
    this.timeline ??= new Timeline(description, state.position);
    if (codec !== state.codec) {
      if (description.format.sampleRate !== this.timeline.sampleRate)
        this.timeline.changeRate(description.format.sampleRate);
      this.timeline.description = description;
      state.commonFrames = 0;
      state.codec = codec;
    }
    return this.timeline;
  }

  private missingBefore(group: PacketGroup): number {
    const { groupCount, clock, stampOffset } = this.state;
    const step = group.time - this.seconds - stampOffset;
    return groupCount > 0 ? missingFrames(clock, step, this.gridOf(group), group.damage !== undefined) : 0;
  }

  private gridOf({ codec: { description, granuleFrames, lappedFrames }, payloads }: PacketGroup): PacketGrid {
    const { lastFrames, commonFrames } = this.state;
    return {
      sampleRate: description.format.sampleRate,
      tickSeconds: this.timing.tickSeconds,
      // Muxers disagree about where a Vorbis packet begins, by less than its longest length.
      packetFrames: lappedFrames?.at(-1) ?? lastFrames,
      commonFrames: commonFrames || lastFrames || 1,
      granuleFrames,
      stampsEachPacket: payloads.length === 1,
    };
  }

  /** After a hole, a Vorbis packet overlaps a different neighbour and changes length. Its end must keep its position. */
  private retimeAfterHole(group: PacketGroup, next: PacketGroup | undefined, counts: readonly number[]): PacketGroup {
    const { description, lappedFrames } = group.codec;
    if (!lappedFrames || !next || this.missingBefore(group) === 0) return group;
    const { sampleRate } = description.format;
    const time = next.time - sumOf(counts) / sampleRate;
    return Math.abs(time - group.time) * sampleRate < lappedFrames[2] ? { ...group, time } : group;
  }

  private fillHole(group: PacketGroup, timeline: Timeline, packets: Packet[]): Warning | undefined {
    const { sampleRate } = group.codec.description.format;
    const startSeconds = this.seconds;
    const holeFrames = this.missingBefore(group);
    const isFilled = holeFrames <= LIMITS.gapSeconds * sampleRate;
    const isGap = isFilled && group.damage === undefined && !group.followsLoss;
    const standInFrames = Math.max(this.state.longestFrames, MIN_STAND_IN_FRAMES);
    if (isFilled) timeline.fillHole(holeFrames, standInFrames, packets, isGap);

    const time = Math.max(startSeconds, 0);
    if (holeFrames === 0 && group.damage === undefined) return undefined;
    if (isGap) return gapWarning(holeFrames / sampleRate, time);
    const remedy = isFilled ? '' : `, which is over the limit gapSeconds of ${LIMITS.gapSeconds} and is not filled`;
    const loss = holeFrames > 0 ? `${(holeFrames / sampleRate).toFixed(3)} s of audio is missing${remedy}` : undefined;
    return { code: 'DAMAGED_CONTAINER', message: [group.damage, loss].filter(Boolean).join('; '), time };
  }

  private readClock(group: PacketGroup, frameCount: number, isAfterGap: boolean): void {
    const { state } = this;
    // Muxers treat the first group in ways of their own, so it sets the clock only until the next does.
    const isReliable = state.groupCount > 0 && !hasVagueStamp(group.codec, frameCount);
    if (state.isClockSet && !isReliable) return;
    const stampOffset = group.time - this.seconds;
    const step = state.isClockSet ? stampOffset - state.stampOffset : 0;
    if (isReliable) state.clock = advanceClock(state.clock, step, this.gridOf(group), isAfterGap);
    state.stampOffset = stampOffset;
    state.isClockSet = isReliable;
  }

  private noteLength(frameCount: number): void {
    const { state } = this;
    if (frameCount === 0) return;
    // The first group's length is often unlike the rest.
    if (state.groupCount > 0) state.commonFrames = greatestCommonDivisor(frameCount, state.commonFrames);
    state.longestFrames = Math.max(state.longestFrames, frameCount);
    state.lastFrames = frameCount;
  }
}
