import { hasText } from '../../../codec-core/bytes.js';
import {
  PAGE_HEADER_BYTES,
  PAGE_SIGNATURE,
  type Page,
  PageFinder,
  type PageHeader,
  parsePageHeader,
} from '../../../codec-core/ogg/page.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt, type Signature, scanFor } from '../../shared/scan.js';

/** How far a search reads past what it needs: about one ordinary page. */
const SEARCH_AHEAD_BYTES = 4096;
/** Reading all of an input this small costs less than the many short reads of a search. */
const SMALL_INPUT_BYTES = 512 * 1024;

const HEADER_SIGNATURE: Signature = {
  firstByte: PAGE_SIGNATURE.charCodeAt(0),
  matchBytes: PAGE_HEADER_BYTES,
  matches: (bytes, index) => hasText(bytes, index, PAGE_SIGNATURE),
};

/** A place among the input's pages. */
export class PageReader {
  private finder = new PageFinder();
  private returned: Page | undefined;
  private movedTo = 0;
  private isSearching = false;

  constructor(private readonly reader: ByteReader) {}

  get isSmallInput(): boolean {
    return (this.reader.size ?? Infinity) <= SMALL_INPUT_BYTES;
  }

  /** Whether the bytes since the last page included the start of another. */
  get skippedPage(): boolean {
    return this.finder.skippedPage;
  }

  /** Where the next page is looked for. */
  get byteOffset(): number {
    return this.returned?.byteOffset ?? this.reader.position;
  }

  moveTo(byteOffset: number): void {
    this.reader.seek(byteOffset);
    this.returned = undefined;
    this.finder = new PageFinder();
    this.movedTo = byteOffset;
  }

  /** Runs a search that jumps about the input, with little reading ahead. */
  async search<Result>(run: () => Promise<Result>): Promise<Result> {
    this.isSearching = !this.isSmallInput;
    try {
      return await run();
    } finally {
      this.isSearching = false;
    }
  }

  /** Makes the page just taken the next one again. */
  putBack(page: Page): void {
    this.returned = page;
  }

  /** The next page, or undefined at the end of the input. */
  async next(): Promise<Page | undefined> {
    for (let atEnd = false; ; ) {
      const page = this.nextAtHand(atEnd);
      if (page || atEnd) return page;
      atEnd = (await this.fill(this.finder.neededBytes)).length < this.finder.neededBytes;
    }
  }

  /** The next page, if that takes no waiting. */
  nextAtHand(atEnd = false): Page | undefined {
    const { reader, returned, finder } = this;
    this.returned = undefined;
    if (returned) return returned;
    const page = finder.find(reader.buffered, reader.position, atEnd);
    reader.skip(finder.usedBytes);
    return page;
  }

  /** The first page header from `start` on. It is not checked, which saves reading the page. */
  async glanceAt(start: number): Promise<PageHeader | undefined> {
    this.moveTo(start);
    const byteOffset = await scanFor(this.reader, { start, end: Infinity }, HEADER_SIGNATURE);
    if (byteOffset === undefined) return undefined;
    return parsePageHeader(await bytesAt(this.reader, byteOffset, PAGE_HEADER_BYTES), byteOffset);
  }

  private async fill(minBytes: number): Promise<Uint8Array> {
    const { reader } = this;
    if (!this.isSearching) return reader.fill(minBytes);
    if (reader.buffered.length < minBytes) {
      const { position } = reader;
      // Long stretches of video or junk are crossed in growing strides.
      const aheadBytes = Math.max(
        SEARCH_AHEAD_BYTES,
        Math.min(Math.floor((position - this.movedTo) / 2), SMALL_INPUT_BYTES),
      );
      await reader.readExactly(position, minBytes + aheadBytes);
      reader.seek(position);
    }
    return reader.buffered;
  }
}
