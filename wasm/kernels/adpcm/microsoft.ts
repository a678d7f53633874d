// Microsoft ADPCM: a two-tap predictor, chosen for each block from a list, and an adaptive step.
import { clampTo16Bits, INPUT_AREA, planeOf, storeSample } from './block';

/** Weights of the last two samples, in 256ths. */
@unmanaged
class Predictor {
  newer: i16 = 0;
  older: i16 = 0;
}

/** A block names its predictor in one byte. */
const MAX_PREDICTORS = 256;
export const PREDICTOR_AREA: usize = memory.data(MAX_PREDICTORS * <i32>offsetof<Predictor>(), 4);

/** How each code changes the step, in 256ths. */
const STEP_FACTORS: StaticArray<i16> = [230, 230, 230, 230, 307, 409, 512, 614, 768, 614, 512, 409, 307, 230, 230, 230];
const MIN_STEP = 16;
/** Keeps the arithmetic within 32 bits. Only damage comes near it. */
const MAX_STEP = 1 << 21;

/** The header is a list of predictor indexes, a byte for each channel, and then a list of each of these. */
enum HeaderWord {
  Step,
  NewerSample,
  OlderSample,
  Count,
}

function headerWordAt(block: usize, word: HeaderWord, channel: i32, channelCount: i32): usize {
  return block + <usize>(channelCount + 2 * (word * channelCount + channel));
}

/** False if a header names a predictor that does not exist. */
export function decodeMicrosoftBlock(
  byteOffset: usize,
  frameCount: i32,
  channelCount: i32,
  firstFrame: i32,
  predictorCount: i32,
): bool {
  const block = INPUT_AREA + byteOffset;
  for (let channel = 0; channel < channelCount; channel++) {
    const predictorIndex = <i32>load<u8>(block + <usize>channel);
    if (predictorIndex >= predictorCount) return false;
    const predictor = changetype<Predictor>(PREDICTOR_AREA + <usize>predictorIndex * offsetof<Predictor>());
    decodeChannel(block, predictor, channel, channelCount, planeOf(channel, channelCount, firstFrame), frameCount);
  }
  return true;
}

function decodeChannel(
  block: usize,
  predictor: Predictor,
  channel: i32,
  channelCount: i32,
  plane: usize,
  frameCount: i32,
): void {
  const newerWeight = <i32>predictor.newer;
  const olderWeight = <i32>predictor.older;
  let step = <i32>load<i16>(headerWordAt(block, HeaderWord.Step, channel, channelCount));
  let newer = <i32>load<i16>(headerWordAt(block, HeaderWord.NewerSample, channel, channelCount));
  let older = <i32>load<i16>(headerWordAt(block, HeaderWord.OlderSample, channel, channelCount));
  storeSample(plane, 0, older);
  storeSample(plane, 1, newer);

  // The channels' codes are interleaved, high half of a byte first.
  const codes = headerWordAt(block, HeaderWord.Count, 0, channelCount);
  for (let frame = 2, codeIndex = channel; frame < frameCount; frame++, codeIndex += channelCount) {
    const byte = <i32>load<u8>(codes + <usize>(codeIndex >> 1));
    const signedCode = (byte << (24 + 4 * (codeIndex & 1))) >> 28;
    const sample = clampTo16Bits(((newer * newerWeight + older * olderWeight) >> 8) + signedCode * step);
    step = min(max((step * STEP_FACTORS[signedCode & 15]) >> 8, MIN_STEP), MAX_STEP);
    older = newer;
    newer = sample;
    storeSample(plane, frame, sample);
  }
}
