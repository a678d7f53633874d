import { preRollOf, type SlowMode } from '../../codec-core/codecs/descriptor.js';
import type { Packet } from '../../containers/container.js';

/** Far above any real pre-roll. It bounds a history of packets that claim no frames. */
const MAX_PACKETS = 4096;

const secondsOf = ({ frameCount, sampleRate }: Packet): number => frameCount / sampleRate;
const keptSecondsOf = (packet: Packet): number =>
  (packet.frameCount - packet.skipStart - packet.skipEnd) / packet.sampleRate;

export interface PreRollPackets {
  readonly packets: readonly Packet[];
  /** False if the history does not reach back far enough. */
  readonly isComplete: boolean;
  /** Whether what follows will be as good as from an unbroken decode. */
  readonly converges: boolean;
}

/** The latest packets: as many as a fresh decoder must be fed to carry on after them. */
export class PacketHistory {
  private packets: Packet[] = [];

  /** `leadSeconds` tells how much right output the resampler needs beforehand, at a given input rate. */
  constructor(private readonly leadSeconds: (sampleRate: number) => number) {}

  add(packet: Packet): void {
    if (this.packets.push(packet) >= 2 * MAX_PACKETS) this.packets = this.packets.slice(-MAX_PACKETS);
  }

  /** Also forgets the packets that no later call can need. */
  preRoll(): PreRollPackets {
    const { packets } = this;
    if (packets.length === 0) return { packets: [], isComplete: false, converges: false };
    // An index of -1 means that the history does not reach that far.
    const goBack = (from: number, amount: number, amountOf: (packet: Packet) => number): number => {
      let index = from;
      for (let left = amount; left > 0 && index >= 0; ) if (--index >= 0) left -= amountOf(packets[index]);
      return index;
    };
    const last = packets.length - 1;
    let start = goBack(packets.length, this.leadSeconds(packets[last].sampleRate), keptSecondsOf);
    const rule = preRollOf(packets[Math.min(Math.max(start, 0), last)].description);
    start = goBack(start, rule.seconds, secondsOf);
    start = goBack(start, rule.packetCount, () => 1);
    const { reservoir, slowMode } = rule;
    if (reservoir)
      start = goBack(start, reservoir.maxBytes, ({ data }) => Math.max(data.length - reservoir.overheadBytes, 1));
    const isSlow = slowMode !== undefined && packets.slice(Math.max(start, 0)).some(slowMode.isIn);
    if (isSlow) start = this.beforeSlowMode(start, slowMode, rule.seconds);
    // The last packet always stays, to tell the codec by.
    this.packets = packets.slice(Math.min(Math.max(start, 0), last));
    return { packets: packets.slice(Math.max(start, 0)), isComplete: start >= 0, converges: rule.converges && !isSlow };
  }

  /** The latest place, up to `start`, from which `cleanSeconds` are free of the slow mode, within that mode's reach. */
  private beforeSlowMode(start: number, { maxSeconds, isIn }: SlowMode, cleanSeconds: number): number {
    const { packets } = this;
    let lackingSeconds = cleanSeconds;
    let addedSeconds = 0;
    for (let index = packets.length - 1; index >= 0; index--) {
      const packet = packets[index];
      if (index < start) {
        // Another link of a chain has another decoder.
        if (packet.description !== packets[index + 1].description) return index + 1;
        addedSeconds += secondsOf(packet);
      }
      lackingSeconds = isIn(packet) ? cleanSeconds : lackingSeconds - secondsOf(packet);
      if (index <= start && (lackingSeconds <= 0 || addedSeconds >= maxSeconds)) return index;
    }
    return -1;
  }
}
