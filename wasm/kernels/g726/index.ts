// The decoder of ITU-T G.726, with the linear output of its annex A. Names in capitals are those of the computational
// details, clause 4.
import { Bits } from '../common/bits';
import { Heap } from '../common/heap';
import { LowBits } from '../common/low-bits';
import { tableAt } from '../common/span';
import { Dialect } from './dialect';
import { Predictor } from './predictor';
import { levelOf, Quantizer } from './quantizer';

export const INPUT_BYTES: i32 = 2048;
/** The last byte of the previous input lies just before this one, for the bits of it that made no whole code. */
const CARRIED_BYTE: usize = Heap.take(1 + INPUT_BYTES);
export const INPUT_AREA: usize = CARRIED_BYTE + 1;
export const OUTPUT_AREA: usize = Heap.take(4 * INPUT_BYTES * sizeof<i32>());
Bits.reserve(1 + INPUT_BYTES);

let codeBits = 4;
let isLowBitsFirst = false;
let carriedBits = 0;

/** `bitCount` is 2 to 5. */
export function configure(bitCount: i32, lowBitsFirst: bool, isFfmpeg: bool): void {
  Dialect.isFfmpeg = isFfmpeg;
  codeBits = bitCount;
  isLowBitsFirst = lowBitsFirst;
}

export function reset(): void {
  Quantizer.reset();
  Predictor.reset();
  carriedBits = 0;
}

/** Returns a sample of 14 bits. */
function decodeCode(code: i32): i32 {
  const signedCode = (code << (32 - codeBits)) >> (32 - codeBits);
  const level = levelOf(signedCode, codeBits);
  const scale = Quantizer.scale;
  const magnitude = Quantizer.dequantize(level, scale);
  const isTransition = Predictor.isTone && magnitude > Quantizer.transitionThreshold;
  // At 40 kbit/s the zeros leak half as fast, except in FFmpeg.
  const signal = Predictor.reconstruct(magnitude, signedCode >> 31, codeBits === 5 && !Dialect.isFfmpeg ? 9 : 8);
  Quantizer.adaptScale(level, scale);
  Quantizer.adaptSpeed(level, scale, Predictor.isTone);
  if (isTransition) {
    Predictor.clearWeights();
    Quantizer.unlock();
  }
  return min(max(signal, -8192), 8191);
}

function openInput(byteCount: i32): void {
  if (isLowBitsFirst) {
    LowBits.open(CARRIED_BYTE, 1 + byteCount);
    LowBits.skip(8 - carriedBits);
  } else {
    Bits.openBytes(CARRIED_BYTE, 1 + byteCount, 0);
    Bits.skip(8 - carriedBits);
  }
}

/** Returns the number of samples. */
export function decode(byteCount: i32): i32 {
  const output = tableAt<i32>(OUTPUT_AREA);
  const bitCount = carriedBits + 8 * byteCount;
  const sampleCount = bitCount / codeBits;
  openInput(byteCount);
  for (let index = 0; index < sampleCount; index++) {
    output[index] = decodeCode(isLowBitsFirst ? LowBits.read(codeBits) : Bits.read(codeBits)) << 2;
  }
  carriedBits = bitCount % codeBits;
  store<u8>(CARRIED_BYTE, load<u8>(CARRIED_BYTE + <usize>byteCount));
  return sampleCount;
}

/** Passes over lost bytes, so that the next code is looked for in the right place. */
export function skip(byteCount: i32): void {
  carriedBits = (carriedBits + 8 * byteCount) % codeBits;
}
