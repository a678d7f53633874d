// Applies each envelope's levels to the copied bands, and adds noise and sinusoids.

import { allocate } from '../../common/heap';
import { LANES, plus, productSum, times, zeros } from '../../common/simd';
import { Floats, Span, tableAt } from '../../common/span';
import { NOISE_IMAGINARY, NOISE_REAL, SMOOTHING_WEIGHTS } from '../tables/sbr';
import { Grid } from './grid';
import { LevelCalculator, Levels } from './levels';
import { PADDED_BANDS, Slot } from './matrix';
import { SbrPayload } from './payload';

const NOISE_PERIOD = 512;
/** How many earlier slots the smoothing draws on. */
const SMOOTHED_SLOTS = 4;
/** Envelopes are at least two slots long, so the levels of two earlier ones may still be needed. */
const KEPT_LEVELS = 3;

/**
 * The standard steps the noise and the sinusoids' phase with two counters. Here both follow from a clock that counts
 * slots, which gives the same values and lets a decoder that joins late, or loses a frame, fall into step.
 */
@unmanaged
export class EnvelopeAdjuster {
  private calculator: LevelCalculator;
  private pool: Span<Levels> = allocate<Levels>(KEPT_LEVELS);
  private poolIndex: i32 = 0;
  /** The levels of the current slot and of those before it. */
  private recent: Span<Levels> = allocate<Levels>(1 + SMOOTHED_SLOTS);
  private hasRecent: bool = false;
  private smoothedGains: Floats = allocate<f32>(PADDED_BANDS);
  private smoothedNoises: Floats = allocate<f32>(PADDED_BANDS);
  private resetCount: i32 = 0;
  /** The clock's readings when each counter stood at zero. */
  private noiseOrigin: i32 = 0;
  private sineOrigin: i32 = 0;

  constructor(
    private payload: SbrPayload,
    isRight: bool,
  ) {
    this.calculator = new LevelCalculator(payload, isRight);
    for (let index = 0; index < KEPT_LEVELS; index++) this.pool[index] = new Levels();
  }

  /** `clock` is that of the frame's first slot. A decoder that `joinedLate` takes the first header to date from 0. */
  run(slots: Slot, grid: Grid, clock: i32, joinedLate: bool): void {
    if (this.resetCount !== this.payload.resetCount) {
      const isFirst = this.resetCount === 0;
      this.noiseOrigin = isFirst && joinedLate ? 0 : clock + grid.firstSlot;
      if (isFirst) this.sineOrigin = this.noiseOrigin;
      this.resetCount = this.payload.resetCount;
      this.hasRecent = false;
    }
    for (let envelope = 0; envelope < grid.envelopeCount; envelope++) {
      this.poolIndex = (this.poolIndex + 1) % KEPT_LEVELS;
      const levels = this.pool[this.poolIndex];
      this.calculator.calculate(slots, envelope, levels);
      this.adjust(slots, grid.borders[envelope], grid.borders[envelope + 1], clock, levels, grid.isTransient(envelope));
    }
  }

  /** Keeps levels from before a gap out of the smoothing. */
  interrupt(): void {
    this.hasRecent = false;
  }

  private adjust(slots: Slot, start: i32, end: i32, clock: i32, levels: Levels, isTransient: bool): void {
    const smoothedEnd = this.payload.header.smooths && !isTransient ? min(start + SMOOTHED_SLOTS, end) : start;
    for (let slot = start; slot < min(start + SMOOTHED_SLOTS, end); slot++) {
      this.remember(levels);
      if (slot >= smoothedEnd) continue;
      this.smooth();
      this.assemble(slots.at(slot), 1, clock + slot, this.smoothedGains, this.smoothedNoises, levels.sinusoids, false);
    }
    const rest = slots.at(smoothedEnd);
    this.assemble(
      rest,
      end - smoothedEnd,
      clock + smoothedEnd,
      levels.gains,
      levels.noises,
      levels.sinusoids,
      isTransient,
    );
  }

  private remember(levels: Levels): void {
    for (let age = SMOOTHED_SLOTS; age > 0; age--) this.recent[age] = this.hasRecent ? this.recent[age - 1] : levels;
    this.recent[0] = levels;
    this.hasRecent = true;
  }

  private smooth(): void {
    const bands = this.payload.bands.high;
    for (let band = bands[0]; band < bands.last; band += LANES) {
      let gains = zeros();
      let noises = zeros();
      for (let age = 0; age <= SMOOTHED_SLOTS; age++) {
        const weight = tableAt<f32>(SMOOTHING_WEIGHTS).splat(age);
        gains = plus(gains, times(this.recent[age].gains.vector(band), weight));
        noises = plus(noises, times(this.recent[age].noises.vector(band), weight));
      }
      this.smoothedGains.setVector(band, gains);
      this.smoothedNoises.setVector(band, noises);
    }
  }

  private assemble(
    start: Slot,
    slotCount: i32,
    clock: i32,
    gains: Floats,
    noises: Floats,
    sinusoids: Floats,
    isTransient: bool,
  ): void {
    const first = this.payload.bands.first;
    const width = this.payload.bands.width;
    const end = start.at(slotCount);
    const alternating = first & 1 ? f32x4(-1, 1, -1, 1) : f32x4(1, -1, 1, -1);
    for (let band = first; band < first + width; band += LANES) {
      const gain = gains.vector(band);
      const sinusoid = sinusoids.vector(band);
      const noise = isTransient ? zeros() : v128.and(noises.vector(band), f32x4.eq(sinusoid, zeros()));
      // The noise index is stepped before each use.
      let noiseIndex = (clock - this.noiseOrigin) * width + (band - first) + 1;
      for (let slot = start; slot !== end; slot = slot.at(1), noiseIndex += width) {
        const randomRe = tableAt<f32>(NOISE_REAL).vector(noiseIndex & (NOISE_PERIOD - 1));
        const randomIm = tableAt<f32>(NOISE_IMAGINARY).vector(noiseIndex & (NOISE_PERIOD - 1));
        slot.re.setVector(band, productSum(slot.re.vector(band), gain, randomRe, noise));
        slot.im.setVector(band, productSum(slot.im.vector(band), gain, randomIm, noise));
      }
      if (v128.any_true(sinusoid)) addSinusoids(start, end, band, clock - this.sineOrigin, sinusoid, alternating);
    }
  }
}

/** They turn by a quarter each slot: forwards in even bands, backwards in odd ones. */
function addSinusoids(start: Slot, end: Slot, band: i32, phase: i32, amplitudes: v128, directions: v128): void {
  for (let slot = start; slot !== end; slot = slot.at(1), phase++) {
    const signed = phase & 2 ? f32x4.neg(amplitudes) : amplitudes;
    if (phase & 1) slot.im.setVector(band, plus(slot.im.vector(band), times(signed, directions)));
    else slot.re.setVector(band, plus(slot.re.vector(band), signed));
  }
}
