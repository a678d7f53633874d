// Joint stereo in layer III (2.4.3.4.9; 13818-3, 2.4.3.2). It works on lines in the order of the stream.
import { LANES, minus, plus, times } from '../../common/simd';
import { Header } from '../header';
import { cosine, sine } from '../tables/filters';
import { BlockKind, LONG_WINDOW, Run, Runs, runsOf } from './bands';
import { VALUES } from './huffman';
import { SCALEFACTOR_BITS, scalefactorsOf } from './scalefactors';
import { Granule } from './side-info';
import { gainOf, linesOf } from './spectrum';

const INTENSITY_STEREO = 1;
const MS_STEREO = 2;
const SQRT_HALF: f32 = Math.SQRT1_2 as f32;
const MPEG1_CENTRE = 3;
const MPEG1_POSITION_COUNT = 7;
const NO_POSITION = -1;

export function hasIntensityStereo(): bool {
  return Header.isJointStereo && (Header.modeExtension & INTENSITY_STEREO) !== 0;
}

export function hasMsStereo(): bool {
  return Header.isJointStereo && (Header.modeExtension & MS_STEREO) !== 0;
}

export function applyMsStereo(lineCount: i32): void {
  const left = linesOf(0);
  const right = linesOf(1);
  const scale = f32x4.splat(SQRT_HALF);
  for (let line = 0; line < lineCount; line += LANES) {
    const middle = left.vector(line);
    const side = right.vector(line);
    left.setVector(line, times(plus(middle, side), scale));
    right.setVector(line, times(minus(middle, side), scale));
  }
}

/** With MS stereo too, if that is on. `granule` is the second channel's, whose `valueCount` values are in `VALUES`. */
export function applyIntensityStereo(granule: Granule, valueCount: i32): void {
  const runs = runsOf(granule.kind);
  const candidates = findCandidates(runs, valueCount);
  const topBandRuns = granule.kind === BlockKind.Long ? 1 : 3;
  for (let index = 0; index < runs.count; index++) {
    let position = NO_POSITION;
    if ((candidates >> (index as u64)) & 1) {
      // The top band has no scalefactor, and goes with the band below.
      const source = index < runs.count - topBandRuns ? index : index - topBandRuns;
      if ((candidates >> (source as u64)) & 1) position = positionOf(source);
      else position = Header.isLsf ? 0 : MPEG1_CENTRE;
    }
    if (position !== NO_POSITION) pan(runs.at(index), position, granule.scalefacCompress & 1);
    else if (hasMsStereo()) mix(runs.at(index), SQRT_HALF, SQRT_HALF, SQRT_HALF);
  }
}

/** A bit for each run in which, and above which, the second channel is zero. Each short window counts on its own. */
function findCandidates(runs: Runs, valueCount: i32): u64 {
  let candidates: u64 = 0;
  let soundingWindows = 0;
  for (let index = runs.count - 1; index >= 0; index--) {
    const run = runs.at(index);
    for (let line = run.start; line < min(run.end, valueCount); line++) {
      if (VALUES[line] !== 0) soundingWindows |= 1 << run.window;
    }
    const obstacles = run.window === LONG_WINDOW ? soundingWindows : soundingWindows & (1 << run.window);
    if (obstacles === 0) candidates |= (1 as u64) << (index as u64);
  }
  return candidates;
}

/** `is_pos`, unless it is the illegal one that turns intensity stereo off for the run. */
function positionOf(run: i32): i32 {
  const position = scalefactorsOf(1)[run] as i32;
  const isLegal = Header.isLsf
    ? position === 0 || position !== (1 << (SCALEFACTOR_BITS[run] as i32)) - 1
    : position < MPEG1_POSITION_COUNT;
  return isLegal ? position : NO_POSITION;
}

function pan(run: Run, position: i32, intensityScale: i32): void {
  let left: f32 = 1;
  let right: f32 = 1;
  if (Header.isLsf) {
    const gain = gainOf(-((position + 1) >> 1) << intensityScale);
    if (position & 1) left = gain;
    else right = gain;
  } else {
    // `is_ratio` is tan(position · π / 12).
    left = sine(6 * position) / (sine(6 * position) + cosine(6 * position));
    right = 1 - left;
  }
  mix(run, left, right, 0);
}

function mix(run: Run, firstToLeft: f32, firstToRight: f32, sideGain: f32): void {
  const left = linesOf(0);
  const right = linesOf(1);
  for (let line = run.start; line < run.end; line++) {
    const first = left[line];
    const side = right[line] * sideGain;
    left[line] = first * firstToLeft + side;
    right[line] = first * firstToRight - side;
  }
}
