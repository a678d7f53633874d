// IMA ADPCM, with the shifts and additions of the IMA's Recommended Practices (1992), in two kinds of block.
import { clampTo16Bits, ImaState, INPUT_AREA, imaStateOf, planeOf, storeSample } from './block';

const MAX_STEP_INDEX = 88;
const STEP_SIZES: StaticArray<i16> = [
  7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66, 73, 80, 88, 97, 107, 118,
  130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449, 494, 544, 598, 658, 724, 796, 876, 963, 1060,
  1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272, 2499, 2749, 3024, 3327, 3660, 4026, 4428, 4871, 5358, 5894, 6484,
  7132, 7845, 8630, 9493, 10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767,
];
const INDEX_CHANGES: StaticArray<i8> = [-1, -1, -1, -1, 2, 4, 6, 8];

const WORD_BYTES = 4;
const WORD_FRAMES = 8;

/** Decodes the eight codes of a word, lowest first. The codes are noise to a branch predictor, so it has no branches. */
function decodeWord(state: ImaState, word: i32, plane: usize, firstFrame: i32): void {
  let sample = state.sample;
  let stepIndex = state.stepIndex;
  for (let index = 0; index < WORD_FRAMES; index++) {
    const code = word >> (4 * index);
    const step = <i32>STEP_SIZES[stepIndex];
    const size = (step >> 3) + (code & 1) * (step >> 2) + ((code >> 1) & 1) * (step >> 1) + ((code >> 2) & 1) * step;
    const signMask = -((code >> 3) & 1);
    sample = clampTo16Bits(sample + (size ^ signMask) - signMask);
    stepIndex = min(max(stepIndex + INDEX_CHANGES[code & 7], 0), MAX_STEP_INDEX);
    storeSample(plane, firstFrame + index, sample);
  }
  state.sample = sample;
  state.stepIndex = stepIndex;
}

@unmanaged
class WavHeader {
  firstSample: i16 = 0;
  stepIndex: u8 = 0;
}

/** The channels take turns, a word each: first their headers, then their codes. False if a header is illegal. */
export function decodeImaBlock(byteOffset: usize, frameCount: i32, channelCount: i32, firstFrame: i32): bool {
  for (let channel = 0; channel < channelCount; channel++) {
    let source = INPUT_AREA + byteOffset + <usize>(channel * WORD_BYTES);
    const header = changetype<WavHeader>(source);
    if (<i32>header.stepIndex > MAX_STEP_INDEX) return false;
    const state = imaStateOf(channel);
    state.sample = header.firstSample;
    state.stepIndex = header.stepIndex;
    const plane = planeOf(channel, channelCount, firstFrame);
    storeSample(plane, 0, state.sample);
    for (let frame = 1; frame < frameCount; frame += WORD_FRAMES) {
      source += <usize>(channelCount * WORD_BYTES);
      decodeWord(state, load<i32>(source), plane, frame);
    }
  }
  return true;
}

const QUICKTIME_HEADER_BYTES = 2;
/** The bits of QuickTime's header that hold the step index. The others are the top of the previous sample. */
const STEP_INDEX_MASK = 0x7f;

/** The channels follow one another, each a header and then its codes. False if a header is illegal. */
export function decodeQuickTimeBlock(byteOffset: usize, frameCount: i32, channelCount: i32, firstFrame: i32): bool {
  let source = INPUT_AREA + byteOffset;
  for (let channel = 0; channel < channelCount; channel++) {
    const header = <i32>bswap<i16>(load<i16>(source));
    source += QUICKTIME_HEADER_BYTES;
    const stepIndex = header & STEP_INDEX_MASK;
    const coarseSample = header & ~STEP_INDEX_MASK;
    if (stepIndex > MAX_STEP_INDEX) return false;
    const state = imaStateOf(channel);
    // Encoders go on from the exact sample, so that is kept wherever the header agrees with it.
    if (stepIndex !== state.stepIndex || abs(coarseSample - state.sample) > STEP_INDEX_MASK) {
      state.sample = coarseSample;
      state.stepIndex = stepIndex;
    }
    const plane = planeOf(channel, channelCount, firstFrame);
    for (let frame = 0; frame < frameCount; frame += WORD_FRAMES) {
      decodeWord(state, load<i32>(source), plane, frame);
      source += WORD_BYTES;
    }
  }
  return true;
}
