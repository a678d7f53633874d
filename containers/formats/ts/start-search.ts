import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { isVideoStreamId } from '../../shared/systems/pes.js';
import { ProgramStart } from '../../shared/systems/program-start.js';
import { START_LOOK_BYTES } from '../../shared/time-zero.js';
import { PacketCursor } from './packet.js';
import type { ListedStream, ProgramMap } from './programs.js';

/** Finds when each program begins. Each call is given the same bytes and more, and goes on. */
export class StartSearch {
  /** By program number. */
  private readonly programs = new Map<number, ProgramStart>();
  /** By PID, which programs may share. */
  private readonly members = new Map<number, { readonly program: ProgramStart; readonly isVideo: boolean }[]>();
  /** Those that are known to have video. */
  private readonly awaited: ProgramStart[] = [];
  private readonly packet: PacketCursor;

  constructor(
    spacing: number,
    private readonly maps: ReadonlyMap<number, ProgramMap>,
    tracks: readonly ListedStream[],
    /** Where the search for the tracks ended. */
    private readonly surveyEnd: number,
  ) {
    this.packet = new PacketCursor(spacing);
    for (const { pid, programNumber } of tracks) this.add(pid, this.programOf(programNumber), false);
  }

  programOf(programNumber: number): ProgramStart {
    const known = this.programs.get(programNumber);
    if (known) return known;
    const program = new ProgramStart();
    const videoPids = this.maps.get(programNumber)?.videoPids ?? [];
    for (const pid of videoPids) this.add(pid, program, true);
    if (videoPids.length > 0) this.awaited.push(program);
    this.programs.set(programNumber, program);
    return program;
  }

  goOn(bytes: Uint8Array, atEnd: boolean): typeof WAIT | undefined {
    const { packet, members } = this;
    // Without tables, all streams are taken for one program.
    const unlisted = this.maps.size === 0 ? this.programs.values().next().value : undefined;
    const isAwaited = (): boolean => this.awaited.some(({ isSettled }) => !isSettled);
    while (packet.end < this.surveyEnd || (packet.end < this.surveyEnd + START_LOOK_BYTES && isAwaited())) {
      if (!packet.next(bytes, atEnd)) return atEnd || !isAwaited() ? undefined : WAIT;
      if (!packet.startsUnit || !packet.hasPayload || packet.isScrambled) continue;
      const unit = packet.payloadIn(bytes);
      for (const { program, isVideo } of members.get(packet.pid) ?? []) program.take(unit, isVideo);
      if (isVideoStreamId(unit[3])) unlisted?.take(unit, true);
    }
    return undefined;
  }

  private add(pid: number, program: ProgramStart, isVideo: boolean): void {
    this.members.set(pid, [...(this.members.get(pid) ?? []), { program, isVideo }]);
  }
}
