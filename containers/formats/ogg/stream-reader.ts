import type { FrameCounter } from '../../../codec-core/codecs/descriptor.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { sumOf } from '../../../codec-core/numbers.js';
import { PacketAssembler } from '../../../codec-core/ogg/packet-assembler.js';
import type { Page } from '../../../codec-core/ogg/page.js';
import type { ContainerOptions, Packet } from '../../container.js';
import { gapWarning, Timeline } from '../../shared/timeline.js';
import { type AudioStream, primingFramesOf } from './link.js';
import { isTags } from './mappings.js';

/** Remuxers round granule positions. Within this, and with no page missing, the packets' own lengths are believed. */
const JITTER_FRAMES = 2048;
/** The length of a stand-in for lost packets: 20 ms of Opus, whose concealment needs multiples of 2.5 ms. */
const LOST_PACKET_FRAMES = 960;
/** No packet of these codecs is longer. */
const MAX_PACKET_FRAMES = 65_535;

/** Turns the pages of one stream into packets on the track's timeline, using granule positions to keep in step. */
export class StreamReader {
  /** Whether the latest page was marked as the stream's last. */
  isClosed = false;
  private readonly assembler: PacketAssembler;
  private readonly timeline: Timeline;
  private readonly counter: FrameCounter;
  /** The granule position at which the next packet begins. */
  private granule: number;
  /** Whether audio may be missing since the last page with a granule position. */
  private mayHaveHole = true;
  private hasReportedDamage = false;

  /** The stream's first kept frame goes at `startPosition`. */
  constructor(
    readonly stream: AudioStream,
    startPosition: number,
    private readonly options: ContainerOptions,
  ) {
    const { description, mapping, firstGranule } = stream;
    this.assembler = new PacketAssembler((packetStart) => isTags(mapping, packetStart));
    const position = startPosition - (options.gapless ? primingFramesOf(stream) : 0);
    this.timeline = new Timeline(description, position, Infinity, startPosition);
    this.granule = firstGranule;
    this.counter = stream.createCounter();
  }

  /** Where the frames kept so far end. */
  get endPosition(): number {
    return this.timeline.keptPosition;
  }

  get isInPacket(): boolean {
    return this.assembler.unfinished !== undefined;
  }

  get seconds(): number {
    return this.timeline.keptSeconds;
  }

  granuleAt(position: number): number {
    return position - this.timeline.position + this.granule;
  }

  /**
   * After a seek: goes on from the end of `page`, whose granule position is `granule`. Returns false if that page holds
   * no whole packet, though the length of the next one depends on it.
   */
  resumeAfter(page: Page, granule: number): boolean {
    const counts = this.audioOf(page).map((packet) => this.counter.count(packet));
    const frameCount = this.onGrid(granule - this.granule);
    this.timeline.position += frameCount;
    this.granule += frameCount;
    this.mayHaveHole = false;
    return counts.length > 0 || !this.stream.lappedFrames;
  }

  reportSkipped(byteCount: number, endOffset: number): void {
    this.warn(`Skipped ${byteCount} bytes of damaged Ogg data before byte ${endOffset}`);
    this.hasReportedDamage = true;
  }

  /** Appends the packets that end on `page` to `output`. */
  add(page: Page, output: Packet[]): void {
    const { timeline } = this;
    const packets = this.audioOf(page);
    this.mayHaveHole ||= this.assembler.missedPage;
    this.isClosed = page.isLast;
    if (packets.length === 0) return;

    const knownCounts = packets.map((packet) => this.counter.count(packet));
    const counts = knownCounts.includes(undefined) ? this.inferCounts(knownCounts, page) : (knownCounts as number[]);
    const pageFrames = sumOf(counts);
    const paddingFrames = page.granule === undefined ? 0 : this.align(page, page.granule - pageFrames, counts, output);
    timeline.keepUntil = timeline.position + pageFrames - (this.options.gapless ? paddingFrames : 0);
    for (let index = 0; index < packets.length; index++) {
      if (packets[index].length > 0 || counts[index] > 0) output.push(timeline.place(packets[index], counts[index]));
    }
    timeline.position = timeline.keepUntil;
    timeline.keepUntil = Infinity;
    this.granule += pageFrames - paddingFrames;
  }

  private audioOf(page: Page): Uint8Array[] {
    return this.assembler.add(page).filter(this.stream.mapping.isAudio);
  }

  /** Undoes a remuxer's rounding of times, so that a seek gives the positions that counting would. */
  private onGrid(frameCount: number): number {
    const { gridFrames } = this.stream;
    return Math.round(frameCount / gridFrames) * gridFrames;
  }

  /** Packets too damaged to tell their length share what the granule position leaves over. */
  private inferCounts(counts: readonly (number | undefined)[], { granule = 0 }: Page): number[] {
    const unknownCount = counts.filter((count) => count === undefined).length;
    const share = Math.floor((granule - this.granule - sumOf(counts)) / unknownCount);
    return counts.map((count) => count ?? Math.min(Math.max(share, 0), MAX_PACKET_FRAMES));
  }

  /** Squares the count so far with where `page` says that its packets begin. Returns how much of it is padding. */
  private align(page: Page, statedStart: number, counts: readonly number[], output: Packet[]): number {
    const mayBePadded = page.isLast && this.stream.mapping.trimsEnd;
    let surplus = statedStart - this.granule;
    if (this.onGrid(surplus) > 0 && (this.mayHaveHole || (surplus > JITTER_FRAMES && !page.isLast))) {
      this.fillHole(mayBePadded ? this.holeBeforePadding(surplus, counts) : this.onGrid(surplus), page, output);
      surplus = statedStart - this.granule;
    }
    this.mayHaveHole = false;
    this.hasReportedDamage = false;
    if (mayBePadded) return surplus < 0 && -surplus <= sumOf(counts) ? -surplus : 0;
    if (surplus < -JITTER_FRAMES) this.granule += this.onGrid(surplus);
    return 0;
  }

  /** End padding makes a hole before the last page look shorter, so it is rounded up: to whole packets, if they are all alike. */
  private holeBeforePadding(visibleFrames: number, counts: readonly number[]): number {
    const stride = (counts.every((count) => count === counts[0]) && counts[0]) || this.stream.gridFrames;
    return Math.ceil(visibleFrames / stride) * stride;
  }

  private fillHole(frameCount: number, page: Page, output: Packet[]): void {
    const { timeline } = this;
    const seconds = frameCount / timeline.sampleRate;
    const subject = `${seconds.toFixed(3)} s of audio are missing before byte ${page.byteOffset} of the Ogg stream`;
    this.granule += frameCount;
    if (seconds > LIMITS.gapSeconds) {
      this.warn(`${subject}; that is over the limit gapSeconds of ${LIMITS.gapSeconds}, so the hole is closed up`);
      return;
    }
    const isGap = !this.hasReportedDamage && !this.mayHaveHole;
    if (isGap) this.options.warn(gapWarning(seconds, this.seconds));
    else if (!this.hasReportedDamage) this.warn(subject);
    timeline.fillHole(frameCount, LOST_PACKET_FRAMES, output, isGap);
  }

  private warn(message: string): void {
    this.options.warn({ code: 'DAMAGED_CONTAINER', message, time: this.seconds });
  }
}
