// A link is a group of multiplexed streams that begin together. A chained file is several links in a row.

import { copyOf } from '../../../codec-core/bytes.js';
import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import { DecantError } from '../../../codec-core/errors.js';
import { checkLimit, LIMITS } from '../../../codec-core/limits.js';
import { sumOf } from '../../../codec-core/numbers.js';
import { PacketAssembler } from '../../../codec-core/ogg/packet-assembler.js';
import type { Page, PageHeader } from '../../../codec-core/ogg/page.js';
import { describeOtherAudio, isTags, type Mapping, mappingOf, type StreamSetup } from './mappings.js';
import type { PageReader } from './page-reader.js';
import { opensVideo, pictureSeconds } from './video.js';

/** A logical stream that can be decoded. */
export interface AudioStream extends StreamSetup {
  readonly serial: number;
  readonly mapping: Mapping;
  /** The granule position at which its first packet begins: above 0 if it was joined late, below if it is trimmed. */
  readonly firstGranule: number;
  /** As far as the first page of them goes. */
  readonly comments: Uint8Array | undefined;
  /** Its pages of audio that lie before the link's `resumeOffset`. */
  readonly firstPages: readonly Page[];
}

/** A logical stream of audio that cannot be decoded, and why. */
export interface RefusedStream {
  readonly description?: CodecDescription;
  readonly refusal: DecantError;
}

export interface Link {
  readonly byteOffset: number;
  /** Where reading the headers stopped. */
  readonly resumeOffset: number;
  /** For each logical stream, audio or not, the last page before `resumeOffset`. */
  readonly latestPages: ReadonlyMap<number, PageHeader>;
  readonly streams: readonly (AudioStream | RefusedStream)[];
  /** Set if it has video. `startSeconds` is known if a picture comes before the audio of some stream. */
  readonly video: { readonly startSeconds: number | undefined } | undefined;
  /** The bytes up to `resumeOffset` that were of no use. */
  readonly skippedBytes: number;
}

export const isRefused = (stream: AudioStream | RefusedStream): stream is RefusedStream => 'refusal' in stream;

export const primingFramesOf = ({ mapping, firstGranule, preSkipFrames = 0 }: AudioStream): number =>
  preSkipFrames + (mapping.trimsStart ? Math.max(-firstGranule, 0) : 0);

/** A track is the audio stream at the same place in each link, or the first where a link has fewer. */
export const streamOfTrack = (link: Link, trackIndex: number): AudioStream | RefusedStream | undefined =>
  link.streams[trackIndex] ?? link.streams[0];

export async function skipToLink(pages: PageReader): Promise<void> {
  let page = await pages.next();
  while (page && !page.isFirst) page = await pages.next();
  if (page) pages.putBack(page);
}

/** Reads the next link up to the first audio of each of its streams. Undefined if there is no further link. */
export async function readLink(pages: PageReader): Promise<Link | undefined> {
  const searchOffset = pages.byteOffset;
  await skipToLink(pages);
  let page = await pages.next();
  if (!page) return undefined;

  const { byteOffset } = page;
  let skippedBytes = Math.max(byteOffset - searchOffset, 0);
  const latestPages = new Map<number, PageHeader>();
  const openers = new Map<number, StreamOpener | RefusedStream>();
  let videoHeader: Page | undefined;
  let startSeconds: number | undefined;
  // The first pages of all streams come before any other page.
  for (; page?.isFirst && !latestPages.has(page.serial); page = await pages.next()) {
    latestPages.set(page.serial, page);
    checkLimit('trackCount', latestPages.size, 'The number of multiplexed Ogg streams');
    const opener = openerFor(page);
    if (opener) openers.set(page.serial, opener);
    else if (opensVideo(page)) videoHeader ??= page;
  }

  const waiting = new Set([...openers.values()].filter((opener) => opener instanceof StreamOpener));
  let heldBytes = 0;
  while (page && !page.isFirst) {
    skippedBytes += page.skippedBytes;
    if (latestPages.has(page.serial)) latestPages.set(page.serial, page);
    if (page.serial === videoHeader?.serial) startSeconds ??= pictureSeconds(videoHeader, page);
    const opener = openers.get(page.serial);
    if (opener instanceof StreamOpener) {
      if (opener.add(page, skippedBytes > 0)) heldBytes += page.endOffset - page.byteOffset;
      if (opener.isReady) waiting.delete(opener);
    }
    // A stream that starts very late, or never, must not make the others pile up.
    page = waiting.size > 0 && heldBytes <= LIMITS.headerBytes ? await pages.next() : undefined;
  }
  if (page) pages.putBack(page);

  const streams = [...openers.values()].map((opener) => (opener instanceof StreamOpener ? opener.finish() : opener));
  const video = videoHeader && { startSeconds };
  return { byteOffset, resumeOffset: pages.byteOffset, latestPages, streams, video, skippedBytes };
}

