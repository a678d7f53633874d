import type { CarriedSource, Resume, StreamExtractor } from '../../shared/systems/carried-source.js';
import { type Coding, type PayloadReader, type StreamSink, SYNCED_FRAMES } from '../../shared/systems/coding.js';
import { END_CODE } from '../../shared/systems/framings.js';
import { readStreamMap, STREAM_MAP_CODE } from './stream-map.js';
import { audioIdOf, isSubstream, mappedCoding } from './streams.js';
import { type AudioPacket, UnitCursor } from './units.js';

/** What an extractor needs to know of the file, and of the maps that came before it. */
export interface Tuning {
  readonly audioId: number;
  readonly coding: Coding;
  readonly hasSubstreams: boolean;
  /** The file's first map had a sound CRC, so one that has not is damaged. */
  readonly checksMaps: boolean;
  /** The audio IDs of all the tracks. */
  readonly trackIds: ReadonlySet<number>;
}

export function resumeAt(tuning: Tuning): Resume {
  const resume: Resume = (source) => new TrackExtractor(source, tuning, resume);
  return resume;
}

/** Gives a sink one stream's packets, and tells it what was lost between them. */
export class StreamUnpacker {
  readonly payloads: PayloadReader;
  private lastLossCount: number;

  /** `lossCount` is how many stretches of the file have been unreadable so far. */
  constructor(
    coding: Coding,
    private readonly sink: StreamSink,
    lossCount: number,
  ) {
    this.payloads = coding.open(sink);
    this.lastLossCount = lossCount;
  }

  isIdle(lossCount: number): boolean {
    return this.payloads.isIdle && lossCount === this.lastLossCount;
  }

  unpack(packet: AudioPacket, lossCount: number): void {
    const { payloads, sink } = this;
    if (lossCount !== this.lastLossCount) payloads.lose(false);
    this.lastLossCount = lossCount;
    if (packet.isScrambled) {
      sink.addForeign('scrambled');
      payloads.lose(true);
    } else {
      payloads.beginPacket(packet.seconds);
      payloads.add(packet.payload);
    }
  }
}

class TrackExtractor implements StreamExtractor {
  private readonly unit = new UnitCursor();
  private unpacker: StreamUnpacker;
  /** The coding for the stream's next packet. */
  private mapped: Coding;
  private readonly reportedIds = new Set<number>();

  constructor(
    private readonly source: CarriedSource,
    private tuning: Tuning,
    private resume: Resume,
  ) {
    this.mapped = tuning.coding;
    this.unpacker = new StreamUnpacker(tuning.coding, source, 0);
  }

  get usedBytes(): number {
    return this.unit.end;
  }

  set usedBytes(byteCount: number) {
    this.unit.end = byteCount;
  }

  get isCut(): boolean {
    return this.unit.isCut || this.unpacker.payloads.holdsBytes;
  }

  step(bytes: Uint8Array, atEnd: boolean): boolean {
    const { unit, source } = this;
    const hasUnit = unit.next(bytes, atEnd);
    if (unit.followsDamage) source.addDamage('A part of the program stream is damaged');
    if (!hasUnit) return false;
    if (unit.packet) this.takePacket(unit.packet);
    else if (unit.code === STREAM_MAP_CODE) this.takeMap(unit.bytesIn(bytes));
    else if (unit.code === END_CODE) {
      // What follows is another file, with its own clock and map.
      source.resetClock();
      if (!isSubstream(this.tuning.audioId)) this.mapped = SYNCED_FRAMES;
    }
    return true;
  }

  private takeMap(bytes: Uint8Array): void {
    const { audioId, checksMaps } = this.tuning;
    const map = isSubstream(audioId) ? undefined : readStreamMap(bytes);
    if (map?.streams.has(audioId) && (map.hasSoundCrc || !checksMaps)) this.mapped = mappedCoding(audioId, map);
  }

  private takePacket(packet: AudioPacket): void {
    const { source, unit, mapped, tuning } = this;
    const audioId = audioIdOf(packet, tuning.hasSubstreams);
    if (audioId !== tuning.audioId) {
      if (audioId !== undefined && !tuning.trackIds.has(audioId)) this.report(audioId);
      return;
    }
    if (mapped.key !== tuning.coding.key) {
      if (this.unpacker.payloads.holdsBytes) source.addDamage('A packet is cut short');
      this.tuning = { ...tuning, coding: mapped };
      this.resume = resumeAt(this.tuning);
      this.unpacker = new StreamUnpacker(mapped, source, unit.lossCount);
      source.changeStream();
    }
    if (this.unpacker.isIdle(unit.lossCount)) source.offerRestart(unit.start, this.resume);
    this.unpacker.unpack(packet, unit.lossCount);
  }

  private report(audioId: number): void {
    if (this.reportedIds.has(audioId)) return;
    this.reportedIds.add(audioId);
    this.source.addDamage(
      `The audio stream 0x${audioId.toString(16)} is left out: it begins too late to be listed as a track`,
    );
  }
}
