// Ogg has no index, so a time in it is found by reading a little here and there.
import type { Page } from '../../../codec-core/ogg/page.js';
import type { PageReader } from './page-reader.js';

/** A stretch so short that reading through it is cheaper than another jump. */
const NEAR_BYTES = 8 * 1024;
/** After this many guesses by interpolation, every second guess halves the range instead. */
const INTERPOLATED_GUESSES = 4;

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

export const isTimed = (page: Page): page is TimedPage => page.granule !== undefined;
