import { copyOf, NO_BYTES } from '../../codec-core/bytes.js';
import { ByteReader } from '../byte-reader.js';
import type { ByteSource } from '../sources/byte-source.js';

/** Bytes that an unseekable input has moved past. */
interface Held {
  readonly byteOffset: number;
  readonly bytes: Uint8Array;
}

/** A reader that sees an unseekable input from `byteOffset` on, where `bytes` lie that the last file's reader took in. */
export function restOfStream(input: ByteReader, byteOffset: number, bytes: Uint8Array): ByteReader {
  const sourceWith = (held: Held): ByteSource => ({
    size: input.size === undefined ? undefined : input.size - byteOffset,
    seekable: input.seekable,
    local: false,
    async read(start) {
      const heldBytes = start >= held.byteOffset ? held.bytes.subarray(start - held.byteOffset) : NO_BYTES;
      if (heldBytes.length > 0) return heldBytes;
      input.seek(byteOffset + start);
      return input.fill(1);
    },
    async spool(start, window) {
      input.seek(byteOffset + start + window.length);
      await input.makeSeekable();
      return sourceWith({ byteOffset: start, bytes: copyOf(window) });
    },
    // The input belongs to whoever opened it.
    close: async () => {},
  });
  return new ByteReader(sourceWith({ byteOffset: 0, bytes }));
}
