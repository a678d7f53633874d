import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { Span } from '../../common/span';
import { MAX_SUBBANDS } from '../channel';

export const SUBBAND_BINS = 12;

/** How coupling or spectral extension groups its sub-bands into bands, each with one coordinate. */
@final
@unmanaged
export class Banding {
  bandCount: i32 = 0;
  /** The first bin of each band, and then the end of the last. */
  edges: Span<i32> = allocate<i32>(MAX_SUBBANDS + 1);
  /** Bit n is set if sub-band n joins the band of the sub-band below. */
  private joins: i32 = 0;

  /** `baseBin` is the first of sub-band 0. */
  constructor(
    private baseBin: i32,
    private defaultJoins: i32,
  ) {}

  get startBin(): i32 {
    return this.edges[0];
  }

  get endBin(): i32 {
    return this.edges[this.bandCount];
  }

  beginFrame(): void {
    this.joins = this.defaultJoins;
  }

  /** Lays the bands over the sub-bands from `first` to before `end`, and returns whether they have changed. */
  read(first: i32, end: i32, hasJoins: bool): bool {
    let hasChanged = false;
    let edgeCount = 0;
    for (let subband = first; subband <= end; subband++) {
      if (subband > first && subband < end) {
        if (hasJoins) this.joins = (this.joins & ~(1 << subband)) | (Bits.read(1) << subband);
        if ((this.joins >> subband) & 1) continue;
      }
      const edge = this.baseBin + SUBBAND_BINS * subband;
      if (edge !== this.edges[edgeCount]) hasChanged = true;
      this.edges[edgeCount++] = edge;
    }
    if (edgeCount - 1 !== this.bandCount) hasChanged = true;
    this.bandCount = edgeCount - 1;
    return hasChanged;
  }
}

/** Reads a band's coordinate, which is under 1: an exponent, and a mantissa whose leading 1 all but the least leave out. */
export function readCoordinate(mantissaBits: i32, masterCode: i32): f32 {
  const exponent = Bits.read(4);
  const mantissa = Bits.read(mantissaBits);
  const numerator = exponent === 15 ? 2 * mantissa : mantissa + (1 << mantissaBits);
  return (numerator as f32) / ((1 << (mantissaBits + 1 + exponent + 3 * masterCode)) as f32);
}
