// Finds the packet for a position in a seekable file, by the numbers in packet headers.

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { NO_BYTES } from '../../../codec-core/bytes.js';
import type { FlacStreamInfo } from '../../../codec-core/codecs/flac/headers.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { type Landmark, type LandmarkFinder, LandmarkSearch } from '../../shared/landmarks.js';
import { searchBack } from '../../shared/search.js';
import type { FlacFramer } from './framer.js';
import type { Mark, Numbering } from './sync.js';

const SEEK_POINT_BYTES = 18;
const FIRST_TAIL_BYTES = 16 * 1024;

export interface AudioExtent {
  readonly info: Pick<FlacStreamInfo, 'sampleRate' | 'frameCount'>;
  readonly numbering: Numbering;
  readonly startOffset: number;
  readonly fileBytes: number;
  readonly seekTable?: Uint8Array;
}

/** Shared by all readers of a file. It moves the framer that it is lent. A landmark's time is its position. */
export class PacketLocator {
  private readonly start: Landmark;
  private readonly search: LandmarkSearch;
  private last: { readonly mark: Mark | undefined } | undefined;

  constructor(private readonly extent: AudioExtent) {
    this.start = { byteOffset: extent.startOffset, time: 0 };
    this.search = new LandmarkSearch(this.start, extent.fileBytes);
  }

  /** Takes a packet that a reader is passing. */
  note(mark: Mark): void {
    if (this.isComparable(mark)) this.search.note(mark.byteOffset, this.extent.numbering.positionOf(mark.header));
  }

  /** The number of frames, going by the last packet. */
  async estimateFrameCount(framer: FlacFramer): Promise<number | undefined> {
    const last = await this.lastPacket(framer);
    return last && this.isComparable(last) ? Math.max(this.extent.numbering.endOf(last.header), 0) : undefined;
  }

  /**
   * A packet at or shortly before `position`. Where numbers do not tell positions (the rate changes, or files were
   * joined), the first packet.
   */
  async locate(framer: FlacFramer, position: number): Promise<Landmark> {
    const { start, search } = this;
    const { numbering, info } = this.extent;
    const last = position > 0 ? await this.lastPacket(framer) : undefined;
    if (!last || (info.frameCount > 0 && numbering.endOf(last.header) !== info.frameCount)) return start;
    const end = this.landmarkOf(last);
    if (end.time <= 0 || !search.add(end)) return start;
    if (position >= end.time) return end;
    const find: LandmarkFinder = async (fromOffset, toOffset) => {
      framer.moveTo(fromOffset);
      const packet = await framer.findIntact(toOffset);
      return packet && this.landmarkOf(packet);
    };
    return (await search.before(position, find, last.header.frameCount, this.hintsFor(position))) ?? start;
  }

  /**
   * The offsets of the seek points on either side of `position`. They only say where to look first, so placeholders
   * and zeroed, disordered or false points do no harm.
   */
  private hintsFor(position: number): number[] {
    const cursor = new ByteCursor(this.extent.seekTable ?? NO_BYTES, 'The FLAC seek table');
    let before = { position: 0, byteOffset: 0 };
    let after = { position: Number.MAX_SAFE_INTEGER, byteOffset: 0 };
    while (cursor.remainingBytes >= SEEK_POINT_BYTES) {
      const point = { position: cursor.u64(), byteOffset: this.extent.startOffset + cursor.u64() };
      cursor.skip(2); // The packet's length.
      if (point.position <= position && point.position > before.position) before = point;
      if (point.position > position && point.position < after.position) after = point;
    }
    return [before.byteOffset, after.byteOffset];
  }

  private isComparable({ header }: Mark): boolean {
    return header.sampleRate === 0 || header.sampleRate === this.extent.info.sampleRate;
  }

  /** A packet at another rate is put before the start, which makes a search give up. */
  private landmarkOf(mark: Mark): Landmark {
    return {
      byteOffset: mark.byteOffset,
      time: this.isComparable(mark) ? this.extent.numbering.positionOf(mark.header) : -1,
    };
  }

  /** Packets can be long, and tags can follow them. */
  private async lastPacket(framer: FlacFramer): Promise<Mark | undefined> {
    const range = { start: this.extent.startOffset, end: this.extent.fileBytes, maxBytes: LIMITS.headerBytes };
    this.last ??= { mark: await searchBack(range, FIRST_TAIL_BYTES, (start, end) => lastIntact(framer, start, end)) };
    return this.last.mark;
  }
}

async function lastIntact(framer: FlacFramer, start: number, end: number): Promise<Mark | undefined> {
  let last: Mark | undefined;
  framer.moveTo(start);
  for (let packet = await framer.findIntact(end); packet; packet = await framer.findIntact(end)) {
    last = { byteOffset: packet.byteOffset, header: packet.header };
    framer.moveTo(packet.byteOffset + packet.data.length);
  }
  return last;
}
