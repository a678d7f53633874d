import type { LandmarkSearch } from '../../shared/landmarks.js';
import { type AudioStream, isRefused, type Link, readLink, streamOfTrack } from './link.js';
import { findLinkEnd, type LinkEnd } from './link-end.js';
import type { PageReader } from './page-reader.js';
import { isLandmark, resumeBefore } from './search.js';
import { StreamReader } from './stream-reader.js';

/** The part of a track that one link holds. Positions are at the link's own rate. */
export interface LinkSpan {
  readonly byteOffset: number;
  readonly endOffset: number;
  readonly sampleRate: number;
  readonly startPosition: number;
  readonly endPosition: number;
  /** The pages seen so far, once the link has been read. */
  search?: LandmarkSearch;
}

/** Where the next link begins, at `sampleRate`, if the last one ended so. */
export function positionAfter(
  last: Pick<LinkSpan, 'endPosition' | 'sampleRate'> | undefined,
  sampleRate: number,
): number {
  return last ? Math.round((last.endPosition * sampleRate) / last.sampleRate) : 0;
}

/** Finds and measures every link of a seekable input. Returns the spans of each of the first link's streams. */
export async function mapChain(
  pages: PageReader,
  first: Link,
  inputBytes: number,
  gapless: boolean,
): Promise<LinkSpan[][]> {
  const spansByTrack = first.streams.map((): LinkSpan[] => []);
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
  // Even without the closing flag, the last page's granule position may leave out padding.
  const [anchor, last] = [ownPages.slice(0, -1), ownPages].map((run) =>
    run.findLast((page) => isLandmark(page, stream)),
  );
  let reader: StreamReader | undefined = newReader();
  if (anchor && reader.resumeAfter(anchor, anchor.granule)) {
    for (const page of ownPages.slice(ownPages.indexOf(anchor) + 1)) reader.add(page, []);
    return reader.endPosition;
  }

  reader = await resumeBefore(pages, newReader, (last?.granule ?? Infinity) - 1, {
    start: link.resumeOffset,
    nearOffset: end.byteOffset,
    end: end.byteOffset,
  });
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
