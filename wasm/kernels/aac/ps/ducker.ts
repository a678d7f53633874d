import { allocate } from '../../common/heap';
import { fillVectors, flushTiny, LANES, minus, plus, squaredMagnitude, sumOf, times } from '../../common/simd';
import { Floats, Span } from '../../common/span';
import { HybridRow, PADDED_HYBRID_BANDS, PADDED_PARAMETERS, PsBands } from './bands';

const PEAK_DECAY: f32 = 0.76592833836465;
const SMOOTHING: f32 = 0.25;
const TRANSIENT_IMPACT: f32 = 1.5;

/** Turns the decorrelated signal down after a transient, where it would be heard as an echo. */
@unmanaged
export class Ducker {
  /** By hybrid band: each one's energy, then each one's gain. */
  private values: Floats = allocate<f32>(PADDED_HYBRID_BANDS);
  /** The same by parameter band. */
  private bandValues: Floats = allocate<f32>(PADDED_PARAMETERS);
  private peaks: Floats = allocate<f32>(PADDED_PARAMETERS);
  private means: Floats = allocate<f32>(PADDED_PARAMETERS);
  /** How far the energy has lain below its peak of late. */
  private gaps: Floats = allocate<f32>(PADDED_PARAMETERS);
  /** Neighbouring hybrid bands of one parameter band are taken together. These are the bands after each such run. */
  private runEnds: Span<u8> = allocate<u8>(PADDED_HYBRID_BANDS);

  constructor(private bands: PsBands) {
    for (let band = 1, run = 0; band <= bands.hybridCount; band++) {
      const endsRun = band === bands.hybridCount || bands.parameterBands[band] !== bands.parameterBands[band - 1];
      if (endsRun) this.runEnds[run++] = band as u8;
    }
  }

  /** Takes the next slot, and returns a gain for each hybrid band. */
  next(row: HybridRow): Floats {
    const hybridCount = this.bands.hybridCount;
    const parameterBands = this.bands.parameterBands;
    const runEnds = this.runEnds;
    const values = this.values;
    const bandValues = this.bandValues;
    fillVectors(bandValues, 0, PADDED_PARAMETERS);
    for (let band = 0; band < hybridCount; band += LANES) {
      values.setVector(band, squaredMagnitude(row.re.vector(band), row.im.vector(band)));
    }
    for (let run = 0, start = 0; start < hybridCount; start = runEnds[run++]) {
      bandValues[parameterBands[start]] += sumOf(values, start, runEnds[run]);
    }
    for (let band = 0; band < this.bands.parameterCount; band += LANES) {
      bandValues.setVector(band, this.follow(band, bandValues.vector(band)));
    }
    for (let run = 0, start = 0; start < hybridCount; start = runEnds[run++]) {
      fillVectors(values.from(start), bandValues[parameterBands[start]], (runEnds[run] as i32) - start);
    }
    return values;
  }

  flushTinyState(): void {
    flushTiny(this.peaks, PADDED_PARAMETERS);
    flushTiny(this.means, PADDED_PARAMETERS);
    flushTiny(this.gaps, PADDED_PARAMETERS);
  }

  clear(): void {
    this.peaks.clear(PADDED_PARAMETERS);
    this.means.clear(PADDED_PARAMETERS);
    this.gaps.clear(PADDED_PARAMETERS);
  }

  @inline
  private follow(band: i32, energy: v128): v128 {
    const peak = f32x4.pmax(times(this.peaks.vector(band), f32x4.splat(PEAK_DECAY)), energy);
    const mean = approach(this.means.vector(band), energy);
    const gap = approach(this.gaps.vector(band), minus(peak, energy));
    this.peaks.setVector(band, peak);
    this.means.setVector(band, mean);
    this.gaps.setVector(band, gap);
    const threshold = times(gap, f32x4.splat(TRANSIENT_IMPACT));
    return v128.bitselect(f32x4.div(mean, threshold), f32x4.splat(1), f32x4.gt(threshold, mean));
  }
}

function approach(value: v128, goal: v128): v128 {
  return plus(value, times(minus(goal, value), f32x4.splat(SMOOTHING)));
}
