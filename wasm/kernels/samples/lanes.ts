// Every sample here is one 32-bit lane. Loops take whole vectors, so they may run a little past the last sample.

export const LANE_BYTES: usize = 4;
export const VECTOR_BYTES: usize = 16;

export function lanesEnd(start: usize, sampleCount: i32): usize {
  return start + <usize>sampleCount * LANE_BYTES;
}
