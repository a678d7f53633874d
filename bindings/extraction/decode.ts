import { DecantError } from '../../codec-core/errors.js';
import type { AudioShape } from '../../codec-core/format.js';
import { checkLimit } from '../../codec-core/limits.js';
import type { Warning } from '../../containers/container.js';
import { callerSlices } from '../../workers/calling-thread.js';
import type { Source } from '../files/input.js';
import type { DecodeOptions } from '../options.js';
import { ChannelCollector } from './channel-collector.js';
import { Extraction } from './extraction.js';

const STREAM_ADVICE = 'use decodeStream, or decode a range with start and end';

/** A length is believed only if the input is large enough to hold it at 8 kbit/s or so. */
const MAX_SAMPLES_PER_INPUT_BYTE = 100;

/** A whole track, or a range of one. */
export interface DecodeResult extends AudioShape {
  /** One array a channel, in WAV order, with full scale at 1. */
  readonly channelData: Float32Array<ArrayBuffer>[];
  readonly frameCount: number;
  /** The first thousand. */
  readonly warnings: Warning[];
}

function checkResultSize(frameCount: number, channelCount: number): void {
  const byteCount = frameCount * channelCount * Float32Array.BYTES_PER_ELEMENT;
  checkLimit('resultBytes', byteCount, "The result's size in bytes", STREAM_ADVICE);
}

/** Reports a failed allocation as what it is. */
async function allocating<Result>(work: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (cause) {
    throw new DecantError('LIMIT_EXCEEDED', `The result does not fit in memory; ${STREAM_ADVICE}`, { cause });
  }
}

async function collect(extraction: Extraction): Promise<DecodeResult> {
  const { expected, inputBytes = 0 } = extraction;
  const warnings = extraction.keepWarnings();
  const { sampleRate, channelCount } = extraction.shape;
  const { frameCount = 0, isExact = false } = expected ?? {};
  const isCredible = frameCount * channelCount <= inputBytes * MAX_SAMPLES_PER_INPUT_BYTE;
  if (isExact || isCredible) checkResultSize(frameCount, channelCount);
  const collector = await allocating(() => new ChannelCollector(channelCount, isExact && isCredible ? frameCount : 0));
  // A large allocation sets off the garbage collector.
  if (callerSlices.isOver) await callerSlices.next();
  let channelLayout: number | undefined;
  for await (const piece of extraction.pieces('f32-planar', true)) {
    channelLayout ??= piece.channelLayout;
    checkResultSize(collector.frameCount + piece.frameCount, channelCount);
    await allocating(() => collector.add(piece));
  }
  const channelData = await allocating(() => collector.finish());
  channelLayout ??= extraction.shape.channelLayout;
  return { channelData, sampleRate, channelCount, channelLayout, frameCount: collector.frameCount, warnings };
}

/** Decodes into memory. If the stream changes format, all of it is converted to the first, with a warning. */
export async function decode(source: Source, options: DecodeOptions = {}): Promise<DecodeResult> {
  const extraction = await Extraction.open(source, options, { isConsumerPrompt: true });
  try {
    return await collect(extraction);
  } finally {
    await extraction.close();
  }
}
