import { NO_BYTES } from '../../../codec-core/bytes.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { Packet, Warning } from '../../container.js';
import { advanceClock, type Clock, missingFrames, type PacketLengths, slackSeconds } from './holes.js';
import { type Block, type BlockTiming, greatestCommonDivisor, roundTo } from './packet-group.js';
import { hasVagueStamp, type TrackCodec } from './track-codec.js';

/** The least length of a stand-in, so that a hole between tiny packets does not take millions of them. */
const MIN_STAND_IN_FRAMES = 120;
/** No codec's packet is longer, so a longer stated duration spans a hole. */
const MAX_STATED_FRAMES = 65_536;

/** All that placing the next block depends on, apart from the frame counter's memory of the one before. */
export interface PlacerState extends PacketLengths {
  readonly codec: TrackCodec | undefined;
  readonly position: number;
  readonly blockCount: number;
  readonly clock: Clock;
}

/** Lays blocks end to end by the frames in their packets, with stand-ins where the stamps show a hole. */
export class BlockPlacer {
  /** What to report when a packet is handed out. */
  readonly warnings = new WeakMap<Packet, Warning>();
  private state: { -readonly [Key in keyof PlacerState]: PlacerState[Key] };
  /** The lengths of the packets in the block that is next to be placed, as far as their bytes tell. */
  private counts: (number | undefined)[] | undefined;
  private countedCodec: TrackCodec | undefined;
  private followsUncounted = false;

  constructor(
    private readonly timing: BlockTiming,
    state?: PlacerState,
  ) {
    this.state = {
      codec: undefined,
      position: 0 - timing.primingFrames,
      blockCount: 0,
      clock: { offset: 0, isSet: false, lateness: 0, punctualRun: 0 },
      lastFrames: 0,
      longestFrames: 0,
      commonFrames: 0,
      ...state,
    };
  }

  /** Goes on from `state`, which was taken just after `block` was placed. */
  static after(block: Block, timing: BlockTiming, state: PlacerState): BlockPlacer {
    const placer = new BlockPlacer(timing, state);
    placer.count(block);
    return placer;
  }

  get seconds(): number {
    const { codec, position } = this.state;
    return codec ? position / codec.description.format.sampleRate : 0;
  }

  snapshot(): PlacerState {
    return { ...this.state };
  }

  /** Whether `block` has to wait for the one after it, or for the end. Most need not, which keeps live input prompt. */
  needsNext(block: Block): boolean {
    this.counts ??= this.count(block);
    if (this.counts.includes(undefined) || this.unplayedFrames(block, this.counts as number[]) > 0) return true;
    return block.codec.lappedFrames !== undefined && this.missingBefore(block) > 0;
  }

  /** Adds the block's packets to `packets`. `next` is undefined at the end, and wherever `needsNext` is false. */
  place(block: Block, next: Block | undefined, packets: Packet[]): void {
    const { state } = this;
    const counts = this.completeCounts(block, next, this.counts ?? this.count(block));
    this.counts = undefined;
    const firstIndex = packets.length;
    this.followCodec(block.codec);
    const timed = this.retimeAfterHole(block, next, counts);
    const warning = this.fillHole(timed, packets);
    this.readClock(timed, counts[0]);

    const { description } = block.codec;
    const { sampleRate } = description.format;
    const discardFrames = Math.round((block.discard ?? 0) * sampleRate);
    let restFrames = sumOf(counts);
    let leadFrames = Math.max(-discardFrames, 0);
    const tailFrames = Math.max(discardFrames, next ? 0 : this.unplayedFrames(block, counts));
    for (let index = 0; index < counts.length; index++) {
      const frameCount = counts[index];
      const { data, cencInfo } = block.payloads[index];
      const primingFrames = Math.min(Math.max(-state.position, 0), frameCount);
      const skipStart = Math.max(primingFrames, Math.min(leadFrames, frameCount));
      restFrames -= frameCount;
      leadFrames -= frameCount;
      const skipEnd = Math.min(Math.max(tailFrames - restFrames, 0), frameCount - skipStart);
      // Discarded frames, unlike priming, take up no room on the timeline.
      const position = state.position - (skipStart - primingFrames);
      packets.push({ data, description, sampleRate, position, frameCount, skipStart, skipEnd, cencInfo });
      state.position = position + frameCount - skipEnd;
      this.noteLength(frameCount);
    }
    if (warning) this.warnings.set(packets[firstIndex], warning);
    state.blockCount++;
  }

  private count({ codec, payloads }: Block): (number | undefined)[] {
    if (codec !== this.countedCodec) codec.counter.reset?.();
    this.countedCodec = codec;
    return payloads.map(({ data, cencInfo }) => {
      if (codec.fixedFrames) return codec.fixedFrames;
      const isHidden = cencInfo !== undefined && !codec.unit;
      const frameCount = isHidden ? undefined : codec.counter.count(data);
      // A lapped packet's length depends on the packet before it too.
      const isUnsure = this.followsUncounted && codec.lappedFrames !== undefined;
      this.followsUncounted = isHidden;
      return isUnsure ? undefined : frameCount;
    });
  }

