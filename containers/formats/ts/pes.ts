import { concatBytes, NO_BYTES, sameBytes } from '../../../codec-core/bytes.js';
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { Coding, PayloadReader, StreamSink } from '../../shared/systems/coding.js';
import { isVideoStreamId, readPesHeader } from '../../shared/systems/pes.js';
import type { PacketCursor } from './packet.js';

/** Takes the transport packets of one PID, and gives a sink the audio in their PES packets. */
export class PesUnpacker {
  readonly payloads: PayloadReader;
  /** The time in the latest PES header. */
  seconds: number | undefined;
  private hasStarted = false;
  /** Whether the current PES packet is one of the stream's. */
  private isWanted = false;
  /** The part of a PES header that has come so far. */
  private header: Uint8Array | undefined;
  private lastCounter = -1;
  private lastPayload: Uint8Array = NO_BYTES;

  constructor(
    readonly coding: Coding,
    private readonly sink: StreamSink,
  ) {
    this.payloads = coding.open(sink);
  }

  /** A packet may be sent twice. */
  isRepeat(packet: PacketCursor, bytes: Uint8Array): boolean {
    return packet.counter === this.lastCounter && sameBytes(packet.payloadIn(bytes), this.lastPayload);
  }

  /** Whether the counter shows that packets are missing before this one, or that another file begins. */
  followsLoss(packet: PacketCursor): boolean {
    return this.hasStarted && packet.counter !== ((this.lastCounter + 1) & 0xf);
  }

  unpack(packet: PacketCursor, bytes: Uint8Array): void {
    if (!packet.hasPayload || this.isRepeat(packet, bytes)) return;
    const payload = packet.payloadIn(bytes);
    const followsLoss = this.followsLoss(packet);
    this.lastCounter = packet.counter;
    this.lastPayload = payload;
    this.hasStarted ||= packet.startsUnit;
    if (followsLoss) this.lose();
    if (packet.isScrambled) this.skipScrambled();
    else if (packet.startsUnit) this.readHeader(payload);
    else if (this.header) this.readHeader(concatBytes([this.header, payload]));
    else if (this.isWanted) this.payloads.add(payload);
  }

  private lose(): void {
    this.header = undefined;
    // What follows may be the rest of another stream's packet.
    if (this.coding.extensionId !== undefined) this.isWanted = false;
    this.payloads.lose(true);
  }

  private skipScrambled(): void {
    this.sink.addForeign('scrambled');
    this.lose();
  }

  private readHeader(unit: Uint8Array): void {
    const header = readPesHeader(unit);
    this.header = header === WAIT ? unit : undefined;
    if (header === WAIT) return;
    if (!header) {
      this.isWanted = true;
      this.lose();
      return;
    }
    const { extensionId = header.extensionId } = this.coding;
    this.seconds = header.seconds;
    this.isWanted = header.extensionId === extensionId && !isVideoStreamId(header.streamId) && !header.isScrambled;
    if (header.isScrambled) this.skipScrambled();
    else if (isVideoStreamId(header.streamId)) this.lose();
    if (!this.isWanted) return;
    this.payloads.beginPacket(header.seconds);
    this.payloads.add(unit.subarray(header.headerBytes));
  }
}
