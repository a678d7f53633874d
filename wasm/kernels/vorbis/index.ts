// Vorbis I. Section numbers in this kernel are those of Xiph.Org's specification. The identification header and the
// order of the speakers are the adapter's. An instance decodes one stream: `open` it once, then `decode` each packet.
import { Heap } from '../common/heap';
import { DECLINED, PacketRun, RUN_SAMPLES } from '../common/packet-run';
import { Planes } from '../common/planes';
import { CodebookReader } from './codebook-reader';
import { Decoder } from './decoder';
import { Fault, SetupFault } from './fault';
import { Setup } from './setup';

export { runAddress, runFault } from '../common/packet-run';

let codebookReader = changetype<CodebookReader>(0);
let decoder = changetype<Decoder>(0);
let planes = changetype<Planes>(0);
/** The most frames that the planes may hold before a packet of a run, and what they held before the last. */
let maxRunFrames = 0;
let packetStart = 0;

/** Room for the setup header or for a packet. This and `open` are all that can make the memory grow. */
export function takeInput(byteCount: i32): usize {
  return Heap.take(byteCount);
}

/** `header` is the setup header after its signature. The other numbers must be legal ones. */
export function open(
  header: usize,
  byteCount: i32,
  channelCount: i32,
  shortBlockFrames: i32,
  longBlockFrames: i32,
  maxCodebookBytes: i32,
): SetupFault {
  codebookReader = new CodebookReader(maxCodebookBytes);
  const setup = new Setup(channelCount, shortBlockFrames / 2, longBlockFrames / 2);
  const fault = setup.read(header, byteCount, codebookReader);
  if (fault !== SetupFault.None) return fault;
  decoder = new Decoder(setup);
  maxRunFrames = (RUN_SAMPLES / channelCount) & ~3;
  planes = new Planes(channelCount, maxRunFrames + setup.longLines);
  return SetupFault.None;
}

/** What the codebooks that `open` came to need. */
export function codebookBytes(): f64 {
  return codebookReader.neededBytes as f64;
}

export function decode(packet: usize, byteCount: i32): Fault {
  planes.frameCount = 0;
  return decoder.decodePacket(packet, byteCount, planes);
}

export function decodeRun(packetCount: i32): i32 {
  planes.frameCount = 0;
  return PacketRun.decode(packetCount, (packet, byteCount) => {
    packetStart = planes.frameCount;
    return packetStart > maxRunFrames ? DECLINED : decoder.decodePacket(packet, byteCount, planes);
  });
}

/** How many of a run's frames are those of its last packet. */
export function lastPacketFrames(): i32 {
  return planes.frameCount - packetStart;
}

export function conceal(lostFrames: i32): void {
  planes.frameCount = 0;
  decoder.conceal(lostFrames, planes);
}

/** How many frames the last call made. */
export function frameCount(): i32 {
  return planes.frameCount;
}

/** Where a channel's floats are. It never changes. */
export function planeAddress(channel: i32): usize {
  return changetype<usize>(planes.plane(channel));
}

export function reset(): void {
  decoder.reset();
}
