import { Bits } from '../common/bits';

export const SAMPLE_BYTES: u32 = 4;
export const COEFFICIENT_BYTES: u32 = 2;
/** This order stands for a plain running sum. */
export const RUNNING_SUM_ORDER: u32 = 31;

/** One channel of the element being decoded. */
@unmanaged
export class Channel {
  /** If not 0, the residuals are differences once more. */
  mode: u32;
  shift: u32;
  rateFactor: u32;
  order: u32;
  /** i16 each, that of the oldest sample first. */
  coefficients: usize;
  residuals: usize;
  samples: usize;

  /** Returns false if the parameters are illegal. */
  readParameters(): bool {
    this.mode = Bits.unsigned(4);
    this.shift = Bits.unsigned(4);
    this.rateFactor = Bits.unsigned(3);
    this.order = Bits.unsigned(5);
    for (let tap = this.order; tap > 0; tap--) {
      store<i16>(this.coefficients + (tap - 1) * COEFFICIENT_BYTES, <i16>Bits.signed(16));
    }
    return this.shift > 0 || !this.isAdaptive;
  }

  get isAdaptive(): bool {
    return this.order !== 0 && this.order !== RUNNING_SUM_ORDER;
  }
}

export const first = changetype<Channel>(memory.data(offsetof<Channel>()));
export const second = changetype<Channel>(memory.data(offsetof<Channel>()));
first.coefficients = memory.data(RUNNING_SUM_ORDER * COEFFICIENT_BYTES);
second.coefficients = memory.data(RUNNING_SUM_ORDER * COEFFICIENT_BYTES);
