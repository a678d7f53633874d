import { checkInteger, checkType } from '../../codec-core/arguments.js';
import { invalidValue } from '../../codec-core/errors.js';
import { Extraction } from '../extraction/extraction.js';
import type { Source } from '../files/input.js';
import type { DecodeOptions } from '../options.js';
import { Buckets, checkWaveformBytes } from './buckets.js';
import type { Waveform, WaveformLike } from './waveform.js';

const DEFAULT_FRAMES_PER_BUCKET = 256;
/** Where the length is unknown, up to this many short buckets are gathered for each one that is wanted. */
const MAX_PARTS_PER_BUCKET = 64;
const MAX_PART_COUNT = 2 ** 18;

/** What `peaks` takes. With `channelCount: 1` it measures a mix of the channels. */
export interface PeaksOptions extends DecodeOptions {
  /** Defaults to 256. */
  readonly framesPerBucket?: number;
  /** In place of `framesPerBucket`: the most buckets to give. They are of one whole length, so there may be fewer. */
  readonly bucketCount?: number;
  /** The depth of the values. Defaults to 16. */
  readonly bits?: 8 | 16;
}

/** Finds the lowest and highest sample of each channel in each bucket, holding no more of the audio than a stream. */
export async function peaks(source: Source, options: PeaksOptions = {}): Promise<Waveform> {
  const waveform = await measurePeaks(source, options);
  checkWaveformBytes(waveform.data.length * Float64Array.BYTES_PER_ELEMENT);
  return { ...waveform, data: Array.from(waveform.data) };
}

/** `peaks` with its values in a typed array. */
export async function measurePeaks(source: Source, options: PeaksOptions): Promise<WaveformLike<Int16Array>> {
  checkPeaksOptions(options);
  const { bucketCount, bits = 16 } = options;
  const extraction = await Extraction.open(source, options, { isConsumerPrompt: true });
  const buckets = bucketsFor(extraction, options);
  for await (const { data } of extraction.pieces('s16', true)) {
    buckets.add(new Int16Array(data.buffer, data.byteOffset, data.length / Int16Array.BYTES_PER_ELEMENT));
  }
  if (bucketCount && buckets.count > bucketCount) buckets.merge(Math.ceil(buckets.count / bucketCount));
  return {
    version: 2,
    channels: extraction.shape.channelCount,
    sample_rate: extraction.shape.sampleRate,
    samples_per_pixel: buckets.framesPerBucket,
    bits,
    length: buckets.count,
    data: bits === 16 ? buckets.extremes : buckets.extremes.map((value) => Math.min((value + 128) >> 8, 127)),
  };
}

function bucketsFor({ shape, expected }: Extraction, { framesPerBucket, bucketCount }: PeaksOptions): Buckets {
  if (!bucketCount) return new Buckets(shape.channelCount, framesPerBucket ?? DEFAULT_FRAMES_PER_BUCKET);
  const startingFrames = expected?.isExact ? Math.max(Math.ceil(expected.frameCount / bucketCount), 1) : 1;
  const maxCount = Math.max(Math.min(bucketCount * MAX_PARTS_PER_BUCKET, MAX_PART_COUNT), bucketCount);
  return new Buckets(shape.channelCount, startingFrames, maxCount);
}

function checkPeaksOptions(options: PeaksOptions): void {
  checkType('The options', options, 'object');
  const { framesPerBucket, bucketCount, bits = 16 } = options;
  if (framesPerBucket !== undefined) checkInteger('framesPerBucket', framesPerBucket, 1);
  if (bucketCount !== undefined) checkInteger('bucketCount', bucketCount, 1);
  if (framesPerBucket && bucketCount) throw invalidValue('Pass framesPerBucket or bucketCount, not both');
  if (bits !== 8 && bits !== 16) throw invalidValue('bits must be 8 or 16');
}
