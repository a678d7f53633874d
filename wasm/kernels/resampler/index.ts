// A polyphase resampler. The caller keeps each stream's history, so one instance serves a whole thread.
import { blendRows, convolveOne, convolvePair } from './convolve';

export { designFilter } from './design';

const FLOAT_BYTES: i32 = 4;
export const FILTER_FLOATS: i32 = 1 << 18;
/** Room for one channel: the longest filter's reach on both sides, and a block. */
export const PLANE_FRAMES: i32 = 14_000;
const PLANE_BYTES: i32 = PLANE_FRAMES * FLOAT_BYTES;

export const FILTER: usize = memory.data(FILTER_FLOATS * FLOAT_BYTES, 16);
export const INPUT_PLANES: usize = memory.data(2 * PLANE_BYTES, 16);
export const OUTPUT_PLANES: usize = memory.data(2 * PLANE_BYTES, 16);
const BLENDED_ROW: usize = memory.data(PLANE_BYTES, 16);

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
  for (let frame = 0; frame < frameCount; frame++) {
    const row = phaseCount === up ? FILTER + <usize>phase * rowBytes : blendedRow(phase, up, phaseCount, rowBytes);
    const output = OUTPUT_PLANES + <usize>(frame * FLOAT_BYTES);
    if (channelCount === 2) convolvePair(row, rowBytes, input, output, PLANE_BYTES);
    else convolveOne(row, rowBytes, input, output);
    input += wholeStepBytes;
    phase += phaseStep;
    if (phase >= up) {
      phase -= up;
      input += FLOAT_BYTES;
    }
  }
}

function blendedRow(phase: i32, up: i32, phaseCount: i32, rowBytes: usize): usize {
  const place = (<f64>phase * <f64>phaseCount) / <f64>up;
  const row = <i32>place;
  blendRows(FILTER + <usize>row * rowBytes, rowBytes, <f32>(place - <f64>row), BLENDED_ROW);
  return BLENDED_ROW;
}
