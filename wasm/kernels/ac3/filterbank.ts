// The inverse MDCT, its window, and the overlap of each block with the one before.
import { allocate } from '../common/heap';
import { LANES, scaleInto } from '../common/simd';
import { Floats } from '../common/span';
import { LongDct4 } from '../common/transform/dct4';
import { kaiserBesselSlope, unfoldInto } from '../common/transform/lapping';
import { BINS, MAX_BLOCKS } from './channel';

const HALF = BINS / 2;

/** One location's side of the filterbank. */
@final
@unmanaged
export class Outlet {
  /** For each block in turn. Traded with a channel's, so that a frame is taken whole or not at all. */
  spectra: Floats = allocate<f32>(MAX_BLOCKS * BINS);
  /** Bit n is set if block n has two short transforms. */
  switchedBlocks: i32 = 0;
  /** The half of the last block that waits for the next. */
  overlap: Floats = allocate<f32>(HALF);

  silenceSpectra(): void {
    this.spectra.clear(MAX_BLOCKS * BINS);
  }

  clearOverlap(): void {
    this.overlap.clear(HALF);
  }
}

@final
@unmanaged
export class Filterbank {
  private longDct: LongDct4 = new LongDct4(BINS, 1);
  private shortDct: LongDct4 = new LongDct4(HALF, 1);
  private slope: Floats = kaiserBesselSlope(BINS, 5);
  private shortSpectra: Floats = allocate<f32>(BINS);

  constructor() {
    // The format's scale, and the sign by which its transform differs from the library's.
    scaleInto(this.slope, this.slope, -2, BINS);
  }

  /** Uses up the outlet's spectra. */
  synthesize(outlet: Outlet, blockCount: i32, samples: Floats): void {
    let earlierEnd = outlet.overlap.from(HALF);
    for (let index = 0; index < blockCount; index++) {
      const block = outlet.spectra.from(index * BINS);
      if ((outlet.switchedBlocks >> index) & 1) this.transformShort(block);
      else this.longDct.runMirrored(block, block);
      unfoldInto(earlierEnd, block, samples.from(index * BINS + HALF), this.slope, BINS);
      earlierEnd = block.from(BINS);
    }
    outlet.overlap.copyFrom(earlierEnd.from(-HALF), HALF);
  }

  /** The even bins make the first half of the block, and the odd ones the second. */
  private transformShort(block: Floats): void {
    const even = this.shortSpectra;
    const odd = even.from(HALF);
    for (let bin = 0; bin < HALF; bin += LANES) {
      const low = block.vector(2 * bin);
      const high = block.vector(2 * bin + LANES);
      even.setVector(bin, v128.shuffle<f32>(low, high, 0, 2, 4, 6));
      odd.setVector(bin, v128.shuffle<f32>(low, high, 1, 3, 5, 7));
    }
    this.shortDct.runMirrored(even, block);
    this.shortDct.runMirrored(odd, block.from(HALF));
  }
}
