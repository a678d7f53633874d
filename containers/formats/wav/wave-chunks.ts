import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import { damaged } from '../../../codec-core/errors.js';
import { type ByteReader, sliceOf } from '../../byte-reader.js';
import type { ContainerOptions, Track } from '../../container.js';
import type { Chunk, ChunkReader } from '../../shared/chunks.js';
import { describeWaveFormat, UNKNOWN_SIZE } from '../../shared/codec-tags/wave.js';
import { type FixedSizeStream, fixedSizeTrack } from '../../shared/fixed-size-track.js';

/** What sets WAV and Wave64 apart, beside the syntax of their chunks. */
export interface WaveDialect {
  readonly littleEndian: boolean;
  /** The true size of the data; undefined if it runs to the end. `ds64Bytes` is what a `ds64` chunk has said. */
  sizeOfData(data: Chunk, ds64Bytes: number | undefined): Promise<number | undefined> | number | undefined;
}

/** Reads chunks until both the format and the data are found. */
export async function readWaveTracks(
  chunks: ChunkReader,
  dialect: WaveDialect,
  options: ContainerOptions,
): Promise<readonly Track[]> {
  const { reader } = chunks;
  const stream = await findStream(chunks, dialect);
  if (!stream.description.descriptor.syntaxes) return [fixedSizeTrack(reader, stream, options)];
  // The frames' own headers say more than the format chunk does.
  const { findSync, openBareStream } = await import('../../shared/framing/bare-stream.js');
  const dataOf = (cursor: ByteReader): ByteReader => sliceOf(cursor, stream.byteOffset, stream.byteCount);
  const data = dataOf(reader);
  const { tracks } = await openBareStream(data, await findSync(data, []), options);
  return tracks.map((track) => ({
    ...track,
    open: (cursor, warn) => track.open(cursor === reader ? data : dataOf(cursor), warn),
  }));
}

async function findStream(chunks: ChunkReader, dialect: WaveDialect): Promise<FixedSizeStream> {
  let description: CodecDescription | undefined;
  let data: Pick<FixedSizeStream, 'byteOffset' | 'byteCount'> | undefined;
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
  return { description, ...data, statedFrameCount };
}
