import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { CarriedSource, Resume, StreamExtractor } from '../../shared/systems/carried-source.js';
import { foreignCodecIn, opensAc3 } from '../../shared/systems/coding.js';
import { TS_PACKET_BYTES } from '../../shared/systems/framings.js';
import { isAudioStreamId, mayOpenAudio, readPesHeader } from '../../shared/systems/pes.js';
import { followMap, type Slot } from './lineup.js';
import { PacketCursor } from './packet.js';
import { PesUnpacker } from './pes.js';
import { type Association, type ListedStream, type ProgramMap, ProgramTables } from './programs.js';
import { TagGatherer } from './timed-tags.js';

/** All that an extractor needs of the tables that came before it. */
export interface Tuning {
  readonly spacing: number;
  readonly association: Association;
  readonly slots: readonly Slot[];
  readonly trackIndex: number;
}

export function resumeAt(tuning: Tuning): Resume {
  return (source) => new TrackExtractor(source, tuning);
}

/** Follows one track from PID to PID. */
class TrackExtractor implements StreamExtractor {
  private readonly packet: PacketCursor;
  private readonly tables: ProgramTables;
  private readonly tags: TagGatherer | undefined;
  private slots: readonly Slot[];
  /** For the tables as they are; made when it is first needed. */
  private restart: { readonly association: Association; readonly resume: Resume } | undefined;
  private current: { stream: ListedStream; readonly unpacker: PesUnpacker } | undefined;
  /** A map comes a little ahead of the change, so this takes over only when its first PES packet does. */
  private coming: ListedStream | undefined;
  private programNumber: number;
  /** What the cursor had skipped when the track's last packet came. */
  private soundSkippedBytes = 0;
  private trackPids: ReadonlySet<number>;
  private readonly declaredAudioPids = new Set<number>();
  private readonly reportedPids = new Set<number>();

  constructor(
    private readonly source: CarriedSource,
    private readonly tuning: Tuning,
  ) {
    this.packet = new PacketCursor(tuning.spacing);
    this.tables = new ProgramTables((map) => this.takeMap(map), tuning.association);
    this.tags = source.wantsTags ? new TagGatherer(source) : undefined;
    this.slots = tuning.slots;
    this.trackPids = pidsOf(this.slots);
    const { stream, programNumber } = this.slots[tuning.trackIndex];
    this.programNumber = programNumber;
    this.current = stream && { stream, unpacker: new PesUnpacker(stream.coding, source) };
  }

  get usedBytes(): number {
    return this.packet.end;
  }

  set usedBytes(byteCount: number) {
    this.packet.end = byteCount;
  }

  get isCut(): boolean {
    return this.packet.isCut || this.current?.unpacker.payloads.holdsBytes === true;
  }

  step(bytes: Uint8Array, atEnd: boolean): boolean {
    const { packet, tables, coming } = this;
    if (!packet.next(bytes, atEnd)) return false;
    if (packet.startsUnit && packet.pid === coming?.pid) this.changeTo(coming);
    const { current } = this;
    if (packet.isDiscontinuous && packet.pid === (coming ?? current?.stream)?.clockPid) this.source.resetClock();
    if (!packet.hasPayload) return true;
    if (tables.carries(packet.pid)) tables.add(packet, packet.payloadIn(bytes));
    else if (packet.pid === current?.stream.pid) {
      if (packet.startsUnit) this.offerRestart(current.unpacker, bytes);
      if (current.unpacker.followsLoss(packet)) this.reportIfDamaged();
      this.soundSkippedBytes = packet.skippedBytes;
      current.unpacker.unpack(packet, bytes);
    } else {
      if (packet.startsUnit && !this.trackPids.has(packet.pid)) this.reportIfAudio(packet.payloadIn(bytes));
      this.tags?.take(packet, bytes);
    }
    return true;
  }

