import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import { damaged } from '../../../codec-core/errors.js';
import { MIME } from '../../../codec-core/format.js';
import { sliceOf } from '../../byte-reader.js';
import type { ContainerOptions, Track } from '../../container.js';
import type { Chunk, ChunkReader } from '../../shared/chunks.js';
import { describeWaveFormat, UNKNOWN_SIZE } from '../../shared/codec-tags/wave.js';
import { type BlockStream, blockTrack } from '../../shared/fixed-size-track.js';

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
  if (stream.description.mime !== MIME.mpeg) return [blockTrack(reader, stream, options)];
  // The frames' own headers say more than the format chunk does.
  const { openContainer } = await import('../../by-sync.js');
  return (await openContainer(sliceOf(reader, stream.byteOffset, stream.byteCount), options)).tracks;
}

async function findStream(chunks: ChunkReader, dialect: WaveDialect): Promise<BlockStream> {
  let description: CodecDescription | undefined;
  let data: Pick<BlockStream, 'byteOffset' | 'byteCount'> | undefined;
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
