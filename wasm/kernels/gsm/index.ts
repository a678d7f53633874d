// The RPE-LTP decoder of GSM 06.10, in the fixed-point arithmetic of its clause 4 (numbered as in version 3.2.0).
import { Bits } from '../common/bits';
import { Heap } from '../common/heap';
import { LowBits } from '../common/low-bits';
import { Span, tableAt } from '../common/span';
import { FRAME_SAMPLES, readFrame, SUBFRAME_COUNT, subframes } from './frame';
import { decodeResidual, resetResidual } from './residual';
import { resetSynthesis, synthesize } from './synthesis';

const PLAIN_FRAME_BYTES = 33;
const WAV49_BLOCK_BYTES = 65;
const SIGNATURE = 0xd;
const SIGNATURE_BITS = 4;

/** A whole number of blocks of either kind. */
export const INPUT_BYTES: i32 = PLAIN_FRAME_BYTES * WAV49_BLOCK_BYTES;
export const INPUT_AREA: usize = Heap.take(INPUT_BYTES);
export const OUTPUT_AREA: usize = Heap.take((INPUT_BYTES / WAV49_BLOCK_BYTES) * 2 * FRAME_SAMPLES * sizeof<i32>());
Bits.reserve(PLAIN_FRAME_BYTES);

/** As in GSM 06.11, a lost frame repeats the last, further ones fade, and after 320 ms there is silence. */
const MAX_REPEATS = 16;
const AMPLITUDE_FADE = 4;
let repeatCount = MAX_REPEATS;

export function reset(): void {
  resetResidual();
  resetSynthesis();
  repeatCount = MAX_REPEATS;
}

function outputOf(frameIndex: i32): Span<i32> {
  return tableAt<i32>(OUTPUT_AREA).from(frameIndex * FRAME_SAMPLES);
}

function decodeFrame(isLowBitsFirst: bool, output: Span<i32>): void {
  readFrame(isLowBitsFirst);
  repeatCount = 0;
  decodeResidual();
  synthesize(output);
}

function fadeParameters(): void {
  for (let index = 0; index < SUBFRAME_COUNT; index++) {
    const subframe = subframes[index];
    subframe.amplitudeCode = max(subframe.amplitudeCode - AMPLITUDE_FADE, 0);
  }
}

/** A long-term gain of 1 would add the same pulses to themselves again and again, and swell. */
function limitGains(): void {
  for (let index = 0; index < SUBFRAME_COUNT; index++) subframes[index].gainCode = min(subframes[index].gainCode, 2);
}

function substituteFrame(output: Span<i32>): void {
  if (repeatCount === MAX_REPEATS) {
    reset();
    output.clear(FRAME_SAMPLES);
    return;
  }
  if (repeatCount++ === 0) limitGains();
  else fadeParameters();
  decodeResidual();
  synthesize(output);
}

/** Returns how many of the frames lacked their signature, and were concealed. */
export function decodePlainFrames(frameCount: i32): i32 {
  let unsignedCount = 0;
  for (let index = 0; index < frameCount; index++) {
    Bits.openBytes(INPUT_AREA + <usize>(index * PLAIN_FRAME_BYTES), PLAIN_FRAME_BYTES, 0);
    if (Bits.read(SIGNATURE_BITS) === SIGNATURE) {
      decodeFrame(false, outputOf(index));
    } else {
      substituteFrame(outputOf(index));
      unsignedCount++;
    }
  }
  return unsignedCount;
}

export function decodeWav49Blocks(blockCount: i32): void {
  LowBits.open(INPUT_AREA, blockCount * WAV49_BLOCK_BYTES);
  for (let index = 0; index < 2 * blockCount; index++) decodeFrame(true, outputOf(index));
}

export function concealFrame(): void {
  substituteFrame(outputOf(0));
}
