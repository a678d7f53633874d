// Converts, mixes, resamples, compares and packs samples. It keeps nothing between calls, so one instance serves a whole thread.
// That is why it is one kernel: each WASM memory takes 10 GiB of address space.
import { LANE_BYTES, lanesEnd, VECTOR_BYTES } from './lanes';

export { changeDepth, floatPairToShorts, floatsToIntegers, integersToFloats, makeFinite } from './convert';
export { addCorrelations } from './correlate';
export { interleave, pack, splitPair } from './pack';
export { designFilter, designHalfBand } from './resampler/design';
export {
  FILTER,
  FILTER_FLOATS,
  halveRate,
  INPUT_PLANES,
  OUTPUT_PLANES,
  PLANE_FRAMES,
  resample,
} from './resampler/resample';

/** What each work area holds: few enough to stay in the processor's cache. */
export const AREA_SAMPLES: i32 = 32768;
const OVERRUN_BYTES: i32 = 4 * <i32>VECTOR_BYTES;
const AREA_BYTES: i32 = AREA_SAMPLES * <i32>LANE_BYTES + OVERRUN_BYTES;
export const INPUT_AREA: usize = memory.data(AREA_BYTES, 16);
export const OUTPUT_AREA: usize = memory.data(AREA_BYTES, 16);
/** For what `splitPair` makes, which must outlast the use of the other two. */
export const SPLIT_AREA: usize = memory.data(AREA_BYTES, 16);

/** Adds `gain` times the floats at `source` to those at `target`. */
export function addScaled(source: usize, sampleCount: i32, gain: f32, target: usize): void {
  const gains = f32x4.splat(gain);
  for (let offset: usize = 0, end = lanesEnd(0, sampleCount); offset < end; offset += VECTOR_BYTES) {
    v128.store(target + offset, f32x4.add(v128.load(target + offset), f32x4.mul(v128.load(source + offset), gains)));
  }
}
