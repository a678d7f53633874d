import type { Page } from '../../../codec-core/ogg/page.js';
import {
  BATCH_PACKETS,
  type ContainerOptions,
  type Packet,
  type PacketReader,
  type ReadOptions,
  type StreamTags,
} from '../../container.js';
import { LandmarkSearch } from '../../shared/landmarks.js';
import { lastIndexWhere } from '../../shared/search.js';
import { type ChainMap, type LinkSpan, positionAfter } from './chain.js';
import { type AudioStream, isRefused, type Link, readLink, skipToLink, streamOfTrack } from './link.js';
import type { PageReader } from './page-reader.js';
import { isLandmark, landmarkFinder, resumeBefore } from './search.js';
import { StreamReader } from './stream-reader.js';

/** A link holds its headers and first pages, so only a few of a long chain's are kept. */
const MAX_RECENT_LINKS = 16;

/** What all readers of one track share. */
export interface ChainTrack {
  readonly firstLink: Link;
  readonly firstStream: AudioStream;
  readonly trackIndex: number;
  /** Undefined if the input is not seekable. */
  readonly map: ChainMap | undefined;
  readonly recentLinks: Link[];
}

/** Follows one track through all the links of a chain. */
export class ChainReader implements PacketReader {
  private link: Link;
  private reader: StreamReader;
  private search: LandmarkSearch | undefined;
  /** Pages that were read along with the link's headers, last first. */
  private heldPages: Page[] = [];
  /** Damage among the link's headers that is still to be reported. */
  private skippedHeaderBytes = 0;
  /** The stream, belonging to no link, that was last reported. */
  private straySerial: number | undefined;
  /** The link's, until reading begins in it. */
  private tags: StreamTags | undefined;
  private hasEnded = false;

  constructor(
    private readonly pages: PageReader,
    private readonly track: ChainTrack,
    private readonly options: ContainerOptions,
    private readonly onTags: ReadOptions['onTags'],
  ) {
    const { firstLink, firstStream, map } = track;
    this.link = firstLink;
    this.reader = this.begin(firstLink, firstStream, 0);
    if (map) pages.moveTo(firstLink.resumeOffset);
  }

  async read(): Promise<Packet[]> {
    const { pages } = this;
    const packets: Packet[] = [];
    while (!this.hasEnded && packets.length < BATCH_PACKETS) {
      if (this.skippedHeaderBytes > 0) this.reader.reportSkipped(this.skippedHeaderBytes, this.link.resumeOffset);
      this.skippedHeaderBytes = 0;
      if (this.tags) this.onTags?.(this.tags);
      this.tags = undefined;
      const page = this.heldPages.pop() ?? pages.nextAtHand() ?? (packets.length > 0 ? undefined : await pages.next());
      if (packets.length > 0 && (!page || page.isFirst || page.skippedBytes > 0)) {
        // What came before goes out first: the next link may mean waiting, and damage may end the stream.
        if (page) pages.putBack(page);
        break;
      }
      if (!page) this.finish();
      else if (page.isFirst) await this.enterNextLink(page);
      else {
        if (page.skippedBytes > 0) this.reader.reportSkipped(page.skippedBytes, page.byteOffset);
        if (isLandmark(page, this.reader.stream)) this.search?.note(page.byteOffset, page.granule);
        if (page.serial === this.reader.stream.serial) this.reader.add(page, packets);
        else if (!this.link.latestPages.has(page.serial)) this.reportStray(page);
      }
    }
    return packets;
  }

  async seek(seconds: number): Promise<void> {
    const { pages } = this;
    await this.track.map?.extend(pages, this.track.trackIndex, seconds);
    const span = this.spans.findLast(
      ({ startPosition, endPosition, sampleRate }) =>
        startPosition < seconds * sampleRate && endPosition > startPosition,
    );
    await pages.search(async () => {
      const link = span ? await this.linkAt(span.byteOffset) : this.track.firstLink;
      const stream = this.streamOf(link) ?? this.track.firstStream;
      const resumed = span && (await this.resume(link, stream, span, seconds * span.sampleRate));
      this.reader = resumed ?? this.begin(link, stream, span?.startPosition ?? 0);
      if (!resumed) pages.moveTo(link.resumeOffset);
    });
    this.hasEnded = false;
  }

  private get spans(): readonly LinkSpan[] {
    const { map, trackIndex } = this.track;
    return map?.spansByTrack[trackIndex] ?? [];
  }

