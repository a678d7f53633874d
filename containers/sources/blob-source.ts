import { NO_BYTES } from '../../codec-core/bytes.js';
import { toDecantError } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';

export function blobSource(blob: Blob): ByteSource {
  return {
    size: blob.size,
    seekable: true,
    local: true,
    async read(byteOffset, maxBytes) {
      if (byteOffset >= blob.size) return NO_BYTES;
      try {
        return new Uint8Array(await blob.slice(byteOffset, Math.min(byteOffset + maxBytes, blob.size)).arrayBuffer());
      } catch (error) {
        throw toDecantError(error, 'IO', `Reading the Blob failed at byte ${byteOffset}`);
      }
    },
    close: async () => {},
  };
}
