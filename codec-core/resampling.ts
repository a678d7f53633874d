// The geometry of the resampler, apart from its arithmetic, because whoever seeks must know how far it reaches.
import { greatestCommonDivisor } from './numbers.js';

/** The filter spans this many frames of the lower rate on each side. The kernel's window is tuned for it. */
const HALF_WIDTH_FRAMES = 72;
/** The kernel takes sixteen taps at a time. */
const HALF_TAPS_MULTIPLE = 8;
/** Each step has buffers of its own, so a steeper drop than this begins with larger steps. */
const MAX_HALVED_RATIO = 64;
const DECIMATION = 16;
/** A half-band filter of this length passes up to 0.19 of the input rate and stops from 0.31, at a tenth of the cost. */
const HALF_BAND_STEP: ResamplingStep = { up: 1, down: 2, halfTaps: 32, isHalfBand: true };
const MIN_HALF_BAND_RATIO = 2.7;

/** One change of rate by `up / down`, in lowest terms: output frame n lies at input time `n * down / up`. */
export interface ResamplingStep {
  readonly up: number;
  readonly down: number;
  /** The input frames that count on each side of an output frame. */
  readonly halfTaps: number;
  /** It halves the rate, and leaves the sharp cut to a later step. */
  readonly isHalfBand: boolean;
}

/** The steps from one whole rate to another, in order. There are none for equal rates. */
export function resamplingSteps(fromRate: number, toRate: number): ResamplingStep[] {
  if (fromRate === toRate) return [];
  if (fromRate < toRate * MIN_HALF_BAND_RATIO) return [stepOf(toRate, fromRate)];
  if (fromRate <= toRate * MAX_HALVED_RATIO) return [HALF_BAND_STEP, ...resamplingSteps(fromRate, toRate * 2)];
  return [stepOf(1, DECIMATION), ...resamplingSteps(fromRate, toRate * DECIMATION)];
}

/** How many input frames on each side of an output frame have a part in it. */
export function resamplerReachFrames(fromRate: number, toRate: number): number {
  return resamplingSteps(fromRate, toRate).reduceRight(
    (laterFrames, { up, down, halfTaps }) => halfTaps + Math.ceil((laterFrames * down) / up),
    0,
  );
}

/** The same in seconds, with two frames more for rounding at either rate; 0 where nothing is resampled. */
export function resamplerReachSeconds(fromRate: number, toRate: number | undefined): number {
  return toRate && toRate !== fromRate ? (resamplerReachFrames(fromRate, toRate) + 2) / fromRate + 2 / toRate : 0;
}

function stepOf(up: number, down: number): ResamplingStep {
  const divisor = greatestCommonDivisor(up, down);
  const halfWidthFrames = HALF_WIDTH_FRAMES * Math.max(1, down / up);
  const halfTaps = Math.ceil(halfWidthFrames / HALF_TAPS_MULTIPLE) * HALF_TAPS_MULTIPLE;
  return { up: up / divisor, down: down / divisor, halfTaps, isHalfBand: false };
}
