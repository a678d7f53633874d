// The noise of dither and spectral extension. The standard leaves the generator open. Ours starts afresh for each block
// of each channel, from their place in the stream, so that the output does not depend on where decoding began.
import { LANES, plus, times } from '../../common/simd';
import { Floats, tableAt } from '../../common/span';
import { Channel } from '../channel';

const DITHER_AMPLITUDE: f32 = Mathf.SQRT1_2;
/** The same power as six values of half the range have once they are transformed. */
const HYBRID_DITHER_AMPLITUDE: f32 = 1.225;
const PER_INTEGER: f32 = 1.0 / 2147483648.0;

/** Four linear congruential generators. */
const STATE = memory.data(16, 16);
/** Their multiplier and increment. In memory, because the engine would build a constant vector anew in each turn of a loop. */
const RECURRENCE = memory.data<i32>([1664525, 1013904223]);

function mixed(values: v128, shift: i32, factor: i32): v128 {
  return i32x4.mul(v128.xor(values, i32x4.shr_u(values, shift)), i32x4.splat(factor));
}

/** `blockNumber` counts from the start of the stream, and `source` tells apart up to 128 channels of all substreams. */
export function seedNoise(blockNumber: i32, source: i32): void {
  const numbers = i32x4.add(i32x4.splat((blockNumber * 128 + source) * LANES), i32x4(1, 2, 3, 4));
  const scrambled = mixed(mixed(numbers, 16, 0x85ebca6b), 13, 0xc2b2ae35);
  v128.store(STATE, v128.xor(scrambled, i32x4.shr_u(scrambled, 16)));
}

/** Sets `target` to `source` plus noise that is uniform within ±`amplitude` times `scales`, in whole vectors. */
export function addNoise(target: Floats, source: Floats, scales: Floats, amplitude: f32, count: i32): void {
  const gain = f32x4.splat(amplitude * PER_INTEGER);
  const multiplier = tableAt<i32>(RECURRENCE).splat(0);
  const increment = tableAt<i32>(RECURRENCE).splat(1);
  let state = v128.load(STATE);
  for (let bin = 0; bin < count; bin += LANES) {
    state = i32x4.add(i32x4.mul(state, multiplier), increment);
    const noise = times(times(f32x4.convert_i32x4_s(state), gain), scales.vector(bin));
    target.setVector(bin, plus(source.vector(bin), noise));
  }
  v128.store(STATE, state);
}

/** Sets the channel's bins of `target` to its coefficients in `block`, with noise in those that got no bits. */
export function dither(channel: Channel, block: i32, target: Floats): void {
  const start = channel.startBin;
  const amplitude = channel.usesHybridTransform ? HYBRID_DITHER_AMPLITUDE : DITHER_AMPLITUDE;
  const source = channel.spectrum(block).from(start);
  addNoise(target.from(start), source, channel.emptyScales.from(start), amplitude, channel.endBin - start);
}
