import { type AudioShape, type SampleFormat, sampleTypeOf } from '../../codec-core/format.js';
import type { Source } from '../files/input.js';
import type { DecodeStreamOptions } from '../options.js';
import { inChunks } from './chunks.js';
import { Extraction } from './extraction.js';

const ARRAY_TYPES = { u8: Uint8Array, s16: Int16Array, s24: Uint8Array, s32: Int32Array, f32: Float32Array } as const;

/** The typed array that holds a sample format. `s24` comes as bytes, three to a sample. */
export type SampleArray<Format extends SampleFormat> = Format extends 'f32' | 'f32-planar'
  ? Float32Array<ArrayBuffer>
  : Format extends 's16' | 's16-planar'
    ? Int16Array<ArrayBuffer>
    : Format extends 's32' | 's32-planar'
      ? Int32Array<ArrayBuffer>
      : Uint8Array<ArrayBuffer>;

/** A stretch of a stream. */
export interface PcmChunk<Format extends SampleFormat = 'f32'> extends AudioShape {
  /** The caller's, with its whole buffer. If it is planar, the channels lie one after another. */
  readonly data: SampleArray<Format>;
  readonly frameCount: number;
  /** Where its first frame lies in the whole track, in frames at `sampleRate`. */
  readonly position: number;
}

/** Decodes in bounded memory, no faster than the caller takes the chunks. Leaving the loop frees everything. */
export async function* decodeStream<Format extends SampleFormat = 'f32'>(
  source: Source,
  options: DecodeStreamOptions & { readonly sampleFormat?: Format } = {},
): AsyncGenerator<PcmChunk<Format>, void> {
  const extraction = await Extraction.open(source, options);
  const { sampleFormat = 'f32', chunkFrames, signal } = options;
  const ArrayType = ARRAY_TYPES[sampleTypeOf(sampleFormat)];
  const pieces = extraction.pieces(sampleFormat, false);
  for await (const piece of chunkFrames ? inChunks(pieces, chunkFrames, sampleFormat) : pieces) {
    signal?.throwIfAborted();
    const { frameCount, position, sampleRate, channelCount, channelLayout } = piece;
    const data = new ArrayType(
      (chunkFrames ? piece.data : piece.data.slice()).buffer as ArrayBuffer,
    ) as SampleArray<Format>;
    yield { data, frameCount, position, sampleRate, channelCount, channelLayout };
  }
}
