import { concatBytes, copyOf, NO_BYTES } from '../../../codec-core/bytes.js';
import { type Page, PageFinder } from '../../../codec-core/ogg/page.js';

/** Cuts Ogg bytes, however they arrive, into pages, for decoders that take a raw stream. */
export class OggSplitter {
  readonly #finder = new PageFinder();
  /** Less than a page. */
  #held: Uint8Array = NO_BYTES;
  #byteCount = 0;

  get endsBadly(): boolean {
    return this.#finder.skippedBytes > 0;
  }

  /** The sound pages that `chunk` completes, valid as long as it is. After the last chunk, nothing is waited for. */
  split(chunk: Uint8Array, isLastChunk: boolean): Page[] {
    let rest = this.#held.length > 0 ? concatBytes([this.#held, chunk]) : chunk;
    this.#held = NO_BYTES;
    this.#byteCount += chunk.length;
    for (const pages: Page[] = []; ; ) {
      const page = this.#finder.find(rest, this.#byteCount - rest.length, isLastChunk);
      rest = rest.subarray(this.#finder.usedBytes);
      if (!page) {
        this.#held = copyOf(rest);
        return pages;
      }
      pages.push(page);
    }
  }
}
