import { SlabCopier } from '../../codec-core/buffers.js';
import { preRollOf } from '../../codec-core/codecs/descriptor.js';
import { DecantError } from '../../codec-core/errors.js';
import { BATCH_PACKETS, type Packet, type Track } from '../../containers/container.js';
import type { PacketSource } from '../files/demuxer.js';
import type { Input } from '../files/input.js';
import { PacketHistory } from '../files/packet-history.js';
import { countLeadPackets, endSecondsOf, isBefore, type LeadSeconds, type TrackReader } from '../files/track-reader.js';
import { Condition } from './condition.js';

/** How far back a seek can go without fetching. */
const BEHIND_SECONDS = 10;
/** More than any codec's pre-roll, but for that of a slow mode. */
const PRE_ROLL_SECONDS = 3;
const MAX_BYTES = 128 * 2 ** 20;
/** About what the engine needs for a packet beside its data. */
const PACKET_OVERHEAD_BYTES = 200;
/** A failure that is older than this when playing gets to it says little about the network now. */
const STALE_FAILURE_MS = 5000;
/** More than the renderer waits for before it starts, at the highest speed. */
const NEAR_FAILURE_SECONDS = 3;

export interface BufferSettings {
  readonly aheadSeconds: number;
  readonly endSeconds: number;
  /** Whether the caller allows a second try. */
  readonly mayRetry: boolean;
  readonly signal: AbortSignal;
}

const weigh = ({ data }: Packet): number => data.length + PACKET_OVERHEAD_BYTES;

/** Keeps one stretch of a track's packets around the place that is playing, and reads on at its end. */
export class PacketBuffer implements PacketSource {
  readonly track: Track;
  /** A seek to anywhere from here to `reachedSeconds` reads nothing. */
  startSeconds = Infinity;
  reachedSeconds = 0;
  private packets: Packet[] = [];
  private nextIndex = 0;
  private byteCount = 0;
  private readonly copier = new SlabCopier();
  private playSeconds = 0;
  private isWaitedFor = false;
  /** Why no more packets come. */
  private outcome: { readonly failure?: { readonly thrown: unknown; readonly atMs: number } } | undefined;
  private readonly changed = new Condition();
  private interruption: DecantError | undefined;
  private filling = { control: new AbortController(), done: Promise.resolve() };
  /** The reader has been cut short or has failed, and stands nowhere. */
  private isReaderLost = false;

  constructor(
    private readonly input: Input,
    private reader: TrackReader,
    private readonly settings: BufferSettings,
  ) {
    this.track = reader.track;
    settings.signal.addEventListener('abort', () => this.filling.control.abort());
  }

  /** Tells where playing stands. */
  follow(seconds: number): void {
    this.playSeconds = seconds;
    this.changed.notify();
  }

  /** Fails the call that waits, and later ones, until it is called without a reason. Reading ahead goes on. */
  interrupt(reason?: DecantError): void {
    this.interruption = reason;
    this.changed.notify();
  }

  async read(): Promise<readonly Packet[]> {
    await this.untilPacket();
    if (this.nextIndex === this.packets.length && this.mayFailurePass) await this.retryIfStale();
    const packets = this.packets.slice(this.nextIndex, this.nextIndex + BATCH_PACKETS);
    if (packets.length === 0 && this.outcome?.failure) throw this.outcome.failure.thrown;
    this.nextIndex += packets.length;
    return packets;
  }

  /** The seek that follows finds its own place. */
  unread(): void {}

  /** An unseekable input allows only one, before any read. */
  async seek(seconds: number, leadSeconds: LeadSeconds): Promise<void> {
    const hasEnd = this.outcome !== undefined && !this.outcome.failure;
    if (seconds >= this.startSeconds && (seconds < this.reachedSeconds || hasEnd)) {
      this.nextIndex = this.indexToReach(seconds, leadSeconds);
      return;
    }
    this.packets = [];
    this.nextIndex = 0;
    this.byteCount = 0;
    this.startSeconds = seconds;
    this.reachedSeconds = seconds;
    this.refill(seconds, leadSeconds, false);
    await this.untilPacket();
  }

  countLeadPackets(seconds: number): number {
    return countLeadPackets(this.packets.slice(this.nextIndex), seconds);
  }

  private get mayFailurePass(): boolean {
    const thrown = this.outcome?.failure?.thrown;
    return (
      thrown instanceof DecantError && thrown.code === 'IO' && this.input.source.seekable && this.settings.mayRetry
    );
  }

