// Transport packets, ISO/IEC 13818-1, 2.4.3.

import { Framer } from '../../shared/framing/framer.js';
import { TS_PACKET_BYTES, tsFraming } from '../../shared/systems/framings.js';

const HEADER_BYTES = 4;
const HAS_ADAPTATION_FIELD = 0x20;
const HAS_PAYLOAD = 0x10;

/** Steps through transport packets, showing one at a time. It allocates nothing, as most packets are video. */
export class PacketCursor {
  /** Where the current packet begins, in the bytes given to `next`. */
  start = 0;
  /** Where the search for the next one begins. */
  end = 0;
  pid = 0;
  /** A PES packet or a table begins in it. */
  startsUnit = false;
  isScrambled = false;
  /** The counter, and on a program's clock PID the time, may jump here. */
  isDiscontinuous = false;
  /** Counts the packets of one PID that have a payload, modulo 16. */
  counter = 0;
  /** The input ended within a packet. */
  isCut = false;
  /** How many bytes that were no sound packet have been passed over. */
  skippedBytes = 0;
  private payloadOffset = 0;
  private readonly framer: Framer;

  constructor(spacing: number) {
    this.framer = new Framer(tsFraming, spacing);
  }

  get hasPayload(): boolean {
    return this.payloadOffset < TS_PACKET_BYTES;
  }

  payloadIn(bytes: Uint8Array): Uint8Array {
    return bytes.subarray(this.start + this.payloadOffset, this.start + TS_PACKET_BYTES);
  }

  /** Moves to the next sound packet from `end` on. False if there is none in `bytes`. */
  next(bytes: Uint8Array, atEnd: boolean): boolean {
    const { framer } = this;
    while (this.end < bytes.length) {
      const piece = framer.next(bytes, this.end, atEnd);
      if (piece === 'wait') return false;
      this.start = this.end;
      this.end += framer.byteCount;
      // The last of 192-byte packets has no time after it.
      const isWhole = piece === 'frame' || (piece === 'cut' && framer.byteCount === TS_PACKET_BYTES);
      this.isCut = piece === 'cut' && !isWhole && atEnd && this.end === bytes.length;
      const isMarkedDamaged = (bytes[this.start + 1] & 0x80) !== 0;
      if (isWhole && !isMarkedDamaged) {
        this.readHeader(bytes);
        return true;
      }
      this.skippedBytes += framer.byteCount;
    }
    return false;
  }

  private readHeader(bytes: Uint8Array): void {
    const { start } = this;
    const flags = bytes[start + 3];
    const adaptationBytes = flags & HAS_ADAPTATION_FIELD ? 1 + bytes[start + HEADER_BYTES] : 0;
    this.pid = ((bytes[start + 1] & 0x1f) << 8) | bytes[start + 2];
    this.startsUnit = (bytes[start + 1] & 0x40) !== 0;
    this.isScrambled = flags >> 6 !== 0;
    this.isDiscontinuous = adaptationBytes > 1 && (bytes[start + HEADER_BYTES + 1] & 0x80) !== 0;
    this.counter = flags & 0xf;
    this.payloadOffset = flags & HAS_PAYLOAD ? HEADER_BYTES + adaptationBytes : TS_PACKET_BYTES;
  }
}
