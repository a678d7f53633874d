import type { TrackLength } from '../../container.js';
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

/** The links of a seekable input that have been found and measured so far. All its readers share one. */
export class ChainMap {
  /** For each of the first link's streams. */
  readonly spansByTrack: readonly LinkSpan[][];
  /** Where the part that is known ends. */
  endOffset: number;
  private last: Link | undefined;

  constructor(
    private readonly first: Link,
    private readonly inputBytes: number,
    private readonly gapless: boolean,
  ) {
    this.spansByTrack = first.streams.map((): LinkSpan[] => []);
    this.endOffset = first.byteOffset;
  }

  get isWhole(): boolean {
    return this.endOffset >= this.inputBytes;
  }

  /** Goes on until the track's spans reach beyond `seconds`. It leaves `pages` anywhere. */
  async extend(pages: PageReader, trackIndex: number, seconds: number): Promise<void> {
    const spans = this.spansByTrack[trackIndex];
    const reachedSeconds = (): number => positionAfter(spans.at(-1), 1000) / 1000;
    while (!this.isWhole && reachedSeconds() <= seconds) await pages.search(() => this.addLink(pages));
  }

  /** The whole if all is known, and else what the known part suggests. */
  lengthOf(trackIndex: number, sampleRate: number): TrackLength {
    const spans = this.spansByTrack[trackIndex];
    const frameCount = Math.round((positionAfter(spans.at(-1), sampleRate) * this.inputBytes) / this.endOffset);
    return { frameCount, frameCountIsExact: this.isWhole && spans.every((span) => span.sampleRate === sampleRate) };
  }

  private async addLink(pages: PageReader): Promise<void> {
    const { last, endOffset, inputBytes } = this;
    if (last) pages.moveTo(endOffset);
    const link = last ? await readLink(pages) : this.first;
    const end = link && (await findLinkEnd(pages, link, last, inputBytes));
    const frameCounts = new Map<AudioStream, number>();
    const streams = this.spansByTrack.map((_, trackIndex) => link && streamOfTrack(link, trackIndex));
    for (const stream of new Set(streams)) {
      if (link && end && stream && !isRefused(stream))
        frameCounts.set(stream, await measure(pages, link, stream, end, this.gapless));
    }
    // Another reader may have come this way meanwhile.
    if (this.endOffset !== endOffset) return;
    this.endOffset = end?.byteOffset ?? inputBytes;
    this.last = link;
    for (const [trackIndex, stream] of streams.entries()) {
      if (!link || !stream || isRefused(stream)) continue;
      const spans = this.spansByTrack[trackIndex];
      const { sampleRate } = stream.description.format;
      const startPosition = positionAfter(spans.at(-1), sampleRate);
      const endPosition = startPosition + (frameCounts.get(stream) ?? 0);
      spans.push({ byteOffset: link.byteOffset, endOffset: this.endOffset, sampleRate, startPosition, endPosition });
    }
  }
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
