import { concatBytes, copyOf, NO_BYTES } from '../../codec-core/bytes.js';
import { findSignature, type Page, pageBytesNeeded, parsePage } from '../../codec-core/ogg/page.js';

/** Cuts Ogg bytes, however they arrive, into pages, for decoders that take a raw stream. */
export class OggSplitter {
  /** Less than a page. */
  #held: Uint8Array = NO_BYTES;
  /** The bytes since the last sound page that were none. */
  #skippedBytes = 0;

  get endsBadly(): boolean {
    return this.#skippedBytes > 0;
  }

  /** The sound pages that `chunk` completes, valid as long as it is. After the last chunk, nothing is waited for. */
  split(chunk: Uint8Array, isLastChunk: boolean): Page[] {
    const pages: Page[] = [];
    let rest = this.#held.length > 0 ? concatBytes([this.#held, chunk]) : chunk;
    while (rest.length > 0) {
      const junkBytes = findSignature(rest);
      const pageBytes = junkBytes === 0 ? pageBytesNeeded(rest) : 0;
      if (pageBytes > rest.length && !isLastChunk) break;
      const isWhole = pageBytes > 0 && pageBytes <= rest.length;
      const page = isWhole ? parsePage(rest.subarray(0, pageBytes), 0, this.#skippedBytes) : undefined;
      const usedBytes = page ? pageBytes : Math.max(junkBytes, 1);
      if (page) pages.push(page);
      this.#skippedBytes = page ? 0 : this.#skippedBytes + usedBytes;
      rest = rest.subarray(usedBytes);
    }
    this.#held = copyOf(rest);
    return pages;
  }
}
