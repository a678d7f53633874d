import { platformOutput } from '#bindings/output/destination';
import { checkOneOf, checkType } from '../../codec-core/arguments.js';
import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import { type AudioShape, SAMPLE_TYPES, type SampleType, shapeOf } from '../../codec-core/format.js';
import type { Warning } from '../../containers/container.js';
import { wavHeader } from '../../containers/formats/wav/writer.js';
import { hasMethod } from '../../containers/sources/argument-kinds.js';
import { Extraction } from '../extraction/extraction.js';
import type { Source } from '../files/input.js';
import type { DecodeOptions } from '../options.js';
import { type Output, webStreamOutput } from './output.js';

/** What `decodeTo` takes. */
export interface DecodeToOptions extends DecodeOptions {
  /** By default lossless audio keeps its depth, and all else is `s16`. */
  readonly sampleFormat?: SampleType;
  /** Bare little-endian interleaved PCM, in place of WAV. */
  readonly raw?: boolean;
}

/** What `decodeTo` has written. */
export interface DecodeToResult extends AudioShape {
  readonly sampleFormat: SampleType;
  readonly frameCount: number;
  /** The first thousand. */
  readonly warnings: Warning[];
}

/** A Node stream, as far as a program without Node's types can know one. */
interface NodeWritable {
  write(chunk: Uint8Array): boolean;
  end(): unknown;
}

/** A path or a `file:` URL in Node, or a stream. */
export type Destination = string | URL | WritableStream<Uint8Array> | NodeWritable;

function losslessType({ bitsPerSample = 16, format }: CodecDescription): SampleType {
  if (format.pcmEncoding?.startsWith('f')) return 'f32';
  if (bitsPerSample <= 8) return 'u8';
  if (bitsPerSample <= 16) return 's16';
  return bitsPerSample <= 24 ? 's24' : 's32';
}

/** A stream's reader may never come, so an abort does not wait for it. */
function abortable(output: Output, signal: AbortSignal | undefined): Output {
  if (!signal || output.isFile) return output;
  const race = (work: void | Promise<void>): Promise<void> =>
    new Promise((resolve, reject) => {
      const abort = (): void => reject(signal.reason);
      signal.addEventListener('abort', abort);
      Promise.resolve(work)
        .then(resolve, reject)
        .finally(() => signal.removeEventListener('abort', abort));
      if (signal.aborted) abort();
    });
  return { ...output, write: (bytes) => race(output.write(bytes)), commit: () => race(output.commit()) };
}

async function writeAll(extraction: Extraction, output: Output, options: DecodeToOptions): Promise<DecodeToResult> {
  const { raw, sampleFormat = losslessType(extraction.description) } = options;
  const warnings = extraction.keepWarnings();
  let shape: AudioShape | undefined;
  let frameCount = 0;
  let dataBytes = 0;
  for await (const piece of extraction.pieces(sampleFormat, true)) {
    if (!shape && !raw) await output.write(wavHeader(piece, sampleFormat, undefined));
    shape ??= shapeOf(piece);
    await output.write(piece.data);
    frameCount += piece.frameCount;
    dataBytes += piece.data.length;
  }
  if (!raw) {
    const header = wavHeader(shape ?? extraction.shape, sampleFormat, dataBytes);
    // A chunk of odd size is padded, but where no size is stated a reader would take the padding for audio.
    if (!shape) await output.write(header);
    else if ((await output.rewriteStart(header)) && dataBytes % 2 === 1) await output.write(new Uint8Array(1));
  }
  await output.commit();
  return { ...(shape ?? extraction.shape), sampleFormat, frameCount, warnings };
}

/** `decodeTo` with its output open, which it commits or discards. */
export async function decodeToOutput(
  source: Source,
  output: Output,
  options: DecodeToOptions,
  isCallerIdle = false,
): Promise<DecodeToResult> {
  try {
    const extraction = await Extraction.open(source, options, { isCallerIdle, isConsumerPrompt: output.isFile });
    return await writeAll(extraction, abortable(output, options.signal), options);
  } catch (thrown) {
    output.discard(thrown);
    throw thrown;
  }
}

/**
 * Writes WAV or bare PCM in bounded memory, no faster than the destination takes it. A file appears whole or not at all, in
 * place of any that is there. A stream is ended, or on a failure aborted.
 */
export async function decodeTo(
  source: Source,
  destination: Destination,
  options: DecodeToOptions = {},
): Promise<DecodeToResult> {
  checkType('The options', options, 'object');
  if (options.raw !== undefined) checkType('raw', options.raw, 'boolean');
  if (options.sampleFormat !== undefined) checkOneOf('sampleFormat', options.sampleFormat, SAMPLE_TYPES);
  const output = hasMethod<WritableStream>(destination, 'getWriter')
    ? webStreamOutput(destination)
    : platformOutput(destination);
  return decodeToOutput(source, output, options);
}
