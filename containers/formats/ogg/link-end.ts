// Nothing in a chained file says where a link ends, so that is found by looking at a page here and there.

import { MAX_PAGE_BYTES, type Page, type PageHeader } from '../../../codec-core/ogg/page.js';
import type { Link } from './link.js';
import type { PageReader } from './page-reader.js';

/** The search stops about this many pages from the end, which measuring the link will need anyway. */
const LAST_PAGES = 3;
const MIN_PAGE_ESTIMATE_BYTES = 2048;
const MAX_KEPT_PAGES = 32;

export interface LinkEnd {
  /** The next link's first page, or the end of the input. */
  readonly byteOffset: number;
  /** The pages just before it. */
  readonly lastPages: readonly Page[];
}

/** Leaves `pages` at the end of the link. */
export async function findLinkEnd(
  pages: PageReader,
  link: Link,
  previous: Link | undefined,
  inputBytes: number,
): Promise<LinkEnd> {
  // Looking at every page cannot be misled by repeated serial numbers.
  if (!pages.isSmallInput) pages.moveTo(await approachEnd(pages, link, firstStepBytes(link, previous), inputBytes));
  const lastPages: Page[] = [];
  for (let page = await pages.next(); page; page = await pages.next()) {
    if (page.isFirst) {
      pages.putBack(page);
      return { byteOffset: page.byteOffset, lastPages };
    }
    if (lastPages.push(page) > MAX_KEPT_PAGES) lastPages.shift();
  }
  return { byteOffset: inputBytes, lastPages };
}

/** Where a chain changes its serial numbers, as it should, the search can begin with a long step. */
function firstStepBytes(link: Link, previous: Link | undefined): number {
  if (!previous || [...link.latestPages.keys()].some((serial) => previous.latestPages.has(serial))) return 1;
  return Math.ceil((link.byteOffset - previous.byteOffset) * 0.6);
}

/**
 * An offset in the link, shortly before its end. Files joined with `cat` repeat their serial numbers, so a look at the
 * last page proves nothing. But if each step at most doubles the distance from the link's start, the first step to
 * leave the link lands earlier in another one than it stood in this, and there the page numbers have gone back.
 */
async function approachEnd(pages: PageReader, link: Link, minStepBytes: number, inputBytes: number): Promise<number> {
  const latestPages = new Map(link.latestPages);
  let inside = link.resumeOffset;
  let outside = inputBytes;
  let pageBytes = MIN_PAGE_ESTIMATE_BYTES;
  /** The nearest page known to lie in a later link. */
  let later: PageHeader | undefined;
  for (let guessCount = 0, missCount = 0; outside - inside > (LAST_PAGES + 1) * pageBytes; guessCount++) {
    // A page's number tells roughly how far back its own link began. Where that keeps failing, halve the range.
    const likelyEnd = later ? later.byteOffset - (later.sequence - 2) * pageBytes : outside;
    const likely = Math.max(Math.min(likelyEnd, outside) - LAST_PAGES * pageBytes, inside + LAST_PAGES * pageBytes);
    const aim = missCount >= 2 && guessCount % 2 === 0 ? (inside + outside) / 2 : likely;
    const farthest = inside + Math.max(inside - link.byteOffset, minStepBytes);
    const guess = Math.ceil(Math.min(aim, farthest));
    if (later || guess < farthest) missCount++;

    const header = await pages.glanceAt(guess);
    if (header && follows(header, latestPages.get(header.serial))) {
      latestPages.set(header.serial, header);
      inside = header.byteOffset;
      pageBytes = meanPageBytes(link, latestPages, inside);
    } else {
      outside = guess;
      later = header ?? later;
    }
  }
  return inside;
}

function follows(header: PageHeader, earlier: PageHeader | undefined): boolean {
  if (!earlier || earlier.isLast || header.isFirst) return false;
  return header.sequence > earlier.sequence && (header.granule ?? Infinity) >= (earlier.granule ?? 0);
}

function meanPageBytes(link: Link, latestPages: ReadonlyMap<number, PageHeader>, byteOffset: number): number {
  let pageCount = 0;
  for (const [serial, { sequence }] of link.latestPages)
    pageCount += (latestPages.get(serial)?.sequence ?? 0) - sequence;
  const meanBytes = (byteOffset - link.resumeOffset) / Math.max(pageCount - 1, 1);
  return Math.min(Math.max(meanBytes, MIN_PAGE_ESTIMATE_BYTES), MAX_PAGE_BYTES);
}
