// Makes a second signal that sounds like the first and is not correlated with it.

import { allocate } from '../../common/heap';
import { flushTiny, LANES, minus, plus, productDifference, productSum, times } from '../../common/simd';
import { Floats, Span, tableAt } from '../../common/span';
import { LINK_DELAYS, LINK_FRACTIONAL_DELAYS, LINK_GAINS } from '../tables/ps';
import { HybridRow, PADDED_HYBRID_BANDS, PsBands } from './bands';
import { Ducker } from './ducker';

/** In slots. */
const ALL_PASS_DELAY = 2;
const ALL_PASS_FRACTIONAL_DELAY = 0.39;
const LONG_DELAY = 14;
const SHORT_DELAY = 1;
/** The lengths of the rings that hold them: powers of two. */
const INPUT_ROWS = 16;
const LINK_ROWS = 8;

const LINKS = 3;
const DECAY_SLOPE: f32 = 0.05;

/** Within a narrow band, a delay of part of a slot is a rotation. */
function rotationsFor(bands: PsBands, fractionalDelay: f64): HybridRow {
  const rotations = HybridRow.allocate(1);
  for (let band = 0; band < bands.allPassCount; band++) {
    const angle = -Math.PI * fractionalDelay * bands.center(band);
    rotations.re[band] = Math.cos(angle) as f32;
    rotations.im[band] = Math.sin(angle) as f32;
  }
  return rotations;
}

@unmanaged
class AllPassLink {
  ring: HybridRow = HybridRow.allocate(LINK_ROWS);
  private gains: Floats = allocate<f32>(PADDED_HYBRID_BANDS);
  private rotations: HybridRow;
  private delay: i32;

  constructor(bands: PsBands, index: i32) {
    this.rotations = rotationsFor(bands, tableAt<f32>(LINK_FRACTIONAL_DELAYS)[index]);
    this.delay = tableAt<u8>(LINK_DELAYS)[index];
    for (let band = 0; band < bands.allPassCount; band++) {
      const decay: f32 = 1 - DECAY_SLOPE * (max(band - bands.decayStart, 0) as f32);
      this.gains[band] = tableAt<f32>(LINK_GAINS)[index] * decay;
    }
  }

  /** In place. */
  @inline
  filter(row: HybridRow, bandCount: i32, time: i32): void {
    const rotations = this.rotations;
    const gains = this.gains;
    const delayed = this.ring.at((time - this.delay) & (LINK_ROWS - 1));
    const stored = this.ring.at(time & (LINK_ROWS - 1));
    for (let band = 0; band < bandCount; band += LANES) {
      const gain = gains.vector(band);
      const inputRe = row.re.vector(band);
      const inputIm = row.im.vector(band);
      const re = minus(rotatedRe(delayed, rotations, band), times(gain, inputRe));
      const im = minus(rotatedIm(delayed, rotations, band), times(gain, inputIm));
      stored.re.setVector(band, plus(inputRe, times(gain, re)));
      stored.im.setVector(band, plus(inputIm, times(gain, im)));
      row.re.setVector(band, re);
      row.im.setVector(band, im);
    }
  }
}

function rotatedRe(row: HybridRow, rotations: HybridRow, band: i32): v128 {
  return productDifference(
    row.re.vector(band),
    rotations.re.vector(band),
    row.im.vector(band),
    rotations.im.vector(band),
  );
}

function rotatedIm(row: HybridRow, rotations: HybridRow, band: i32): v128 {
  return productSum(row.re.vector(band), rotations.im.vector(band), row.im.vector(band), rotations.re.vector(band));
}

@unmanaged
export class Decorrelator {
  private inputs: HybridRow = HybridRow.allocate(INPUT_ROWS);
  private output: HybridRow = HybridRow.allocate(1);
  private rotations: HybridRow;
  private links: Span<AllPassLink> = allocate<AllPassLink>(LINKS);
  private ducker: Ducker;
  /** Counts slots. */
  private time: i32 = 0;
  private usedBands: i32 = 0;

  constructor(private bands: PsBands) {
    this.rotations = rotationsFor(bands, ALL_PASS_FRACTIONAL_DELAY);
    this.ducker = new Ducker(bands);
    for (let index = 0; index < LINKS; index++) this.links[index] = new AllPassLink(bands, index);
  }

  /** Where the next slot goes. */
  get input(): HybridRow {
    return this.delayed(0);
  }

  /** Hybrid bands from `usedBands` up are silent in this frame, and must not ring on. */
  beginFrame(usedBands: i32): void {
    if (usedBands < this.usedBands) this.clearFrom(usedBands);
    this.usedBands = usedBands;
    this.ducker.flushTinyState();
    for (let index = 0; index < LINKS; index++) {
      for (let row = 0; row < LINK_ROWS; row++) {
        flushTiny(this.links[index].ring.at(row).re, this.bands.allPassCount);
        flushTiny(this.links[index].ring.at(row).im, this.bands.allPassCount);
      }
    }
  }

  /** Takes the slot in `input`. The result is valid until the next call. */
  next(): HybridRow {
    const bands = this.bands;
    const output = this.output;
    const gains = this.ducker.next(this.input);
    const source = this.delayed(ALL_PASS_DELAY);
    for (let band = 0; band < bands.allPassCount; band += LANES) {
      output.re.setVector(band, rotatedRe(source, this.rotations, band));
      output.im.setVector(band, rotatedIm(source, this.rotations, band));
    }
    for (let index = 0; index < LINKS; index++) this.links[index].filter(output, bands.allPassCount, this.time);
    // Each range overwrites what the one below it spilt.
    this.emit(output, gains, 0, bands.allPassCount);
    this.emit(this.delayed(LONG_DELAY), gains, bands.allPassCount, bands.shortDelayStart);
    this.emit(this.delayed(SHORT_DELAY), gains, bands.shortDelayStart, bands.hybridCount);
    this.time++;
    return output;
  }

  clear(): void {
    this.clearFrom(0);
    this.ducker.clear();
  }

  private clearFrom(band: i32): void {
    this.inputs.clearFrom(band, INPUT_ROWS);
    for (let index = 0; index < LINKS; index++) this.links[index].ring.clearFrom(band, LINK_ROWS);
  }

  @inline
  private delayed(slots: i32): HybridRow {
    return this.inputs.at((this.time - slots) & (INPUT_ROWS - 1));
  }

  @inline
  private emit(source: HybridRow, gains: Floats, start: i32, end: i32): void {
    const output = this.output;
    for (let band = start; band < end; band += LANES) {
      output.re.setVector(band, times(source.re.vector(band), gains.vector(band)));
      output.im.setVector(band, times(source.im.vector(band), gains.vector(band)));
    }
  }
}
