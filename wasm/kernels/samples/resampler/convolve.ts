// The hot loops. Both forms add in the same order, so they agree to the bit.

import { minus, plus, productSum, sumOfLanes, times, zeros } from '../../common/simd';
import { VECTOR_BYTES } from '../../common/span';

const STRIDE_BYTES: usize = 2 * VECTOR_BYTES;

class Sum {
  /** Adds eight taps' products. They are paired first, so that the sum waits for only one addition. */
  @inline
  static step(sum: v128, earlyTaps: v128, lateTaps: v128, input: usize): v128 {
    return plus(sum, productSum(earlyTaps, v128.load(input), lateTaps, v128.load(input, VECTOR_BYTES)));
  }
}

/** The places of one output frame of one channel. */
@unmanaged
export class Window {
  input: usize;
  output: usize;

  @inline
  at(index: i32): Window {
    return changetype<Window>(changetype<usize>(this) + index * offsetof<Window>());
  }
}

export function convolveOne(row: usize, rowBytes: usize, window: Window): void {
  let sum = zeros();
  let input = window.input;
  for (const end = row + rowBytes; row < end; row += STRIDE_BYTES, input += STRIDE_BYTES) {
    sum = Sum.step(sum, v128.load(row), v128.load(row, VECTOR_BYTES), input);
  }
  store<f32>(window.output, sumOfLanes(sum));
}

/** Loads are what limits the speed, so four outputs share each load of the taps. More would not fit the registers. */
export function convolveFour(row: usize, rowBytes: usize, windows: Window): void {
  let a = windows.input;
  let b = windows.at(1).input;
  let c = windows.at(2).input;
  let d = windows.at(3).input;
  let aSum = zeros();
  let bSum = aSum;
  let cSum = aSum;
  let dSum = aSum;
  const end = row + rowBytes;
  do {
    const earlyTaps = v128.load(row);
    const lateTaps = v128.load(row, VECTOR_BYTES);
    aSum = Sum.step(aSum, earlyTaps, lateTaps, a);
    bSum = Sum.step(bSum, earlyTaps, lateTaps, b);
    cSum = Sum.step(cSum, earlyTaps, lateTaps, c);
    dSum = Sum.step(dSum, earlyTaps, lateTaps, d);
    a += STRIDE_BYTES;
    b += STRIDE_BYTES;
    c += STRIDE_BYTES;
    d += STRIDE_BYTES;
    row += STRIDE_BYTES;
  } while (row < end);
  store<f32>(windows.output, sumOfLanes(aSum));
  store<f32>(windows.at(1).output, sumOfLanes(bSum));
  store<f32>(windows.at(2).output, sumOfLanes(cSum));
  store<f32>(windows.at(3).output, sumOfLanes(dSum));
}

/** Writes the row that lies `fraction` of the way from `row` to the next one. */
export function blendRows(row: usize, rowBytes: usize, fraction: f32, target: usize): void {
  const fractions = f32x4.splat(fraction);
  for (const end = row + rowBytes; row < end; row += VECTOR_BYTES, target += VECTOR_BYTES) {
    const taps = v128.load(row);
    v128.store(target, plus(taps, times(fractions, minus(v128.load(row + rowBytes), taps))));
  }
}
