// The filterbank and block switching (ISO/IEC 14496-3, 4.6.11).

import { allocate } from '../common/heap';
import { LANES, Square, scaleInto } from '../common/simd';
import { Floats, Span } from '../common/span';
import { LongDct4, ParallelDct4 } from '../common/transform/dct4';
import { kaiserBesselSlope, sineSlope, unfold } from '../common/transform/lapping';
import { Sequence, SHORT_WINDOWS, WindowShape } from './syntax/windows';

/** Spectra are on the 16-bit scale, and samples have full scale at 1. */
export const FULL_SCALE: f64 = 32768;

/** One channel's side of the filterbank. */
@unmanaged
export class Overlap {
  /** A finished frame, then half a frame that waits for the next. */
  samples: Floats;
  sequence: Sequence = Sequence.Long;
  shape: WindowShape = WindowShape.Sine;

  constructor(private frameLength: i32) {
    this.samples = allocate<f32>(frameLength + frameLength / 2);
  }

  clear(): void {
    this.samples.clear(this.frameLength + this.frameLength / 2);
  }
}

@unmanaged
export class Filterbank {
  private shortLength: i32;
  private longDct: LongDct4;
  private shortDct: ParallelDct4;
  private shortPoints: Floats;
  /** By window shape. */
  private longSlopes: Span<Floats> = allocate<Floats>(2);
  private shortSlopes: Span<Floats> = allocate<Floats>(2);

  constructor(private frameLength: i32) {
    const shortLength = frameLength / SHORT_WINDOWS;
    this.shortLength = shortLength;
    this.longDct = new LongDct4(frameLength, 1 / (FULL_SCALE * frameLength));
    this.shortDct = new ParallelDct4(shortLength, 1 / (FULL_SCALE * shortLength));
    this.shortPoints = allocate<f32>(shortLength * LANES);
    this.longSlopes[WindowShape.Sine] = sineSlope(frameLength);
    this.longSlopes[WindowShape.KaiserBessel] = kaiserBesselSlope(frameLength, 4);
    this.shortSlopes[WindowShape.Sine] = sineSlope(shortLength);
    this.shortSlopes[WindowShape.KaiserBessel] = kaiserBesselSlope(shortLength, 6);
  }

  /** Leaves a frame at the start of `overlap.samples`, and `spectrum` as it was. */
  synthesize(spectrum: Floats, sequence: Sequence, shape: WindowShape, overlap: Overlap): void {
    const frameLength = this.frameLength;
    const shortLength = this.shortLength;
    const block = overlap.samples.from(frameLength >> 1);
    overlap.samples.copyFrom(overlap.samples.from(frameLength), frameLength >> 1);

    if (sequence === Sequence.EightShort) {
      this.transformFourShort(spectrum, block);
      this.transformFourShort(spectrum.from(frameLength >> 1), block.from(frameLength >> 1));
      for (let window = 1; window < SHORT_WINDOWS; window++) {
        unfold(block.from(window * shortLength), this.shortSlopes[shape], shortLength);
      }
    } else {
      this.longDct.runMirrored(spectrum, block);
    }

    // Where the two sides disagree, which the standard forbids, both get the short slope.
    const fellSlowly = overlap.sequence === Sequence.Long || overlap.sequence === Sequence.Stop;
    const risesSlowly = sequence === Sequence.Long || sequence === Sequence.Start;
    if (fellSlowly && risesSlowly) unfold(block, this.longSlopes[overlap.shape], frameLength);
    else unfold(block, this.shortSlopes[overlap.shape], shortLength);
    overlap.sequence = sequence;
    overlap.shape = shape;
  }

  private transformFourShort(spectra: Floats, blocks: Floats): void {
    const length = this.shortLength;
    const points = this.shortPoints;
    for (let line = 0; line < length; line += LANES) {
      Square.transpose(spectra.from(line), length, points.from(line * LANES), LANES);
    }
    this.shortDct.run(changetype<Span<v128>>(points));
    scaleInto(points, points, -1, length * LANES);
    for (let sample = 0; sample < length; sample += LANES) {
      Square.transpose(points.from((length - 1 - sample) * LANES), -LANES, blocks.from(sample), length);
    }
  }
}
