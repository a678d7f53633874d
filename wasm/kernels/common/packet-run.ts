// Decodes many packets in one call. `wasm/decoders/kernel-run.ts` is the other side.
import { Span } from './span';

/** As `RUN_LIMITS` in `codec-core/decoder.ts`. */
export const MAX_RUN_PACKETS = 32;
const MAX_BYTES = 1 << 16;
export const RUN_SAMPLES = 1 << 16;
/** For loads that reach past the last packet. */
const SLACK_BYTES = 64;

/** For each packet its size and its position, and then the packets. */
const AREA = memory.data(MAX_RUN_PACKETS * 2 * sizeof<i32>() + MAX_BYTES + SLACK_BYTES, 16);

/** What a kernel answers for a packet that it has left alone. Else it answers with its fault, or 0. */
export const DECLINED = -1;

export class PacketRun {
  /** What the packet that ended the last run was answered with. */
  static outcome: i32 = 0;

  /** Returns how many packets decoded. */
  static decode(packetCount: i32, decodePacket: (packet: usize, byteCount: i32, position: i32) => i32): i32 {
    const rows = changetype<Span<i32>>(AREA);
    let packet = changetype<usize>(rows.from(2 * MAX_RUN_PACKETS));
    for (let index = 0; index < packetCount; index++) {
      PacketRun.outcome = decodePacket(packet, rows[2 * index], rows[2 * index + 1]);
      if (PacketRun.outcome !== 0) return index;
      packet += rows[2 * index];
    }
    return packetCount;
  }
}

export function runAddress(): usize {
  return AREA;
}

export function runFault(): i32 {
  return max(PacketRun.outcome, 0);
}
