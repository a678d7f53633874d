// Turns stored PCM and G.711 into one array of 32-bit samples a channel, in two steps: `widen…` takes the input area
// to interleaved lanes, and `splitChannels` takes those to the output area. Loops take whole vectors, so they may run a
// little past the last sample.

const LANE_BYTES: usize = 4;
const VECTOR_BYTES: usize = 16;
const MAX_SAMPLE_BYTES: usize = 8;
const OVERRUN_BYTES: usize = 2 * VECTOR_BYTES;

/** What each area holds: few enough to stay in the processor's cache. */
export const AREA_SAMPLES: i32 = 16384;
export const INPUT_AREA: usize = memory.data(<i32>(<usize>AREA_SAMPLES * MAX_SAMPLE_BYTES + OVERRUN_BYTES), 16);
const LANES: usize = memory.data(<i32>(<usize>AREA_SAMPLES * LANE_BYTES + OVERRUN_BYTES), 16);
export const OUTPUT_AREA: usize = memory.data(<i32>(<usize>AREA_SAMPLES * LANE_BYTES + OVERRUN_BYTES), 16);
const PATTERN: usize = memory.data(<i32>VECTOR_BYTES, 16);

/** A swizzle turns this index into a zero byte. */
const NO_BYTE = 0x80;

function lanesEnd(sampleCount: i32): usize {
  return LANES + <usize>sampleCount * LANE_BYTES;
}

/** The swizzle that moves consecutive stored samples into the high ends of little-endian lanes. */
function spreadPattern(sampleBytes: i32, laneBytes: i32, littleEndian: bool): v128 {
  for (let index = 0; index < <i32>VECTOR_BYTES; index++) {
    const significance = (index % laneBytes) - (laneBytes - sampleBytes);
    const byteInSample = littleEndian ? significance : sampleBytes - 1 - significance;
    store<u8>(PATTERN + index, significance < 0 ? NO_BYTE : (index / laneBytes) * sampleBytes + byteInSample);
  }
  return v128.load(PATTERN);
}

/** Integers of one to four bytes. It serves for 32-bit floats too, which need only their bytes put in order. */
export function widenWords(sampleCount: i32, sampleBytes: i32, littleEndian: bool, unsigned: bool): void {
  const pattern = spreadPattern(sampleBytes, <i32>LANE_BYTES, littleEndian);
  const signFlip = i32x4.splat(unsigned ? i32.MIN_VALUE : 0);
  const unusedBits = 32 - 8 * sampleBytes;
  let source = INPUT_AREA;
  for (let target = LANES, end = lanesEnd(sampleCount); target < end; target += VECTOR_BYTES) {
    v128.store(target, i32x4.shr_s(v128.xor(i8x16.swizzle(v128.load(source), pattern), signFlip), unusedBits));
    source += 4 * sampleBytes;
  }
}

export function narrowDoubles(sampleCount: i32, littleEndian: bool): void {
  const pattern = spreadPattern(8, 8, littleEndian);
  let source = INPUT_AREA;
  for (let target = LANES, end = lanesEnd(sampleCount); target < end; target += 2 * LANE_BYTES) {
    v128.store64_lane(target, f32x4.demote_f64x2_zero(i8x16.swizzle(v128.load(source), pattern)), 0);
    source += VECTOR_BYTES;
  }
}

/** A G.711 code is a sign, a three-bit segment and a four-bit step. These work on eight codes in 16-bit lanes. */
class G711 {
  @inline static stepOf(codes: v128): v128 {
    return v128.and(codes, i16x8.splat(0x0f));
  }

  /** Looks up each code's segment in the first eight bytes of `table`. */
  @inline static bySegment(table: v128, codes: v128): v128 {
    const segments = v128.and(i16x8.shr_u(codes, 4), i16x8.splat(7));
    return i8x16.swizzle(table, v128.or(segments, i16x8.splat(<i16>(NO_BYTE << 8))));
  }

  @inline static expandMuLaw(stored: v128): v128 {
    const codes = v128.xor(stored, i16x8.splat(0xff));
    const bias = i16x8.splat(0x84);
    const scales = G711.bySegment(i8x16(1, 2, 4, 8, 16, 32, 64, -128, 0, 0, 0, 0, 0, 0, 0, 0), codes);
    const magnitudes = i16x8.sub(i16x8.mul(i16x8.add(i16x8.shl(G711.stepOf(codes), 3), bias), scales), bias);
    return v128.bitselect(i16x8.neg(magnitudes), magnitudes, i16x8.gt_s(codes, i16x8.splat(0x7f)));
  }

  @inline static expandALaw(stored: v128): v128 {
    const codes = v128.xor(stored, i16x8.splat(0x55));
    const bases = G711.bySegment(i8x16(1, 33, 33, 33, 33, 33, 33, 33, 0, 0, 0, 0, 0, 0, 0, 0), codes);
    const scales = G711.bySegment(i8x16(1, 1, 2, 4, 8, 16, 32, 64, 0, 0, 0, 0, 0, 0, 0, 0), codes);
    const magnitudes = i16x8.shl(i16x8.mul(i16x8.add(i16x8.shl(G711.stepOf(codes), 1), bases), scales), 3);
    return v128.bitselect(magnitudes, i16x8.neg(magnitudes), i16x8.gt_s(codes, i16x8.splat(0x7f)));
  }
}

/** To 16-bit integers. */
export function widenG711(sampleCount: i32, isMuLaw: bool): void {
  let source = INPUT_AREA;
  for (let target = LANES, end = lanesEnd(sampleCount); target < end; target += 2 * VECTOR_BYTES) {
    const stored = v128.load8x8_u(source);
    const samples = isMuLaw ? G711.expandMuLaw(stored) : G711.expandALaw(stored);
    v128.store(target, i32x4.extend_low_i16x8_s(samples));
    v128.store(target + VECTOR_BYTES, i32x4.extend_high_i16x8_s(samples));
    source += 8;
  }
}

/** Channel `n` begins `n * planeFrames` samples into the output area. */
export function splitChannels(frameCount: i32, channelCount: i32, planeFrames: i32): void {
  const filledBytes = <usize>frameCount * LANE_BYTES;
  const planeBytes = <usize>planeFrames * LANE_BYTES;
  if (channelCount === 1) memory.copy(OUTPUT_AREA, LANES, filledBytes);
  else if (channelCount === 2) splitStereo(filledBytes, planeBytes);
  else {
    const frameBytes = <usize>channelCount * LANE_BYTES;
    for (let channel: usize = 0; channel < <usize>channelCount; channel++) {
      gather(LANES + channel * LANE_BYTES, frameBytes, OUTPUT_AREA + channel * planeBytes, filledBytes);
    }
  }
}

function splitStereo(filledBytes: usize, planeBytes: usize): void {
  for (let offset: usize = 0; offset < filledBytes; offset += VECTOR_BYTES) {
    const first = v128.load(LANES + 2 * offset);
    const second = v128.load(LANES + 2 * offset + VECTOR_BYTES);
    v128.store(OUTPUT_AREA + offset, i32x4.shuffle(first, second, 0, 2, 4, 6));
    v128.store(OUTPUT_AREA + planeBytes + offset, i32x4.shuffle(first, second, 1, 3, 5, 7));
  }
}

function gather(firstSource: usize, strideBytes: usize, plane: usize, filledBytes: usize): void {
  let source = firstSource;
  for (let target = plane, end = plane + filledBytes; target < end; target += LANE_BYTES) {
    store<i32>(target, load<i32>(source));
    source += strideBytes;
  }
}
