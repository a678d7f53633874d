import { createSpoolStore } from '#containers/sources/spool-store';
import { NO_BYTES } from '../../codec-core/bytes.js';
import { damaged } from '../../codec-core/errors.js';
import { checkLimit, type LimitName } from '../../codec-core/limits.js';
import type { ByteSource } from './byte-source.js';

/** Input is gathered into pages, so that tiny chunks cost neither a write nor an object each. */
const PAGE_BYTES = 2 ** 20;

/** Where an unseekable input is kept. */
export interface SpoolStore {
  readonly limit: LimitName;
  /** Every page but the last has the same size. The caller reuses `page` afterwards. */
  append(page: Uint8Array): Promise<void>;
  /** At least one byte; the caller stays within what it has appended. */
  read(byteOffset: number, maxBytes: number): Promise<Uint8Array>;
  close(): Promise<void>;
}

/** See `ByteSource.spool`. */
export async function spoolSource(source: ByteSource, startOffset: number, held: Uint8Array): Promise<ByteSource> {
  const store = await createSpoolStore();
  let size: number;
  try {
    size = startOffset + (await fillStore(store, source, startOffset, held));
  } catch (error) {
    await store.close();
    throw error;
  }
  return {
    size,
    seekable: true,
    local: true,
    async read(byteOffset, maxBytes) {
      // Demuxers begin to keep a stream before the first byte that a sound file can point to.
      if (byteOffset < startOffset)
        throw damaged(`The file points back to byte ${byteOffset}, which is not in its audio`);
      return byteOffset < size ? store.read(byteOffset - startOffset, Math.min(maxBytes, size - byteOffset)) : NO_BYTES;
    },
    close: () => store.close(),
  };
}

/** Returns the number of bytes stored. */
async function fillStore(
  store: SpoolStore,
  source: ByteSource,
  startOffset: number,
  held: Uint8Array,
): Promise<number> {
  const checkSize = (byteCount: number): void =>
    checkLimit(store.limit, byteCount, 'The size of an unseekable input that needs seeking', 'pass it as a file');
  checkSize((source.size ?? 0) - startOffset);

  const page = new Uint8Array(PAGE_BYTES);
  let byteCount = 0;
  for (;;) {
    const pageOffset = byteCount % PAGE_BYTES;
    const roomBytes = PAGE_BYTES - pageOffset;
    const bytes =
      byteCount < held.length
        ? held.subarray(byteCount, byteCount + roomBytes)
        : await source.read(startOffset + byteCount, roomBytes);
    if (bytes.length === 0) {
      await store.append(page.subarray(0, pageOffset));
      return byteCount;
    }
    byteCount += bytes.length;
    checkSize(byteCount);
    page.set(bytes, pageOffset);
    if (bytes.length === roomBytes) await store.append(page);
  }
}
