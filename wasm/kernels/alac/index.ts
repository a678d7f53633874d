// Decodes an Apple Lossless packet. Channels come out in coded order.
import { Bits } from '../common/bits';
import { Heap } from '../common/heap';
import { Fault } from '../common/packet-fault';
import { first, second } from './channel';
import { PacketShape, readAudioElement } from './element';
import { Golomb } from './golomb';

enum Element {
  Single = 0,
  Pair = 1,
  LowFrequency = 3,
  Data = 4,
  Fill = 6,
  End = 7,
}

let packet: usize = 0;
let packetBytes: u32 = 0;
let channelCount: u32 = 0;
let output: usize = 0;
let channelBytes: u32 = 0;

/** Takes the fields of the magic cookie. */
export function configure(
  framesPerPacket: u32,
  bitsPerSample: u32,
  adaptationRate: u32,
  initialMean: u32,
  maxParameter: u32,
): void {
  PacketShape.framesPerPacket = framesPerPacket;
  PacketShape.bitsPerSample = bitsPerSample;
  Golomb.adaptationRate = adaptationRate;
  Golomb.initialMean = initialMean;
  Golomb.maxParameter = maxParameter;
}

/** Makes room for a packet and its samples, and returns where to put the packet. */
export function reserve(byteCount: u32, frameCount: u32, channels: u32): usize {
  packetBytes = byteCount;
  channelCount = channels;
  channelBytes = ((frameCount + 3) & ~3) * <u32>sizeof<i32>();
  PacketShape.frameCount = frameCount;
  Heap.releaseAll();
  Bits.reserve(byteCount);
  packet = Heap.take(byteCount);
  first.residuals = Heap.take(channelBytes);
  second.residuals = Heap.take(channelBytes);
  output = Heap.take(channels * channelBytes);
  return packet;
}

export function channelAddress(channel: u32): usize {
  return output + channel * channelBytes;
}

function skipData(): void {
  Bits.skip(4); // The instance tag.
  const isAligned = Bits.flag();
  let byteCount = Bits.unsigned(8);
  if (byteCount === 255) byteCount += Bits.unsigned(8);
  if (isAligned) Bits.alignToByte();
  Bits.skip(byteCount * 8);
}

function skipFill(): void {
  let byteCount = Bits.unsigned(4);
  if (byteCount === 15) byteCount += Bits.unsigned(8) - 1;
  Bits.skip(byteCount * 8);
}

/** There is no checksum, so an end in the wrong place is the best sign of damage. */
function isAtEnd(): bool {
  for (let offset = Bits.consumedBytes; offset < packetBytes; offset++) {
    if (load<u8>(packet + offset) !== 0) return false;
  }
  return true;
}

function readElements(): bool {
  let channel: u32 = 0;
  while (!Bits.overran) {
    const type = <Element>Bits.unsigned(3);
    if (type === Element.End) return channel === channelCount && isAtEnd();
    if (type === Element.Data) {
      skipData();
    } else if (type === Element.Fill) {
      skipFill();
    } else {
      const isPair = type === Element.Pair;
      const nextChannel = channel + (isPair ? 2 : 1);
      if ((!isPair && type !== Element.Single && type !== Element.LowFrequency) || nextChannel > channelCount) break;
      first.samples = channelAddress(channel);
      second.samples = channelAddress(channel + 1);
      if (!readAudioElement(isPair)) break;
      channel = nextChannel;
    }
  }
  return false;
}

function attempt(followsFfmpeg: bool): Fault {
  Golomb.followsFfmpeg = followsFfmpeg;
  Golomb.sawDispute = false;
  Bits.rewind();
  const isLegal = readElements();
  return Bits.overran ? Fault.CutShort : isLegal ? Fault.None : Fault.Malformed;
}

export function decode(): Fault {
  Bits.openBytes(packet, packetBytes, 0xff);
  const fault = attempt(false);
  return fault !== Fault.None && Golomb.sawDispute ? attempt(true) : fault;
}
