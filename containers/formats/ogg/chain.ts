import { type AudioStream, isRefused, type Link, readLink, streamOfTrack } from './link.js';
import { findLinkEnd, type LinkEnd } from './link-end.js';
import type { PageReader } from './page-reader.js';
import { findPageBefore, isTimed, type Mark } from './search.js';
import { StreamReader } from './stream-reader.js';

/** The part of a track that one link holds. Positions are at the link's own rate. */
export interface Span {
  readonly byteOffset: number;
  readonly endOffset: number;
  readonly sampleRate: number;
  readonly startPosition: number;
  readonly endPosition: number;
}

/** Where the next link begins, at `sampleRate`, if the last one ended so. */
export function positionAfter(last: Pick<Span, 'endPosition' | 'sampleRate'> | undefined, sampleRate: number): number {
  return last ? Math.round((last.endPosition * sampleRate) / last.sampleRate) : 0;
}

/** Finds and measures every link of a seekable input. Returns the spans of each of the first link's streams. */
export async function mapChain(
  pages: PageReader,
  first: Link,
  inputBytes: number,
  gapless: boolean,
): Promise<Span[][]> {
  const spansByTrack = first.streams.map((): Span[] => []);
  let previous: Link | undefined;
  for (let link: Link | undefined = first; link; link = await readLink(pages)) {
    const end = await findLinkEnd(pages, link, previous, inputBytes);
    const frameCounts = new Map<AudioStream, number>();
    for (const [trackIndex, spans] of spansByTrack.entries()) {
      const stream = streamOfTrack(link, trackIndex);
      if (!stream || isRefused(stream)) continue;
      const frameCount = frameCounts.get(stream) ?? (await measure(pages, link, stream, end, gapless));
      frameCounts.set(stream, frameCount);
      const { sampleRate } = stream.description.format;
      const startPosition = positionAfter(spans.at(-1), sampleRate);
      const endPosition = startPosition + frameCount;
      spans.push({ byteOffset: link.byteOffset, endOffset: end.byteOffset, sampleRate, startPosition, endPosition });
    }
    previous = link;
  }
  return spansByTrack;
}

/** Reads the stream's last pages just as a decode would, so that the two cannot disagree about its end. */
async function measure(
  pages: PageReader,
  link: Link,
  stream: AudioStream,
  end: LinkEnd,
  gapless: boolean,
): Promise<number> {
  const newReader = (): StreamReader => new StreamReader(stream, 0, { gapless, warn: () => {} });
  const ownPages = end.lastPages.filter((page) => page.serial === stream.serial);
  const anchor = ownPages.filter(isTimed).findLast((page) => !page.isLast);
  let reader: StreamReader | undefined = newReader();
  if (anchor && reader.resumeAfter(anchor, anchor.granule)) {
    for (const page of ownPages.slice(ownPages.indexOf(anchor) + 1)) reader.add(page, []);
    return reader.endPosition;
  }

  reader = await resumeBefore(pages, link, newReader, Infinity, { byteOffset: end.byteOffset, granule: Infinity });
  if (!reader) {
    reader = newReader();
    for (const page of stream.firstPages) reader.add(page, []);
    pages.moveTo(link.resumeOffset);
  }
  for (let page = await pages.next(); page && page.byteOffset < end.byteOffset; page = await pages.next()) {
    if (page.serial === stream.serial) reader.add(page, []);
  }
  pages.moveTo(end.byteOffset);
  return reader.endPosition;
}

/**
 * Leaves `pages` and a new reader at the last page boundary up to `granule`. Undefined if there is none after the link's
 * first pages.
 */
export async function resumeBefore(
  pages: PageReader,
  link: Link,
  newReader: () => StreamReader,
  granule: number,
  end: Mark,
): Promise<StreamReader | undefined> {
  for (let limit = end; ; ) {
    const reader = newReader();
    const start = { byteOffset: link.resumeOffset, granule: reader.stream.firstGranule };
    const page = await findPageBefore(pages, reader.stream.serial, granule, [start, limit]);
    if (!page) return undefined;
    pages.moveTo(page.endOffset);
    if (reader.resumeAfter(page, page.granule)) return reader;
    limit = page;
  }
}
