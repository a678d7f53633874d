import { NO_BYTES } from '../../codec-core/bytes.js';
import { toDecantError } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';

export function memorySource(bytes: Uint8Array): ByteSource {
  // A plain view, because `subarray` is slower on Node's `Buffer`.
  const view = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  return {
    size: view.length,
    seekable: true,
    local: true,
    read: async (byteOffset, maxBytes) => view.subarray(byteOffset, byteOffset + maxBytes),
    close: async () => {},
  };
}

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
