// Copies the core's bands upwards, and whitens them on the way with a two-tap predictor.

import { allocate } from '../../common/heap';
import { LANES, minus, plus, productDifference, productSum, squaredMagnitude, times, zeros } from '../../common/simd';
import { Floats, Span, tableAt } from '../../common/span';
import { CHIRP_TARGETS } from '../tables/sbr';
import { MAX_NOISE_BANDS, SbrBands } from './bands';
import { Grid } from './grid';
import { LOOKAHEAD_SLOTS, PADDED_BANDS, SLOT_STRIDE, Slot } from './matrix';

const INVERSE_FILTERING_MODES = 4;
/** A predictor with a larger squared coefficient counts as unstable. */
const MAX_SQUARED_COEFFICIENT: f32 = 16;
const RELAXATION: f32 = 1 / 1.000001;

/** How strongly each noise band of a channel is whitened. It follows the coded modes smoothly. */
@unmanaged
export class ChirpFactors {
  values: Floats = allocate<f32>(MAX_NOISE_BANDS);
  private previousModes: Span<u8> = allocate<u8>(MAX_NOISE_BANDS);

  update(modes: Span<u8>, bandCount: i32): void {
    for (let band = 0; band < bandCount; band++) {
      const target = tableAt<f32>(CHIRP_TARGETS)[INVERSE_FILTERING_MODES * this.previousModes[band] + modes[band]];
      const previous = this.values[band];
      const inertia: f32 = target < previous ? 0.25 : 0.09375;
      const value: f32 = (1 - inertia) * target + inertia * previous;
      this.values[band] = value < 0.015625 ? 0 : value;
    }
    this.previousModes.copyFrom(modes, MAX_NOISE_BANDS);
  }
}

/** 1/x, or 0 for 0. */
function reciprocal(value: v128): v128 {
  return v128.and(f32x4.div(f32x4.splat(1), value), f32x4.ne(value, zeros()));
}

@unmanaged
export class HighBandGenerator {
  /** The coefficients for one and for two slots ago, by source band. */
  private nearRe: Floats = allocate<f32>(PADDED_BANDS);
  private nearIm: Floats = allocate<f32>(PADDED_BANDS);
  private farRe: Floats = allocate<f32>(PADDED_BANDS);
  private farIm: Floats = allocate<f32>(PADDED_BANDS);
  /** By target band. */
  private chirps: Floats = allocate<f32>(PADDED_BANDS);
  private spill: Floats = allocate<f32>(LOOKAHEAD_SLOTS * SLOT_STRIDE);

  /** `previousFirst` is the band at which SBR began in the frame before. */
  run(slots: Slot, slotCount: i32, bands: SbrBands, grid: Grid, chirpFactors: ChirpFactors, previousFirst: i32): void {
    // After a move upwards, what the last frame made lies among the sources, and must not be taken for the core's.
    const hasMovedUp = bands.first > previousFirst;
    if (hasMovedUp) {
      this.spill.copyFrom(slots.re, grid.firstSlot * SLOT_STRIDE);
      for (let slot = -2; slot < LOOKAHEAD_SLOTS; slot++) slots.at(slot).clearFrom(previousFirst);
    }
    this.generate(slots, slotCount, bands, grid, chirpFactors);
    if (hasMovedUp) slots.re.copyFrom(this.spill, grid.firstSlot * SLOT_STRIDE);
  }

  private generate(slots: Slot, slotCount: i32, bands: SbrBands, grid: Grid, chirpFactors: ChirpFactors): void {
    const noise = bands.noise;
    const patches = bands.patches;
    for (let index = 0; index < noise.count; index++) {
      for (let band = noise[index]; band < noise[index + 1]; band++) this.chirps[band] = chirpFactors.values[index];
    }
    let lowestSource = bands.first;
    for (let patch = 0; patch < patches.count; patch++) lowestSource = min(lowestSource, bands.patchSources[patch]);
    for (let band = lowestSource; band < bands.first; band += LANES)
      this.predict(slots, slotCount + LOOKAHEAD_SLOTS, band);

    // A patch's last vector may spill into the next patch, which then overwrites it.
    for (let patch = 0; patch < patches.count; patch++) {
      let source = bands.patchSources[patch];
      for (let target = patches[patch]; target < patches[patch + 1]; target += LANES, source += LANES) {
        this.copy(slots.at(grid.firstSlot), slots.at(grid.endSlot), source, target);
      }
    }
    for (let slot = grid.firstSlot; slot < grid.endSlot; slot++) slots.at(slot).clearFrom(patches.last);
  }

