// AC-3 and E-AC-3 (ATSC A/52, ETSI TS 102 366), without dynamic range compression. Names in backquotes are the
// standard's. Call `open` once, and `reservePacket`; then `decode` until a packet is used up, or `conceal`.
import { Bits } from '../common/bits';
import { Heap } from '../common/heap';
import { DECLINED, PacketRun, RUN_SAMPLES } from '../common/packet-run';
import { Planes } from '../common/planes';
import { LANES } from '../common/simd';
import { BINS } from './channel';
import { Fault } from './fault';
import { Filterbank } from './filterbank';
import { MAX_OVERRUN_BYTES, prepareMantissas } from './mantissas';
import { outlets, Programme, readProgramme } from './programme';
import { MAX_FRAME_BYTES } from './syntax/header';
import { prepareExtension } from './tools/extension';

export { runAddress, runFault } from '../common/packet-run';

/** The shape of what was last put out. The locations are 0 before the first frame. */
class Output {
  static sampleRate: i32 = 0;
  static locations: i32 = 0;
  /** Those of the independent frame. */
  static coreLocations: i32 = 0;
}

const filterbank = new Filterbank();
/** One stretch of memory, which is shared out among however many channels there are. */
const planes = new Planes(1, RUN_SAMPLES);
let packet: usize = 0;

export function open(): void {
  Bits.reserve(MAX_FRAME_BYTES, MAX_OVERRUN_BYTES);
  prepareMantissas();
  prepareExtension();
}

/** The next frame then finds all its channels new, and clears their overlap. */
export function reset(): void {
  Output.sampleRate = 0;
  Output.locations = 0;
  Output.coreLocations = 0;
}

/** Returns where to put packets of up to `byteCount` from now on. */
export function reservePacket(byteCount: i32): usize {
  packet = Heap.take(byteCount);
  return packet;
}

/**
 * Decodes the first stretch of time in the packet's bytes from `start` to `end`. If only a later substream is at fault,
 * there is output all the same.
 */
export function decode(start: i32, end: i32, position: i32): Fault {
  planes.frameCount = 0;
  const fault = readProgramme(packet + start, end - start, blockNumberAt(position));
  if (Programme.locations === 0) return fault;
  const all = fault === Fault.None ? Programme.locations : locationsDespiteDamage();
  silence(all & ~Programme.locations);
  changeShape(all);
  append(Programme.blockCount);
  return fault;
}

/** A packet that is damaged or changes the shape is left to `decode`. */
export function decodeRun(packetCount: i32): i32 {
  planes.frameCount = 0;
  return PacketRun.decode(packetCount, (next, byteCount, position) => {
    if (readProgramme(next, byteCount, blockNumberAt(position)) !== Fault.None) return DECLINED;
    const hasSameShape = Programme.sampleRate === Output.sampleRate && Programme.locations === Output.locations;
    const hasRoom = planes.frameCount + Programme.blockCount * BINS <= planes.capacityFrames;
    if (!hasSameShape || !hasRoom || Programme.byteCount < byteCount) return DECLINED;
    Output.coreLocations = Programme.coreLocations;
    append(Programme.blockCount);
    return Fault.None;
  });
}

/** Makes up to six blocks with no audio of their own, in which the overlap fades out. Nothing before the first frame. */
export function conceal(blockCount: i32): void {
  planes.frameCount = 0;
  if (Output.locations === 0) return;
  silence(Output.locations);
  append(blockCount);
}

function blockNumberAt(position: i32): i32 {
  return position >> ctz(BINS);
}

/** Damage must not change the shape, and the packet before is a better witness of it than a damaged header. */
function locationsDespiteDamage(): i32 {
  const goesOn = Programme.coreLocations === Output.coreLocations && (Programme.locations & ~Output.locations) === 0;
  return goesOn ? Output.locations : Programme.locations | Programme.lostLocations;
}

function silence(locations: i32): void {
  for (let left = locations; left !== 0; left &= left - 1) outlets[ctz(left)].silenceSpectra();
}

/** A channel that stays keeps its overlap, and one that joins starts from silence. */
function changeShape(locations: i32): void {
  const joining = Programme.sampleRate === Output.sampleRate ? locations & ~Output.locations : locations;
  for (let left = joining; left !== 0; left &= left - 1) outlets[ctz(left)].clearOverlap();
  Output.sampleRate = Programme.sampleRate;
  Output.locations = locations;
  Output.coreLocations = Programme.coreLocations;
  planes.capacityFrames = (RUN_SAMPLES / popcnt(locations)) & -LANES;
}

function append(blockCount: i32): void {
  for (let left = Output.locations, plane = 0; left !== 0; left &= left - 1) {
    filterbank.synthesize(outlets[ctz(left)], blockCount, planes.end(plane++));
  }
  planes.frameCount += blockCount * BINS;
}

/** What the last call made. */
export function frameCount(): i32 {
  return planes.frameCount;
}

export function sampleRate(): i32 {
  return Output.sampleRate;
}

export function locations(): i32 {
  return Output.locations;
}

export function planeAddress(channel: i32): usize {
  return changetype<usize>(planes.plane(channel));
}

/** What the last `decode` took: its size, and its length by its header. */
export function takenBytes(): i32 {
  return Programme.byteCount;
}

export function takenBlocks(): i32 {
  return Programme.blockCount;
}
