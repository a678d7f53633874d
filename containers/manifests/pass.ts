import { UNKNOWN_CODEC } from '../../codec-core/codecs/descriptor.js';
import { DecantError } from '../../codec-core/errors.js';
import type { Packet, StreamTags, Warning } from '../container.js';
import { type Anchor, type Opening, openingOf } from './anchor.js';
import { type Delivery, type FeedOptions, SegmentFeed, type Tuning } from './segment-feed.js';
import { wrongKey } from './segment-store.js';
import { Splicer, type SplicerOptions } from './splicer.js';
import { Stretch, type StretchOptions } from './stretch.js';

/** A server that has stopped giving segments out is not listened to for ever. */
const MAX_LOSSES_IN_A_ROW = 20;

export type PassOptions = FeedOptions & StretchOptions & Omit<SplicerOptions, 'warn'>;

/** A stretch that is open, and not yet on the timeline. */
interface Head {
  readonly stretch: Stretch;
  readonly opening: Opening;
  readonly first: Packet;
}

/** One unbroken read, from some segment on. */
export class Pass {
  /** What has come up in reading, for the caller to take off. */
  readonly warnings: Warning[] = [];
  readonly tags: StreamTags[] = [];
  /** The latest that has been opened. */
  latest: Stretch | undefined;
  private readonly feed: SegmentFeed;
  private readonly splicer: Splicer;
  private head: Head | undefined;
  private current: Stretch | undefined;
  private standIns: Packet[] = [];
  private lossCount = 0;

  constructor(
    tuning: Tuning,
    firstIndex: number,
    private readonly options: PassOptions,
  ) {
    this.feed = new SegmentFeed(tuning, firstIndex, options);
    this.splicer = new Splicer({ ...options, warn: (warning) => this.warnings.push(warning) });
  }

  /** That of the period that it has reached. */
  get anchor(): Anchor | undefined {
    return this.splicer.anchor;
  }

  /** How the next stretch that has any packets begins; undefined at the end. */
  async open(): Promise<Opening | undefined> {
    while (!this.head) {
      const delivery = await this.feed.take();
      if (!delivery) return undefined;
      if (delivery.overlaps) this.splicer.noteOverlap();
      if (delivery.missedSeconds > 0) {
        this.splicer.noteLoss(delivery.missedSeconds, 'The live stream dropped it before it was fetched');
      }
      if (delivery.bytes) await this.openStretch(delivery);
      else this.noteLoss(delivery, delivery.loss);
    }
    return this.head.opening;
  }

  /** Puts what `open` found at a position that is known. */
  land(anchor: Anchor, position: number): void {
    const { stretch, opening, first } = this.head as Head;
    this.splicer.land(anchor, opening, first, position);
    this.enter(stretch);
  }

  /** Puts the next stretch after the last, or at the start of its period. Returns false at the end. */
  async begin(originSeconds?: number): Promise<boolean> {
    if (!(await this.open())) return false;
    const { stretch, opening, first } = this.head as Head;
    this.standIns = this.splicer.begin(opening, first, originSeconds);
    this.enter(stretch);
    return true;
  }

  /** The next packets; none at the end. */
  async read(): Promise<Packet[]> {
    for (;;) {
      if (this.standIns.length > 0) return this.standIns.splice(0);
      const { current } = this;
      if (!current) {
        if (await this.begin()) continue;
        return this.splicer.finish();
      }
      const packets = await current.read();
      this.takeNews(current);
      if (packets.length === 0) this.current = undefined;
      const placed = this.splicer.place(packets, current.endsAudio);
      if (placed.length > 0) return placed;
    }
  }

  /** Begins to fetch what follows, as far as a time on the timeline. */
  fetchAhead(endSeconds: number): void {
    const statedSeconds = this.latest?.delivery.segment.startSeconds ?? 0;
    this.feed.fetchAhead(endSeconds + statedSeconds - this.splicer.shiftSeconds);
  }

  close(reason?: unknown): void {
    this.feed.close(reason);
  }

  private enter(stretch: Stretch): void {
    this.current = stretch;
    this.head = undefined;
  }

  private takeNews({ warnings, tags, container }: Stretch): void {
    const retime = (time = 0): number => Math.max(time + this.splicer.shiftSeconds, 0);
    for (const warning of warnings.splice(0)) this.warnings.push({ ...warning, time: retime(warning.time) });
    for (const tag of tags.splice(0)) this.tags.push({ ...tag, time: retime(tag.time) });
    this.options.initData.add(container.protectionSystems);
  }

  private async openStretch(delivery: Delivery): Promise<void> {
    try {
      const stretch = await Stretch.open(delivery, this.feed, this.options);
      this.latest = stretch;
      const packets = await stretch.peek();
      if (packets.length === 0) return this.noteLoss(delivery, stretch.warnings[0]?.message);
      this.head = { stretch, opening: openingOf(stretch, packets), first: packets[0] };
      this.lossCount = 0;
    } catch (error) {
      const isUnreadable = error instanceof DecantError && /^(INPUT_DATA_ERROR|UNSUPPORTED_FORMAT)$/.test(error.code);
      if (!isUnreadable || this.latest?.track.description.descriptor === UNKNOWN_CODEC) throw error;
      // One wrong key in 256 leaves what passes for padding.
      if (delivery.segment.key?.method === 'AES-128' && error.code === 'UNSUPPORTED_FORMAT') throw wrongKey();
      this.noteLoss(delivery, `A segment cannot be read: ${error.message.split('. ')[0]}`);
    }
  }

  private noteLoss({ segment, isLive }: Delivery, cause: string | undefined): void {
    this.splicer.noteLoss(segment.seconds, cause);
    if (cause === undefined || ++this.lossCount < MAX_LOSSES_IN_A_ROW) return;
    throw new DecantError(isLive ? 'IO' : 'INPUT_DATA_ERROR', `${this.lossCount} segments in a row are lost. ${cause}`);
  }
}
