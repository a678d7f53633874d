// Finds the packet for a position in a seekable file, by the numbers in packet headers.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { NO_BYTES } from '../../../codec-core/bytes.js';
import type { FlacStreamInfo } from '../../../codec-core/codecs/flac/headers.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { FlacFramer, IntactPacket } from './framer.js';
import type { Numbering } from './sync.js';

const SEEK_POINT_BYTES = 18;
/** From this near, reading on is cheaper than another jump. */
const NEAR_BYTES = 32 * 1024;
const MAX_SIGHTINGS = 64;

/** The start of a packet. */
export interface Landmark {
  readonly byteOffset: number;
  readonly position: number;
}

/** A packet that a search has come across. */
interface Sighting extends Landmark {
  readonly packetBytes: number;
  readonly bytesPerFrame: number;
}

/** Where to look for `position`, on the line through two packets: a little early, so as to land before it. */
function aim(position: number, from: Sighting, towards: Sighting): number {
  const bytesPerFrame = (towards.byteOffset - from.byteOffset) / (towards.position - from.position);
  return Math.floor(from.byteOffset + (position - from.position) * bytesPerFrame - from.packetBytes - NEAR_BYTES / 2);
}

export interface AudioExtent {
  readonly info: Pick<FlacStreamInfo, 'sampleRate' | 'frameCount'>;
  readonly numbering: Numbering;
  readonly startOffset: number;
  readonly fileBytes: number;
  readonly seekTable?: Uint8Array;
}

/** Moves the framer as it searches. */
export class PacketLocator {
  /** Kept from seek to seek, since the next is usually close to the last. */
  private sightings: Sighting[] = [];
  private last: Promise<IntactPacket | undefined> | undefined;

  constructor(
    private readonly framer: FlacFramer,
    private readonly extent: AudioExtent,
  ) {}

  /** The number of frames, going by the last packet. */
  async estimateFrameCount(): Promise<number | undefined> {
    const last = await this.lastPacket();
    return last && this.isComparable(last) ? Math.max(this.extent.numbering.endOf(last.header), 0) : undefined;
  }

  /**
   * A packet at or shortly before `position`. Where numbers do not tell positions (the rate changes, or files were
   * joined), the first packet.
   */
  async locate(position: number): Promise<Landmark> {
    const { startOffset, numbering, info } = this.extent;
    const start = { byteOffset: startOffset, position: 0 };
    const last = position > 0 ? await this.lastPacket() : undefined;
    if (!last || !this.isComparable(last)) return start;
    if (info.frameCount > 0 && numbering.endOf(last.header) !== info.frameCount) return start;
    const end = this.sightingOf(last);
    if (end.position <= 0) return start;
    if (position >= end.position) return end;
    const first = { ...start, bytesPerFrame: (end.byteOffset - startOffset) / end.position, packetBytes: 0 };
    const known = [first, end, ...this.sightings].sort((a, b) => a.position - b.position);
    const index = known.findIndex((sighting) => sighting.position > position);
    return (await this.search(position, known[index - 1], known[index])) ?? start;
  }

  /** Narrows the stretch between two packets. Returns nothing if the numbers in it turn out not to rise. */
  private async search(position: number, before: Sighting, after: Sighting): Promise<Landmark | undefined> {
    const hints = this.hintsFor(position);
    let [low, high, limitOffset] = [before, after, after.byteOffset];
    let [latest, earlier] = position - low.position < high.position - position ? [low, high] : [high, low];
    let isConverging = true;
    const isInside = (byteOffset: number): boolean => byteOffset > low.byteOffset && byteOffset < limitOffset;
    const isNear = (): boolean => (position - low.position) * low.bytesPerFrame <= NEAR_BYTES + 2 * low.packetBytes;
    while (limitOffset - low.byteOffset > NEAR_BYTES && !isNear()) {
      const middleOffset = Math.floor((low.byteOffset + limitOffset) / 2);
      const guesses: number[] = isConverging ? [aim(position, latest, earlier), aim(position, low, high)] : [];
      const guessOffset: number = [...hints, ...guesses].find(isInside) ?? middleOffset;
      this.framer.moveTo(guessOffset);
      const packet = await this.framer.findIntact(limitOffset);
      const found = packet ? this.sightingOf(packet) : high;
      if (packet) {
        if (!this.isComparable(packet) || found.position <= low.position || found.position >= high.position)
          return undefined;
        this.sightings = [...this.sightings.slice(1 - MAX_SIGHTINGS), found];
      }
      // Where the bit rate is uneven, guesses creep. Halving after each poor one bounds the worst case.
      const gain = Math.abs(position - latest.position) / Math.abs(position - found.position);
      isConverging = guessOffset === middleOffset || gain >= 2;
      if (packet) [latest, earlier] = [found, latest];
      if (found.position <= position) low = found;
      else [high, limitOffset] = [found, guessOffset];
    }
    return low;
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

  private isComparable({ header }: IntactPacket): boolean {
    return header.sampleRate === 0 || header.sampleRate === this.extent.info.sampleRate;
  }

  private sightingOf({ byteOffset, header, data }: IntactPacket): Sighting {
    const position = this.extent.numbering.positionOf(header);
    return { byteOffset, position, packetBytes: data.length, bytesPerFrame: data.length / header.frameCount };
  }

  private lastPacket(): Promise<IntactPacket | undefined> {
    this.last ??= this.findLastPacket();
    return this.last;
  }

  /** Looks ever further back, since packets can be long and tags can follow them. */
  private async findLastPacket(): Promise<IntactPacket | undefined> {
    const { framer } = this;
    const { startOffset, fileBytes } = this.extent;
    let last: IntactPacket | undefined;
    let limitOffset = fileBytes;
    for (let backBytes = NEAR_BYTES / 2; !last && limitOffset > startOffset; backBytes *= 2) {
      if (backBytes > LIMITS.headerBytes) break;
      const fromOffset = Math.max(fileBytes - backBytes, startOffset);
      framer.moveTo(fromOffset);
      for (let packet = await framer.findIntact(limitOffset); packet; packet = await framer.findIntact(limitOffset)) {
        last = packet;
        framer.moveTo(packet.byteOffset + packet.data.length);
      }
      limitOffset = fromOffset;
    }
    return last;
  }
}
