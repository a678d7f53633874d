import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import type { AudioShape, SampleType } from '../../codec-core/format.js';
import { wavHeader } from '../../containers/formats/wav/writer.js';
import { Extraction } from '../extraction/extraction.js';
import type { Source } from '../files/input.js';
import type { DecodeOptions } from '../options.js';
import type { Output } from './output.js';

export interface PcmFlags {
  readonly raw?: boolean;
  readonly format?: SampleType;
}

function losslessType({ bitsPerSample = 16, format }: CodecDescription): SampleType {
  if (format.pcmEncoding?.startsWith('f')) return 'f32';
  if (bitsPerSample <= 8) return 'u8';
  if (bitsPerSample <= 16) return 's16';
  return bitsPerSample <= 24 ? 's24' : 's32';
}

/** Decodes a source into an output, as WAV or bare. */
export async function writePcm(
  source: Source,
  options: DecodeOptions,
  output: Output,
  flags: PcmFlags,
  isCallerIdle: boolean,
): Promise<void> {
  const extraction = await Extraction.open(source, options, { isCallerIdle });
  const sampleType = flags.format ?? losslessType(extraction.description);
  let shape: AudioShape | undefined;
  let dataBytes = 0;
  for await (const piece of extraction.pieces(sampleType, true)) {
    if (!shape && !flags.raw) await output.write(wavHeader(piece, sampleType, undefined));
    shape ??= piece;
    await output.write(piece.data);
    dataBytes += piece.data.length;
  }
  if (flags.raw) return;
  const header = wavHeader(shape ?? extraction.shape, sampleType, dataBytes);
  // A chunk of odd size is padded, but where no size is stated a reader would take the padding for audio.
  if (!shape) await output.write(header);
  else if (output.rewriteStart(header) && dataBytes % 2 === 1) await output.write(new Uint8Array(1));
}
