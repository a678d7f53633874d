import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { checkLimit, LIMITS } from '../../../codec-core/limits.js';
import { SYNCED_FRAMES } from '../../shared/systems/coding.js';
import { StreamOpening } from '../../shared/systems/opening.js';
import { mayOpenAudio } from '../../shared/systems/pes.js';
import type { SurveyedStream } from '../../shared/systems/tracks.js';
import { UNDECLARED } from './codecs.js';
import { resumeAt } from './extractor.js';
import { PacketCursor } from './packet.js';
import { PesUnpacker } from './pes.js';
import { type Association, type ListedStream, type ProgramMap, ProgramTables } from './programs.js';
import { StartSearch } from './start-search.js';

/** That of a stream which no table lists. */
const NO_PROGRAM = -1;
/** Maps that never hold still must not keep the survey busy. */
const MAX_MAP_CHANGES = 64;

interface Opened {
  readonly opening: StreamOpening;
  readonly unpacker: PesUnpacker;
}

const summaryOf = ({ streams }: ProgramMap): string => streams.map(({ pid, coding }) => `${pid} ${coding.key}`).join();

/** Finds a transport stream's audio tracks. Each call is given the same bytes and more, and goes on. */
export class TrackSurvey {
  hasFoundProgram = false;
  /** Set with the tracks, whose programs it has yet to time. */
  starts: StartSearch | undefined;
  private packet: PacketCursor;
  private readonly tables = new ProgramTables((map) => this.takeMap(map));
  /** The table that `maps` go with. */
  private association: Association = new Map();
  private readonly maps = new Map<number, ProgramMap>();
  /** By PID, which programs may share. */
  private listed = new Map<number, ListedStream>();
  private readonly opened = new Map<number, Opened>();
  private readonly scrambledPids = new Set<number>();
  /** The tracks are those of this stretch, in which no map takes a stream away. */
  private startOffset = 0;
  private endOffset: number = LIMITS.headerBytes;
  private changeCount = 0;
  private isSecondPass = false;

  constructor(private readonly spacing: number) {
    this.packet = new PacketCursor(spacing);
  }

  find(bytes: Uint8Array, atEnd: boolean): SurveyedStream[] | typeof WAIT {
    let isDone = false;
    while (!isDone && this.packet.end < this.endOffset) {
      if (this.packet.next(bytes, atEnd)) isDone = this.take(bytes) && this.hasSeenEnough();
      else if (atEnd || this.packet.end >= this.endOffset) isDone = true;
      else return WAIT;
    }
    if (this.isSecondPass || ![...this.listed.values()].some((stream) => this.isMisread(stream)))
      return this.conclude();
    this.isSecondPass = true;
    this.opened.clear();
    this.packet = new PacketCursor(this.spacing);
    this.packet.end = this.startOffset;
    return this.find(bytes, atEnd);
  }

  /** Whether its packets came before its map, and were unpacked in the wrong way. */
  private isMisread({ pid, coding, foreignCodec }: ListedStream): boolean {
    return !foreignCodec && (this.opened.get(pid)?.unpacker.coding ?? coding).key !== coding.key;
  }

  private takeMap(map: ProgramMap): void {
    if (this.packet.start >= this.endOffset) return;
    const { association } = this.tables;
    const earlier = this.maps.get(map.programNumber);
    const goneNumbers = [...this.maps.keys()].filter((programNumber) => !association.has(programNumber));
    if (goneNumbers.length === 0 && earlier && summaryOf(earlier) === summaryOf(map)) return;
    const replaced = [earlier, ...goneNumbers.map((programNumber) => this.maps.get(programNumber))];
    const isChange = replaced.some(Boolean);
    const isOpened = ({ pid }: ListedStream): boolean => this.opened.has(pid);
    const goesOn = ({ pid, coding }: ListedStream): boolean =>
      map.streams.some((stream) => stream.pid === pid && stream.coding.key === coding.key);
    const endsAudio = replaced.some((old) => old?.streams.some((stream) => isOpened(stream) && !goesOn(stream)));
    if (endsAudio || (isChange && ++this.changeCount > MAX_MAP_CHANGES)) {
      this.endOffset = this.packet.start;
      return;
    }
    for (const programNumber of goneNumbers) this.maps.delete(programNumber);
    this.association = association;
    this.maps.set(map.programNumber, map);
    const streams = [...association.keys()].flatMap((programNumber) => this.maps.get(programNumber)?.streams ?? []);
    checkLimit('trackCount', streams.length, 'The number of audio tracks');
    this.listed = new Map(streams.map((stream) => [stream.pid, stream]));
    this.hasFoundProgram = this.hasAllMaps || this.listed.size > 0;
    // A leader of video alone is passed over.
    if (isChange && this.opened.size === 0) this.startOffset = this.packet.end;
  }

