import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { type Coding, opensAc3 } from '../../shared/systems/coding.js';
import { END_CODE } from '../../shared/systems/framings.js';
import { StreamOpening } from '../../shared/systems/opening.js';
import { isVideoStreamId, PRIVATE_STREAM_ID } from '../../shared/systems/pes.js';
import { ProgramStart } from '../../shared/systems/program-start.js';
import type { SurveyedStream } from '../../shared/systems/tracks.js';
import { resumeAt, StreamUnpacker } from './extractor.js';
import { readStreamMap, STREAM_MAP_CODE, type StreamMap } from './stream-map.js';
import { audioIdOf, isSubstream, mappedCoding, streamNumberOf, substreamCoding } from './streams.js';
import { type AudioPacket, UnitCursor } from './units.js';

/** CSS spares some packets, so frames may be found all the same; but one flag alone may be damage. */
const MIN_SCRAMBLED_PACKETS = 2;

interface Opened {
  readonly coding: Coding;
  readonly opening: StreamOpening;
  readonly unpacker: StreamUnpacker;
  scrambledCount: number;
}

/** Finds a program stream's audio tracks. Each call is given the same bytes and more, and goes on. */
export class TrackSurvey {
  private unit = new UnitCursor();
  private program = new ProgramStart();
  /** The first one. It also holds for the packets before it. */
  private map: StreamMap | undefined;
  /** Where the first unit begins, and the first packet of private stream 1 if that has no substreams. */
  private firstOffset: number | undefined;
  private bareAc3Offset: number | undefined;
  /** By audio ID. */
  private readonly opened = new Map<number, Opened>();

  find(bytes: Uint8Array, atEnd: boolean): SurveyedStream[] | typeof WAIT {
    while (this.unit.end <= LIMITS.headerBytes && this.unit.next(bytes, atEnd)) {
      const { packet, code, start } = this.unit;
      this.firstOffset ??= start;
      const isTimed = isVideoStreamId(code) || (packet && audioIdOf(packet, this.hasSubstreams) !== undefined);
      if (isTimed && !this.program.isSettled) this.program.take(this.unit.bytesIn(bytes), !packet);
      if (packet && this.takePacket(packet)) return this.conclude();
      if (code === STREAM_MAP_CODE) this.takeMap(readStreamMap(this.unit.bytesIn(bytes)));
      else if (code === END_CODE) this.settle();
    }
    return atEnd || this.unit.end > LIMITS.headerBytes ? this.conclude() : WAIT;
  }

  private get hasSubstreams(): boolean {
    return this.bareAc3Offset === undefined;
  }

  private takeMap(map: StreamMap | undefined): void {
    const isChanged = ([audioId, { coding }]: [number, Opened]): boolean =>
      map?.streams.has(audioId) === true && mappedCoding(audioId, map).key !== coding.key;
    const hasChange = [...this.opened].some(isChanged);
    if (this.map) {
      if (hasChange) this.settle();
      return;
    }
    // Frames that were found stand: the map is that of a second file.
    if (hasChange && [...this.opened.values()].some(({ opening }) => opening.start)) return;
    this.map = map;
    if (!hasChange) return;
    this.opened.clear();
    this.unit = new UnitCursor();
    this.program = new ProgramStart();
  }

  /** What follows may be coded in another way. */
  private settle(): void {
    for (const { opening } of this.opened.values()) opening.examine(true);
  }

  /** Returns whether the survey has seen enough. */
  private takePacket(packet: AudioPacket): boolean {
    const { opened, unit } = this;
    if (packet.streamId === PRIVATE_STREAM_ID && this.hasSubstreams && opensAc3(packet.payload)) {
      this.bareAc3Offset = unit.start;
      for (const audioId of opened.keys()) if (isSubstream(audioId)) opened.delete(audioId);
    }
    const audioId = audioIdOf(packet, this.hasSubstreams);
    if (audioId === undefined) return false;
    const stream = opened.get(audioId) ?? this.open(audioId, packet);
    const { opening } = stream;
    stream.unpacker.unpack(packet, unit.lossCount);
    opening.noteTime(packet.seconds);
    if (packet.isScrambled) stream.scrambledCount++;
    return (opening.isOverdue && (opening.isSettled || stream.scrambledCount > 0)) || this.hasAllMapped();
  }

  private open(audioId: number, { payload }: AudioPacket): Opened {
    const coding = isSubstream(audioId) ? substreamCoding(payload) : mappedCoding(audioId, this.map);
    const opening = new StreamOpening();
    const unpacker = new StreamUnpacker(coding, opening, this.unit.lossCount);
    const stream = { coding, opening, unpacker, scrambledCount: 0 };
    this.opened.set(audioId, stream);
    return stream;
  }

  private hasAllMapped(): boolean {
    const streamIds = [...(this.map?.streams.keys() ?? [])];
    return streamIds.length > 0 && streamIds.every((streamId) => this.opened.get(streamId)?.opening.isSettled);
  }

  private conclude(): SurveyedStream[] {
    const { map, hasSubstreams } = this;
    this.settle();
    const trackIds = new Set(this.opened.keys());
    // A stream in which nothing was found may be no more than a damaged ID, and so comes last.
    const rankOf = ([audioId, { opening }]: [number, Opened]): number =>
      streamNumberOf(audioId) + (opening.start || opening.foreignCodec ? 0 : LIMITS.trackCount);
    const streams = [...this.opened].sort((a, b) => rankOf(a) - rankOf(b));
    return streams.map(([audioId, { coding, opening, scrambledCount }]) => {
      const isScrambled = scrambledCount >= (opening.start ? MIN_SCRAMBLED_PACKETS : 1);
      return {
        opening,
        program: this.program,
        foreignCodec: isScrambled ? 'scrambled' : opening.foreignCodec,
        language: map?.streams.get(isSubstream(audioId) ? PRIVATE_STREAM_ID : audioId)?.language,
        byteOffset: (audioId === PRIVATE_STREAM_ID ? this.bareAc3Offset : this.firstOffset) ?? 0,
        resume: resumeAt({ audioId, coding, hasSubstreams, checksMaps: map?.hasSoundCrc === true, trackIds }),
        unpackTail(tail, sink) {
          const unpacker = new StreamUnpacker(coding, sink, 0);
          for (const unit = new UnitCursor(); unit.next(tail, true); ) {
            const { packet, lossCount } = unit;
            if (packet && audioIdOf(packet, hasSubstreams) === audioId) unpacker.unpack(packet, lossCount);
          }
        },
      };
    });
  }
}
