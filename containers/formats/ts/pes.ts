// PES packets, ISO/IEC 13818-1, 2.4.3.6.
import { concatBytes, hasText, NO_BYTES, sameBytes } from '../../../codec-core/bytes.js';
import type { PacketCursor } from './packet.js';

const START_CODE = '\x00\x00\x01';
const FIXED_HEADER_BYTES = 9;
const PTS_BYTES = 5;
const TICKS_PER_SECOND = 90_000;

/** Whether `payload` opens a PES packet of MPEG audio or AAC. */
export function opensMpegAudio(payload: Uint8Array): boolean {
  return hasText(payload, 0, START_CODE) && payload[3] >> 5 === 0b110;
}

/** Whether it opens one of "private stream 1", which may be any codec, or subtitles. */
export function opensPrivateStream(payload: Uint8Array): boolean {
  return hasText(payload, 0, `${START_CODE}\xbd`);
}

function readSeconds(header: Uint8Array): number | undefined {
  if (!(header[7] & 0x80) || header[8] < PTS_BYTES) return undefined;
  // 3, 15 and 15 bits, each followed by a marker bit.
  if (header[9] >> 5 !== 1 || !(header[9] & header[11] & header[13] & 1)) return undefined;
  const fifteenBits = (offset: number): number => (header[offset] << 7) | (header[offset + 1] >> 1);
  return (((header[9] >> 1) & 7) * 2 ** 30 + fifteenBits(10) * 2 ** 15 + fifteenBits(12)) / TICKS_PER_SECOND;
}

/** Takes the transport packets of one PID and gives the bytes of the stream in them. */
export class PesUnpacker {
  /** The time in the PES header that the last packet completed, if it did. */
  seconds: number | undefined;
  /** Whether bytes were lost just before those of the last packet. */
  followsLoss = false;
  private hasStarted = false;
  /** The part of a PES header that has come so far. */
  private header: Uint8Array | undefined;
  private lastCounter = -1;
  private lastPayload: Uint8Array = NO_BYTES;

  unpack(packet: PacketCursor, bytes: Uint8Array): Uint8Array {
    this.seconds = undefined;
    this.followsLoss = false;
    if (!packet.hasPayload || packet.isScrambled) return NO_BYTES;
    const payload = packet.payloadIn(bytes);
    // A packet may be sent twice.
    if (packet.counter === this.lastCounter && sameBytes(payload, this.lastPayload)) return NO_BYTES;
    this.followsLoss = this.hasStarted && packet.counter !== ((this.lastCounter + 1) & 0xf);
    this.lastCounter = packet.counter;
    this.lastPayload = payload;

    if (packet.startsUnit) {
      this.hasStarted = true;
      return this.readHeader(payload);
    }
    if (this.followsLoss) this.header = undefined;
    if (this.header) return this.readHeader(concatBytes([this.header, payload]));
    return this.hasStarted ? payload : NO_BYTES;
  }

  /** Returns what follows the header. */
  private readHeader(unit: Uint8Array): Uint8Array {
    const headerBytes = FIXED_HEADER_BYTES + (unit[8] ?? 0);
    this.header = unit.length < headerBytes ? unit : undefined;
    if (this.header) return NO_BYTES;
    if (hasText(unit, 0, START_CODE)) {
      this.seconds = readSeconds(unit);
      return unit.subarray(headerBytes);
    }
    this.followsLoss = true;
    return NO_BYTES;
  }
}
