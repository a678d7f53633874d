// WAV, big-endian RIFX, and the 64-bit RF64 and BW64.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { hasText, latin1 } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { type Chunk, ChunkReader, iffSyntax, isChunkId, isPlaceholderSize } from '../../shared/chunks.js';
import { UNKNOWN_SIZE } from '../../shared/codec-tags/wave.js';
import { WRAP_BYTES } from '../../shared/sound/extent.js';
import { openSound } from '../../shared/sound/index.js';
import { readWaveChunks } from './wave-chunks.js';

const FILE_HEADER_BYTES = 12;

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const header = await reader.read(FILE_HEADER_BYTES);
  const littleEndian = !hasText(header, 0, 'RIFX');
  const riffBytes = new ByteCursor(header.subarray(4), 'The WAV header', littleEndian).u32();
  const statedEnd = reader.position - 'WAVE'.length + riffBytes;

  async function sizeOfData({ byteOffset, byteCount }: Chunk, ds64Bytes?: number): Promise<number | undefined> {
    if (ds64Bytes && ds64Bytes <= Number.MAX_SAFE_INTEGER) return ds64Bytes;
    if (isPlaceholderSize(byteCount)) return undefined;
    if (byteCount === 0) {
      // A recorder that was stopped short leaves 0. The data is really empty if another chunk follows.
      const mayBeFollowed = riffBytes !== UNKNOWN_SIZE && statedEnd > byteOffset;
      return mayBeFollowed && isChunkId(latin1(await reader.peek(4))) ? 0 : undefined;
    }
    const trailingBytes = Math.max((reader.size ?? 0) - byteOffset - byteCount, 0);
    return byteCount + Math.floor(trailingBytes / WRAP_BYTES) * WRAP_BYTES;
  }

  const chunks = new ChunkReader(reader, iffSyntax(littleEndian));
  return openSound('wav', reader, await readWaveChunks(chunks, { littleEndian, sizeOfData }), options);
}
