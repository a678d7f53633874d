/** A waveform in audiowaveform's JSON format, version 2. */
export interface Waveform {
  readonly version: 2;
  readonly channels: number;
  readonly sample_rate: number;
  /** The frames in one bucket. The last bucket may hold fewer. */
  readonly samples_per_pixel: number;
  /** Full scale is 2^(bits - 1). */
  readonly bits: 8 | 16;
  /** The number of buckets. */
  readonly length: number;
  /** For each bucket, for each channel: its lowest sample, then its highest. */
  readonly data: number[];
}

/** A waveform whose values need not be in a plain array, which takes four times the memory. */
export interface WaveformLike<Data = ArrayLike<number>> extends Omit<Waveform, 'data'> {
  readonly data: Data;
}
