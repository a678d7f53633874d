import { copyOf, NO_BYTES } from '../../codec-core/bytes.js';
import { DecantError, invalidValue, toDecantError } from '../../codec-core/errors.js';
import { asBytes, describeValue } from './argument-kinds.js';
import type { ByteSource } from './byte-source.js';
import type { ChunkReader } from './chunk-readers.js';

/** An unseekable source. If `size` is given, a stream that ends short of it has failed. */
export function streamSource(chunks: ChunkReader, size?: number): ByteSource {
  let chunk: Uint8Array = NO_BYTES;
  let chunkOffset = 0;
  let ended = false;
  /** Kept, because an iterator that has thrown goes on to report a normal end. */
  let failure: DecantError | undefined;

  async function nextChunk(): Promise<void> {
    chunkOffset += chunk.length;
    chunk = NO_BYTES;
    const { done, value } = await chunks.next();
    if (done) {
      if (size !== undefined && chunkOffset < size) {
        throw new DecantError('IO', `The input ended after ${chunkOffset} of its ${size} bytes`);
      }
      ended = true;
      return;
    }
    const bytes = asBytes(value);
    if (!bytes) throw invalidValue(`The source stream must give bytes, not ${describeValue(value)}`);
    chunk = bytes;
  }

  return {
    size,
    seekable: false,
    local: false,
    async read(byteOffset, maxBytes) {
      if (byteOffset < chunkOffset) throw new DecantError('IO', `A stream cannot go back to byte ${byteOffset}`);
      while (!ended && byteOffset >= chunkOffset + chunk.length) {
        if (failure) throw failure;
        try {
          await nextChunk();
        } catch (error) {
          failure = toDecantError(error, 'IO', `Reading the source stream failed at byte ${chunkOffset}`);
        }
      }
      const start = byteOffset - chunkOffset;
      // The producer may reuse its buffer for the next chunk.
      return copyOf(chunk.subarray(start, start + maxBytes));
    },
    close() {
      ended = true;
      chunk = NO_BYTES;
      return chunks.cancel();
    },
  };
}
