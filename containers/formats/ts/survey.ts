import { concatBytes } from '../../../codec-core/bytes.js';
import { type CodecDescription, describeUnsupported } from '../../../codec-core/codecs/descriptor.js';
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { DecantError } from '../../../codec-core/errors.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { clockDifference } from '../../shared/framing/carrier.js';
import { AUDIO_SYNTAXES, findStart, PLAIN_PROOF, type StreamStart, SyncSearch } from '../../shared/framing/detect.js';
import { PacketCursor } from './packet.js';
import { opensMpegAudio, opensPrivateStream, PesUnpacker } from './pes.js';
import { type ListedStream, ProgramTables } from './programs.js';

/** How long a listed stream or a table is waited for, by the clock of a stream that has come. */
const PATIENCE_SECONDS = 3;
/** A stream with no frames in this many bytes is not one of ours. */
const MAX_OPENING_BYTES = 256 * 1024;

export interface SurveyedStream extends Omit<ListedStream, 'isAudio'> {
  readonly description: CodecDescription;
  /** Undefined for a stream that cannot be decoded. */
  readonly start?: StreamStart;
  readonly firstSeconds?: number;
}

/** The opening bytes of one PID's stream, kept until they show its format. */
class StreamOpening {
  start: StreamStart | undefined;
  /** Whether more bytes can change nothing. */
  isSettled = false;
  firstSeconds: number | undefined;
  elapsedSeconds = 0;
  private parts: Uint8Array[] = [];
  private byteCount = 0;
  private nextAttemptBytes = 0;
  private readonly unpacker = new PesUnpacker();
  private readonly search = new SyncSearch(AUDIO_SYNTAXES, PLAIN_PROOF, MAX_OPENING_BYTES);

  add(packet: PacketCursor, bytes: Uint8Array): void {
    const part = this.unpacker.unpack(packet, bytes);
    const { seconds } = this.unpacker;
    if (seconds !== undefined) {
      this.firstSeconds ??= seconds;
      this.elapsedSeconds = clockDifference(this.firstSeconds, seconds);
    }
    if (this.isSettled) return;
    this.parts.push(part);
    this.byteCount += part.length;
    if (this.byteCount > this.nextAttemptBytes) this.examine(this.byteCount > MAX_OPENING_BYTES);
  }

  examine(atEnd: boolean): void {
    if (this.isSettled) return;
    const bytes = concatBytes(this.parts);
    this.parts = [bytes];
    this.nextAttemptBytes = bytes.length * 1.125;
    const sync = this.search.find(bytes, atEnd);
    const start = sync === WAIT || !sync ? sync : this.tryStart(() => findStart(sync, bytes, atEnd));
    if (start === WAIT) return;
    this.start = start;
    this.isSettled = true;
    this.parts = [];
  }

  /** One track that cannot be read must not keep the others from being listed. */
  private tryStart(find: () => ReturnType<typeof findStart>): ReturnType<typeof findStart> {
    try {
      return find();
    } catch (error) {
      if (error instanceof DecantError) return undefined;
      throw error;
    }
  }
}

/** Finds a transport stream's audio tracks. Each call is given the same bytes and more, and goes on. */
export class TrackSurvey {
  private readonly packet: PacketCursor;
  private readonly tables = new ProgramTables();
  private readonly openings = new Map<number, StreamOpening>();
  private readonly scrambledPids = new Set<number>();

  constructor(spacing: number) {
    this.packet = new PacketCursor(spacing);
  }

  get hasFoundProgram(): boolean {
    return this.tables.isComplete || this.tables.streams.length > 0;
  }

  find(bytes: Uint8Array, atEnd: boolean): SurveyedStream[] | typeof WAIT {
    const { packet } = this;
    while (packet.end <= LIMITS.headerBytes && packet.next(bytes, atEnd)) {
      if (this.take(bytes) && this.hasSeenEnough()) return this.conclude();
    }
    return atEnd || packet.end > LIMITS.headerBytes ? this.conclude() : WAIT;
  }

  /** Returns whether the packet told anything. Audio is kept even before a table lists it. */
  private take(bytes: Uint8Array): boolean {
    const { packet, openings } = this;
    if (!packet.hasPayload) return false;
    if (packet.isScrambled) return this.scrambledPids.size < this.scrambledPids.add(packet.pid).size;
    if (this.tables.carries(packet.pid)) {
      this.tables.add(packet, packet.payloadIn(bytes));
      return true;
    }
    if (packet.startsUnit && !openings.has(packet.pid) && openings.size < LIMITS.trackCount) {
      const payload = packet.payloadIn(bytes);
      const isListed = this.tables.streams.some(({ pid }) => pid === packet.pid);
      if (isListed || opensMpegAudio(payload) || opensPrivateStream(payload))
        openings.set(packet.pid, new StreamOpening());
    }
    const opening = openings.get(packet.pid);
    if (!opening) return false;
    const wasSettled = opening.isSettled;
    opening.add(packet, bytes);
    return packet.startsUnit || opening.isSettled !== wasSettled;
  }

  private hasSeenEnough(): boolean {
    const { streams, isComplete } = this.tables;
    const isKnown = ({ pid, foreignCodec }: ListedStream): boolean =>
      foreignCodec !== undefined || this.scrambledPids.has(pid) || this.openings.get(pid)?.isSettled === true;
    if (isComplete && streams.every(isKnown)) return true;
    for (const opening of this.openings.values()) {
      if (opening.start && Math.abs(opening.elapsedSeconds) > PATIENCE_SECONDS) return true;
    }
    return false;
  }

  private conclude(): SurveyedStream[] {
    const { tables, openings } = this;
    // A stream cut out of a broadcast may have no tables at all.
    const unlisted = [...openings.keys()].map((pid): ListedStream => ({ pid, clockPid: pid, isAudio: false }));
    return (this.hasFoundProgram ? tables.streams : unlisted).flatMap((stream) => {
      const opening = stream.foreignCodec ? undefined : openings.get(stream.pid);
      opening?.examine(true);
      const { start, firstSeconds } = opening ?? {};
      if (start) return { ...stream, description: start.format.description, start, firstSeconds };
      if (!stream.isAudio) return [];
      const unreadable = this.scrambledPids.has(stream.pid) ? 'scrambled' : opening && 'unknown';
      const codec = stream.foreignCodec ?? unreadable;
      return codec ? { ...stream, description: describeUnsupported(codec) } : [];
    });
  }
}
