// The inverse MDCT, the window and the overlap (4.3.7, 4.3.8).
import { allocate } from '../common/heap';
import { Floats } from '../common/span';
import { Phasor } from '../common/transform/complex';
import { LongDct4 } from '../common/transform/dct4';
import { unfoldInto } from '../common/transform/lapping';

/** The rising half of the window of 4.3.1. The squares of it and its mirror image add up to 1. */
function vorbisSlope(length: i32): Floats {
  const slope = allocate<f32>(length);
  const phasor = new Phasor(Math.PI / (4 * length), Math.PI / (2 * length));
  for (let index = 0; index < length / 2; index++, phasor.advance()) {
    const rising = Math.sin((Math.PI / 2) * phasor.im * phasor.im);
    slope[index] = rising as f32;
    slope[length - 1 - index] = Math.sqrt(1 - rising * rising) as f32;
  }
  return slope;
}

/** What belongs to one of a stream's two block sizes. */
@final
@unmanaged
export class BlockSize {
  dct: LongDct4;
  slope: Floats;

  constructor(public lineCount: i32) {
    this.dct = new LongDct4(lineCount, 1);
    this.slope = vorbisSlope(lineCount);
  }
}

/** From the middle of one block to the middle of the next. */
export function lappedFrames(earlierSize: BlockSize, laterSize: BlockSize): i32 {
  return (earlierSize.lineCount + laterSize.lineCount) >> 1;
}

/**
 * Writes the `lappedFrames` that two transformed blocks complete. The slope goes by their true sizes, as in the
 * reference decoder, and not by the packets' window flags, which are wrong after a loss.
 */
export function overlap(
  earlier: Floats,
  earlierSize: BlockSize,
  later: Floats,
  laterSize: BlockSize,
  target: Floats,
): void {
  const before = earlierSize.lineCount >> 1;
  const after = laterSize.lineCount >> 1;
  const smaller = before < after ? earlierSize : laterSize;
  unfoldInto(earlier.from(2 * before), later, target.from(before), smaller.slope, smaller.lineCount);
  if (before > after) target.copyFrom(earlier.from(before), before - after);
  if (after > before) target.from(2 * before).copyFrom(later.from(before), after - before);
}
