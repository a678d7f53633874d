import type { FrameWindow } from './frame-window.js';

const CELL_SECONDS = 0.001;
/** An attack may take this many cells, without its own start raising the level that it must pass. */
const ATTACK_CELLS = 4;
/** Slow enough to last from one pitch pulse of a deep voice to the next. */
const DECAY_PER_CELL = 0.5 ** (CELL_SECONDS / 0.03);
const MIN_RISE = 8;
/** The mean square of the differences, at -70 dB. */
const MIN_ENERGY = 1e-7;

/** Finds where sound begins suddenly: clicks, drums and plosives. It goes by the differences between samples. */
export class OnsetFinder {
  /** In frames, rising. The caller takes them off. */
  readonly onsets: number[] = [];
  /** All frames from the one before this on are still needed. */
  position = 1;
  private readonly cellFrames: number;
  private readonly recentEnergies = new Array<number>(ATTACK_CELLS).fill(0);
  private level = 0;
  /** The start of the signal counts as one. */
  private lastOnset = 0;

  constructor(
    sampleRate: number,
    private readonly minSpacingFrames: number,
  ) {
    this.cellFrames = Math.ceil(sampleRate * CELL_SECONDS);
  }

  scan(input: FrameWindow): void {
    const { cellFrames, recentEnergies } = this;
    const channels = Array.from({ length: input.channelCount }, (_, channel) => input.from(channel, this.position - 1));
    for (let index = 0; this.position + cellFrames <= input.end; index += cellFrames, this.position += cellFrames) {
      let energy = 0;
      for (const samples of channels) energy += energyOfDifferences(samples, index, cellFrames) / cellFrames;
      recentEnergies.push(energy);
      this.level = Math.max(this.level * DECAY_PER_CELL, recentEnergies.shift() as number);
      const isOnset = energy > MIN_RISE * this.level + MIN_ENERGY;
      if (!isOnset || this.position - this.lastOnset < this.minSpacingFrames) continue;
      this.lastOnset = this.position;
      this.onsets.push(this.position);
    }
  }
}

function energyOfDifferences(samples: Float32Array, start: number, count: number): number {
  let sum = 0;
  for (let index = start; index < start + count; index++) {
    const difference = samples[index + 1] - samples[index];
    sum += difference * difference;
  }
  return sum;
}
