// Envelopes and noise floors are both curves: one integer a band, coded as differences along frequency or time.
import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { Span } from '../../common/span';
import { DifferenceCode } from '../syntax/difference-code';
import * as lists from '../tables/sbr-codes';
import { Borders } from './borders';
import { QMF_BANDS } from './matrix';

/** How one kind of curve is coded. */
@unmanaged
export class CurveCode {
  constructor(
    public firstValueBits: i32,
    public alongFrequency: DifferenceCode,
    public alongTime: DifferenceCode,
  ) {}
}

/** The codes of either levels, or the balance that the second channel of a coupled pair carries. */
@unmanaged
export class CurveCodes {
  fineEnvelope: CurveCode;
  coarseEnvelope: CurveCode;
  noiseFloor: CurveCode;
  /** What each coded value is multiplied by. */
  step: i32;

  constructor(isBalance: bool) {
    const fineFrequency = isBalance ? lists.ENVELOPE_BALANCE_FINE_FREQUENCY : lists.ENVELOPE_FINE_FREQUENCY;
    const fineTime = isBalance ? lists.ENVELOPE_BALANCE_FINE_TIME : lists.ENVELOPE_FINE_TIME;
    const coarseFrequency = isBalance ? lists.ENVELOPE_BALANCE_COARSE_FREQUENCY : lists.ENVELOPE_COARSE_FREQUENCY;
    const coarseTime = isBalance ? lists.ENVELOPE_BALANCE_COARSE_TIME : lists.ENVELOPE_COARSE_TIME;
    const noiseTime = isBalance ? lists.NOISE_BALANCE_TIME : lists.NOISE_TIME;
    const sharedCode = new DifferenceCode(coarseFrequency);
    this.fineEnvelope = new CurveCode(
      isBalance ? 6 : 7,
      new DifferenceCode(fineFrequency),
      new DifferenceCode(fineTime),
    );
    this.coarseEnvelope = new CurveCode(isBalance ? 5 : 6, sharedCode, new DifferenceCode(coarseTime));
    this.noiseFloor = new CurveCode(5, sharedCode, new DifferenceCode(noiseTime));
    this.step = isBalance ? 2 : 1;
  }
}

/** One channel's envelopes, or its noise floors, in one frame. */
@unmanaged
export class Curves {
  /** Whether the frame's values are all in range, and none rests on a curve that was lost. */
  areSound: bool = false;
  private values: Span<i32>;
  private isAlongTime: Span<bool>;
  /** The latest curve, and its bands; null if it is unknown. */
  private reference: Span<i32> = allocate<i32>(QMF_BANDS);
  private referenceBands: Borders | null = null;

  constructor(
    maxCount: i32,
    private maxValue: i32,
  ) {
    this.values = allocate<i32>(maxCount * QMF_BANDS);
    this.isAlongTime = allocate<bool>(maxCount);
  }

  at(index: i32): Span<i32> {
    return this.values.from(index * QMF_BANDS);
  }

  /** Opens a frame. */
  readDirections(count: i32): void {
    for (let index = 0; index < count; index++) this.isAlongTime[index] = Bits.flag();
    this.areSound = true;
  }

  read(index: i32, bands: Borders, code: CurveCode, step: i32): void {
    const curve = this.at(index);
    const referenceBands = this.referenceBands;
    let isSound = true;
    if (this.isAlongTime[index]) {
      isSound = referenceBands !== null;
      for (let band = 0, matching = 0; band < bands.count; band++) {
        if (referenceBands) matching = referenceBands === bands ? band : referenceBands.bandOf(bands[band], matching);
        curve[band] = this.reference[matching] + step * code.alongTime.read();
      }
    } else {
      curve[0] = step * Bits.read(code.firstValueBits);
      for (let band = 1; band < bands.count; band++) curve[band] = curve[band - 1] + step * code.alongFrequency.read();
    }
    for (let band = 0; band < bands.count; band++) {
      if (curve[band] < 0 || curve[band] > this.maxValue) isSound = false;
      this.reference[band] = curve[band];
    }
    this.referenceBands = isSound ? bands : null;
    if (!isSound) this.areSound = false;
  }

  loseReference(): void {
    this.referenceBands = null;
  }
}
