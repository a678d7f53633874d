import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import { damaged } from '../../../codec-core/errors.js';
import type { Chunk, ChunkReader } from '../../shared/chunks.js';
import { describeWaveFormat, UNKNOWN_SIZE } from '../../shared/codec-tags/wave.js';
import type { Sound } from '../../shared/sound/index.js';
import { raiseLowSamples } from './low-samples.js';

/** What sets WAV and Wave64 apart, beside the syntax of their chunks. */
export interface WaveDialect {
  readonly littleEndian: boolean;
  /** The true size of the data; undefined if it runs to the end. `ds64Bytes` is what a `ds64` chunk has said. */
  sizeOfData(data: Chunk, ds64Bytes: number | undefined): Promise<number | undefined> | number | undefined;
}

/** Reads chunks until both the format and the data are found. */
export async function readWaveChunks(chunks: ChunkReader, dialect: WaveDialect): Promise<Sound> {
  let description: CodecDescription | undefined;
  let data: Pick<Sound, 'byteOffset' | 'byteCount'> | undefined;
  let ds64Bytes: number | undefined;
  let statedFrameCount: number | undefined;
  while (!description || !data) {
    const chunk = await chunks.next();
    if (!chunk)
      throw damaged(`The WAV file has no "${description ? 'data' : 'fmt '}" chunk, or is cut short before it`);
    if (chunk.id === 'fmt ') {
      description = describeWaveFormat(await chunks.body(chunk), dialect.littleEndian);
    } else if (chunk.id === 'ds64') {
      const cursor = await chunks.body(chunk);
      cursor.skip(8); // The size of the whole file.
      ds64Bytes = cursor.u64();
    } else if (chunk.id === 'fact' && chunk.byteCount >= 4) {
      const frameCount = (await chunks.body(chunk)).u32();
      statedFrameCount = frameCount === UNKNOWN_SIZE ? undefined : frameCount;
    } else if (chunk.id === 'data') {
      data = { byteOffset: chunk.byteOffset, byteCount: await dialect.sizeOfData(chunk, ds64Bytes) };
      if (!description) await chunks.reader.makeSeekable();
    }
  }
  const hasWideSlots = description.format.pcmEncoding === 's32le' && description.bitsPerSample === 24;
  return {
    description,
    ...data,
    statedFrameCount,
    syntax: chunks.syntax,
    ...(hasWideSlots && { repair: raiseLowSamples }),
  };
}
