import type { Packet, PacketReader, Warn } from '../../container.js';
import { align, isFrameExact, type StampSurvey, SURVEY_GROUPS, survey } from './alignment.js';
import type { GroupSource, PacketGroup, StampTiming } from './packet-group.js';
import { GroupPlacer, type PlacerState } from './placer.js';
import {
  CHECKPOINT_BYTES,
  CHECKPOINT_SECONDS,
  type Checkpoint,
  type Checkpoints,
  type StampIndex,
} from './stamp-index.js';

/** A hole makes many stand-in packets out of no bytes, so the size of a read does not bound a batch. */
const MAX_BATCH_PACKETS = 8192;
/** How far before its target a jump aims, try by try: the group that it lands on is used up in priming the counter. */
const JUMP_MARGINS_SECONDS = [0.5, 2, 16];

/**
 * Stamps that have drifted by a whole packet look as right as those that have not drifted at all. So they are also
 * checked at these shares of the way, at one of which a steady drift is only part of a packet, and shows.
 */
const WITNESS_SHARES = [1 / 64, 1 / 16, 1 / 4];
const WITNESS_LEEWAY = 0.2;

/** Reads a source's groups as packets, and seeks so that positions are those of an unbroken read. */
export class StampedReader<Bookmark> implements PacketReader {
  private placer: GroupPlacer;
  /** Read but not yet placed, from `groupIndex` on. */
  private groups: PacketGroup<Bookmark>[] = [];
  private groupIndex = 0;
  /** Placed during a seek, but not yet handed out. */
  private pending: Packet[] = [];
  /** Where this reader leaves checkpoints, and how far it has come since the last. */
  private checkpoints: Checkpoints<Bookmark>;
  private checkpointSeconds = 0;
  private bytesSinceCheckpoint = 0;
  private hasWarnedOfEnding = false;
  private isAtStart = true;

  constructor(
    private readonly source: GroupSource<Bookmark>,
    private readonly timing: StampTiming,
    private readonly index: StampIndex<Bookmark>,
    private readonly warn: Warn,
  ) {
    this.checkpoints = index.counted;
    this.placer = new GroupPlacer(timing);
  }

  async read(): Promise<Packet[]> {
    const packets = this.pending.length > 0 ? this.pending : await this.placeBatch();
    this.pending = [];
    if (this.placer.hasWarnings) this.warnOf(packets);
    const { ending } = this.source;
    if (packets.length === 0 && ending && !this.hasWarnedOfEnding) {
      this.hasWarnedOfEnding = true;
      this.warn({ ...ending, time: Math.max(this.placer.seconds, 0) });
    }
    return packets;
  }

  async seek(seconds: number): Promise<void> {
    this.pending = [];
    if (!(seconds > 0)) return this.resume(undefined, this.index.counted);
    const { counted, aligned } = this.index;
    const isNear = (other: Checkpoint<Bookmark> | undefined): boolean =>
      seconds - (other?.seconds ?? 0) <= CHECKPOINT_SECONDS;
    const isCounted = counted.reaches(seconds) || isNear(counted.before(seconds));
    const checkpoints = !isCounted && isNear(aligned.before(seconds)) ? aligned : counted;
    const checkpoint = checkpoints.before(seconds);
    const isKnown = isCounted || checkpoints === aligned;
    if (isKnown || !(await this.jump(seconds))) await this.resume(checkpoint, checkpoints);
    await this.passOver(seconds);
    // A checkpoint or a landing on the very last group leaves nothing to read.
    if (this.pending.length === 0 && checkpoint) await this.seek(checkpoint.seconds - CHECKPOINT_SECONDS);
  }

  private warnOf(packets: readonly Packet[]): void {
    for (const packet of packets) {
      const warning = this.placer.warnings.get(packet);
      if (warning) this.warn(warning);
    }
  }

  private async placeBatch(): Promise<Packet[]> {
    const packets: Packet[] = [];
    this.placeHeld(packets, false);
    for (let atEnd = false; packets.length === 0 && !atEnd; this.placeHeld(packets, atEnd)) {
      atEnd = !(await this.readMore());
    }
    return packets;
  }

  private placeHeld(packets: Packet[], atEnd: boolean): void {
    const { groups, placer } = this;
    while (packets.length < MAX_BATCH_PACKETS && this.groupIndex < groups.length) {
      const group = groups[this.groupIndex];
      const next = groups.at(this.groupIndex + 1);
      if (!next && !atEnd && placer.needsNext(group)) return;
      if (this.isAtStart) this.index.first ??= { time: group.time, duration: group.duration };
      this.isAtStart = false;
      this.groupIndex++;
      placer.place(group, next, packets);
      this.offerCheckpoint(group);
    }
  }

