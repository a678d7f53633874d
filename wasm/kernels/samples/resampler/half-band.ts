// Halves a rate. Apart from its centre, a half-band filter meets only the even input frames, and it is symmetric.
import { LANES, plus, times } from '../../common/simd';
import { Floats } from '../../common/span';

/** Output n is centred on input `2n + halfTaps - 1`. `evens` is room for half of the input. */
export function halve(
  taps: Floats,
  halfTaps: i32,
  input: Floats,
  evens: Floats,
  output: Floats,
  frameCount: i32,
): void {
  for (let index = 0; index < frameCount + halfTaps; index += LANES) {
    evens.setVector(index, everyOther(input.from(2 * index)));
  }
  const half = f32x4.splat(0.5);
  for (let frame = 0; frame < frameCount; frame += 2 * LANES) {
    const centres = input.from(2 * frame + halfTaps - 1);
    let early = times(half, everyOther(centres));
    let late = times(half, everyOther(centres.from(2 * LANES)));
    let before = evens.from(frame);
    let after = before.from(halfTaps - 1);
    for (let index = 0; index < halfTaps >> 1; index++, before = before.from(1), after = after.from(-1)) {
      const tap = taps.splat(index);
      early = plus(early, times(tap, plus(before.vector(0), after.vector(0))));
      late = plus(late, times(tap, plus(before.vector(LANES), after.vector(LANES))));
    }
    output.setVector(frame, early);
    output.setVector(frame + LANES, late);
  }
}

function everyOther(samples: Floats): v128 {
  return v128.shuffle<f32>(samples.vector(0), samples.vector(LANES), 0, 2, 4, 6);
}
