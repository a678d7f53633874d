import { damaged } from '../../../codec-core/errors.js';
import { LIMITS } from '../../../codec-core/limits.js';
import {
  findSignature,
  PAGE_HEADER_BYTES,
  type Page,
  type PageHeader,
  pageBytesNeeded,
  parsePage,
  parsePageHeader,
} from '../../../codec-core/ogg/page.js';
import type { ByteReader } from '../../byte-reader.js';

/** How far a search reads past what it needs: about one ordinary page. */
const SEARCH_AHEAD_BYTES = 4096;
/** Reading all of an input this small costs less than the many short reads of a search. */
const SMALL_INPUT_BYTES = 512 * 1024;

/** Finds the sound pages in the input, passing over whatever lies between them. */
export class PageReader {
  /** The bytes passed over since the last page. */
  skippedBytes = 0;
  /** Whether those included the start of a page. */
  skippedPage = false;
  private returned: Page | undefined;
  private neededBytes = PAGE_HEADER_BYTES;
  /** What was checksummed in vain since the last move. Crafted input could make that quadratic. */
  private wastedBytes = 0;
  private movedTo = 0;
  private isSearching = false;

  constructor(private readonly reader: ByteReader) {}

  get isSmallInput(): boolean {
    return (this.reader.size ?? Infinity) <= SMALL_INPUT_BYTES;
  }

  /** Where the next page is looked for. */
  get byteOffset(): number {
    return this.returned?.byteOffset ?? this.reader.position;
  }

  moveTo(byteOffset: number): void {
    this.reader.seek(byteOffset);
    this.returned = undefined;
    this.skippedBytes = 0;
    this.skippedPage = false;
    this.wastedBytes = 0;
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
    for (;;) {
      const page = this.nextAtHand();
      if (page) return page;
      const { length } = await this.fill(this.neededBytes);
      if (length === 0) return undefined;
      // Either the file is cut here, or a damaged header claims the pages that follow it.
      if (length < this.neededBytes) this.skipFalsePage(length);
    }
  }

  /** The next page, if that takes no waiting. */
  nextAtHand(): Page | undefined {
    const { reader, returned } = this;
    this.returned = undefined;
    if (returned) return returned;
    for (;;) {
      this.skip(findSignature(reader.buffered));
      const bytes = reader.buffered;
      this.neededBytes = pageBytesNeeded(bytes);
      if (bytes.length < this.neededBytes) return undefined;
      const page = parsePage(bytes.subarray(0, this.neededBytes), reader.position, this.skippedBytes);
      if (page) {
        reader.skip(this.neededBytes);
        this.skippedBytes = 0;
        this.skippedPage = false;
        return page;
      }
      this.skipFalsePage(this.neededBytes);
    }
  }

  /** The first page header from `byteOffset` on. It is not checked, which saves reading the page. */
  async glanceAt(byteOffset: number): Promise<PageHeader | undefined> {
    this.moveTo(byteOffset);
    for (;;) {
      const bytes = await this.fill(PAGE_HEADER_BYTES);
      if (bytes.length < PAGE_HEADER_BYTES) return undefined;
      const junkBytes = findSignature(bytes);
      if (junkBytes === 0) return parsePageHeader(bytes, this.reader.position);
      this.skip(junkBytes);
    }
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

  private skip(byteCount: number): void {
    this.reader.skip(byteCount);
    this.skippedBytes += byteCount;
  }

  private skipFalsePage(claimedBytes: number): void {
    const { position } = this.reader;
    this.wastedBytes += claimedBytes;
    if (this.wastedBytes > LIMITS.syncSearchBytes + 4 * position) {
      throw damaged(`The Ogg stream is full of false page headers around byte ${position}`);
    }
    this.skippedPage ||= claimedBytes >= 'OggS'.length;
    this.skip(1);
  }
}
