// Splits the lowest QMF bands further, where the ear resolves more than they do, and joins them again.

import { allocate } from '../../common/heap';
import { LANES, minus, plus, productDifference, productSum, times } from '../../common/simd';
import { Span, tableAt } from '../../common/span';
import { Complex4 } from '../../common/transform/complex';
import { QMF_BANDS, Slot } from '../sbr/matrix';
import * as tables from '../tables/ps';
import { HybridRow, MANY_PARAMETERS, PsBands } from './bands';

/** The middle tap and the six on one side; those on the other are their conjugates. */
const TAPS = 7;
const MAX_SPLIT_BANDS = 5;
const MAX_OUTPUTS = 12;
/** With 20 bands, the lowest QMF band's eight filters give six hybrid bands. */
const EIGHT_WAY_OUTPUTS_20 = memory.data<u8>([2, 3, 4, 5, 5, 4, 0, 1]);

/** The filters of one QMF band, with four outputs to a vector. */
@unmanaged
class Splitter {
  private taps: Complex4 = Complex4.allocate((MAX_OUTPUTS / LANES) * TAPS);

  constructor(public outputCount: i32) {}

  /** Adds to an output the prototype, shifted to a frequency in turns per slot. */
  addFilter(output: i32, prototype: usize, frequency: f64): void {
    for (let tap = 0; tap < TAPS; tap++) {
      const weight = tableAt<f32>(prototype)[tap];
      const angle = -2 * Math.PI * frequency * tap;
      const parts = this.taps.at((output / LANES) * TAPS + tap).floats.from(output % LANES);
      parts[0] += weight * (Math.cos(angle) as f32);
      parts[LANES] += weight * (Math.sin(angle) as f32);
    }
  }

  /** The last vector may spill into the bands above, so those must be written afterwards. */
  @inline
  split(slot: Slot, qmfBand: i32, row: HybridRow, firstOutput: i32): void {
    for (let output = 0, taps = this.taps; output < this.outputCount; output += LANES, taps = taps.at(TAPS)) {
      let re = times(taps.re, slot.re.splat(qmfBand));
      let im = times(taps.re, slot.im.splat(qmfBand));
      for (let distance = 1; distance < TAPS; distance++) {
        const tap = taps.at(distance);
        const laterRe = slot.at(distance).re.splat(qmfBand);
        const laterIm = slot.at(distance).im.splat(qmfBand);
        const earlierRe = slot.at(-distance).re.splat(qmfBand);
        const earlierIm = slot.at(-distance).im.splat(qmfBand);
        re = plus(re, productDifference(tap.re, plus(laterRe, earlierRe), tap.im, minus(laterIm, earlierIm)));
        im = plus(im, productSum(tap.re, plus(laterIm, earlierIm), tap.im, minus(laterRe, earlierRe)));
      }
      row.re.setVector(firstOutput + output, re);
      row.im.setVector(firstOutput + output, im);
    }
  }
}

function evenSplitter(prototype: usize, outputCount: i32): Splitter {
  const splitter = new Splitter(outputCount);
  for (let output = 0; output < outputCount; output++) {
    splitter.addFilter(output, prototype, ((output as f64) + 0.5) / outputCount);
  }
  return splitter;
}

function mergingSplitter(): Splitter {
  const splitter = new Splitter(6);
  for (let filter = 0; filter < 8; filter++) {
    const output = tableAt<u8>(EIGHT_WAY_OUTPUTS_20)[filter];
    splitter.addFilter(output, tables.EIGHT_WAY_PROTOTYPE_20, ((filter as f64) + 0.5) / 8);
  }
  return splitter;
}

/** An odd QMF band is mirrored, so there the low-pass gives the upper half. */
function twoWaySplitter(lowPassOutput: i32): Splitter {
  const splitter = new Splitter(2);
  splitter.addFilter(lowPassOutput, tables.TWO_WAY_PROTOTYPE_20, 0);
  splitter.addFilter(1 - lowPassOutput, tables.TWO_WAY_PROTOTYPE_20, 0.5);
  return splitter;
}

@unmanaged
export class HybridBank {
  private splitters: Span<Splitter> = allocate<Splitter>(MAX_SPLIT_BANDS);

  constructor(private bands: PsBands) {
    const splitters = this.splitters;
    if (bands.parameterCount === MANY_PARAMETERS) {
      splitters[0] = evenSplitter(tables.TWELVE_WAY_PROTOTYPE_34, 12);
      splitters[1] = evenSplitter(tables.EIGHT_WAY_PROTOTYPE_34, 8);
      splitters[2] = evenSplitter(tables.FOUR_WAY_PROTOTYPE_34, 4);
      splitters[3] = splitters[2];
      splitters[4] = splitters[2];
    } else {
      splitters[0] = mergingSplitter();
      splitters[1] = twoWaySplitter(1);
      splitters[2] = twoWaySplitter(0);
    }
  }

  /** Reads six slots on either side of `slot`. */
  split(slot: Slot, row: HybridRow): void {
    const splitQmfCount = this.bands.splitQmfCount;
    const offset = this.bands.hybridOffset;
    for (let band = 0, output = 0; band < splitQmfCount; band++) {
      this.splitters[band].split(slot, band, row, output);
      output += this.splitters[band].outputCount;
    }
    for (let band = splitQmfCount; band < QMF_BANDS; band += LANES) {
      row.re.setVector(band + offset, slot.re.vector(band));
      row.im.setVector(band + offset, slot.im.vector(band));
    }
  }

  join(row: HybridRow, slot: Slot): void {
    const splitQmfCount = this.bands.splitQmfCount;
    const offset = this.bands.hybridOffset;
    for (let band = 0, part = 0; band < splitQmfCount; band++) {
      let re: f32 = 0;
      let im: f32 = 0;
      for (const end = part + this.splitters[band].outputCount; part < end; part++) {
        re += row.re[part];
        im += row.im[part];
      }
      slot.re[band] = re;
      slot.im[band] = im;
    }
    for (let band = splitQmfCount; band < QMF_BANDS; band += LANES) {
      slot.re.setVector(band, row.re.vector(band + offset));
      slot.im.setVector(band, row.im.vector(band + offset));
    }
  }
}
