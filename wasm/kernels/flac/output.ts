// Restores wasted bits and undoes stereo decorrelation (RFC 9639 section 4.2), both as one weighted sum of the pair.
import { first, INTEGER_BIAS, SLOT_BYTES, second } from './pair';

export const LEFT_SIDE: u32 = 8;
export const SIDE_RIGHT: u32 = 9;
export const MID_SIDE: u32 = 10;

/** Mid and side give halves, which must round up: the mid channel lost its last bit. */
const ROUND_HALF_UP: f64 = 0.25;

class Mix {
  /** Two frames of one channel, as integers in the low half of each lane. */
  @inline
  static twoFrames(firsts: v128, seconds: v128, firstWeight: v128, secondWeight: v128, nudge: v128, bias: v128): v128 {
    const sum = f64x2.add(f64x2.mul(firsts, firstWeight), f64x2.mul(seconds, secondWeight));
    return f64x2.add(f64x2.add(sum, nudge), bias);
  }
}

/** Writes the pair as two arrays of i32, in whole groups of four frames. */
export function writePair(slots: usize, frameCount: u32, assignment: u32, left: usize, right: usize): void {
  const firstScale = <f64>((<i64>1) << first.wastedBits);
  const secondScale = <f64>((<i64>1) << second.wastedBits);
  const isMidSide = assignment === MID_SIDE;
  const isLeftSide = assignment === LEFT_SIDE;
  const firstToLeft = f64x2.splat(firstScale);
  const secondToLeft = f64x2.splat(secondScale * (isMidSide ? 0.5 : assignment === SIDE_RIGHT ? 1.0 : 0.0));
  const firstToRight = f64x2.splat(isMidSide || isLeftSide ? firstScale : 0.0);
  const secondToRight = f64x2.splat(secondScale * (isMidSide ? -0.5 : isLeftSide ? -1.0 : 1.0));
  const nudge = f64x2.splat(ROUND_HALF_UP);
  const bias = f64x2.splat(INTEGER_BIAS);

  for (let offset: usize = 0, slot = slots; offset < frameCount * 4; offset += 16, slot += 4 * SLOT_BYTES) {
    const frame0 = v128.load(slot);
    const frame1 = v128.load(slot, SLOT_BYTES);
    let firsts = i64x2.shuffle(frame0, frame1, 0, 2);
    let seconds = i64x2.shuffle(frame0, frame1, 1, 3);
    const earlyLeft = Mix.twoFrames(firsts, seconds, firstToLeft, secondToLeft, nudge, bias);
    const earlyRight = Mix.twoFrames(firsts, seconds, firstToRight, secondToRight, nudge, bias);
    const frame2 = v128.load(slot, 2 * SLOT_BYTES);
    const frame3 = v128.load(slot, 3 * SLOT_BYTES);
    firsts = i64x2.shuffle(frame2, frame3, 0, 2);
    seconds = i64x2.shuffle(frame2, frame3, 1, 3);
    const lateLeft = Mix.twoFrames(firsts, seconds, firstToLeft, secondToLeft, nudge, bias);
    const lateRight = Mix.twoFrames(firsts, seconds, firstToRight, secondToRight, nudge, bias);
    v128.store(left + offset, i32x4.shuffle(earlyLeft, lateLeft, 0, 2, 4, 6));
    v128.store(right + offset, i32x4.shuffle(earlyRight, lateRight, 0, 2, 4, 6));
  }
}
