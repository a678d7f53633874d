// Takes packets apart into MPEG frames, and carries the filters across losses and changes of format.
import { Bits } from '../common/bits';
import { Planes } from '../common/planes';
import { Fault } from './fault';
import { Header, MAX_FRAME_BYTES, SUBBANDS } from './header';
import { decodeGranules, decodeSilentGranules } from './layer3/granules';
import { clearOverlap, prepareImdct } from './layer3/imdct';
import { MAX_BORROWED_BYTES, Reservoir } from './layer3/reservoir';
import { readSideInfo, SideInfo } from './layer3/side-info';
import { decodeSubbandSamples, readAllocation } from './layers1and2';
import { clearSlots, clearSynthesis, prepareSynthesis, synthesize } from './synthesis';

export class Stream {
  /** Of the frame last decoded, and so of all that the planes hold. 0 before the first. */
  static layer: i32 = 0;
  static sampleRate: i32 = 0;
  static channelCount: i32 = 0;
  static slotCount: i32 = 0;
  /** From the frame last read to the end of its packet. */
  static availableBytes: i32 = 0;
  static isSelfContained: bool = false;
  /** Where to go on in a packet that was paused. */
  static resumeOffset: i32 = 0;
}

export function openStream(): void {
  Bits.reserve(MAX_BORROWED_BYTES + MAX_FRAME_BYTES);
  prepareSynthesis();
  prepareImdct();
}

/** The next frame then finds its layer and channels new, and clears their state. */
export function resetStream(): void {
  Stream.layer = 0;
  Stream.sampleRate = 0;
  Stream.channelCount = 0;
  Stream.slotCount = 0;
}

/**
 * Appends the packet's frames to `planes`, which has two channels and room for 1,152 frames or more. A damaged packet
 * appends nothing. Bytes after the last frame are ignored, and the 15 after the packet must be readable.
 */
export function decodePacket(packet: usize, byteCount: i32, planes: Planes): Fault {
  const fault = checkPacket(packet, byteCount);
  if (fault !== Fault.None) {
    Reservoir.clear();
    return fault;
  }
  // A lone frame has just been read by the check.
  return decodeFrames(packet, byteCount, 0, Stream.availableBytes === byteCount, planes);
}

/** Whether the packet is one frame that `planes` has room for, in the shape of the last. */
export function continuesStream(packet: usize, byteCount: i32, planes: Planes): bool {
  return Header.read(packet, byteCount) && Header.frameBytes === byteCount && canAppendTo(planes);
}

/** Goes on with the packet that was last `Paused`. */
export function resumePacket(packet: usize, byteCount: i32, planes: Planes): Fault {
  return decodeFrames(packet, byteCount, Stream.resumeOffset, false, planes);
}

function decodeFrames(packet: usize, byteCount: i32, firstOffset: i32, isRead: bool, planes: Planes): Fault {
  let offset = firstOffset;
  while (isRead || Header.read(packet + offset, byteCount - offset)) {
    if (planes.frameCount > 0 && !canAppendTo(planes)) {
      Stream.resumeOffset = offset;
      return Fault.Paused;
    }
    if (!isRead) readFrame(packet + offset, byteCount - offset);
    decodeFrame(packet + offset, planes);
    offset += Header.frameBytes;
    isRead = false;
  }
  return Fault.None;
}

/** Appends a frame with no audio of its own, in which the filters let out what they hold of the audio before. */
export function concealFrame(planes: Planes): void {
  // It lacks the lost bytes, and what it has would decode to noise.
  Reservoir.clear();
  if (Stream.layer === 3) decodeSilentGranules(Stream.channelCount, Stream.slotCount);
  else for (let channel = 0; channel < Stream.channelCount; channel++) clearSlots(channel);
  appendSlots(planes);
}

function checkPacket(packet: usize, byteCount: i32): Fault {
  let fault = Fault.NoHeader;
  for (let offset = 0; Header.read(packet + offset, byteCount - offset); offset += Header.frameBytes) {
    fault = readFrame(packet + offset, byteCount - offset);
    if (fault !== Fault.None) break;
  }
  return fault;
}

/** Reads and checks all between the header and the samples. It changes nothing that later frames depend on. */
function readFrame(frame: usize, availableBytes: i32): Fault {
  Stream.availableBytes = availableBytes;
  Stream.isSelfContained = Header.frameBytes !== availableBytes && isSelfContained(frame, availableBytes);
  if (Stream.isSelfContained) Header.frameBytes = availableBytes;
  if (Header.frameBytes > availableBytes) return Fault.CutShort;
  if (Header.frameBytes > MAX_FRAME_BYTES) return Fault.TooLong;
  const body = frame + Header.headerBytes;
  const bodyBytes = Header.frameBytes - Header.headerBytes;
  if (bodyBytes < 0) return Fault.BadSideInfo;
  if (Header.layer === 3) return readSideInfo(body, bodyBytes) ? Fault.None : Fault.BadSideInfo;
  return readAllocation(body, bodyBytes) ? Fault.None : Fault.BadAllocation;
}

/** In MP4 a layer III frame may hold all of its main data and no other's, whatever size its header gives. */
function isSelfContained(frame: usize, byteCount: i32): bool {
  const bodyBytes = byteCount - Header.headerBytes;
  if (Header.layer !== 3 || bodyBytes < 0 || !readSideInfo(frame + Header.headerBytes, bodyBytes)) return false;
  const neededBytes = Header.headerBytes + SideInfo.byteCount + ((SideInfo.mainDataBits + 7) >> 3);
  return SideInfo.mainDataBegin === 0 && (byteCount < Header.frameBytes || neededBytes > Header.frameBytes);
}

function canAppendTo(planes: Planes): bool {
  const hasSameShape = Header.sampleRate === Stream.sampleRate && Header.channelCount === Stream.channelCount;
  return hasSameShape && planes.frameCount + Header.slotCount * SUBBANDS <= planes.capacityFrames;
}

function decodeFrame(frame: usize, planes: Planes): void {
  followHeader();
  if (Header.layer === 3) decodeGranules(frame);
  else decodeSubbandSamples();
  // Were it merely cut short, the next would borrow the wrong bytes.
  if (Stream.isSelfContained) Reservoir.clear();
  appendSlots(planes);
}

/** No state may outlast the frames that do not use it, or the result would depend on where decoding began. */
function followHeader(): void {
  if (Header.layer !== Stream.layer || Header.sampleRate !== Stream.sampleRate) Reservoir.clear();
  for (let channel = 0; channel < Header.channelCount; channel++) {
    // A channel that joins starts from silence, as the conformance streams have it.
    const joins = channel >= Stream.channelCount;
    if (joins) clearSynthesis(channel);
    if (joins || Header.layer !== Stream.layer) clearOverlap(channel);
  }
  Stream.layer = Header.layer;
  Stream.sampleRate = Header.sampleRate;
  Stream.channelCount = Header.channelCount;
  Stream.slotCount = Header.slotCount;
}

function appendSlots(planes: Planes): void {
  for (let channel = 0; channel < Stream.channelCount; channel++) {
    synthesize(channel, Stream.slotCount, planes.end(channel));
  }
  planes.frameCount += Stream.slotCount * SUBBANDS;
}
