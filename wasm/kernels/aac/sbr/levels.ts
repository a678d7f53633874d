// The gains that bring the copied bands to their envelope, and the noise and sinusoids that make up the rest.

import { allocate } from '../../common/heap';
import { LANES, plus, squaredMagnitude, sumOf, times, zeros } from '../../common/simd';
import { Floats, tableAt } from '../../common/span';
import { LIMITER_GAINS } from '../tables/sbr';
import { Borders } from './borders';
import { PADDED_BANDS, Slot } from './matrix';
import { SbrPayload } from './payload';
import { Targets } from './targets';

const EPSILON: f32 = f32.EPSILON;
/** As factors of energy: 100 dB and 4 dB. */
const MAX_GAIN: f32 = 1e10;
const MAX_BOOST: f32 = 2.51188643;

/** Amplitudes by QMF band, zero just above the SBR range. */
@unmanaged
export class Levels {
  gains: Floats = allocate<f32>(PADDED_BANDS);
  noises: Floats = allocate<f32>(PADDED_BANDS);
  sinusoids: Floats = allocate<f32>(PADDED_BANDS);
}

/** Works out one channel's levels. Until the last step they are energies, which spares most of the square roots. */
@unmanaged
export class LevelCalculator {
  private targets: Targets;
  /** The mean energy that the copied bands have. */
  private measured: Floats = allocate<f32>(PADDED_BANDS);

  constructor(
    private payload: SbrPayload,
    private isRight: bool,
  ) {
    this.targets = new Targets(payload, isRight);
  }

  calculate(slots: Slot, envelope: i32, levels: Levels): void {
    const payload = this.payload;
    const grid = (this.isRight ? payload.right : payload.left).grid;
    const bands = payload.bands.envelope(grid.isHighResolution[envelope]);
    const limiter = payload.bands.limiter;
    const isTransient = grid.isTransient(envelope);
    this.targets.load(envelope);
    this.measure(slots.at(grid.borders[envelope]), grid.borders[envelope + 1] - grid.borders[envelope], bands);
    for (let index = 0; index < bands.count; index++) this.divide(bands[index], bands[index + 1], isTransient, levels);
    for (let index = 0; index < limiter.count; index++)
      this.limit(limiter[index], limiter[index + 1], isTransient, levels);

    // The limiter's table ends early where a patch was dropped.
    for (let band = limiter.last; band <= bands.last; band += LANES) {
      levels.gains.setVector(band, zeros());
      levels.noises.setVector(band, zeros());
      levels.sinusoids.setVector(band, zeros());
    }
    for (let band = bands[0]; band < bands.last; band += LANES) {
      levels.gains.setVector(band, f32x4.sqrt(levels.gains.vector(band)));
      levels.noises.setVector(band, f32x4.sqrt(levels.noises.vector(band)));
      levels.sinusoids.setVector(band, f32x4.sqrt(levels.sinusoids.vector(band)));
    }
  }

  private measure(start: Slot, slotCount: i32, bands: Borders): void {
    const measured = this.measured;
    const end = start.at(slotCount);
    for (let band = bands[0]; band < bands.last; band += LANES) {
      let sum = zeros();
      for (let slot = start; slot !== end; slot = slot.at(1)) {
        sum = plus(sum, squaredMagnitude(slot.re.vector(band), slot.im.vector(band)));
      }
      measured.setVector(band, times(sum, f32x4.splat(1 / (slotCount as f32))));
    }
    if (this.payload.header.interpolates) return;
    for (let index = 0; index < bands.count; index++) {
      const mean = sumOf(measured, bands[index], bands[index + 1]) / ((bands[index + 1] - bands[index]) as f32);
      for (let band = bands[index]; band < bands[index + 1]; band++) measured[band] = mean;
    }
  }

  /** Divides an envelope band's energy between the copy, noise and a sinusoid. */
  @inline
  private divide(start: i32, end: i32, isTransient: bool, levels: Levels): void {
    const targets = this.targets;
    let hasAnySinusoid = false;
    for (let band = start; band < end; band++) if (targets.hasSinusoid[band]) hasAnySinusoid = true;
    for (let band = start; band < end; band++) {
      const energy = targets.energies[band];
      const tonal = energy / (1 + targets.noiseRatios[band]);
      const noisy = tonal * targets.noiseRatios[band];
      const copied = hasAnySinusoid ? noisy : isTransient ? energy : tonal;
      levels.gains[band] = copied / (1 + this.measured[band]);
      levels.noises[band] = noisy;
      levels.sinusoids[band] = targets.hasSinusoid[band] ? tonal : 0;
    }
  }

  /** Holds down gains that stand out in a limiter band, then gives the whole band back the energy that this took. */
  @inline
  private limit(start: i32, end: i32, isTransient: bool, levels: Levels): void {
    const gains = levels.gains;
    const noises = levels.noises;
    const sinusoids = levels.sinusoids;
    const headroom = tableAt<f32>(LIMITER_GAINS)[this.payload.header.limiterGains];
    const wanted = EPSILON + sumOf(this.targets.energies, start, end);
    const maxGain = min(MAX_GAIN, (wanted / (EPSILON + sumOf(this.measured, start, end))) * headroom * headroom);
    let reached = EPSILON;
    for (let band = start; band < end; band++) {
      if (gains[band] > maxGain) {
        noises[band] *= maxGain / gains[band];
        gains[band] = maxGain;
      }
      reached += this.measured[band] * gains[band] + sinusoids[band];
      if (!isTransient && sinusoids[band] === 0) reached += noises[band];
    }
    const boost = min(MAX_BOOST, wanted / reached);
    for (let band = start; band < end; band++) {
      gains[band] *= boost;
      noises[band] *= boost;
      sinusoids[band] *= boost;
    }
  }
}
