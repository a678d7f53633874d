// Timed metadata, as HLS carries it: an ID3 tag in a PES packet on a PID of its own.
import { concatBytes } from '../../../codec-core/bytes.js';
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { CarriedSource } from '../../shared/systems/carried-source.js';
import { PRIVATE_STREAM_ID, readPesHeader } from '../../shared/systems/pes.js';
import { id3TagBytes, MAX_TIMED_TAG_BYTES } from '../../shared/tags/id3.js';
import type { PacketCursor } from './packet.js';

interface OpenTag {
  readonly pid: number;
  readonly seconds: number | undefined;
  readonly parts: Uint8Array[];
  leftBytes: number;
}

export class TagGatherer {
  /** Those of the track's program, once a map has told. */
  pids: readonly number[] | undefined;
  private tag: OpenTag | undefined;

  constructor(private readonly source: CarriedSource) {}

  take(packet: PacketCursor, bytes: Uint8Array): void {
    if (packet.startsUnit) this.begin(packet.pid, packet.payloadIn(bytes));
    else if (packet.pid === this.tag?.pid) this.add(this.tag, packet.payloadIn(bytes));
  }

  private begin(pid: number, unit: Uint8Array): void {
    const header =
      unit[3] === PRIVATE_STREAM_ID && this.pids?.includes(pid) !== false ? readPesHeader(unit) : undefined;
    if (!header || header === WAIT) return;
    const leftBytes = id3TagBytes(unit, header.headerBytes);
    // A long tag goes on in further PES packets.
    if (leftBytes > 0)
      this.tag = leftBytes > MAX_TIMED_TAG_BYTES ? undefined : { pid, seconds: header.seconds, parts: [], leftBytes };
    if (this.tag?.pid === pid) this.add(this.tag, unit.subarray(header.headerBytes));
  }

  private add(tag: OpenTag, payload: Uint8Array): void {
    tag.parts.push(payload.slice(0, tag.leftBytes));
    tag.leftBytes -= payload.length;
    if (tag.leftBytes > 0) return;
    this.source.addTag(concatBytes(tag.parts), tag.seconds);
    this.tag = undefined;
  }
}