function openerFor(firstPage: Page): StreamOpener | RefusedStream | undefined {
  const mapping = mappingOf(firstPage.body);
  if (mapping) return new StreamOpener(mapping, firstPage);
  const description = describeOtherAudio(firstPage.body);
  const message = `The codec ${description?.codec} is not supported`;
  return description && { description, refusal: new DecantError('UNSUPPORT', message) };
}

/** Follows one stream through its headers to the first page on which audio ends. */
class StreamOpener {
  isReady = false;
  private readonly assembler: PacketAssembler;
  private readonly serial: number;
  private readonly firstPages: Page[] = [];
  private firstHeader: Uint8Array | undefined;
  private secondHeader: Uint8Array | undefined;
  private comments: Uint8Array | undefined;
  private firstAudio: { packets: Uint8Array[]; page: Page } | undefined;
  private followsDamage = false;

  constructor(
    private readonly mapping: Mapping,
    firstPage: Page,
  ) {
    this.serial = firstPage.serial;
    this.assembler = new PacketAssembler((packetStart) => isTags(mapping, packetStart));
    this.add(firstPage, false);
  }

  /** Returns whether the page is kept. */
  add(page: Page, sawDamage: boolean): boolean {
    if (!this.isReady) this.inspect(page, sawDamage);
    const { unfinished } = this.assembler;
    const holdsAudio = this.isReady || (unfinished !== undefined && this.mapping.isAudio(unfinished));
    // The link has dealt with the skipped bytes, and with the start of the stream.
    if (holdsAudio) this.firstPages.push({ ...page, skippedBytes: 0, isFirst: false });
    return holdsAudio;
  }

  finish(): AudioStream | RefusedStream {
    const { serial, mapping, firstPages, comments } = this;
    try {
      const setup = mapping.readSetup(this.firstHeader ?? new Uint8Array(), this.secondHeader);
      return { ...setup, serial, mapping, firstPages, comments, firstGranule: this.firstGranule(setup) };
    } catch (error) {
      if (error instanceof DecantError) return { refusal: error };
      throw error;
    }
  }

  private inspect(page: Page, sawDamage: boolean): void {
    const packets = this.assembler.add(page);
    // A radio server sends the headers and then joins the stream, which leaves a gap in the numbers but no damage.
    this.followsDamage ||= sawDamage && this.assembler.missedPage;
    if (!this.firstHeader && packets.length > 0) this.firstHeader = copyOf(packets.splice(0, 1)[0]);
    this.secondHeader ??= packets.find((packet) => this.mapping.isSecondHeader(packet));
    this.comments ??= packets.map(this.mapping.commentsIn).find(Boolean);
    const audio = packets.filter((packet) => this.mapping.isAudio(packet));
    if (audio.length > 0) this.firstAudio = { packets: audio, page };
    this.isReady = audio.length > 0 || page.isLast;
  }

  private firstGranule({ createCounter, description }: StreamSetup): number {
    if (this.firstAudio?.page.granule === undefined) return 0;
    const { packets, page } = this.firstAudio;
    const counter = createCounter();
    const frameCount = sumOf(packets.map((packet) => counter.count(packet)));
    const granule = this.firstAudio.page.granule - frameCount;
    // What came before was then lost, and keeps its place.
    if (this.followsDamage && granule <= LIMITS.gapSeconds * description.format.sampleRate) return 0;
    // On a page that is both the first and the last, missing frames are padding.
    return page.isLast ? Math.max(granule, 0) : granule;
  }
}
