import { NO_BYTES } from '../../codec-core/bytes.js';
import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import type { CencInfo } from '../../codec-core/decryptor.js';
import type { Packet, Warning } from '../container.js';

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

  /** Where the frames that are kept so far end. */
  get keptPosition(): number {
    return Math.max(this.keepFrom, Math.min(this.position, this.keepUntil));
  }

  get keptSeconds(): number {
    return this.keptPosition / this.sampleRate;
  }

  /** The next packet. `dropStart` and `dropEnd` are further frames to skip, which take up no room on the timeline. */
  place(data: Uint8Array, frameCount: number, cencInfo?: CencInfo, dropStart = 0, dropEnd = 0): Packet {
    const { description, sampleRate } = this;
    const primingFrames = Math.min(Math.max(this.keepFrom - this.position, 0), frameCount);
    const skipStart = Math.max(primingFrames, Math.min(dropStart, frameCount));
    const position = this.position - (skipStart - primingFrames);
    const skipEnd = Math.min(Math.max(position + frameCount - this.keepUntil, dropEnd, 0), frameCount - skipStart);
    this.position = position + frameCount - (dropEnd > 0 ? skipEnd : 0);
    return { data, description, sampleRate, position, frameCount, skipStart, skipEnd, cencInfo };
  }

  /** A stand-in for one packet that is lost, or with `isGap` was never sent. */
  placeLost(frameCount: number, isGap = false): Packet {
    const packet = this.place(NO_BYTES, frameCount);
    return isGap ? { ...packet, isGap } : packet;
  }

  /** Fills a hole with stand-ins, which should be about as long as the stream's own packets. */
  fillHole(frameCount: number, standInFrames: number, packets: Packet[], isGap = false): void {
    for (let left = frameCount; left > 0; left -= standInFrames)
      packets.push(this.placeLost(Math.min(left, standInFrames), isGap));
  }

  changeRate(sampleRate: number): void {
    const convert = (frames: number): number => Math.round((frames * sampleRate) / this.sampleRate);
    this.position = convert(this.position);
    this.keepFrom = convert(this.keepFrom);
    this.keepUntil = convert(this.keepUntil);
    this.sampleRate = sampleRate;
  }
}

export function gapWarning(gapSeconds: number, time: number): Warning {
  const message = `The time stamps skip ${gapSeconds.toFixed(3)} s, for which the file has no audio; that time is filled`;
  return { code: 'GAP', message, time };
}
