import { LANE_BYTES, sampleKernel } from '../sample-kernel.js';
import { FrameWindow } from './frame-window.js';

/** The first search runs on the signal at about this rate, and the second only around its result. */
const COARSE_RATE = 12_000;
/** What the kernel's work area holds, with room for the source. */
const MAX_COMPARED_FRAMES = 8192;
/** The kernel takes this many lags at a time. */
const SPARE_LAGS = 16;
/** The share of the likeness that a match loses at the far end of the search, so that of equals the nearest wins. */
const DISTANCE_PENALTY = 0.05;

/** The frames at which a segment may start, both ends included, and the one that keeps time best. */
export interface Candidates {
  readonly first: number;
  readonly last: number;
  readonly ideal: number;
}

/** Finds where a signal looks most like itself at another place. All channels count, and share the result. */
export class Matcher {
  /** A search may read this far beyond what it compares, either way. */
  readonly reachFrames: number;
  private readonly factor: number;
  private readonly coarse: FrameWindow;

  constructor(
    private readonly input: FrameWindow,
    sampleRate: number,
    private readonly comparedFrames: number,
  ) {
    this.factor = Math.ceil(sampleRate / COARSE_RATE);
    this.reachFrames = 2 * this.factor;
    this.coarse = new FrameWindow(input.channelCount);
  }

  /** Takes note of the frames that the input has gained. */
  catchUp(): void {
    const { input, coarse, factor } = this;
    const start = coarse.end;
    coarse.extend(Math.floor(input.end / factor) - start);
    for (let channel = 0; channel < input.channelCount; channel++) {
      sumGroups(input.from(channel, start * factor), factor, coarse.from(channel, start));
    }
  }

  forgetBefore(frame: number): void {
    this.coarse.forgetBefore(Math.floor(frame / this.factor));
  }

  find(target: number, { first, last, ideal }: Candidates): number {
    const { factor, comparedFrames } = this;
    const phase = target % factor;
    const toCoarse = (frame: number): number => Math.max(Math.round((frame - phase) / factor), 0);
    const coarseCandidates = { first: toCoarse(first), last: toCoarse(last), ideal: toCoarse(ideal) };
    const coarseFrames = Math.ceil(comparedFrames / factor);
    const rough = bestMatch(this.coarse, toCoarse(target), coarseFrames, coarseCandidates, DISTANCE_PENALTY);
    const within = (frame: number): number => Math.min(Math.max(frame, first), last);
    const near = rough * factor + phase;
    const close = { first: within(near - factor), last: within(near + factor), ideal: within(near) };
    return bestMatch(this.input, target, Math.min(comparedFrames, MAX_COMPARED_FRAMES), close, 0);
  }
}

function sumGroups(samples: Float32Array, groupSize: number, sums: Float32Array): void {
  for (let group = 0, index = 0; group < sums.length; group++) {
    let sum = 0;
    for (const end = index + groupSize; index < end; index++) sum += samples[index];
    sums[group] = sum;
  }
}

/** By normalised cross-correlation. Where nothing is alike, as in silence, it is the ideal one. */
function bestMatch(
  signal: FrameWindow,
  target: number,
  length: number,
  candidates: Candidates,
  penalty: number,
): number {
  const { first, last, ideal } = candidates;
  const { exports, floats, inputArea, outputArea } = sampleKernel();
  const lagCount = last - first + 1;
  const sourceArea = inputArea + length * LANE_BYTES;
  const products = floats.subarray(outputArea / LANE_BYTES).fill(0, 0, 2 * lagCount + SPARE_LAGS);
  const energies = products.subarray(lagCount + SPARE_LAGS);
  for (let channel = 0; channel < signal.channelCount; channel++) {
    floats.set(signal.from(channel, target).subarray(0, length), inputArea / LANE_BYTES);
    floats.set(signal.from(channel, first).subarray(0, lagCount + length), sourceArea / LANE_BYTES);
    exports.addCorrelations(inputArea, length, sourceArea, lagCount, outputArea, energies.byteOffset);
  }
  let best = ideal;
  let bestScore = 0;
  for (let lag = 0; lag < lagCount; lag++) {
    const nearness = 1 - (penalty * Math.abs(first + lag - ideal)) / lagCount;
    const score = energies[lag] > 0 ? (nearness * products[lag]) / Math.sqrt(energies[lag]) : 0;
    if (!(score > bestScore)) continue;
    best = first + lag;
    bestScore = score;
  }
  return best;
}
