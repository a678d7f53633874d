import { preRollOf } from '../../codec-core/codecs/pre-roll.js';
import type { Packet } from '../../containers/container.js';

/** An MP3 packet's header, checksum and side information at their largest; the rest can be borrowed. */
const MAX_OVERHEAD_BYTES = 38;
/** Far above any real pre-roll. It bounds a history of packets that claim no frames. */
const MAX_PACKETS = 4096;

const secondsOf = ({ frameCount, sampleRate }: Packet): number => frameCount / sampleRate;
const keptSecondsOf = (packet: Packet): number =>
  (packet.frameCount - packet.skipStart - packet.skipEnd) / packet.sampleRate;
const reservoirBytesOf = ({ data }: Packet): number => Math.max(data.length - MAX_OVERHEAD_BYTES, 1);

/** The latest packets: as many as a fresh decoder must be fed to carry on after them. */
export class PacketHistory {
  private packets: Packet[] = [];

  /** `leadSeconds` tells how much right output the resampler needs beforehand, at a given input rate. */
  constructor(private readonly leadSeconds: (sampleRate: number) => number) {}

  add(packet: Packet): void {
    if (this.packets.push(packet) >= 2 * MAX_PACKETS) this.packets = this.packets.slice(-MAX_PACKETS);
  }

  /** Forgets the rest. `isComplete` is false if the history does not reach back far enough. */
  preRoll(): { packets: readonly Packet[]; isComplete: boolean } {
    const { packets } = this;
    let index = packets.length;
    let isComplete = index > 0;
    const goBack = (amount: number, amountOf: (packet: Packet) => number): void => {
      let left = amount;
      while (left > 0 && index > 0) left -= amountOf(packets[--index]);
      if (left > 0) isComplete = false;
    };
    if (index > 0) {
      goBack(this.leadSeconds(packets[index - 1].sampleRate), keptSecondsOf);
      const rule = preRollOf(packets[Math.min(index, packets.length - 1)].description);
      goBack(rule.seconds, secondsOf);
      goBack(rule.packetCount, () => 1);
      goBack(rule.reservoirBytes, reservoirBytesOf);
    }
    // The last packet stays, as proof that there was one.
    this.packets = packets.slice(Math.min(index, packets.length - 1));
    return { packets: packets.slice(index), isComplete };
  }
}
