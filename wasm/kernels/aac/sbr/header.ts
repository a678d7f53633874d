import { Bits } from '../../common/bits';

/** The values of an absent group of fields, as its bits. */
const DEFAULT_BAND_OPTIONS = 0b10_1_10;
const DEFAULT_GAIN_OPTIONS = 0b10_10_1_1;

@unmanaged
export class SbrHeader {
  /** Whether envelopes go in steps of 3 dB and not 1.5. */
  isCoarse: bool = false;
  startFrequency: i32 = 0;
  stopFrequency: i32 = 0;
  crossoverBand: i32 = 0;
  frequencyScale: i32 = 0;
  altersScale: bool = false;
  noiseBands: i32 = 0;
  limiterBands: i32 = 0;
  limiterGains: i32 = 0;
  interpolates: bool = false;
  smooths: bool = false;

  /** All the fields that the frequency bands depend on, in one number. When it changes, SBR resets. */
  get bandSettings(): i32 {
    const range = (this.startFrequency << 7) | (this.stopFrequency << 3) | this.crossoverBand;
    return (range << 5) | (this.frequencyScale << 3) | ((this.altersScale as i32) << 2) | this.noiseBands;
  }

  read(): void {
    this.isCoarse = Bits.flag();
    this.startFrequency = Bits.read(4);
    this.stopFrequency = Bits.read(4);
    this.crossoverBand = Bits.read(3);
    Bits.skip(2);
    const hasBandOptions = Bits.flag();
    const hasGainOptions = Bits.flag();

    const bandOptions = hasBandOptions ? Bits.read(5) : DEFAULT_BAND_OPTIONS;
    this.frequencyScale = bandOptions >> 3;
    this.altersScale = (bandOptions & 0b100) !== 0;
    this.noiseBands = bandOptions & 0b11;

    const gainOptions = hasGainOptions ? Bits.read(6) : DEFAULT_GAIN_OPTIONS;
    this.limiterBands = gainOptions >> 4;
    this.limiterGains = (gainOptions >> 2) & 0b11;
    this.interpolates = (gainOptions & 0b10) !== 0;
    this.smooths = (gainOptions & 0b1) === 0;
  }
}
