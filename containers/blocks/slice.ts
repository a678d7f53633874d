import { NO_BYTES } from '../../codec-core/bytes.js';
import { ByteReader } from '../byte-reader.js';

/** A reader that sees one stretch of another's input as a whole input. */
export function sliceOf(outer: ByteReader, byteOffset: number, byteCount = Infinity): ByteReader {
  const size = Math.min(byteCount, (outer.size ?? Infinity) - byteOffset);
  return new ByteReader({
    size: Number.isFinite(size) ? size : undefined,
    seekable: outer.seekable,
    local: false,
    async read(start, maxBytes) {
      if (start >= size) return NO_BYTES;
      outer.seek(byteOffset + start);
      return (await outer.fill(1)).subarray(0, Math.min(maxBytes, size - start));
    },
    // The outer input belongs to whoever opened it.
    close: async () => {},
  });
}