  private async readMore(): Promise<boolean> {
    const more = await this.source.read();
    this.groups = this.groups.slice(this.groupIndex).concat(more);
    this.groupIndex = 0;
    return more.length > 0;
  }

  /** The first groups after the source has moved. They are still to be placed. */
  private async firstGroups(groupCount: number): Promise<PacketGroup<Bookmark>[]> {
    this.groups = [];
    this.groupIndex = 0;
    while (this.groups.length < groupCount && (await this.readMore()));
    return this.groups.slice(0, groupCount);
  }

  private offerCheckpoint({ bookmark, step, payloads }: PacketGroup<Bookmark>): void {
    const { placer, checkpointSeconds } = this;
    const { seconds } = placer;
    for (const { data } of payloads) this.bytesSinceCheckpoint += data.length;
    const isDue = this.bytesSinceCheckpoint >= CHECKPOINT_BYTES || seconds >= checkpointSeconds + CHECKPOINT_SECONDS;
    if (!isDue || bookmark === undefined || seconds <= checkpointSeconds) return;
    this.checkpoints.add({ bookmark, step, seconds, state: placer.snapshot() }, checkpointSeconds);
    this.checkpointSeconds = seconds;
    this.bytesSinceCheckpoint = 0;
  }

  private async resume(
    checkpoint: Checkpoint<Bookmark> | undefined,
    checkpoints: Checkpoints<Bookmark>,
  ): Promise<void> {
    this.source.resume(checkpoint?.bookmark, checkpoint?.step);
    await this.firstGroups(checkpoint ? 1 : 0);
    this.continueFrom(this.groups.length > 0 ? checkpoint?.state : undefined, checkpoints);
  }

  /** Goes on after the first group that is held, or without a state from the start of the track. */
  private continueFrom(state: PlacerState | undefined, checkpoints: Checkpoints<Bookmark>): void {
    this.placer = state ? GroupPlacer.after(this.groups[0], this.timing, state) : new GroupPlacer(this.timing);
    this.groupIndex = state ? 1 : 0;
    this.isAtStart = !state;
    this.checkpoints = checkpoints;
    this.checkpointSeconds = Math.max(this.placer.seconds, 0);
    this.bytesSinceCheckpoint = 0;
  }

  /** Goes by the stamps to a group at or before `seconds`. Returns false if its position cannot be known for sure. */
  private async jump(seconds: number): Promise<boolean> {
    if (!this.index.head) {
      this.source.resume();
      this.index.head = { survey: survey(await this.firstGroups(SURVEY_GROUPS), this.timing) };
    }
    const head = this.index.head.survey;
    if (!head || !(await this.keepsTime(head, seconds))) return false;
    let time = seconds + head.afterAll.stampOffset;
    for (const margin of JUMP_MARGINS_SECONDS) {
      if (!(await this.source.jump(time - margin, 0))) return false;
      const groups = await this.firstGroups(SURVEY_GROUPS);
      const landing = survey(groups, this.timing);
      const state = landing && align(head, landing, this.timing);
      if (state) {
        this.continueFrom(state, this.index.aligned);
        if (this.placer.seconds <= seconds) return true;
      }
      time = Math.min(time, groups[0]?.time ?? time);
    }
    return false;
  }

  private async keepsTime(head: StampSurvey, seconds: number): Promise<boolean> {
    if (isFrameExact(head, this.timing) || seconds <= this.index.witnessedSeconds) return true;
    for (const share of WITNESS_SHARES) {
      const witnessSeconds = seconds * share;
      if (!(await this.source.jump(witnessSeconds + head.afterAll.stampOffset, witnessSeconds * WITNESS_LEEWAY)))
        return false;
      const witness = survey(await this.firstGroups(SURVEY_GROUPS), this.timing);
      if (witness && !align(head, witness, this.timing)) return false;
    }
    this.index.witnessedSeconds = Math.max(this.index.witnessedSeconds, seconds);
    return true;
  }

  /** Drops packets up to the last that starts at or before `seconds`. */
  private async passOver(seconds: number): Promise<void> {
    for (let packets = await this.placeBatch(); packets.length > 0; packets = await this.placeBatch()) {
      const laterIndex = packets.findIndex(({ position, sampleRate }) => position / sampleRate > seconds);
      if (laterIndex >= 0) {
        this.pending = laterIndex > 0 ? packets.slice(laterIndex - 1) : this.pending.concat(packets);
        return;
      }
      this.pending = packets.slice(-1);
    }
  }
}
