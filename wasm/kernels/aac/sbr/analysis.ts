// The 32-band QMF analysis. Its modulation is a DCT-IV, a DST-IV and a rotation, done for four slots at once.

import { allocate } from '../../common/heap';
import { LANES, minus, plus, productDifference, productSum, Square, times } from '../../common/simd';
import { Floats, Span, tableAt } from '../../common/span';
import { Complex4, Phasor } from '../../common/transform/complex';
import { ParallelDct4 } from '../../common/transform/dct4';
import { FULL_SCALE } from '../filterbank';
import { QMF_WINDOW } from '../tables/sbr';
import { CORE_BANDS, MAX_SLOTS, SLOT_STRIDE, Slot } from './matrix';

const PERIOD = 2 * CORE_BANDS;
const TAPS = 5 * PERIOD;
/** The samples that a channel keeps from the frame before. */
export const ANALYSIS_HISTORY = TAPS - CORE_BANDS;

@unmanaged
export class QmfAnalysis {
  /** In the order of the samples. It also brings them to the 16-bit scale, on which SBR's energies are defined. */
  private window: Floats = allocate<f32>(TAPS);
  private samples: Floats = allocate<f32>(ANALYSIS_HISTORY + MAX_SLOTS * CORE_BANDS);
  /** A period of windowed samples for each slot, the oldest first. */
  private folded: Floats = allocate<f32>(MAX_SLOTS * PERIOD);
  private points: Span<v128> = allocate<v128>(PERIOD);
  private re: Span<v128> = allocate<v128>(CORE_BANDS);
  private im: Span<v128> = allocate<v128>(CORE_BANDS);
  private dct: ParallelDct4 = new ParallelDct4(CORE_BANDS, 1);
  private rotations: Complex4 = new Phasor((-3 * Math.PI) / 256, (-3 * Math.PI) / 128).splatTable(CORE_BANDS);

  constructor(private slotCount: i32) {
    const prototype = tableAt<f32>(QMF_WINDOW);
    for (let tap = 0; tap < TAPS; tap++) this.window[tap] = prototype[2 * (TAPS - 1 - tap)] * ((2 * FULL_SCALE) as f32);
  }

  /** Fills a frame of slots, with zeros from `bandCount` up. */
  run(frame: Floats, history: Floats, bandCount: i32, slots: Slot): void {
    const frameLength = this.slotCount * CORE_BANDS;
    this.samples.copyFrom(history, ANALYSIS_HISTORY);
    this.samples.from(ANALYSIS_HISTORY).copyFrom(frame, frameLength);
    history.copyFrom(this.samples.from(frameLength), ANALYSIS_HISTORY);

    this.fold();
    for (let slot = 0; slot < MAX_SLOTS; slot += LANES) {
      this.modulate(this.folded.from(slot * PERIOD));
      this.store(slots.at(slot), bandCount);
    }
    for (let slot = 0; slot < MAX_SLOTS; slot++) slots.at(slot).clearFrom(bandCount);
  }

  private fold(): void {
    for (let phase = 0; phase < PERIOD; phase += LANES) {
      const taps = this.window.from(phase);
      const tap0 = taps.vector(0);
      const tap1 = taps.vector(PERIOD);
      const tap2 = taps.vector(2 * PERIOD);
      const tap3 = taps.vector(3 * PERIOD);
      const tap4 = taps.vector(4 * PERIOD);
      let samples = this.samples.from(phase);
      let sums = this.folded.from(phase);
      for (let slot = 0; slot < MAX_SLOTS; slot++, samples = samples.from(CORE_BANDS), sums = sums.from(PERIOD)) {
        const early = productSum(samples.vector(0), tap0, samples.vector(PERIOD), tap1);
        const late = productSum(samples.vector(2 * PERIOD), tap2, samples.vector(3 * PERIOD), tap3);
        sums.setVector(0, plus(plus(early, late), times(samples.vector(4 * PERIOD), tap4)));
      }
    }
  }

  /** A DST-IV is the DCT-IV of the input with every other sign flipped, read backwards; `im` is left that way round. */
  private modulate(folded: Floats): void {
    const points = this.points;
    const re = this.re;
    const im = this.im;
    for (let phase = 0; phase < PERIOD; phase += LANES) {
      Square.transpose(folded.from(phase), PERIOD, changetype<Floats>(points.from(phase)), LANES);
    }
    for (let index = 0; index < CORE_BANDS; index += 2) {
      const newer = points.from(PERIOD - 1 - index);
      const older = points.from(index);
      re[index] = minus(newer[0], older[0]);
      im[index] = plus(newer[0], older[0]);
      re[index + 1] = minus(newer[-1], older[1]);
      im[index + 1] = f32x4.neg(plus(newer[-1], older[1]));
    }
    this.dct.run(re);
    this.dct.run(im);
  }

  private store(slots: Slot, bandCount: i32): void {
    const re = this.re;
    const im = this.im.from(CORE_BANDS - 1);
    for (let band = 0; band < bandCount; band++) {
      const rotation = this.rotations.at(band);
      const cosineSum = re[band];
      const sineSum = im[-band];
      re[band] = productDifference(cosineSum, rotation.re, sineSum, rotation.im);
      im[-band] = productSum(cosineSum, rotation.im, sineSum, rotation.re);
    }
    for (let band = 0; band < bandCount; band += LANES) {
      Square.transpose(changetype<Floats>(re.from(band)), LANES, slots.re.from(band), SLOT_STRIDE);
      Square.transpose(changetype<Floats>(im.from(-band)), -LANES, slots.im.from(band), SLOT_STRIDE);
    }
  }
}
