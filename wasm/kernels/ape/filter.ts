// The "NN" filters: long sign-LMS filters on 16-bit history.

import { Heap } from '../common/heap';
import { Lms } from '../common/lms';

/** The most frames that a filter takes at once. */
export const BATCH_FRAMES: u32 = 2048;

const TAP_BYTES: u32 = 2;
const VECTOR_BYTES: u32 = 16;

class Taps {
  /** Applies eight taps, and adapts their weights. */
  @inline
  static eight(weights: usize, outputs: usize, steps: usize, direction: v128): v128 {
    const weight = v128.load(weights);
    v128.store(weights, i16x8.add(weight, i16x8.mul(v128.load(steps), direction)));
    return i32x4.dot_i16x8_s(weight, v128.load(outputs));
  }

  @inline
  static sixteen(weights: usize, outputs: usize, steps: usize, direction: v128): v128 {
    const weight = v128.load(weights, VECTOR_BYTES);
    const products = i32x4.dot_i16x8_s(weight, v128.load(outputs, VECTOR_BYTES));
    v128.store(weights, i16x8.add(weight, i16x8.mul(v128.load(steps, VECTOR_BYTES), direction)), VECTOR_BYTES);
    return i32x4.add(products, Taps.eight(weights, outputs, steps, direction));
  }
}

/**
 * One filter of one channel. The histories are i16 arrays, oldest first, that slide along a batch. The newest eight of
 * each are also kept in a register: a vector load of what was just stored piecemeal would stall.
 */
@unmanaged
export class Filter {
  /** The next in the cascade. */
  next: Filter | null;
  tapCount: u32;
  shift: u32;
  /** The recent mean size of the output. */
  level: i32;
  weights: usize;
  /** Past outputs, clamped. */
  outputs: usize;
  /** Past steps, at the size that they have from the ninth tap on. */
  steps: usize;

  /** A filter at the start of a frame, in scratch memory. `tapCount` is a multiple of 16. */
  static create(tapCount: u32, shift: u32, next: Filter | null): Filter {
    const filter = changetype<Filter>(Heap.take(offsetof<Filter>()));
    filter.next = next;
    filter.tapCount = tapCount;
    filter.shift = shift;
    filter.weights = Heap.take(tapCount * TAP_BYTES);
    filter.outputs = Heap.take((tapCount + BATCH_FRAMES) * TAP_BYTES);
    filter.steps = Heap.take((tapCount + BATCH_FRAMES) * TAP_BYTES);
    return filter;
  }

  reset(): void {
    this.level = 0;
    memory.fill(this.weights, 0, this.tapCount * TAP_BYTES);
    memory.fill(this.outputs, 0, this.tapCount * TAP_BYTES);
    memory.fill(this.steps, 0, this.tapCount * TAP_BYTES);
  }

  /** Filters i32 samples that lie `strideBytes` apart, in place. */
  run(samples: usize, frameCount: u32, strideBytes: u32, version: u32, isWide: bool): void {
    if (this.tapCount === 16) this.filter(true, samples, frameCount, strideBytes, version >= 3980, isWide);
    else this.filter(false, samples, frameCount, strideBytes, version >= 3980, isWide);
    memory.copy(this.outputs, this.outputs + frameCount * TAP_BYTES, this.tapCount * TAP_BYTES);
    memory.copy(this.steps, this.steps + frameCount * TAP_BYTES, this.tapCount * TAP_BYTES);
  }

  /** `isShort` is a constant at each call, so the commonest filter gets a loop without the inner one. */
  @inline
  private filter(isShort: bool, samples: usize, frameCount: u32, strideBytes: u32, isGraded: bool, isWide: bool): void {
    const shift = this.shift;
    const weights = this.weights;
    const olderBytes: u32 = isShort ? 0 : (this.tapCount - 16) * TAP_BYTES;
    const recent = weights + olderBytes;
    const stepScales = isGraded ? i16x8(2, 2, 2, 2, 2, 2, 4, 8) : i16x8(2, 2, 2, 2, 4, 4, 4, 4);
    // Rounding wraps at 32 bits, except in wide files; there the sum is halved first, to the same effect without.
    const earlyShift = <u32>isWide;
    const half = i32x4.splat(1 << (shift - 1 - earlyShift));
    const lateShift = shift - earlyShift;
    let outputs = this.outputs;
    let steps = this.steps;
    let newestWeights = v128.load(recent, VECTOR_BYTES);
    let newestOutputs = v128.load(outputs + olderBytes, VECTOR_BYTES);
    let newestSteps = v128.load(steps + olderBytes, VECTOR_BYTES);
    let level = this.level;

    const end = samples + frameCount * strideBytes;
    for (let address = samples; address < end; address += strideBytes, outputs += TAP_BYTES, steps += TAP_BYTES) {
      const direction = i16x8.splat(<i16>Lms.sign(load<i32>(address)));
      let sums = Taps.eight(recent, outputs + olderBytes, steps + olderBytes, direction);
      for (let offset: u32 = 0; offset < olderBytes; offset += 2 * VECTOR_BYTES) {
        sums = i32x4.add(sums, Taps.sixteen(weights + offset, outputs + offset, steps + offset, direction));
      }
      let sum = Lms.total(i32x4.add(sums, i32x4.dot_i16x8_s(newestWeights, newestOutputs)));
      if (isWide) sum = i32x4.shr_s(sum, 1);
      const result = i32x4.add(i32x4.shr_s(i32x4.add(sum, half), lateShift), v128.load32_splat(address));
      newestWeights = i16x8.add(newestWeights, i16x8.mul(newestSteps, i16x8.mul(stepScales, direction)));
      const clamped = i16x8.narrow_i32x4_s(result, result);
      newestOutputs = Lms.push(newestOutputs, clamped);
      v128.store16_lane(outputs + olderBytes, clamped, 0, 2 * VECTOR_BYTES);

      const output = i32x4.extract_lane(result, 0);
      store<i32>(address, output);
      let step = Lms.sign(output);
      if (isGraded) {
        const size = step * output;
        // 4, 2 or 1, as the output is above 3 times the level, above 4/3 of it, or neither.
        step <<= <i32>(size > 3 * level) + <i32>(3 * size > 4 * level);
        level += (size - level) / 16;
      }
      store<i16>(steps + olderBytes, step, 2 * VECTOR_BYTES);
      newestSteps = Lms.push(newestSteps, i32x4.splat(step));
    }
    v128.store(recent, newestWeights, VECTOR_BYTES);
    this.level = level;
  }
}

/** The filters of a compression level, in decoding order. */
export function createCascade(level: u32): Filter | null {
  if (level === 2000) return Filter.create(16, 11, null);
  if (level === 3000) return Filter.create(64, 11, null);
  if (level === 4000) return Filter.create(32, 10, Filter.create(256, 13, null));
  if (level === 5000) return Filter.create(16, 11, Filter.create(256, 13, Filter.create(1280, 15, null)));
  return null;
}
