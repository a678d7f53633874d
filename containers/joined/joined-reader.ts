import type { ByteReader } from '../byte-reader.js';
import type { Packet, PacketReader, ReadOptions, Warn } from '../container.js';
import { type Part, type Parts, readerOf, trackOf } from './parts.js';

/** A place on a timeline. */
interface Instant {
  readonly position: number;
  readonly sampleRate: number;
}

const ORIGIN: Instant = { position: 0, sampleRate: 1 };
const secondsOf = ({ position, sampleRate }: Instant): number => position / sampleRate;

/** The position of an instant of a part that begins at `start`, on the timeline of the whole. */
function positionIn(start: Instant, { position, sampleRate }: Instant): number {
  const isSameRate = sampleRate === start.sampleRate;
  return position + (isSameRate ? start.position : Math.round(secondsOf(start) * sampleRate));
}

const after = (start: Instant, length: Instant): Instant => ({ ...length, position: positionIn(start, length) });

/** Where the frames that are kept of some packets end. */
function endOf(packets: readonly Packet[]): Instant | undefined {
  const last = packets.findLast(({ frameCount, skipStart, skipEnd }) => frameCount > skipStart + skipEnd);
  return last && { position: last.position + last.frameCount - last.skipEnd, sampleRate: last.sampleRate };
}

/** What all readers of one track share. */
export interface JoinedTrack {
  readonly parts: Parts;
  readonly trackIndex: number;
  readonly lengths: WeakMap<Part, Instant>;
}

/** Plays one track of each part, one after another. */
export class JoinedReader implements PacketReader {
  private part: Part;
  private reader: PacketReader;
  private start = ORIGIN;
  /** How far the part has been read, on its own timeline. */
  private reached = ORIGIN;
  private hasEnded = false;

  constructor(
    private readonly input: ByteReader,
    private readonly track: JoinedTrack,
    private readonly warn: Warn,
    private readonly options: ReadOptions = {},
  ) {
    this.part = track.parts.first;
    this.reader = this.open(this.part, this.warnInPart);
  }

  async read(): Promise<Packet[]> {
    while (!this.hasEnded) {
      const packets = await this.reader.read();
      this.reached = endOf(packets) ?? this.reached;
      const { start } = this;
      if (packets.length === 0) await this.enterNextPart();
      else if (start.position === 0) return packets;
      else return packets.map((packet) => ({ ...packet, position: positionIn(start, packet) }));
    }
    return [];
  }

  async seek(seconds: number): Promise<void> {
    const { parts } = this.track;
    let [part, start] = [parts.first, ORIGIN];
    while (seconds > secondsOf(start)) {
      const next = await parts.after(part, this.input, seconds - secondsOf(start));
      if (typeof next !== 'object') break;
      const end = after(start, await this.lengthOf(part));
      if (seconds < secondsOf(end)) break;
      [part, start] = [next, end];
    }
    if (part !== this.part) this.reader = this.open(part, this.warnInPart);
    this.part = part;
    this.start = start;
    this.reached = ORIGIN;
    this.hasEnded = false;
    await this.reader.seek(seconds - secondsOf(start));
  }

  private readonly warnInPart: Warn = (warning) => {
    const { time } = warning;
    this.warn(time === undefined ? warning : { ...warning, time: secondsOf(this.start) + time });
  };

  private open(part: Part, warn: Warn): PacketReader {
    return trackOf(part, this.track.trackIndex).open(readerOf(part, this.input), warn, {
      exactSeek: this.options.exactSeek,
    });
  }

  private async enterNextPart(): Promise<void> {
    const next = await this.track.parts.after(this.part, this.input, Infinity);
    const end = after(this.start, this.reached);
    if (typeof next !== 'object') {
      this.hasEnded = true;
      if (next) this.warn({ code: 'DAMAGED_CONTAINER', message: next, time: secondsOf(end) });
      return;
    }
    this.part = next;
    this.start = end;
    this.reached = ORIGIN;
    this.reader = this.open(next, this.warnInPart);
  }

  private async lengthOf(part: Part): Promise<Instant> {
    const { lengths, trackIndex } = this.track;
    const { frameCount = 0, frameCountIsExact, description } = trackOf(part, trackIndex);
    if (frameCountIsExact) return { position: frameCount, sampleRate: description.format.sampleRate };
    const known = lengths.get(part);
    if (known) return known;
    const scout = this.open(part, () => {});
    let length = ORIGIN;
    for (let packets = await scout.read(); packets.length > 0; packets = await scout.read())
      length = endOf(packets) ?? length;
    lengths.set(part, length);
    return length;
  }
}
