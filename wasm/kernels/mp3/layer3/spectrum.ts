// A channel's frequency lines, and the steps on them that need no other channel.
import { fillVectors, LANES, productDifference, productSum, reversed, scaleInto } from '../../common/simd';
import { Floats } from '../../common/span';
import { PRETAB } from '../tables/bands';
import { ALIAS_CA, ALIAS_CS } from '../tables/filters';
import { GRANULE_LINES, LONG_WINDOW, Runs, runsOf } from './bands';
import { VALUES } from './huffman';
import { scalefactorsOf } from './scalefactors';
import { GRANULE_SLOTS, Granule } from './side-info';

/** How far alias reduction reaches to each side of a boundary between subbands. */
export const ALIAS_LINES = 8;

const UNITY_GAIN = 210;
/** Smaller gains are far below hearing, and would lead to denormals, which are slow. */
const MIN_EXPONENT = -240;
const MANTISSA_BITS = 23;
const FOURTH_ROOTS_OF_TWO = changetype<Floats>(memory.data<f32>([1, 1.18920712, Math.SQRT2 as f32, 1.68179283]));

/** With room for a vector loop to run over the end. */
const CHANNEL_FLOATS = GRANULE_LINES + LANES;
const LINES = changetype<Floats>(memory.data(2 * CHANNEL_FLOATS * sizeof<f32>(), 16));
const UNORDERED = changetype<Floats>(memory.data(GRANULE_LINES * sizeof<f32>(), 16));

export function linesOf(channel: i32): Floats {
  return LINES.from(channel * CHANNEL_FLOATS);
}

/** 2^(exponent / 4) */
export function gainOf(exponent: i32): f32 {
  const bits = reinterpret<i32>(FOURTH_ROOTS_OF_TWO[exponent & 3]) + ((exponent >> 2) << MANTISSA_BITS);
  return exponent < MIN_EXPONENT ? 0 : reinterpret<f32>(bits);
}

/** 2.4.3.4.7. Makes the channel's lines from the first `lineCount` of `VALUES`. */
export function requantize(granule: Granule, channel: i32, lineCount: i32): void {
  const runs = runsOf(granule.kind);
  const scalefactors = scalefactorsOf(channel);
  const lines = linesOf(channel);
  const multiplier = 2 + 2 * granule.scalefacScale;
  // A run may end in the middle of a vector, whose other half the next run overwrites.
  for (let index = 0, start = 0; start < lineCount; index++) {
    const run = runs.at(index);
    const scalefactor = scalefactors[index] as i32;
    const attenuation =
      run.window === LONG_WINDOW
        ? multiplier * (scalefactor + granule.preflag * PRETAB[index])
        : multiplier * scalefactor + 8 * granule.subblockGain(run.window);
    const gain = gainOf(granule.globalGain - UNITY_GAIN - attenuation);
    const end = min(run.end, lineCount);
    scaleInto(lines.from(start), VALUES.from(start), gain, end - start);
    start = end;
  }
  fillVectors(lines.from(lineCount), 0, GRANULE_LINES - lineCount);
}

/** 2.4.3.4.8. Interleaves the three windows of each short band, and returns the line from which all are now zero. */
export function reorder(lines: Floats, runs: Runs, lineCount: i32): i32 {
  UNORDERED.copyFrom(lines, GRANULE_LINES);
  let end = 0;
  for (let index = 0; index < runs.count; index++) {
    const run = runs.at(index);
    if (run.window === 0 && run.start >= lineCount) break;
    end = run.end;
    if (run.window === LONG_WINDOW) continue;
    for (let line = run.start, target = run.reorderedStart; line < end; line++, target += 3) {
      lines[target] = UNORDERED[line];
    }
  }
  return end;
}

/** 2.4.3.4.10.1, at the boundaries between the first `subbandCount` subbands. */
export function reduceAliases(lines: Floats, subbandCount: i32): void {
  for (let first = 0; first < ALIAS_LINES; first += LANES) {
    const cs = ALIAS_CS.vector(first);
    const ca = ALIAS_CA.vector(first);
    for (let subband = 1; subband < subbandCount; subband++) {
      const lower = lines.from(subband * GRANULE_SLOTS - LANES - first);
      const upper = lines.from(subband * GRANULE_SLOTS + first);
      const below = reversed(lower.vector(0));
      const above = upper.vector(0);
      lower.setVector(0, reversed(productDifference(below, cs, above, ca)));
      upper.setVector(0, productSum(above, cs, below, ca));
    }
  }
}
