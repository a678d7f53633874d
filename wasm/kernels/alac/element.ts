// One audio element: a single channel or a pair.
import { Bits } from '../common/bits';
import { Channel, first, SAMPLE_BYTES, second } from './channel';
import { readResiduals } from './golomb';
import { predictChannels } from './predictor';

const MAX_LOW_BITS: u32 = 16;

/** What all the elements of a packet share. */
export class PacketShape {
  static framesPerPacket: u32 = 0;
  static bitsPerSample: u32 = 0;
  /** The length that the adapter found in the first element. */
  static frameCount: u32 = 0;
}

function readRaw(isPair: bool): void {
  for (let offset: u32 = 0; offset < PacketShape.frameCount * SAMPLE_BYTES; offset += SAMPLE_BYTES) {
    store<i32>(first.samples + offset, <i32>Bits.signed(PacketShape.bitsPerSample));
    if (isPair) store<i32>(second.samples + offset, <i32>Bits.signed(PacketShape.bitsPerSample));
  }
}

function readChannel(channel: Channel, sampleBits: u32): bool {
  return readResiduals(channel.residuals, PacketShape.frameCount, channel.rateFactor, sampleBits) && !Bits.overran;
}

/** In place: a weighted mix and a difference become left and right. */
function unmix(mixes: usize, differences: usize, weight: i32, shift: u32): void {
  const weights = i32x4.splat(weight);
  for (let offset: u32 = 0; offset < PacketShape.frameCount * SAMPLE_BYTES; offset += 4 * SAMPLE_BYTES) {
    const difference = v128.load(differences + offset);
    const right = i32x4.sub(v128.load(mixes + offset), i32x4.shr_s(i32x4.mul(difference, weights), shift));
    v128.store(mixes + offset, i32x4.add(right, difference));
    v128.store(differences + offset, right);
  }
}

/** The low bits are stored plain and interleaved, `strideBits` apart. */
function appendLowBits(samples: usize, startCursor: u32, lowBits: u32, strideBits: u32): void {
  const end = samples + PacketShape.frameCount * SAMPLE_BYTES;
  for (let address = samples, cursor = startCursor; address < end; address += SAMPLE_BYTES, cursor -= strideBits) {
    store<i32>(address, (load<i32>(address) << lowBits) | <i32>(Bits.windowAt(cursor) >> (64 - lowBits)));
  }
}

function readCompressed(isPair: bool, lowBits: u32): bool {
  const channelCount: u32 = isPair ? 2 : 1;
  const mixShift = Bits.unsigned(8);
  const mixWeight = <i32>Bits.signed(8);
  if (!first.readParameters() || (isPair && !second.readParameters())) return false;
  const lowCursor = Bits.cursor;
  Bits.skip(PacketShape.frameCount * channelCount * lowBits);
  // The difference of a pair needs one more bit.
  const sampleBits = PacketShape.bitsPerSample - lowBits + channelCount - 1;
  if (sampleBits < 1 || sampleBits > 32) return false;
  if (!readChannel(first, sampleBits) || (isPair && !readChannel(second, sampleBits))) return false;
  predictChannels(first, isPair ? second : first, PacketShape.frameCount, sampleBits);
  if (isPair && mixWeight !== 0) unmix(first.samples, second.samples, mixWeight, min(mixShift, 31));
  if (lowBits > 0) {
    appendLowBits(first.samples, lowCursor, lowBits, channelCount * lowBits);
    if (isPair) appendLowBits(second.samples, lowCursor - lowBits, lowBits, channelCount * lowBits);
  }
  return true;
}

/** Decodes into the samples of `first` and, for a pair, `second`. Returns false if the element is illegal. */
export function readAudioElement(isPair: bool): bool {
  Bits.skip(4); // The instance tag.
  if (Bits.unsigned(12) !== 0) return false;
  const hasFrameCount = Bits.flag();
  const lowBits = Bits.unsigned(2) * 8;
  const isRaw = Bits.flag();
  const frameCount = hasFrameCount ? Bits.unsigned(32) : PacketShape.framesPerPacket;
  if (frameCount !== PacketShape.frameCount || lowBits > MAX_LOW_BITS) return false;
  if (!isRaw) return readCompressed(isPair, lowBits);
  readRaw(isPair);
  return true;
}
