// Ogg has no index, so a time in it is found by reading a little here and there. A landmark's time is a granule position.

import type { Page } from '../../../codec-core/ogg/page.js';
import type { LandmarkFinder } from '../../shared/landmarks.js';
import { searchBack } from '../../shared/search.js';
import type { AudioStream } from './link.js';
import type { PageReader } from './page-reader.js';
import type { StreamReader } from './stream-reader.js';

const FIRST_STEP_BACK_BYTES = 16 * 1024;

export type TimedPage = Page & { readonly granule: number };

/** A stream's closing page does not count, because padding makes its granule position no guide to where it begins. */
export const isLandmark = (page: Page, { serial }: AudioStream): page is TimedPage =>
  page.serial === serial && page.granule !== undefined && !page.isLast;

export function landmarkFinder(pages: PageReader, stream: AudioStream): LandmarkFinder {
  return async (start, end) => {
    pages.moveTo(start);
    for (let page = await pages.next(); page && page.byteOffset < end; page = await pages.next()) {
      if (isLandmark(page, stream)) return { byteOffset: page.byteOffset, time: page.granule };
    }
    return undefined;
  };
}

/** Where to look for a page boundary: from `nearOffset` on, and failing that further back, as far as `start`. */
export interface ResumeRange {
  readonly start: number;
  readonly nearOffset: number;
  readonly end: number;
}

/** Leaves `pages` and a new reader at the last page boundary up to `granule`. Undefined if there is none. */
export async function resumeBefore(
  pages: PageReader,
  newReader: () => StreamReader,
  granule: number,
  { start, nearOffset, end }: ResumeRange,
): Promise<StreamReader | undefined> {
  const { stream } = newReader();
  const resumeIn = async (fromOffset: number, toOffset: number): Promise<StreamReader | undefined> => {
    let last: { reader: StreamReader; endOffset: number } | undefined;
    pages.moveTo(fromOffset);
    for (let page = await pages.next(); page && page.byteOffset < toOffset; page = await pages.next()) {
      if (!isLandmark(page, stream)) continue;
      if (page.granule > granule) break;
      const reader = newReader();
      if (reader.resumeAfter(page, page.granule)) last = { reader, endOffset: page.endOffset };
    }
    if (last) pages.moveTo(last.endOffset);
    return last?.reader;
  };
  const near = nearOffset < end ? await resumeIn(nearOffset, end) : undefined;
  return near ?? searchBack({ start, end: nearOffset }, FIRST_STEP_BACK_BYTES, resumeIn);
}
