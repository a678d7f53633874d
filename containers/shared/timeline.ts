import { NO_BYTES } from '../../codec-core/bytes.js';
import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import type { CencInfo } from '../../codec-core/decryptor.js';
import type { Packet } from '../container.js';

/** Lays packets end to end, and gives each its share of the priming and the padding. */
export class Timeline {
  /** The rate in which positions are counted. */
  sampleRate: number;

  constructor(
    public description: CodecDescription,
    /** Where the next packet begins. Start it at minus the priming. */
    public position = 0,
    /** Frames from here on are padding. */
    public keepUntil = Infinity,
    /** Frames before this are priming. */
    public keepFrom = 0,
  ) {
    this.sampleRate = description.format.sampleRate;
  }

  /** The next packet. */
  place(data: Uint8Array, frameCount: number, cencInfo?: CencInfo): Packet {
    const { description, sampleRate, position } = this;
    const skipStart = Math.min(Math.max(this.keepFrom - position, 0), frameCount);
    const skipEnd = Math.min(Math.max(position + frameCount - this.keepUntil, 0), frameCount - skipStart);
    this.position += frameCount;
    return { data, description, sampleRate, position, frameCount, skipStart, skipEnd, cencInfo };
  }

  /** A stand-in for a packet that is missing. Split a long hole into stand-ins of an ordinary packet's length. */
  placeLost(frameCount: number): Packet {
    return this.place(NO_BYTES, frameCount);
  }

  changeRate(sampleRate: number): void {
    const convert = (frames: number): number => Math.round((frames * sampleRate) / this.sampleRate);
    this.position = convert(this.position);
    this.keepFrom = convert(this.keepFrom);
    this.keepUntil = convert(this.keepUntil);
    this.sampleRate = sampleRate;
  }
}
