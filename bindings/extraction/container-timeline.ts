import { NO_BYTES } from '../../codec-core/bytes.js';
import { checkLimit } from '../../codec-core/limits.js';
import { sumOf } from '../../codec-core/numbers.js';
import { BATCH_PACKETS, type Packet, type Pause, type Track } from '../../containers/container.js';
import type { Input } from '../files/input.js';
import { PacketHistory } from '../files/packet-history.js';
import { endSecondsOf, type LeadSeconds, startSecondsOf, type TrackReader } from '../files/track-reader.js';

const SILENCE_PACKET_FRAMES = 4096;

/** A track's start and its pauses. The first is negative if the track begins before time 0. */
const pausesOf = ({ learntStartSeconds, startSeconds = learntStartSeconds?.() ?? 0, pauses = [] }: Track): Pause[] => [
  { atSeconds: 0, seconds: startSeconds },
  ...pauses,
];

/** Reads a track on its container's timeline: with silence before it if it starts late, and in its pauses. */
export class ContainerTimeline {
  /** How much longer the track is here than by itself. */
  readonly addedSeconds: number;
  /** Each begins at a frame, and lasts whole frames. */
  private readonly pauses: readonly Pause[];
  private passedCount = 0;
  private passedFrames = 0;
  /** Where the frames that have been passed end, in the track's own time. */
  private keptSeconds = 0;
  /** No silence before this is needed, as long as no audio has come before it. */
  private neededSeconds = 0;
  private readonly history = new PacketHistory(() => 0);
  private placed: Iterator<Packet> = [].values();

  private constructor(
    private readonly reader: TrackReader,
    private readonly sampleRate: number,
  ) {
    this.pauses = pausesOf(reader.track).map(({ atSeconds, seconds }) => ({
      atSeconds: Math.round(atSeconds * sampleRate) / sampleRate,
      seconds: Math.round(seconds * sampleRate) / sampleRate,
    }));
    this.addedSeconds = sumOf(this.pauses.map(({ seconds }) => seconds));
    const silentSeconds = sumOf(this.pauses.map(({ seconds }) => Math.max(seconds, 0)));
    checkLimit('pauseSeconds', silentSeconds, "The silence on the container's timeline, in seconds,");
  }

  /** `reader` stands at its start, and `sampleRate` is the one that it decodes to. */
  static async open(input: Input, reader: TrackReader, sampleRate: number): Promise<ContainerTimeline> {
    const { learntStartSeconds } = reader.track;
    if (learntStartSeconds && learntStartSeconds() === undefined) await reader.peek();
    const timeline = new ContainerTimeline(reader, sampleRate);
    input.log.timeOf = (trackSeconds) => Math.max(timeline.timeOf(trackSeconds), 0);
    if (input.titles) input.titles.timeOf = timeline.timeOf;
    return timeline;
  }

  get reachedSeconds(): number {
    return this.timeOf(this.reader.reachedSeconds);
  }

  /** Where a moment of the track lies here. */
  readonly timeOf = (trackSeconds: number): number =>
    this.pauses.reduce(
      (time, { atSeconds, seconds }) => (atSeconds <= Math.max(trackSeconds, 0) ? time + seconds : time),
      trackSeconds,
    );

  /** Only before the first read. */
  async seek(seconds: number, leadSeconds: LeadSeconds): Promise<void> {
    let trackSeconds = seconds;
    for (const pause of this.pauses) {
      if (trackSeconds >= pause.atSeconds) trackSeconds = Math.max(trackSeconds - pause.seconds, pause.atSeconds);
    }
    this.neededSeconds = seconds - leadSeconds(this.sampleRate);
    if (trackSeconds > 0) await this.reader.seek(trackSeconds, leadSeconds);
  }

  async read(): Promise<readonly Packet[]> {
    const packets = this.takePlaced();
    if (packets.length > 0) return packets;
    this.placed = this.place(await this.reader.read());
    return this.takePlaced();
  }

  private takePlaced(): Packet[] {
    const packets: Packet[] = [];
    for (let next = this.placed.next(); !next.done; next = this.placed.next()) {
      if (packets.push(next.value) === BATCH_PACKETS) break;
    }
    return packets;
  }

  private *place(packets: readonly Packet[]): Generator<Packet> {
    for (const packet of packets) {
      if (packet.frameCount > packet.skipStart + packet.skipEnd) {
        yield* this.placeHeard(packet);
      } else {
        // Silence goes in ahead of packets that only prime the decoder, so that it never parts them from their audio.
        yield* this.silenceUpTo(this.keptSeconds, packet);
        yield this.moved(packet);
      }
      if (this.passedCount < this.pauses.length) this.history.add(packet);
    }
  }

  /** A packet with a pause inside is decoded once for each side of it. */
  private *placeHeard(packet: Packet): Generator<Packet> {
    const { position, frameCount, sampleRate } = packet;
    const endSeconds = endSecondsOf(packet);
    for (let rest = packet; ; ) {
      if (this.isPauseDueBy(startSecondsOf(rest))) {
        yield* this.silenceUpTo(startSecondsOf(rest), packet);
        // A thread that takes over here has only silence to look back on.
        for (const earlier of this.history.preRoll().packets) {
          yield this.moved({ ...earlier, skipStart: earlier.frameCount, skipEnd: 0 });
        }
      }
      this.neededSeconds = 0;
      if (!this.isPauseDueBy(endSeconds - 1 / this.sampleRate)) {
        this.keptSeconds = endSeconds;
        return yield this.moved(rest);
      }
      const pauseFrame = Math.round(this.pauses[this.passedCount].atSeconds * this.sampleRate);
      const cutFrames = (pauseFrame * sampleRate) / this.sampleRate - position;
      yield this.moved({ ...rest, skipEnd: frameCount - cutFrames });
      rest = { ...rest, skipStart: cutFrames };
    }
  }

  private isPauseDueBy(trackSeconds: number): boolean {
    return this.pauses[this.passedCount]?.atSeconds <= trackSeconds + 0.5 / this.sampleRate;
  }

  private moved(packet: Packet): Packet {
    const addedFrames = this.passedFrames * (packet.sampleRate / this.sampleRate);
    return { ...packet, position: packet.position + addedFrames, addedFrames };
  }

  private *silenceUpTo(trackSeconds: number, next: Packet): Generator<Packet> {
    while (this.isPauseDueBy(trackSeconds)) yield* this.silenceFor(this.pauses[this.passedCount++], next);
  }

  private *silenceFor({ atSeconds, seconds }: Pause, { description }: Packet): Generator<Packet> {
    const { sampleRate } = this;
    const start = Math.round(atSeconds * sampleRate) + this.passedFrames;
    const end = start + Math.round(seconds * sampleRate);
    this.passedFrames += end - start;
    const first = Math.max(start, Math.floor(this.neededSeconds * sampleRate));
    for (let position = first; position < end; position += SILENCE_PACKET_FRAMES) {
      const frameCount = Math.min(end - position, SILENCE_PACKET_FRAMES);
      yield {
        data: NO_BYTES,
        description,
        sampleRate,
        position,
        frameCount,
        skipStart: 0,
        skipEnd: 0,
        isSilence: true,
      };
    }
  }
}