  /** The covariance method, for four bands. In the names, two digits are the delays of the two factors. */
  private predict(slots: Slot, slotCount: i32, band: i32): void {
    const oldestRe = slots.at(-2).re.vector(band);
    const oldestIm = slots.at(-2).im.vector(band);
    let farRe = slots.at(-1).re.vector(band);
    let farIm = slots.at(-1).im.vector(band);
    let nearRe = slots.re.vector(band);
    let nearIm = slots.im.vector(band);
    const opening12Re = productSum(farRe, oldestRe, farIm, oldestIm);
    const opening12Im = productDifference(farIm, oldestRe, farRe, oldestIm);
    let sum02Re = productSum(nearRe, oldestRe, nearIm, oldestIm);
    let sum02Im = productDifference(nearIm, oldestRe, nearRe, oldestIm);

    // The sums for delays one apart differ only in their first and last terms.
    let energy = zeros();
    let lagRe = zeros();
    let lagIm = zeros();
    const end = slots.at(slotCount);
    for (let slot = slots.at(1); slot !== end; slot = slot.at(1)) {
      const re = slot.re.vector(band);
      const im = slot.im.vector(band);
      energy = plus(energy, squaredMagnitude(farRe, farIm));
      lagRe = plus(lagRe, productSum(nearRe, farRe, nearIm, farIm));
      lagIm = plus(lagIm, productDifference(nearIm, farRe, nearRe, farIm));
      sum02Re = plus(sum02Re, productSum(re, farRe, im, farIm));
      sum02Im = plus(sum02Im, productDifference(im, farRe, re, farIm));
      farRe = nearRe;
      farIm = nearIm;
      nearRe = re;
      nearIm = im;
    }
    const sum11 = plus(energy, squaredMagnitude(farRe, farIm));
    const sum22 = plus(energy, squaredMagnitude(oldestRe, oldestIm));
    const sum01Re = plus(lagRe, productSum(nearRe, farRe, nearIm, farIm));
    const sum01Im = plus(lagIm, productDifference(nearIm, farRe, nearRe, farIm));
    const sum12Re = plus(lagRe, opening12Re);
    const sum12Im = plus(lagIm, opening12Im);

    const determinant = productDifference(sum11, sum22, squaredMagnitude(sum12Re, sum12Im), f32x4.splat(RELAXATION));
    const farScale = reciprocal(determinant);
    const nearScale = f32x4.neg(reciprocal(sum11));
    farRe = times(minus(productDifference(sum01Re, sum12Re, sum01Im, sum12Im), times(sum02Re, sum11)), farScale);
    farIm = times(minus(productSum(sum01Re, sum12Im, sum01Im, sum12Re), times(sum02Im, sum11)), farScale);
    nearRe = times(plus(sum01Re, productSum(farRe, sum12Re, farIm, sum12Im)), nearScale);
    nearIm = times(plus(sum01Im, productDifference(farIm, sum12Re, farRe, sum12Im)), nearScale);

    // Written so that NaN is unstable too.
    const limit = f32x4.splat(MAX_SQUARED_COEFFICIENT);
    const isStable = v128.and(
      f32x4.lt(squaredMagnitude(nearRe, nearIm), limit),
      f32x4.lt(squaredMagnitude(farRe, farIm), limit),
    );
    this.nearRe.setVector(band, v128.and(nearRe, isStable));
    this.nearIm.setVector(band, v128.and(nearIm, isStable));
    this.farRe.setVector(band, v128.and(farRe, isStable));
    this.farIm.setVector(band, v128.and(farIm, isStable));
  }

  private copy(start: Slot, end: Slot, source: i32, target: i32): void {
    const chirp = this.chirps.vector(target);
    const nearWeightRe = times(this.nearRe.vector(source), chirp);
    const nearWeightIm = times(this.nearIm.vector(source), chirp);
    const farWeightRe = times(this.farRe.vector(source), times(chirp, chirp));
    const farWeightIm = times(this.farIm.vector(source), times(chirp, chirp));
    let farRe = start.at(-2).re.vector(source);
    let farIm = start.at(-2).im.vector(source);
    let nearRe = start.at(-1).re.vector(source);
    let nearIm = start.at(-1).im.vector(source);
    for (let slot = start; slot !== end; slot = slot.at(1)) {
      const re = slot.re.vector(source);
      const im = slot.im.vector(source);
      const predictedRe = plus(
        productDifference(nearRe, nearWeightRe, nearIm, nearWeightIm),
        productDifference(farRe, farWeightRe, farIm, farWeightIm),
      );
      const predictedIm = plus(
        productSum(nearRe, nearWeightIm, nearIm, nearWeightRe),
        productSum(farRe, farWeightIm, farIm, farWeightRe),
      );
      slot.re.setVector(target, plus(re, predictedRe));
      slot.im.setVector(target, plus(im, predictedIm));
      farRe = nearRe;
      farIm = nearIm;
      nearRe = re;
      nearIm = im;
    }
  }
}
