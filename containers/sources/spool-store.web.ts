import { copyOf } from '../../codec-core/bytes.js';
import type { SpoolStore } from './spool.js';

export async function createSpoolStore(): Promise<SpoolStore> {
  let pages: Uint8Array[] = [];
  return {
    limit: 'spoolMemoryBytes',
    async append(page) {
      pages.push(copyOf(page));
    },
    async read(byteOffset, maxBytes) {
      const pageBytes = pages[0].length;
      const start = byteOffset % pageBytes;
      return pages[Math.floor(byteOffset / pageBytes)].subarray(start, start + maxBytes);
    },
    async close() {
      pages = [];
    },
  };
}
