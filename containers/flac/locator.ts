// Finds the packet for a position in a seekable file, by the numbers in packet headers.
import { ByteCursor } from '../../codec-core/byte-cursor.js';
import { NO_BYTES } from '../../codec-core/bytes.js';
import type { FlacStreamInfo } from '../../codec-core/codecs/flac.js';
import { LIMITS } from '../../codec-core/limits.js';
import type { FlacFramer, IntactPacket } from './framer.js';
import type { Numbering } from './numbering.js';

const SEEK_POINT_BYTES = 18;
/** From this near, reading on is cheaper than another jump. */
const NEAR_BYTES = 32 * 1024;

/** The start of a packet. */
export interface Landmark {
  readonly byteOffset: number;
  readonly position: number;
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
    const end = this.landmarkOf(last);
    if (end.position <= 0) return start;
    return position >= end.position ? end : ((await this.search(position, start, end, last.data.length)) ?? start);
  }

  private async search(
    position: number,
    start: Landmark,
    end: Landmark,
    slackBytes: number,
  ): Promise<Landmark | undefined> {
    const hints = this.hintsFor(position);
    let low = start;
    let high = end;
    for (let step = 0; high.byteOffset - low.byteOffset > NEAR_BYTES; step++) {
      const spanBytes = high.byteOffset - low.byteOffset;
      const aheadBytes = (spanBytes * (position - low.position)) / (high.position - low.position);
      if (aheadBytes <= NEAR_BYTES && step > 0) break;
      // Interpolation aims a little early, to land before the target. Halving now and then bounds the worst case.
      const guessBytes =
        step % 4 === 3 ? spanBytes / 2 : aheadBytes - Math.min(slackBytes + NEAR_BYTES / 2, aheadBytes / 2);
      const hint = hints.find((byteOffset) => byteOffset > low.byteOffset && byteOffset < high.byteOffset);
      const guessOffset = hint ?? low.byteOffset + Math.max(Math.floor(guessBytes), 1);
      this.framer.moveTo(guessOffset);
      const packet = await this.framer.findIntact(high.byteOffset);
      const found = packet ? this.landmarkOf(packet) : high;
      if (packet && !(this.isComparable(packet) && found.position > low.position && found.position < high.position)) {
        return undefined;
      }
      if (found.position <= position) low = found;
      else high = { byteOffset: guessOffset, position: found.position };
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

  private landmarkOf({ byteOffset, header }: IntactPacket): Landmark {
    return { byteOffset, position: this.extent.numbering.positionOf(header) };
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