  private get hasAllMaps(): boolean {
    return this.maps.size > 0 && this.maps.size === this.association.size;
  }

  /** Returns whether the packet told anything. Audio is kept even before a table lists it. */
  private take(bytes: Uint8Array): boolean {
    const { packet, opened, listed } = this;
    if (!packet.hasPayload) return false;
    if (this.tables.carries(packet.pid)) {
      if (!this.isSecondPass) this.tables.add(packet, packet.payloadIn(bytes));
      return this.listed !== listed;
    }
    if (packet.isScrambled) return this.scrambledPids.size < this.scrambledPids.add(packet.pid).size;
    const isNew = packet.startsUnit && !opened.has(packet.pid) && opened.size < LIMITS.trackCount;
    if (isNew && (listed.has(packet.pid) || mayOpenAudio(packet.payloadIn(bytes)))) {
      const opening = new StreamOpening();
      const coding = listed.get(packet.pid)?.coding ?? SYNCED_FRAMES;
      opened.set(packet.pid, { opening, unpacker: new PesUnpacker(coding, opening) });
    }
    const { opening, unpacker } = opened.get(packet.pid) ?? {};
    if (!opening || !unpacker) return false;
    const { isSettled, isOverdue } = opening;
    unpacker.unpack(packet, bytes);
    opening.noteTime(unpacker.seconds);
    return isNew || opening.isSettled !== isSettled || opening.isOverdue !== isOverdue;
  }

  private hasSeenEnough(): boolean {
    const streams = [...this.listed.values()];
    const isKnown = (stream: ListedStream): boolean =>
      stream.foreignCodec !== undefined ||
      this.scrambledPids.has(stream.pid) ||
      this.isMisread(stream) ||
      this.opened.get(stream.pid)?.opening.isSettled === true;
    if (this.hasAllMaps && streams.length > 0 && streams.every(isKnown)) return true;
    return [...this.opened].some(
      ([pid, { opening }]) => opening.isOverdue && (opening.start || this.listed.get(pid)?.fallbackCodec),
    );
  }

  /** The codec's name if Decant lacks it, the opening if not, and undefined for a stream that is no track. */
  private judge(stream: ListedStream): Pick<SurveyedStream, 'opening' | 'foreignCodec'> | undefined {
    const opening = stream.foreignCodec ? undefined : this.opened.get(stream.pid)?.opening;
    opening?.examine(true);
    if (opening?.start) return { opening };
    const isScrambled = this.scrambledPids.has(stream.pid);
    const unreadable = isScrambled ? 'scrambled' : opening && (stream.fallbackCodec ?? 'unknown');
    const foreignCodec = stream.foreignCodec ?? opening?.foreignCodec ?? (stream.isAudio ? unreadable : undefined);
    return foreignCodec ? { foreignCodec } : undefined;
  }

  private conclude(): SurveyedStream[] {
    const { spacing, association } = this;
    // A stream cut out of a broadcast may have no tables at all.
    const unlisted = [...this.opened.keys()].map(
      (pid): ListedStream => ({ ...UNDECLARED, pid, programNumber: NO_PROGRAM, clockPid: pid }),
    );
    const found = (this.hasFoundProgram ? [...this.listed.values()] : unlisted).flatMap((stream) => {
      const verdict = this.judge(stream);
      return verdict ? { stream, verdict } : [];
    });
    const slots = found.map(({ stream }) => ({ first: stream, programNumber: stream.programNumber, stream }));
    const tracks = found.map(({ stream }) => stream);
    const starts = new StartSearch(spacing, this.maps, tracks, this.packet.end);
    this.starts = starts;
    return found.map(({ stream, verdict }, trackIndex) => ({
      ...verdict,
      program: starts.programOf(stream.programNumber),
      language: stream.language,
      isSampleAes: stream.isSampleAes,
      byteOffset: this.startOffset,
      resume: resumeAt({ spacing, association, slots, trackIndex }),
      unpackTail(tail, sink) {
        const unpacker = new PesUnpacker(stream.coding, sink);
        for (const packet = new PacketCursor(spacing); packet.next(tail, true); ) {
          if (packet.pid === stream.pid) unpacker.unpack(packet, tail);
        }
      },
    }));
  }
}
