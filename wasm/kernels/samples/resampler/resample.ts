// A polyphase resampler. The caller keeps each stream's history.

import { Floats } from '../../common/span';
import { blendRows, convolveFour, convolveOne, Window } from './convolve';
import { halve } from './half-band';

const FLOAT_BYTES: i32 = 4;
export const FILTER_FLOATS: i32 = 1 << 18;
/** Room for one channel: the longest filter's reach on both sides, and a block. */
export const PLANE_FRAMES: i32 = 14_000;
const PLANE_BYTES: i32 = PLANE_FRAMES * FLOAT_BYTES;

export const FILTER: usize = memory.data(FILTER_FLOATS * FLOAT_BYTES, 16);
export const INPUT_PLANES: usize = memory.data(2 * PLANE_BYTES, 16);
export const OUTPUT_PLANES: usize = memory.data(2 * PLANE_BYTES, 16);
const WINDOWS = changetype<Window>(memory.data(4 * <i32>offsetof<Window>(), 16));
const SPARE_PLANE: usize = memory.data(PLANE_BYTES, 16);

/**
 * Makes `frameCount` frames of one or two channels. The first uses the input from its start with the filter's phase
 * `phase / up`, and each next one lies `down / up` input frames later. If the filter has `up` phases, each output has
 * its own row; if not, the two nearest rows are blended.
 */
export function resample(
  channelCount: i32,
  frameCount: i32,
  phase: i32,
  up: i32,
  down: i32,
  phaseCount: i32,
  tapCount: i32,
): void {
  const rowBytes = <usize>(tapCount * FLOAT_BYTES);
  const wholeStepBytes = <usize>((down / up) * FLOAT_BYTES);
  const phaseStep = down % up;
  let input = INPUT_PLANES;
  // Every `up`th frame has the same row, which is in the processor's nearest cache while all of those are made.
  for (let frame = 0; frame < min(frameCount, up); frame++) {
    const row = phaseCount === up ? FILTER + <usize>phase * rowBytes : blendedRow(phase, up, phaseCount, rowBytes);
    let windowCount = 0;
    for (let later = frame, start = input; later < frameCount; later += up, start += down * FLOAT_BYTES) {
      for (let channel = 0; channel < channelCount; channel++) {
        const window = WINDOWS.at(windowCount++);
        window.input = start + channel * PLANE_BYTES;
        window.output = OUTPUT_PLANES + later * FLOAT_BYTES + channel * PLANE_BYTES;
      }
      if (windowCount < 4) continue;
      convolveFour(row, rowBytes, WINDOWS);
      windowCount = 0;
    }
    for (let index = 0; index < windowCount; index++) convolveOne(row, rowBytes, WINDOWS.at(index));
    input += wholeStepBytes;
    phase += phaseStep;
    if (phase >= up) {
      phase -= up;
      input += FLOAT_BYTES;
    }
  }
}

/** Makes `frameCount` frames of one or two channels, at half the rate. */
export function halveRate(channelCount: i32, frameCount: i32, halfTaps: i32): void {
  for (let channel = 0; channel < channelCount; channel++) {
    const input = changetype<Floats>(INPUT_PLANES + channel * PLANE_BYTES);
    const output = changetype<Floats>(OUTPUT_PLANES + channel * PLANE_BYTES);
    halve(changetype<Floats>(FILTER), halfTaps, input, changetype<Floats>(SPARE_PLANE), output, frameCount);
  }
}

function blendedRow(phase: i32, up: i32, phaseCount: i32, rowBytes: usize): usize {
  const place = (<f64>phase * <f64>phaseCount) / <f64>up;
  const row = <i32>place;
  blendRows(FILTER + <usize>row * rowBytes, rowBytes, <f32>(place - <f64>row), SPARE_PLANE);
  return SPARE_PLANE;
}
