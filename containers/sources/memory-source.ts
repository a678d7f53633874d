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
