// Lays samples out as bytes.
import { LANE_BYTES, lanesEnd, VECTOR_BYTES } from './lanes';

/** `planes` holds one channel after another, `planeFrames` apart. */
export function interleave(planes: usize, planeFrames: i32, channelCount: i32, target: usize): void {
  if (channelCount === 2) {
    interleavePair(planes, lanesEnd(planes, planeFrames), planeFrames, target);
    return;
  }
  const frameBytes = <usize>channelCount * LANE_BYTES;
  let at = planes;
  for (let channel = 0; channel < channelCount; channel++) {
    let to = lanesEnd(target, channel);
    for (const end = lanesEnd(at, planeFrames); at < end; at += LANE_BYTES, to += frameBytes) {
      store<i32>(to, load<i32>(at));
    }
  }
}

function interleavePair(left: usize, right: usize, frameCount: i32, target: usize): void {
  for (let offset: usize = 0, end = lanesEnd(0, frameCount); offset < end; offset += VECTOR_BYTES) {
    const lefts = v128.load(left + offset);
    const rights = v128.load(right + offset);
    v128.store(target + 2 * offset, v128.shuffle<i32>(lefts, rights, 0, 4, 1, 5));
    v128.store(target + 2 * offset, v128.shuffle<i32>(lefts, rights, 2, 6, 3, 7), VECTOR_BYTES);
  }
}

export function splitPair(interleaved: usize, frameCount: i32, left: usize, right: usize): void {
  for (let offset: usize = 0, end = lanesEnd(0, frameCount); offset < end; offset += VECTOR_BYTES) {
    const early = v128.load(interleaved + 2 * offset);
    const late = v128.load(interleaved + 2 * offset, VECTOR_BYTES);
    v128.store(left + offset, v128.shuffle<i32>(early, late, 0, 2, 4, 6));
    v128.store(right + offset, v128.shuffle<i32>(early, late, 1, 3, 5, 7));
  }
}

/** Shrinks each lane to `sampleBytes` in place. The samples already fit; single bytes become unsigned. */
export function pack(samples: usize, sampleCount: i32, sampleBytes: i32): void {
  const end = lanesEnd(samples, sampleCount);
  if (sampleBytes === 1) packUnsigned8(samples, end);
  else if (sampleBytes === 2) pack16(samples, end);
  else if (sampleBytes === 3) pack24(samples, end);
}

function narrowTwoVectors(at: usize): v128 {
  return i16x8.narrow_i32x4_s(v128.load(at), v128.load(at, VECTOR_BYTES));
}

function packUnsigned8(samples: usize, end: usize): void {
  const signBits = i8x16.splat(-128);
  for (let at = samples, to = samples; at < end; at += 4 * VECTOR_BYTES, to += VECTOR_BYTES) {
    const signed = i8x16.narrow_i16x8_s(narrowTwoVectors(at), narrowTwoVectors(at + 2 * VECTOR_BYTES));
    v128.store(to, v128.xor(signed, signBits));
  }
}

function pack16(samples: usize, end: usize): void {
  for (let at = samples, to = samples; at < end; at += 2 * VECTOR_BYTES, to += VECTOR_BYTES) {
    v128.store(to, narrowTwoVectors(at));
  }
}

function pack24(samples: usize, end: usize): void {
  const lowThreeBytes = i8x16(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, -1, -1, -1, -1);
  const packedBytes = (VECTOR_BYTES / LANE_BYTES) * 3;
  for (let at = samples, to = samples; at < end; at += VECTOR_BYTES, to += packedBytes) {
    v128.store(to, i8x16.swizzle(v128.load(at), lowThreeBytes));
  }
}