  private takeMap(map: ProgramMap): void {
    const { trackIndex } = this.tuning;
    const before = this.slots[trackIndex];
    for (const { pid, isAudio } of map.streams) if (isAudio) this.declaredAudioPids.add(pid);
    this.slots = followMap(this.slots, map, this.tables.association);
    this.trackPids = pidsOf(this.slots);
    this.restart = undefined;
    if (this.tags && map.programNumber === this.slots[trackIndex].programNumber) this.tags.pids = map.pids;
    if (this.slots[trackIndex] === before) return;

    const { stream } = this.slots[trackIndex];
    const { current } = this;
    const goesOn = current && stream?.pid === current.stream.pid && stream.coding.key === current.stream.coding.key;
    this.coming = goesOn ? undefined : stream;
    if (goesOn) {
      current.stream = stream;
      this.noteProgram(stream);
    } else if (current && current.stream.pid !== stream?.pid && map.pids.includes(current.stream.pid)) this.leave();
    const hasBegun = this.source.syntaxes !== undefined;
    if (hasBegun && !stream && before.stream && map.streams.some(({ isAudio }) => isAudio)) {
      this.source.addNotice('GAP', 'The program goes on without this track; other tracks have its audio');
    }
  }

  private changeTo(stream: ListedStream): void {
    this.leave();
    this.reportIfDamaged();
    this.current = { stream, unpacker: new PesUnpacker(stream.coding, this.source) };
    this.coming = undefined;
    this.source.changeStream();
    this.noteProgram(stream);
  }

  /** Where the stream breaks off. Time stamps cannot show a loss if they start again there too, as at a join. */
  private reportIfDamaged(): void {
    const mayHaveLostPacket = this.packet.skippedBytes - this.soundSkippedBytes >= TS_PACKET_BYTES;
    if (mayHaveLostPacket) this.source.addDamage('A part of the transport stream is damaged');
  }

  private leave(): void {
    if (this.current?.unpacker.payloads.holdsBytes) this.source.addDamage('A packet is cut short');
    this.current = undefined;
  }

  /** Each program has a clock of its own. */
  private noteProgram({ programNumber }: ListedStream): void {
    if (programNumber !== this.programNumber) this.source.resetClock();
    this.programNumber = programNumber;
  }

  private offerRestart(unpacker: PesUnpacker, bytes: Uint8Array): void {
    const { packet, tables, slots } = this;
    const isSettled = slots[this.tuning.trackIndex].stream === this.current?.stream;
    if (!isSettled || !tables.isIdle || !unpacker.payloads.isIdle || unpacker.isRepeat(packet, bytes)) return;
    // A packet that opens no sound header is read in the light of the one before.
    if (packet.isScrambled || !mayOpenAudio(packet.payloadIn(bytes))) return;
    const { association } = tables;
    if (this.restart?.association !== association) {
      this.restart = { association, resume: resumeAt({ ...this.tuning, association, slots }) };
    }
    this.source.offerRestart(packet.start, this.restart.resume);
  }

  /** For a PES packet on a PID that no track is on. */
  private reportIfAudio(unit: Uint8Array): void {
    const { pid, isScrambled } = this.packet;
    if (isScrambled || !mayOpenAudio(unit) || this.reportedPids.has(pid)) return;
    const header = readPesHeader(unit);
    const payload = unit.subarray(header && header !== WAIT ? header.headerBytes : unit.length);
    if (isAudioStreamId(unit[3]) || this.declaredAudioPids.has(pid) || opensAc3(payload) || foreignCodecIn(payload)) {
      this.reportedPids.add(pid);
      this.source.addDamage(
        `Audio on the PID 0x${pid.toString(16)} is left out: it belongs to none of the listed tracks`,
      );
    }
  }
}

/** A track that no map lists at the moment will be found on its first PID, if anywhere. */
const pidsOf = (slots: readonly Slot[]): Set<number> =>
  new Set(slots.map(({ first, stream }) => (stream ?? first).pid));