  /** Shares the block's stated time among the packets that are encrypted or too damaged to count. */
  private completeCounts(block: Block, next: Block | undefined, counts: (number | undefined)[]): number[] {
    if (!counts.includes(undefined)) return counts as number[];
    const { codec } = block;
    const { sampleRate } = codec.description.format;
    const { lastFrames } = this.state;
    const seconds = block.duration ?? (next && next.time - block.time);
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

  /** What the block's duration would cut from its end, were it the last. */
  private unplayedFrames({ codec, duration }: Block, counts: readonly number[]): number {
    const { lastDurationTrims, tickSeconds, frameStep } = this.timing;
    // Some muxers write 0 for a duration that they do not know.
    if (!lastDurationTrims || !duration) return 0;
    const { sampleRate } = codec.description.format;
    const excessFrames = sumOf(counts) - duration * sampleRate;
    return excessFrames > tickSeconds * sampleRate ? roundTo(excessFrames, frameStep) : 0;
  }

  private followCodec(codec: TrackCodec): void {
    const { state } = this;
    if (state.codec && codec !== state.codec) {
      const ratio = codec.description.format.sampleRate / state.codec.description.format.sampleRate;
      if (ratio !== 1) state.position = Math.round(state.position * ratio);
      state.commonFrames = 0;
    }
    state.codec = codec;
  }

  private missingBefore(block: Block): number {
    const { state } = this;
    return state.blockCount > 0 ? missingFrames(state.clock, block, this.seconds, this.timing.tickSeconds, state) : 0;
  }

  /** After a hole, a Vorbis packet laps another than it was encoded with and changes length. Its end must stay put. */
  private retimeAfterHole(block: Block, next: Block | undefined, counts: readonly number[]): Block {
    const { description, lappedFrames } = block.codec;
    if (!lappedFrames || !next || this.missingBefore(block) === 0) return block;
    const { sampleRate } = description.format;
    const time = next.time - sumOf(counts) / sampleRate;
    return Math.abs(time - block.time) * sampleRate < lappedFrames[2] ? { ...block, time } : block;
  }

  private fillHole(block: Block, packets: Packet[]): Warning | undefined {
    const { sampleRate } = block.codec.description.format;
    const startSeconds = this.seconds;
    const holeFrames = this.missingBefore(block);
    const isFilled = holeFrames <= LIMITS.gapSeconds * sampleRate;
    if (isFilled) this.addStandIns(block.codec, holeFrames, packets);

    if (holeFrames === 0 && block.damage === undefined) return undefined;
    const remedy = isFilled ? '' : `, which is over the limit gapSeconds of ${LIMITS.gapSeconds} and is not filled`;
    const loss = holeFrames > 0 ? `${(holeFrames / sampleRate).toFixed(3)} s of audio is missing${remedy}` : undefined;
    const message = [block.damage, loss].filter(Boolean).join('; ');
    return { code: 'DAMAGED_CONTAINER', message, time: Math.max(startSeconds, 0) };
  }

  private readClock(block: Block, frameCount: number): void {
    const { state, seconds } = this;
    // Muxers treat the first block in ways of their own, so it sets the clock only until the next does.
    const isReliable = state.blockCount > 0 && !hasVagueStamp(block.codec, frameCount);
    if (!state.clock.isSet) state.clock = { ...state.clock, offset: block.time - seconds, isSet: isReliable };
    if (isReliable) state.clock = advanceClock(state.clock, block, seconds, this.timing.tickSeconds);
  }

  private addStandIns({ description }: TrackCodec, holeFrames: number, packets: Packet[]): void {
    const { state } = this;
    const { sampleRate } = description.format;
    const standInFrames = Math.max(state.longestFrames, MIN_STAND_IN_FRAMES);
    for (let restFrames = holeFrames; restFrames > 0; restFrames -= standInFrames) {
      const { position } = state;
      const frameCount = Math.min(restFrames, standInFrames);
      const skipStart = Math.min(Math.max(-position, 0), frameCount);
      packets.push({ data: NO_BYTES, description, sampleRate, position, frameCount, skipStart, skipEnd: 0 });
      state.position += frameCount;
    }
  }

  private noteLength(frameCount: number): void {
    const { state } = this;
    if (frameCount === 0) return;
    // The first block is often the odd one out.
    if (state.blockCount > 0) state.commonFrames = greatestCommonDivisor(frameCount, state.commonFrames);
    state.longestFrames = Math.max(state.longestFrames, frameCount);
    state.lastFrames = frameCount;
  }
}

function sumOf(counts: readonly (number | undefined)[]): number {
  return counts.reduce<number>((sum, frameCount) => sum + (frameCount ?? 0), 0);
}
