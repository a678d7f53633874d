// Decodes the body of a FLAC frame (RFC 9639 section 9). The adapter has read its header.
import { Bits } from '../common/bits';
import { passesCrc } from '../common/crc16';
import { Heap } from '../common/heap';
import { Fault } from '../common/packet-fault';
import { LEFT_SIDE, MID_SIDE, SIDE_RIGHT, writePair } from './output';
import { clearCoefficients, first, reserveSlots, second } from './pair';
import { predictPair } from './predictor';
import { makeSilent, readSubframe } from './subframe';

const CRC_BITS: u32 = 16;

let packet: usize = 0;
let packetBytes: u32 = 0;
let frameCount: u32 = 0;
let channelCount: u32 = 0;
let slots: usize = 0;
let output: usize = 0;
let channelBytes: u32 = 0;

/** Makes room for a packet and its samples, and returns where to put the packet. */
export function reserve(byteCount: u32, frames: u32, channels: u32): usize {
  packetBytes = byteCount;
  frameCount = frames;
  channelCount = channels;
  channelBytes = ((frames + 3) & ~3) * <u32>sizeof<i32>();
  Heap.releaseAll();
  Bits.reserve(byteCount);
  packet = Heap.take(byteCount);
  slots = reserveSlots(frames);
  // A channel without a partner is written with a silent one.
  output = Heap.take(((channels + 1) & ~1) * channelBytes);
  return packet;
}

export function channelAddress(channel: u32): usize {
  return output + channel * channelBytes;
}

/** The length of the packet just decoded, without whatever followed it. */
export function consumedBytes(): u32 {
  return Bits.consumedBytes;
}

function readPair(channel: u32, assignment: u32, bitsPerSample: u32): bool {
  clearCoefficients();
  // A side channel is a difference, and needs one more bit.
  if (!readSubframe(first, frameCount, bitsPerSample + <u32>(assignment === SIDE_RIGHT))) return false;
  if (channel + 1 < channelCount) {
    return readSubframe(second, frameCount, bitsPerSample + <u32>(assignment === LEFT_SIDE || assignment === MID_SIDE));
  }
  makeSilent(second, frameCount);
  return true;
}

export function decode(headerBytes: u32, assignment: u32, bitsPerSample: u32): Fault {
  Bits.openBytes(packet, packetBytes, 0);
  Bits.skip(headerBytes * 8);
  for (let channel: u32 = 0; channel < channelCount; channel += 2) {
    const isLegal = readPair(channel, assignment, bitsPerSample);
    if (Bits.overran) return Fault.CutShort;
    if (!isLegal) return Fault.Malformed;
    predictPair(slots, frameCount);
    writePair(slots, frameCount, assignment, channelAddress(channel), channelAddress(channel + 1));
  }
  Bits.alignToByte();
  Bits.skip(CRC_BITS);
  if (Bits.overran) return Fault.CutShort;
  return passesCrc(packet, Bits.consumedBytes) ? Fault.None : Fault.WrongChecksum;
}