  /** The codec reads ahead, also during a pause, so the failure is kept from it until playing is near. */
  private async retryIfStale(): Promise<void> {
    const isNear = (): boolean => this.reachedSeconds - this.playSeconds < NEAR_FAILURE_SECONDS;
    await this.changed.until(() => isNear() || this.interruption !== undefined, this.settings.signal);
    if (this.interruption) throw this.interruption;
    if (performance.now() - (this.outcome?.failure?.atMs ?? Infinity) < STALE_FAILURE_MS) return;
    this.refill(this.reachedSeconds, () => 0, true);
    await this.untilPacket();
  }

  private get wantsMore(): boolean {
    const { aheadSeconds, endSeconds } = this.settings;
    if (this.isWaitedFor && this.nextIndex === this.packets.length) return true;
    return this.reachedSeconds < Math.min(this.playSeconds + aheadSeconds, endSeconds) && this.byteCount < MAX_BYTES;
  }

  private async untilPacket(): Promise<void> {
    this.isWaitedFor = true;
    this.changed.notify();
    const isOver = (): boolean => this.nextIndex < this.packets.length || Boolean(this.outcome ?? this.interruption);
    await this.changed.until(isOver, this.settings.signal);
    this.isWaitedFor = false;
    if (this.interruption) throw this.interruption;
  }

  /** That of the first packet of the pre-roll. */
  private indexToReach(seconds: number, leadSeconds: LeadSeconds): number {
    if (seconds === 0) return 0;
    const index = this.packets.findIndex((packet) => !isBefore(packet, seconds));
    if (index < 0) return this.packets.length;
    const history = new PacketHistory(leadSeconds);
    for (const packet of this.packets.slice(0, index)) history.add(packet);
    return index - history.preRoll().packets.length;
  }

  /** Cuts short the reading that is under way, and reads from `seconds`. If it `resumes`, that is where the packets end. */
  private refill(seconds: number, leadSeconds: LeadSeconds, resumes: boolean): void {
    const { input } = this;
    const { control, done } = this.filling;
    const next = new AbortController();
    control.abort();
    if (input.source.seekable)
      input.interrupt(new DecantError('INVALID_STATE', 'A later seek has overtaken this read'));
    this.outcome = undefined;
    const fill = async (): Promise<void> => {
      if (next.signal.aborted) return;
      input.interrupt();
      if (this.isReaderLost) this.reader = input.openTrack(this.track);
      await this.usingReader(() => this.reader.seek(seconds, leadSeconds));
      await this.readOn(resumes ? seconds : -Infinity, next.signal);
      this.outcome = {};
    };
    const fail = (thrown: unknown): void => {
      if (!next.signal.aborted) this.outcome = { failure: { thrown, atMs: performance.now() } };
    };
    this.filling = {
      control: next,
      done: done
        .then(fill)
        .catch(fail)
        .then(() => this.changed.notify()),
    };
  }

  private async usingReader<Result>(work: () => Promise<Result>): Promise<Result> {
    this.isReaderLost = true;
    const result = await work();
    this.isReaderLost = false;
    return result;
  }

  /** Up to the end of the track. Packets that end by `knownSeconds` are here already. */
  private async readOn(knownSeconds: number, signal: AbortSignal): Promise<void> {
    for (;;) {
      await this.changed.until(() => this.wantsMore, signal);
      const packets = await this.usingReader(() => this.reader.read());
      signal.throwIfAborted();
      if (packets.length === 0) return;
      this.forgetOld();
      for (const packet of packets) {
        if (isBefore(packet, knownSeconds + 1 / packet.sampleRate)) continue;
        // A copy, or a packet would keep the video around it alive.
        this.packets.push({ ...packet, data: this.copier.copy(packet.data) });
        this.byteCount += weigh(packet);
      }
      this.reachedSeconds = Math.max(this.reachedSeconds, this.reader.reachedSeconds);
      this.changed.notify();
    }
  }

  private forgetOld(): void {
    const { packets } = this;
    const startSeconds = this.input.source.seekable ? this.playSeconds - BEHIND_SECONDS : Infinity;
    let count = 0;
    for (; count < this.nextIndex; count++) {
      const packet = packets[count];
      const preRollSeconds = PRE_ROLL_SECONDS + (preRollOf(packet.description).slowMode?.maxSeconds ?? 0);
      if (endSecondsOf(packet) > startSeconds - preRollSeconds) break;
      this.byteCount -= weigh(packet);
    }
    if (count === 0) return;
    packets.splice(0, count);
    this.nextIndex -= count;
    this.startSeconds = Math.max(this.startSeconds, Math.min(startSeconds, this.playSeconds));
  }
}
