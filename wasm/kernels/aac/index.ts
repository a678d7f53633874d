// AAC-LC, SBR and parametric stereo (ISO/IEC 14496-3). This kernel decodes raw data blocks; transports, configs and
// speakers are the adapter's. For each block: `readBlock`, look at what it holds, then `synthesize` or `conceal`.
import { Bits } from '../common/bits';
import { Heap } from '../common/heap';
import { PacketRun } from '../common/packet-run';
import { Floats } from '../common/span';
import { SbrPresence } from './block';
import { Decoder, Tables } from './decoder';
import { Fault } from './fault';
import { MAX_PACKET_BYTES, Repeater } from './repeater';
import { FrameLayout } from './syntax/windows';

export { runAddress, runFault } from '../common/packet-run';

/** The end is checked once a channel, and no channel's spectrum is longer than this. */
const OVERRUN_BYTES = 8192;
const PACKET = memory.data(MAX_PACKET_BYTES, 16);

let decoder = changetype<Decoder>(0);
let repeater = changetype<Repeater>(0);
/** They lie at the bottom of the heap, so that the next stream can keep them. */
let tables = changetype<Tables>(0);
let tablesEnd: usize = 0;

/** Begins a stream, and forgets all about any earlier one. */
export function open(coreSampleRate: i32, frameLength: i32, trustsTags: bool): void {
  if (tablesEnd !== 0 && tables.layout.sampleRate === coreSampleRate && tables.layout.length === frameLength) {
    Heap.releaseTo(tablesEnd);
  } else {
    Heap.releaseAll();
    Bits.reserve(MAX_PACKET_BYTES, OVERRUN_BYTES);
    tables = new Tables(new FrameLayout(coreSampleRate, frameLength));
    repeater = new Repeater(frameLength);
    tablesEnd = Heap.top;
  }
  decoder = new Decoder(tables, trustsTags);
}

export function packetAddress(): usize {
  return PACKET;
}

export function packetCapacity(): i32 {
  return MAX_PACKET_BYTES;
}

export function readBlock(byteCount: i32): Fault {
  Bits.openBytes(PACKET, byteCount, 0);
  return decoder.read();
}

/** The length of the block just read. */
export function blockBytes(): i32 {
  return Bits.position >> 3;
}

/** Where the fields of the block's program config element begin, or -1. */
export function programConfigBit(): i32 {
  return decoder.next.programConfigBit;
}

/** The block's elements that are heard. */
export function elementCount(): i32 {
  return decoder.next.outputs.count;
}

/** An element's type and tag, as the seven bits that open it. */
export function elementId(index: i32): i32 {
  const element = decoder.next.outputs.at(index);
  return (element.type << 4) | element.tag;
}

export function sbrPresence(): SbrPresence {
  return decoder.next.sbr;
}

/** From now on, frames go through SBR. `joinedLate` says that the stream began before the first block read. */
export function enableSbr(isDownsampled: bool, allowsPs: bool, joinedLate: bool): void {
  decoder.enableSbr(isDownsampled, allowsPs, joinedLate);
}

/** `noiseSeed` is for noise substitution. SBR needs `blockNumber` to go up by exactly one for each frame made. */
export function synthesize(noiseSeed: i32, blockNumber: i32): Fault {
  return decoder.synthesize(noiseSeed, blockNumber);
}

export function conceal(blockNumber: i32): Fault {
  return decoder.conceal(blockNumber);
}

/** Whether the frame just made has two channels out of one. */
export function hasParametricStereo(): bool {
  return decoder.current.outputs.at(0).hasParametricStereo;
}

/** Where the floats of the frame just made are. */
export function samplesAddress(elementIndex: i32, channel: i32): usize {
  return changetype<usize>(decoder.current.outputs.at(elementIndex).samples(channel));
}

/** Says what the packets of later runs must be like. Follow it with `routeRunChannel` for each channel. */
export function shapeRuns(channelCount: i32, adtsHeader: u32): void {
  repeater.begin(channelCount, adtsHeader);
}

export function routeRunChannel(channel: i32, samples: usize): void {
  repeater.sources[channel] = changetype<Floats>(samples);
}

export function decodeRun(packetCount: i32): i32 {
  repeater.planes.frameCount = 0;
  return PacketRun.decode(packetCount, (packet, byteCount, position) =>
    repeater.decode(decoder, packet, byteCount, position),
  );
}

export function frameCount(): i32 {
  return repeater.planes.frameCount;
}

export function planeAddress(channel: i32): usize {
  return changetype<usize>(repeater.planes.plane(channel));
}
