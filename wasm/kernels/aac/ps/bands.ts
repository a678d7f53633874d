// The two band configurations of parametric stereo, and the row in which it keeps a slot's hybrid bands.

import { allocate } from '../../common/heap';
import { LANES } from '../../common/simd';
import { Floats, Span, tableAt } from '../../common/span';
import { CENTERS_20, CENTERS_34, PARAMETER_BANDS_20, PARAMETER_BANDS_34 } from '../tables/ps';

export const FEW_PARAMETERS = 20;
export const MANY_PARAMETERS = 34;
/** Whole vectors. */
export const PADDED_PARAMETERS = 36;
/** The 91 hybrid bands, and room for a vector that begins at the last. */
export const PADDED_HYBRID_BANDS = 92 + LANES;

/** Complex samples by hybrid band, and a place in a run of such rows. */
@final
@unmanaged
export class HybridRow {
  static allocate(count: i32): HybridRow {
    return changetype<HybridRow>(allocate<f32>(count * 2 * PADDED_HYBRID_BANDS));
  }

  @inline
  get re(): Floats {
    return changetype<Floats>(this);
  }

  @inline
  get im(): Floats {
    return changetype<Floats>(this).from(PADDED_HYBRID_BANDS);
  }

  @inline
  at(offset: i32): HybridRow {
    return changetype<HybridRow>(changetype<Floats>(this).from(offset * 2 * PADDED_HYBRID_BANDS));
  }

  /** Clears `rowCount` rows from `band` up. */
  clearFrom(band: i32, rowCount: i32): void {
    for (let row = 0; row < rowCount; row++) {
      this.at(row)
        .re.from(band)
        .clear(PADDED_HYBRID_BANDS - band);
      this.at(row)
        .im.from(band)
        .clear(PADDED_HYBRID_BANDS - band);
    }
  }
}

/** The lowest QMF bands are split into several hybrid bands; each of the others is one. */
@unmanaged
export class PsBands {
  parameterCount: i32;
  splitQmfCount: i32;
  /** The hybrid bands that the split QMF bands give. */
  splitCount: i32;
  hybridCount: i32;
  /** Below this, all-pass filters decorrelate; from it on, a long delay. */
  allPassCount: i32;
  /** From this on, a delay of one slot. */
  shortDelayStart: i32;
  /** From this on, the all-pass filters ring less and less. */
  decayStart: i32;
  /** The parameter bands that have phases. */
  phaseCount: i32;
  /** The hybrid bands whose frequency is negative. */
  negativeStart: i32;
  negativeEnd: i32;
  /** By hybrid band. */
  parameterBands: Span<u8>;
  private centers: Span<i8>;

  constructor(parameterCount: i32) {
    const many = parameterCount === MANY_PARAMETERS;
    this.parameterCount = parameterCount;
    this.splitQmfCount = many ? 5 : 3;
    this.splitCount = many ? 32 : 10;
    this.hybridCount = many ? 91 : 71;
    this.allPassCount = many ? 50 : 30;
    this.shortDelayStart = many ? 62 : 42;
    this.decayStart = many ? 32 : 10;
    this.phaseCount = many ? 17 : 11;
    this.negativeStart = many ? 9 : 0;
    this.negativeEnd = many ? 14 : 2;
    this.parameterBands = tableAt<u8>(many ? PARAMETER_BANDS_34 : PARAMETER_BANDS_20);
    this.centers = tableAt<i8>(many ? CENTERS_34 : CENTERS_20);
  }

  /** What to add to the number of a QMF band that is not split. */
  get hybridOffset(): i32 {
    return this.splitCount - this.splitQmfCount;
  }

  /** In QMF band widths. */
  center(hybridBand: i32): f64 {
    if (hybridBand < this.splitCount) return (this.centers[hybridBand] as f64) / 24;
    return ((hybridBand - this.hybridOffset) as f64) + 0.5;
  }
}