  private async resume(
    link: Link,
    stream: AudioStream,
    span: LinkSpan,
    position: number,
  ): Promise<StreamReader | undefined> {
    const newReader = (): StreamReader => new StreamReader(stream, span.startPosition, this.options);
    // Some files have no closing page, and a packet must still be left to read. Rounding may move a page a little.
    const granule = newReader().granuleAt(Math.min(position, span.endPosition - 1)) - Math.floor(stream.gridFrames / 2);
    this.begin(link, stream, span.startPosition);
    this.heldPages = [];
    this.skippedHeaderBytes = 0;
    const near = await this.search?.before(granule, landmarkFinder(this.pages, stream));
    if (!near) return undefined;
    const range = { start: link.resumeOffset, nearOffset: near.byteOffset, end: span.endOffset };
    return resumeBefore(this.pages, newReader, granule, range);
  }

  private async linkAt(byteOffset: number): Promise<Link> {
    const { firstLink, recentLinks } = this.track;
    const known = [this.link, firstLink, ...recentLinks].find((link) => link.byteOffset === byteOffset);
    if (known) return known;
    this.pages.moveTo(byteOffset);
    const link = (await readLink(this.pages)) ?? firstLink;
    if (recentLinks.push(link) > MAX_RECENT_LINKS) recentLinks.shift();
    return link;
  }

  private searchOf(link: Link, stream: AudioStream): LandmarkSearch | undefined {
    const { spans } = this;
    const span = spans[lastIndexWhere(spans.length, (at) => spans[at].byteOffset <= link.byteOffset)];
    if (span?.byteOffset !== link.byteOffset) return undefined;
    if (!span.search) {
      span.search = new LandmarkSearch({ byteOffset: link.resumeOffset, time: stream.firstGranule }, span.endOffset);
      const time = new StreamReader(stream, span.startPosition, this.options).granuleAt(span.endPosition);
      span.search.add({ byteOffset: span.endOffset, time });
    }
    return span.search;
  }

  /** Undefined if the link has no audio, or only with damaged headers. */
  private streamOf(link: Link): AudioStream | undefined {
    const stream = streamOfTrack(link, this.track.trackIndex);
    if (!stream || !isRefused(stream)) return stream;
    if (stream.refusal.code !== 'INPUT_DATA_ERROR') throw stream.refusal;
    this.warn(
      'DAMAGED_CONTAINER',
      `Skipped the chained Ogg stream at byte ${link.byteOffset}: ${stream.refusal.message}`,
    );
    return undefined;
  }

  private begin(link: Link, stream: AudioStream, startPosition: number): StreamReader {
    this.link = link;
    this.search = this.searchOf(link, stream);
    this.heldPages = stream.firstPages.toReversed();
    this.skippedHeaderBytes = link.skippedBytes;
    this.straySerial = undefined;
    const time = startPosition / stream.description.format.sampleRate;
    this.tags = stream.comments && { time, kind: 'vorbis-comment', bytes: stream.comments };
    return new StreamReader(stream, startPosition, this.options);
  }

  private async enterNextLink(firstPage: Page): Promise<void> {
    const { pages, reader } = this;
    // Tags between joined files are harmless. Before the closing page, though, skipped bytes were audio.
    if (firstPage.skippedBytes > 0 && !reader.isClosed)
      reader.reportSkipped(firstPage.skippedBytes, firstPage.byteOffset);
    pages.putBack(firstPage);
    for (let link = await readLink(pages); link; link = await readLink(pages)) {
      const stream = this.streamOf(link);
      if (!stream) {
        await skipToLink(pages);
        continue;
      }
      const last = { endPosition: reader.endPosition, sampleRate: reader.stream.description.format.sampleRate };
      this.reader = this.begin(link, stream, positionAfter(last, stream.description.format.sampleRate));
      return;
    }
    this.hasEnded = true;
  }

  private reportStray({ serial, byteOffset }: Page): void {
    if (serial === this.straySerial || !this.reader.isClosed) return;
    this.straySerial = serial;
    this.warn('DAMAGED_CONTAINER', `Skipped a chained Ogg stream without headers, at byte ${byteOffset}`);
  }

  private finish(): void {
    this.hasEnded = true;
    const { isClosed, isInPacket } = this.reader;
    // A live recording ends with whole pages, and without the closing flag.
    if (!isClosed && (isInPacket || this.pages.skippedPage))
      this.warn('TRUNCATED', 'The Ogg stream is cut short: its last page is missing or damaged');
    else if (this.pages.skippedPage) this.warn('TRUNCATED', 'The Ogg file ends in a cut or damaged page');
  }

  private warn(code: 'TRUNCATED' | 'DAMAGED_CONTAINER', message: string): void {
    this.options.warn({ code, message, time: this.reader.seconds });
  }
}
