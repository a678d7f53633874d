import type { Packet, PacketReader, Warning } from '../../container.js';
import { lastIndexWhere } from '../../shared/search.js';
import type { EditSpan, PlayPlan } from './edits.js';

/** How much is decoded and dropped before a span, for the decoder to settle. */
const LEAD_IN_SECONDS = 1;

/** A span, and where it starts on the track's timeline. */
export interface PlacedSpan extends EditSpan {
  readonly position: number;
}

/** Lays the spans end to end. `mediaFrames` is how far the last sample's stated duration goes. */
export function placeSpans({ spans }: PlayPlan, mediaFrames: number): { spans: PlacedSpan[]; frameCount: number } {
  let frameCount = 0;
  const placed = spans.map((span) => {
    const position = frameCount;
    frameCount += Math.max(Math.min(span.end, mediaFrames) - span.start, 0);
    return { ...span, position };
  });
  return { spans: placed.filter(({ position }) => Number.isFinite(position)), frameCount };
}

export interface EditedPlay {
  readonly spans: readonly PlacedSpan[];
  readonly overrunFrames: number;
}

/** Plays spans of another reader's packets, one after another. */
export class EditedReader implements PacketReader {
  private play: EditedPlay | undefined;
  private spanIndex = 0;
  private hasEnteredSpan = false;

  constructor(
    private readonly media: PacketReader,
    /** The rate at which the spans count. */
    private readonly sampleRate: number,
    private readonly canSeek: boolean,
    /** With fragments, the spans are known only once the first has arrived. */
    private readonly plan: () => Promise<EditedPlay>,
  ) {}

  async read(): Promise<Packet[]> {
    this.play ??= await this.plan();
    const { spans, overrunFrames } = this.play;
    const kept: Packet[] = [];
    while (kept.length === 0 && this.spanIndex < spans.length) {
      const span = spans[this.spanIndex];
      const leadInSeconds = span.start / this.sampleRate - LEAD_IN_SECONDS;
      if (!this.hasEnteredSpan && this.canSeek) await this.media.seek(leadInSeconds);
      this.hasEnteredSpan = true;

      const packets = await this.media.read();
      const isOver = packets.length === 0 || this.keep(packets, span, leadInSeconds, overrunFrames, kept);
      if (isOver) {
        this.spanIndex++;
        this.hasEnteredSpan = false;
      }
    }
    return kept;
  }

  async seek(seconds: number): Promise<void> {
    this.play ??= await this.plan();
    const { spans } = this.play;
    const frame = seconds * this.sampleRate;
    this.spanIndex = Math.max(
      lastIndexWhere(spans.length, (index) => spans[index].position < frame),
      0,
    );
    this.hasEnteredSpan = frame > 0;
    if (!this.hasEnteredSpan) return;
    const { start, end, position } = spans[this.spanIndex];
    await this.media.seek(Math.min(start + frame - position, end - 1) / this.sampleRate);
  }

  /** Moves a warning from the other reader's timeline to this one's. */
  retime(warning: Warning): Warning {
    const span = this.play?.spans[this.spanIndex];
    if (!span || warning.time === undefined) return warning;
    const playedSeconds = Math.max(warning.time - span.start / this.sampleRate, 0);
    return { ...warning, time: span.position / this.sampleRate + playedSeconds };
  }

  /** Adds to `kept` the packets of the span and its lead-in. Returns whether the span ends among them. */
  private keep(
    packets: Packet[],
    span: PlacedSpan,
    leadInSeconds: number,
    overrunFrames: number,
    kept: Packet[],
  ): boolean {
    for (const packet of packets) {
      const endSeconds = (packet.position + packet.frameCount) / packet.sampleRate;
      if (endSeconds > leadInSeconds) kept.push(this.trim(packet, span, overrunFrames));
      if (endSeconds >= span.end / this.sampleRate) return true;
    }
    return false;
  }

  private trim(packet: Packet, span: PlacedSpan, overrunFrames: number): Packet {
    const { data, description, sampleRate, frameCount, cencInfo } = packet;
    const scaled = (frames: number): number =>
      sampleRate === this.sampleRate ? frames : Math.round((frames * sampleRate) / this.sampleRate);
    const skipStart = Math.min(Math.max(scaled(span.start) - packet.position, 0), frameCount);
    const excessFrames = Math.max(packet.position + frameCount - scaled(span.end), packet.skipEnd - overrunFrames, 0);
    const skipEnd = Math.min(excessFrames, frameCount - skipStart);
    const position = packet.position + scaled(span.position - span.start);
    const trimmed = { data, description, sampleRate, position, frameCount, skipStart, skipEnd, cencInfo };
    return packet.isGap ? { ...trimmed, isGap: true } : trimmed;
  }
}
