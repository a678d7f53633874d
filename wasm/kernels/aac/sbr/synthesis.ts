// The QMF synthesis, of 64 bands or downsampled of 32. Its modulation is a DCT-IV and a DST-IV, for four slots at once.

import { allocate } from '../../common/heap';
import { LANES, minus, plus, productDifference, productSum, Square } from '../../common/simd';
import { Floats, Span, tableAt } from '../../common/span';
import { Complex4, Phasor } from '../../common/transform/complex';
import { ParallelDct4 } from '../../common/transform/dct4';
import { FULL_SCALE } from '../filterbank';
import { QMF_WINDOW } from '../tables/sbr';
import { CORE_BANDS, MAX_SLOTS, QMF_BANDS, SLOT_STRIDE, Slot } from './matrix';

/** Each output sample draws on this many slots. */
const TAPS = 10;
/** The floats of one modulated slot. Downsampled, each half uses only its first 32. */
const PERIOD = 2 * QMF_BANDS;
const HISTORY = (TAPS - 1) * PERIOD;

/** One output channel's side of the synthesis. */
@unmanaged
export class QmfOutput {
  samples: Floats = allocate<f32>(MAX_SLOTS * QMF_BANDS);
  history: Floats = allocate<f32>(HISTORY);

  continueFrom(other: QmfOutput): void {
    this.history.copyFrom(other.history, HISTORY);
  }

  clear(): void {
    this.history.clear(HISTORY);
  }
}

@unmanaged
export class QmfSynthesis {
  /** `QMF_BANDS` floats apart for each tap. It also brings the samples back from the 16-bit scale. */
  private window: Floats = allocate<f32>(TAPS * QMF_BANDS);
  private modulated: Floats = allocate<f32>(HISTORY + MAX_SLOTS * PERIOD);
  private re: Span<v128> = allocate<v128>(QMF_BANDS);
  private im: Span<v128> = allocate<v128>(QMF_BANDS);
  private dct: ParallelDct4;
  /** The downsampled bank samples a quarter of a step earlier than the DCT does. */
  private rotations: Complex4 = new Phasor(-Math.PI / 256, -Math.PI / 128).splatTable(CORE_BANDS);

  constructor(
    private slotCount: i32,
    private bandCount: i32,
  ) {
    this.dct = new ParallelDct4(bandCount, 1);
    const scale = (1 / (FULL_SCALE * QMF_BANDS)) as f32;
    for (let tap = 0; tap < TAPS; tap++) {
      const prototype = tableAt<f32>(QMF_WINDOW).from(tap * QMF_BANDS);
      const weights = this.window.from(tap * QMF_BANDS);
      for (let phase = 0; phase < bandCount; phase++)
        weights[phase] = prototype[(phase * QMF_BANDS) / bandCount] * scale;
    }
  }

  run(slots: Slot, output: QmfOutput): void {
    this.modulated.copyFrom(output.history, HISTORY);
    for (let slot = 0; slot < MAX_SLOTS; slot += LANES) {
      this.load(slots.at(slot));
      this.dct.run(this.re);
      this.dct.run(this.im);
      this.store(this.modulated.from(HISTORY + slot * PERIOD));
    }
    for (let phase = 0; phase < this.bandCount; phase += LANES) this.filter(phase, output.samples);
    output.history.copyFrom(this.modulated.from(this.slotCount * PERIOD), HISTORY);
  }

  /** A DST-IV is the DCT-IV of the input read backwards, with every other sign of the result flipped. */
  private load(slots: Slot): void {
    const bandCount = this.bandCount;
    const re = this.re;
    const im = this.im.from(bandCount - 1);
    for (let band = 0; band < bandCount; band += LANES) {
      Square.transpose(slots.re.from(band), SLOT_STRIDE, changetype<Floats>(re.from(band)), LANES);
      Square.transpose(slots.im.from(band), SLOT_STRIDE, changetype<Floats>(im.from(-band)), -LANES);
    }
    if (bandCount === QMF_BANDS) return;
    for (let band = 0; band < bandCount; band++) {
      const rotation = this.rotations.at(band);
      const real = re[band];
      re[band] = productDifference(real, rotation.re, im[-band], rotation.im);
      im[-band] = productSum(real, rotation.im, im[-band], rotation.re);
    }
  }

  /** The first half of a period is sines minus cosines; the second is their sum, backwards. */
  private store(periods: Floats): void {
    const bandCount = this.bandCount;
    const first = this.re;
    const second = this.im;
    for (let phase = 0; phase < bandCount; phase += 2) {
      const evenCosines = first[phase];
      const evenSines = second[phase];
      const oddCosines = first[phase + 1];
      const negatedOddSines = second[phase + 1];
      first[phase] = minus(evenSines, evenCosines);
      second[phase] = plus(evenSines, evenCosines);
      first[phase + 1] = f32x4.neg(plus(negatedOddSines, oddCosines));
      second[phase + 1] = minus(oddCosines, negatedOddSines);
    }
    for (let phase = 0; phase < bandCount; phase += LANES) {
      const mirrored = second.from(bandCount - 1 - phase);
      Square.transpose(changetype<Floats>(first.from(phase)), LANES, periods.from(phase), PERIOD);
      Square.transpose(changetype<Floats>(mirrored), -LANES, periods.from(QMF_BANDS + phase), PERIOD);
    }
  }

  /** Four samples of every slot, so that their ten weights stay in registers. */
  private filter(phase: i32, output: Floats): void {
    const weights = this.window.from(phase);
    const weight0 = weights.vector(0);
    const weight1 = weights.vector(QMF_BANDS);
    const weight2 = weights.vector(2 * QMF_BANDS);
    const weight3 = weights.vector(3 * QMF_BANDS);
    const weight4 = weights.vector(4 * QMF_BANDS);
    const weight5 = weights.vector(5 * QMF_BANDS);
    const weight6 = weights.vector(6 * QMF_BANDS);
    const weight7 = weights.vector(7 * QMF_BANDS);
    const weight8 = weights.vector(8 * QMF_BANDS);
    const weight9 = weights.vector(9 * QMF_BANDS);
    const bandCount = this.bandCount;
    let samples = output.from(phase);
    let current = this.modulated.from(HISTORY + phase);
    for (
      let slot = this.slotCount;
      slot > 0;
      slot--, samples = samples.from(bandCount), current = current.from(PERIOD)
    ) {
      let sum = tapPair(current, 0, weight0, weight1);
      sum = plus(sum, tapPair(current, 2, weight2, weight3));
      sum = plus(sum, tapPair(current, 4, weight4, weight5));
      sum = plus(sum, tapPair(current, 6, weight6, weight7));
      samples.setVector(0, plus(sum, tapPair(current, 8, weight8, weight9)));
    }
  }
}

/** Slots of an even age give the first half of their period, and the others the second. */
function tapPair(current: Floats, age: i32, evenWeight: v128, oddWeight: v128): v128 {
  return productSum(current.vector(-age * PERIOD), evenWeight, current.vector(-age * PERIOD - QMF_BANDS), oddWeight);
}
