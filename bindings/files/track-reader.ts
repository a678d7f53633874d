import { preRollOf } from '../../codec-core/codecs/descriptor.js';
import { DecantError } from '../../codec-core/errors.js';
import type { ByteReader } from '../../containers/byte-reader.js';
import type { Packet, PacketReader, Track, Warn } from '../../containers/container.js';
import { DisguiseWatch } from './disguise-watch.js';
import { PacketHistory } from './packet-history.js';
import type { TitleWatch } from './titles.js';

/** How much earlier than the pre-roll a seek lands at first. If that is too little, it tries four times as much. */
const SEEK_MARGIN_SECONDS = 0.2;
/** Where packets stand alone, the margin need only cover the rounding to a frame. */
const ROUNDING_MARGIN_SECONDS = 0.002;

export const startSecondsOf = (packet: Packet): number => (packet.position + packet.skipStart) / packet.sampleRate;
export const endSecondsOf = (packet: Packet): number =>
  (packet.position + packet.frameCount - packet.skipEnd) / packet.sampleRate;

/** The frame that `seconds` rounds to may lie just before it. */
export const isBefore = (packet: Packet, seconds: number): boolean =>
  endSecondsOf(packet) + 0.5 / packet.sampleRate <= seconds;

/** Whether decoding can begin with this packet to reach `seconds`: it is early enough, and needs none before it. */
function standsAlone(packet: Packet, seconds: number): boolean {
  const rule = preRollOf(packet.description);
  return startSecondsOf(packet) <= seconds && rule.packetCount === 0 && rule.seconds === 0;
}

/** How much right output a resampler needs before a place, at a given input rate. */
export type LeadSeconds = (sampleRate: number) => number;

/** How many of the packets that follow a seek to `seconds` are there only for its `leadSeconds`. */
export function countLeadPackets(packets: readonly Packet[], seconds: number): number {
  const earlierCount = Math.max(
    packets.findIndex((packet) => !isBefore(packet, seconds)),
    0,
  );
  const history = new PacketHistory(() => 0);
  for (const packet of packets.slice(0, earlierCount)) history.add(packet);
  return seconds > 0 ? earlierCount - history.preRoll().packets.length : 0;
}

/** Reads a track's packets, and seeks with the pre-roll that its codec needs. Calls must not overlap. */
export class TrackReader {
  /** Where the latest packet that was read from the file ends. */
  reachedSeconds = 0;
  private ahead: Packet[] = [];
  private isAtStart = true;
  private readonly reader: PacketReader;
  private readonly disguises = new DisguiseWatch();
  /** The earliest time that a warning has named since the last seek began. */
  private warnedSeconds = Infinity;

  constructor(
    readonly track: Track,
    private readonly cursor: ByteReader,
    private readonly seekable: boolean,
    private readonly warn: Warn,
    exactSeek: boolean | undefined,
    private readonly titles: TitleWatch | undefined,
  ) {
    const noteAndWarn: Warn = (warning) => {
      this.warnedSeconds = Math.min(this.warnedSeconds, warning.time ?? 0);
      warn(warning);
    };
    this.reader = track.open(cursor, noteAndWarn, { exactSeek, onTags: titles?.onTags });
  }

  /** The next packets, without moving on. */
  async peek(): Promise<readonly Packet[]> {
    if (this.ahead.length === 0) {
      this.ahead = await this.reader.read();
      this.disguises.check(this.ahead);
      this.titles?.pass(this.ahead, this.cursor.position);
      // A packet that is all padding lies past the end.
      const last = this.ahead.findLast(({ frameCount, skipStart, skipEnd }) => frameCount > skipStart + skipEnd);
      if (last) this.reachedSeconds = endSecondsOf(last);
    }
    if (this.titles) await this.titles.announce();
    return this.ahead;
  }

  /** The next packets; none at the end. */
  async read(): Promise<readonly Packet[]> {
    await this.peek();
    return this.take();
  }

  /** Moves on past what `peek` gave, and returns it. */
  take(): readonly Packet[] {
    const packets = this.ahead;
    this.ahead = [];
    this.isAtStart = false;
    return packets;
  }

  /** Puts back the end of what was last read. */
  unread(packets: readonly Packet[]): void {
    this.ahead = [...packets, ...this.ahead];
  }

  /** Afterwards `read` gives the pre-roll, and then the packet that holds `seconds`. Past the end it gives nothing. */
  async seek(seconds: number, leadSeconds: LeadSeconds = () => 0): Promise<void> {
    const { description } = this.track;
    const rule = preRollOf(description);
    const neededSeconds = leadSeconds(description.format.sampleRate) + rule.seconds;
    const spareSeconds = neededSeconds > 0 || rule.packetCount > 0 ? SEEK_MARGIN_SECONDS : ROUNDING_MARGIN_SECONDS;
    if (!this.seekable && !this.isAtStart) await this.checkIsAhead(seconds);
    if (this.seekable && !this.isAtStart) this.warnedSeconds = Infinity;
    for (let marginSeconds = spareSeconds + neededSeconds; ; marginSeconds *= 4) {
      const landingSeconds = Math.max(seconds - marginSeconds, 0);
      if (this.seekable && !(this.isAtStart && landingSeconds === 0)) {
        this.ahead = [];
        this.isAtStart = false;
        await this.reader.seek(landingSeconds);
      }
      const hasPreRoll = seconds === 0 || (await this.skipTo(seconds, leadSeconds));
      if (hasPreRoll || landingSeconds === 0 || !this.seekable) return this.warnIfInHole(seconds);
    }
  }

  /** Just after a seek to `seconds`. */
  countLeadPackets(seconds: number): number {
    return countLeadPackets(this.ahead, seconds);
  }

  /** A container warns where a hole begins, which a seek into the hole may have jumped over. */
  private warnIfInHole(seconds: number): void {
    const target = this.ahead.find((packet) => !isBefore(packet, seconds));
    if (target?.data.length !== 0 || this.warnedSeconds < endSecondsOf(target)) return;
    const [code, state] = target.isGap
      ? (['GAP', 'lies in a gap'] as const)
      : (['DAMAGED_CONTAINER', 'is lost'] as const);
    this.warn({ code, message: `The audio at ${seconds.toFixed(3)} s ${state}`, time: seconds });
  }

  private async checkIsAhead(seconds: number): Promise<void> {
    const [next] = await this.peek();
    if (seconds >= (next ? startSecondsOf(next) : this.reachedSeconds)) return;
    throw new DecantError('IO', 'This source cannot seek backwards; pass a file, a Blob or a URL');
  }

  /** Returns whether there was enough before the packet at `seconds`. */
  private async skipTo(seconds: number, leadSeconds: LeadSeconds): Promise<boolean> {
    const history = new PacketHistory(leadSeconds);
    let hasSeenPacket = false;
    for (let packets = await this.read(); packets.length > 0; packets = await this.read()) {
      const index = packets.findIndex((packet) => !isBefore(packet, seconds));
      for (const packet of index < 0 ? packets : packets.slice(0, index)) history.add(packet);
      const preRoll = history.preRoll();
      hasSeenPacket = true;
      if (index < 0) continue;
      this.ahead = [...preRoll.packets, ...packets.slice(index)];
      return preRoll.isComplete || (leadSeconds(packets[0].sampleRate) === 0 && standsAlone(packets[0], seconds));
    }
    return hasSeenPacket;
  }
}
