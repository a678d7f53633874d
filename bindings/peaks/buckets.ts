import { checkLimit } from '../../codec-core/limits.js';

const HIGHEST = 32767;
const LOWEST = -32768;

export function checkWaveformBytes(byteCount: number): void {
  checkLimit('indexBytes', byteCount, 'The size of the waveform in bytes', 'ask for fewer buckets');
}

/** Gathers each channel's lowest and highest sample in buckets of equal length. */
export class Buckets {
  frameCount = 0;
  private values = new Int16Array(0);
  private readonly valuesPerBucket: number;

  /** Rather than hold more than `maxCount` buckets, it makes them twice as long. */
  constructor(
    private readonly channelCount: number,
    public framesPerBucket: number,
    private readonly maxCount = Number.POSITIVE_INFINITY,
  ) {
    this.valuesPerBucket = 2 * channelCount;
  }

  get count(): number {
    return Math.ceil(this.frameCount / this.framesPerBucket);
  }

  /** Laid out as `Waveform.data`. */
  get extremes(): Int16Array {
    return this.values.subarray(0, this.count * this.valuesPerBucket);
  }

  /** `samples` is interleaved. */
  add(samples: Int16Array): void {
    const { channelCount } = this;
    for (let start = 0; start < samples.length; ) {
      if (this.frameCount >= this.maxCount * this.framesPerBucket) this.merge(2);
      const filledFrames = this.frameCount % this.framesPerBucket;
      const at = ((this.frameCount - filledFrames) / this.framesPerBucket) * this.valuesPerBucket;
      if (filledFrames === 0) this.openBucket(at);
      const end = Math.min(samples.length, start + (this.framesPerBucket - filledFrames) * channelCount);
      for (let channel = 0; channel < channelCount; channel++) {
        widenExtremes(this.values, at + 2 * channel, samples, start + channel, end, channelCount);
      }
      this.frameCount += (end - start) / channelCount;
      start = end;
    }
  }

  /** Joins every `factor` buckets into one. */
  merge(factor: number): void {
    const { values, valuesPerBucket, count } = this;
    for (let bucket = 1; bucket < count; bucket++) {
      const from = bucket * valuesPerBucket;
      const to = Math.floor(bucket / factor) * valuesPerBucket;
      const isFirst = bucket % factor === 0;
      for (let low = 0, high = 1; low < valuesPerBucket; low += 2, high += 2) {
        values[to + low] = Math.min(values[from + low], isFirst ? HIGHEST : values[to + low]);
        values[to + high] = Math.max(values[from + high], isFirst ? LOWEST : values[to + high]);
      }
    }
    this.framesPerBucket *= factor;
  }

  private openBucket(at: number): void {
    const end = at + this.valuesPerBucket;
    checkWaveformBytes(end * Int16Array.BYTES_PER_ELEMENT);
    if (end > this.values.length) {
      const grown = new Int16Array(2 * end);
      grown.set(this.values);
      this.values = grown;
    }
    for (let low = at; low < end; low += 2) {
      this.values[low] = HIGHEST;
      this.values[low + 1] = LOWEST;
    }
  }
}

function widenExtremes(pairs: Int16Array, at: number, samples: Int16Array, start: number, end: number, step: number) {
  let low = pairs[at];
  let high = pairs[at + 1];
  for (let index = start; index < end; index += step) {
    const sample = samples[index];
    if (sample < low) low = sample;
    if (sample > high) high = sample;
  }
  pairs[at] = low;
  pairs[at + 1] = high;
}
