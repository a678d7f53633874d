// One audio element: a single channel or a pair.
import { Bits } from '../common/packet-bits';
import { readResiduals } from './golomb';
import { firstPredictor, Predictor, secondPredictor } from './predictor';

const SAMPLE_BYTES: u32 = 4;
const MAX_LOW_BITS: u32 = 16;

/** What all the elements of a packet share. */
export class PacketShape {
  static framesPerPacket: u32 = 0;
  static bitsPerSample: u32 = 0;
  /** The length that the adapter found in the first element. */
  static frameCount: u32 = 0;
  /** Scratch memory for one channel. */
  static residuals: usize = 0;
}

function readRaw(first: usize, second: usize): void {
  for (let offset: u32 = 0; offset < PacketShape.frameCount * SAMPLE_BYTES; offset += SAMPLE_BYTES) {
    store<i32>(first + offset, <i32>Bits.signed(PacketShape.bitsPerSample));
    if (second) store<i32>(second + offset, <i32>Bits.signed(PacketShape.bitsPerSample));
  }
}

function readChannel(predictor: Predictor, samples: usize, sampleBits: u32): bool {
  const residuals = PacketShape.residuals;
  if (!readResiduals(residuals, PacketShape.frameCount, predictor.rateFactor, sampleBits) || Bits.overran) return false;
  predictor.run(residuals, samples, PacketShape.frameCount, sampleBits);
  return true;
}

function unmix(first: usize, second: usize, weight: i32, shift: u32): void {
  const weights = i32x4.splat(weight);
  for (let offset: u32 = 0; offset < PacketShape.frameCount * SAMPLE_BYTES; offset += 16) {
    const difference = v128.load(second + offset);
    const right = i32x4.sub(v128.load(first + offset), i32x4.shr_s(i32x4.mul(difference, weights), shift));
    v128.store(first + offset, i32x4.add(right, difference));
    v128.store(second + offset, right);
  }
}

/** The low bits are stored plain and interleaved, `strideBits` apart. */
function appendLowBits(samples: usize, startCursor: u32, lowBits: u32, strideBits: u32): void {
  const end = samples + PacketShape.frameCount * SAMPLE_BYTES;
  for (let address = samples, cursor = startCursor; address < end; address += SAMPLE_BYTES, cursor -= strideBits) {
    store<i32>(address, (load<i32>(address) << lowBits) | <i32>(Bits.windowAt(cursor) >> (64 - lowBits)));
  }
}

function readCompressed(first: usize, second: usize, lowBits: u32): bool {
  const channelCount: u32 = second ? 2 : 1;
  const mixShift = Bits.unsigned(8);
  const mixWeight = <i32>Bits.signed(8);
  if (!firstPredictor.read() || (second !== 0 && !secondPredictor.read())) return false;
  const lowCursor = Bits.cursor;
  Bits.skip(PacketShape.frameCount * channelCount * lowBits);
  // The difference of a pair needs one more bit.
  const sampleBits = PacketShape.bitsPerSample - lowBits + channelCount - 1;
  if (sampleBits < 1 || sampleBits > 32 || !readChannel(firstPredictor, first, sampleBits)) return false;
  if (second) {
    if (!readChannel(secondPredictor, second, sampleBits)) return false;
    if (mixWeight !== 0) unmix(first, second, mixWeight, min(mixShift, 31));
  }
  if (lowBits > 0) {
    appendLowBits(first, lowCursor, lowBits, channelCount * lowBits);
    if (second) appendLowBits(second, lowCursor - lowBits, lowBits, channelCount * lowBits);
  }
  return true;
}

/** Decodes into the channels at `first` and, unless it is 0, `second`. Returns false if the element is illegal. */
export function readAudioElement(first: usize, second: usize): bool {
  Bits.skip(4); // The instance tag.
  if (Bits.unsigned(12) !== 0) return false;
  const hasFrameCount = Bits.flag();
  const lowBits = Bits.unsigned(2) * 8;
  const isRaw = Bits.flag();
  const frameCount = hasFrameCount ? Bits.unsigned(32) : PacketShape.framesPerPacket;
  if (frameCount !== PacketShape.frameCount || lowBits > MAX_LOW_BITS) return false;
  if (!isRaw) return readCompressed(first, second, lowBits);
  readRaw(first, second);
  return true;
}
