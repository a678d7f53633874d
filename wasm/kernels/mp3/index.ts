// MPEG-1, MPEG-2 and MPEG-2.5 audio, layers I to III (ISO/IEC 11172-3 and 13818-3). Clause numbers are those of 11172-3
// unless they say otherwise. Call `open` once, and `reservePacket`; then `decode` or `conceal` for each packet.
import { Heap } from '../common/heap';
import { DECLINED, MAX_RUN_PACKETS, PacketRun } from '../common/packet-run';
import { Planes } from '../common/planes';
import { Fault } from './fault';
import { Header } from './header';
import { concealFrame, continuesStream, decodePacket, openStream, resumePacket, Stream } from './stream';

export { runAddress, runFault } from '../common/packet-run';
export { resetStream as reset } from './stream';

const CAPACITY_FRAMES = MAX_RUN_PACKETS * 1152;

let packet: usize = 0;
let planes = changetype<Planes>(0);

export function open(): void {
  openStream();
  planes = new Planes(2, CAPACITY_FRAMES);
}

/** Returns where to put packets of up to `byteCount` from now on. */
export function reservePacket(byteCount: i32): usize {
  packet = Heap.take(byteCount);
  return packet;
}

/** Memory may grow, because a Huffman table is built when a frame first uses it. */
export function decode(byteCount: i32): Fault {
  planes.frameCount = 0;
  return decodePacket(packet, byteCount, planes);
}

/** Follows `Paused`. */
export function resume(byteCount: i32): Fault {
  planes.frameCount = 0;
  return resumePacket(packet, byteCount, planes);
}

export function decodeRun(packetCount: i32): i32 {
  planes.frameCount = 0;
  return PacketRun.decode(packetCount, (next, byteCount) =>
    continuesStream(next, byteCount, planes) ? decodePacket(next, byteCount, planes) : DECLINED,
  );
}

/** Makes up one lost MPEG frame, or nothing if none has been decoded yet. */
export function conceal(): void {
  planes.frameCount = 0;
  concealFrame(planes);
}

/** What the last call made. */
export function frameCount(): i32 {
  return planes.frameCount;
}

export function sampleRate(): i32 {
  return Stream.sampleRate;
}

export function channelCount(): i32 {
  return Stream.channelCount;
}

export function planeAddress(channel: i32): usize {
  return changetype<usize>(planes.plane(channel));
}

/** After `CutShort` or `TooLong`: the bytes that the MPEG frame needs, and those that it has. */
export function neededBytes(): i32 {
  return Header.frameBytes;
}

export function availableBytes(): i32 {
  return Stream.availableBytes;
}
