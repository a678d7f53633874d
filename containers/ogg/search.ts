// Ogg has no index, so places in it are found by reading a little here and there.
import type { Link } from './link.js';
import { MAX_PAGE_BYTES, type Page, type PageHeader } from './page.js';
import type { PageReader } from './page-reader.js';

/** A stretch so short that reading through it is cheaper than another jump. */
const NEAR_BYTES = 8 * 1024;
/** After this many guesses by interpolation, every second guess halves the range instead. */
const INTERPOLATED_GUESSES = 4;

/** Where the link ends: at the next link's first page, or at `inputBytes`. */
export async function findLinkEnd(pages: PageReader, link: Link, inputBytes: number): Promise<number> {
  // Looking at every page cannot be misled by repeated serial numbers.
  pages.moveTo(pages.isSmallInput ? link.resumeOffset : await approachLinkEnd(pages, link, inputBytes));
  for (let page = await pages.next(); page; page = await pages.next()) {
    if (page.isFirst) return page.byteOffset;
  }
  return inputBytes;
}

/**
 * An offset in the link, shortly before its end. Files joined with `cat` repeat their serial numbers, so a look at the
 * last page proves nothing. But if each step at most doubles the distance from the link's start, the first step to
 * leave the link lands earlier in another one than it stood in this, and there the page numbers have gone back.
 */
async function approachLinkEnd(pages: PageReader, link: Link, inputBytes: number): Promise<number> {
  const latestPages = new Map(link.latestPages);
  let inside = link.resumeOffset;
  let outside = inputBytes;
  let hasLeftLink = false;
  let tailBytes = NEAR_BYTES;
  while (outside - inside > tailBytes) {
    const doubled = inside + Math.max(inside - link.byteOffset, 1);
    const guess = Math.min(doubled, hasLeftLink ? Math.floor((inside + outside) / 2) : outside - tailBytes);
    const header = await pages.glanceAt(guess);
    if (header && follows(header, latestPages.get(header.serial))) {
      latestPages.set(header.serial, header);
      inside = header.byteOffset;
      continue;
    }
    outside = guess;
    // Finding no page at all is usual within the last one.
    if (header || tailBytes > MAX_PAGE_BYTES) hasLeftLink = true;
    tailBytes = hasLeftLink ? NEAR_BYTES : tailBytes * 2;
  }
  return inside;
}

function follows(header: PageHeader, earlier: PageHeader | undefined): boolean {
  if (!earlier || earlier.isLast || header.isFirst) return false;
  return header.sequence > earlier.sequence && (header.granule ?? Infinity) >= (earlier.granule ?? 0);
}

/** A place in a stream. */
export interface Mark {
  readonly byteOffset: number;
  readonly granule: number;
}

export type TimedPage = Page & Mark;

/**
 * The last page of a stream between `from` and `to` whose granule position is at most `granule`. The stream's closing
 * page does not count, because padding makes its position no guide to where its packets begin.
 */
export async function findPageBefore(
  pages: PageReader,
  serial: number,
  granule: number,
  [from, to]: readonly [Mark, Mark],
): Promise<TimedPage | undefined> {
  let found: TimedPage | undefined;
  let [low, high] = [from, to];
  let marginBytes = NEAR_BYTES;
  for (let guessCount = 0; low.byteOffset < high.byteOffset; guessCount++) {
    const spanBytes = high.byteOffset - low.byteOffset;
    const share = granule < high.granule ? (granule - low.granule) / (high.granule - low.granule) : 1;
    const halves = guessCount >= INTERPOLATED_GUESSES && guessCount % 2 === 0 && granule < to.granule;
    const guess =
      low.byteOffset + Math.floor(Math.max(halves ? spanBytes / 2 : share * spanBytes - marginBytes, 0) || 0);

    const { before, after } = await scan(pages, serial, granule, guess, high);
    found = before ?? found;
    if (before && after) break;
    if (before) low = { byteOffset: before.endOffset, granule: before.granule };
    else {
      high = { byteOffset: guess, granule: after?.granule ?? high.granule };
      marginBytes *= 2;
    }
  }
  return found;
}

/** Reads on from `start` until it passes `granule` or `limit`, or has gone far enough to make a better guess. */
async function scan(
  pages: PageReader,
  serial: number,
  granule: number,
  start: number,
  limit: Mark,
): Promise<{ before?: TimedPage; after?: Mark }> {
  let before: TimedPage | undefined;
  pages.moveTo(start);
  for (let page = await pages.next(); page && page.byteOffset < limit.byteOffset; page = await pages.next()) {
    if (page.serial !== serial || !isTimed(page)) continue;
    if (page.granule > granule || page.isLast) return { before, after: page };
    // Two pages show how fast the granule position grows here.
    const granuleStep = page.granule - (before?.granule ?? -Infinity);
    before = page;
    if (Math.min(granule, limit.granule) - page.granule > 4 * granuleStep && page.endOffset - start > NEAR_BYTES) {
      return { before };
    }
  }
  return { before, after: limit };
}

const isTimed = (page: Page): page is TimedPage => page.granule !== undefined;
