// The inverse quantizers and their scale factors, which depend on the codes alone.
import { allocate } from '../common/heap';
import { Span } from '../common/span';
import { Pair, pairOf } from './bands';

/** QQ6, with its sign, by the lower band's code. */
const LOWER_LEVELS: StaticArray<i16> = [
  -17, -17, -17, -17, -3101, -2738, -2376, -2088, -1873, -1689, -1535, -1399, -1279, -1170, -1072, -982, -899, -822,
  -750, -682, -618, -558, -501, -447, -396, -347, -300, -254, -211, -170, -130, -91, 3101, 2738, 2376, 2088, 1873, 1689,
  1535, 1399, 1279, 1170, 1072, 982, 899, 822, 750, 682, 618, 558, 501, 447, 396, 347, 300, 254, 211, 170, 130, 91, 54,
  17, -54, -17,
];
/** QQ4 and WL, by the top four bits of that code. Only they steer the decoder, as the others may carry data. */
const CORE_LEVELS: StaticArray<i16> = [
  0, -2557, -1612, -1121, -786, -530, -323, -150, 2557, 1612, 1121, 786, 530, 323, 150, 0,
];
const LOWER_LOG_STEPS: StaticArray<i16> = [
  -60, 3042, 1198, 538, 334, 172, 58, -30, 3042, 1198, 538, 334, 172, 58, -30, -60,
];
/** QQ2 and WH, by the higher band's code. */
const HIGHER_LEVELS: StaticArray<i16> = [-926, -202, 926, 202];
const HIGHER_LOG_STEPS: StaticArray<i16> = [798, -214, 798, -214];

/** ILB: one octave in 32 steps. */
const OCTAVE: StaticArray<i16> = [
  2048, 2093, 2139, 2186, 2233, 2282, 2332, 2383, 2435, 2489, 2543, 2599, 2656, 2714, 2774, 2834, 2896, 2960, 3025,
  3091, 3158, 3228, 3298, 3371, 3444, 3520, 3597, 3676, 3756, 3838, 3922, 4008,
];

const MAX_LOWER_LOG_SCALE = 18432;
const MAX_HIGHER_LOG_SCALE = 22528;
/** The higher band's scale factor is two octaves less than the lower's for the same logarithm. */
const LOWER_SCALE_OFFSET = 64;

/** SCALEH, by the logarithm's top bits; and SCALEL, from `LOWER_SCALE_OFFSET` on. */
const scales = allocate<i16>((MAX_HIGHER_LOG_SCALE >> 6) + 1);
for (let index = 0; index <= MAX_HIGHER_LOG_SCALE >> 6; index++) {
  scales[index] = <i16>((((<i32>OCTAVE[index & 31]) << (index >> 5)) >> 10) << 2);
}

/** NBL and NBH */
let lowerLogScale = 0;
let higherLogScale = 0;

export function resetQuantizers(): void {
  lowerLogScale = 0;
  higherLogScale = 0;
}

/** INVQAL, INVQBL and INVQAH. */
function dequantize(level: i32, scale: i32): i32 {
  return (level * scale) >> 12;
}

/** LOGSCL and LOGSCH. */
function adaptLogScale(logScale: i32, step: i32, maximum: i32): i32 {
  return min(max(((logScale * 127) >> 7) + step, 0), maximum);
}

/** Gives the differences that the predictors adapt to, DLT and DH, and those that are heard, DL and DH. */
export function decodeDifferences(octets: Span<u8>, count: i32, core: Span<Pair>, fine: Span<Pair>): void {
  const higherScales = scales;
  const lowerScales = scales.from(LOWER_SCALE_OFFSET);
  let lowerLog = lowerLogScale;
  let higherLog = higherLogScale;
  for (let index = 0; index < count; index++) {
    const lowerCode = <i32>octets[index] & 63;
    const higherCode = <i32>octets[index] >> 6;
    const lowerScale = <i32>lowerScales[lowerLog >> 6];
    const higher = dequantize(HIGHER_LEVELS[higherCode], higherScales[higherLog >> 6]);
    core[index] = pairOf(dequantize(CORE_LEVELS[lowerCode >> 2], lowerScale), higher);
    fine[index] = pairOf(dequantize(LOWER_LEVELS[lowerCode], lowerScale), higher);
    lowerLog = adaptLogScale(lowerLog, LOWER_LOG_STEPS[lowerCode >> 2], MAX_LOWER_LOG_SCALE);
    higherLog = adaptLogScale(higherLog, HIGHER_LOG_STEPS[higherCode], MAX_HIGHER_LOG_SCALE);
  }
  lowerLogScale = lowerLog;
  higherLogScale = higherLog;
}
