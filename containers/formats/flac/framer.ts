// Cuts the audio of a native FLAC file into packets.

import {
  FLAC_MAX_FRAME_HEADER_BYTES,
  type FlacFrameHeader,
  type FlacStreamInfo,
  parseFlacFrameHeader,
} from '../../../codec-core/codecs/flac/headers.js';
import { damaged } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { scanFor } from '../../shared/scan.js';
import { type Measurement, measurePacket } from './measure.js';
import { findMarkLike, follows, MARK_SIGNATURE, type Mark } from './sync.js';

/** A file that is all false headers must not take quadratic time: checks may cost this much, and no more. */
const FREE_CHECK_BYTES = 64 * 2 ** 20;
const CHECK_BYTES_PER_FILE_BYTE = 16;

export interface FramedPacket extends Mark {
  /** Missing if the packet is damaged. */
  readonly data?: Uint8Array;
}

export interface IntactPacket extends Mark {
  readonly data: Uint8Array;
}

/**
 * The fast way takes a packet to end at the next mark, if that and the one after it are numbered as its successors;
 * the decoder then checks the CRC-16. Anything else (a false sync, damage, a tag, the end) is settled by measuring.
 * Each decision waits for the bytes that it needs, so it does not matter how the input is chunked.
 */
export class FlacFramer {
  /** The input ended inside a packet. */
  endedInPacket = false;
  /** The packet at the reader's position, if one is known to begin there, and then the next marks. */
  private marks: Mark[] = [];
  /** Where the search for the next mark goes on. */
  private searchOffset = 0;
  private checkedBytes = 0;
  private passedBytes = 0;

  constructor(
    private readonly reader: ByteReader,
    private readonly info: Pick<FlacStreamInfo, 'bitsPerSample' | 'minPacketBytes' | 'maxPacketBytes'>,
  ) {}

  /** How far the input has been taken, in bytes. */
  get position(): number {
    return this.reader.position;
  }

  /** Goes on from the first intact packet at or after `byteOffset`. */
  moveTo(byteOffset: number): void {
    this.reader.seek(byteOffset);
    this.marks = [];
    this.endedInPacket = false;
    this.checkedBytes = 0;
    this.passedBytes = 0;
  }

  /** The next packets; none at the end. */
  async next(): Promise<FramedPacket[]> {
    const { reader } = this;
    while (this.marks.length > 0) {
      const packets = this.takeChain();
      if (packets.length > 0) return packets;
      const heldBytes = reader.buffered.length;
      if (this.lacksMarks() && (await reader.fill(heldBytes + 1)).length > heldBytes) continue;
      const packet = await this.takeMeasured();
      if (packet) return [packet];
    }
    const found = await this.findIntact();
    return found ? [await this.stepOver(found)] : [];
  }

  /** Moves to the start of the next packet that passes its CRC-16, if one begins before `limitOffset`. */
  async findIntact(limitOffset = Infinity): Promise<IntactPacket | undefined> {
    const { reader } = this;
    for (;;) {
      const start = reader.position;
      const byteOffset = await scanFor(reader, { start, end: limitOffset }, MARK_SIGNATURE);
      this.passedBytes += reader.position - start;
      if (byteOffset === undefined) return undefined;
      this.advanceTo(byteOffset);
      const mark = { byteOffset, header: parseFlacFrameHeader(reader.buffered) as FlacFrameHeader };
      const { state, byteCount } = await this.measure(mark.header);
      if (state === 'intact') return { ...mark, data: reader.buffered.subarray(0, byteCount) };
      this.advanceTo(mark.byteOffset + 1);
    }
  }

  /** The fast way, for as long as the bytes at hand allow. */
  private takeChain(): FramedPacket[] {
    const { reader, marks } = this;
    const { buffered, position } = reader;
    const heldOffset = position + buffered.length - FLAC_MAX_FRAME_HEADER_BYTES;
    const packets: FramedPacket[] = [];
    for (;;) {
      while (this.lacksMarks() && this.searchOffset < heldOffset) {
        const toOffset = Math.min(heldOffset, this.searchLimit());
        const mark = findMarkLike(marks[0].header, buffered, position, this.searchOffset, toOffset);
        this.searchOffset = mark ? mark.byteOffset + mark.header.headerBytes : toOffset;
        if (mark) marks.push(mark);
      }
      if (marks.length < 3 || !this.isSuccessor(marks[0], marks[1]) || !this.isSuccessor(marks[1], marks[2])) break;
      const { byteOffset, header } = marks[0];
      packets.push({
        byteOffset,
        header,
        data: buffered.subarray(byteOffset - position, marks[1].byteOffset - position),
      });
      marks.shift();
    }
    this.advanceTo(marks[0].byteOffset);
    return packets;
  }

  private isSuccessor(mark: Mark, next: Mark): boolean {
    return follows(mark.header, next.header) && next.byteOffset - mark.byteOffset >= this.info.minPacketBytes;
  }

  private lacksMarks(): boolean {
    return this.marks.length < 3 && this.searchOffset < this.searchLimit();
  }

  private searchLimit(): number {
    const { byteOffset, header } = this.marks[this.marks.length - 1];
    return byteOffset + this.maxBytesOf(header);
  }

  /** Twice the size of the bare samples, since nothing obliges an encoder to choose well. */
  private maxBytesOf({ frameCount, channelCount, bitsPerSample }: FlacFrameHeader): number {
    const sampleBytes = Math.ceil((frameCount * channelCount * (bitsPerSample || this.info.bitsPerSample)) / 8);
    return Math.max(2 * sampleBytes + 1024, this.info.maxPacketBytes + 1);
  }

  private async takeMeasured(): Promise<FramedPacket | undefined> {
    const [mark] = this.marks;
    const { state, byteCount } = await this.measure(mark.header);
    if (state === 'intact') return this.stepOver({ ...mark, data: this.reader.buffered.subarray(0, byteCount) });
    this.marks = [];
    this.advanceTo(mark.byteOffset + 1);
    // Unless an intact packet is still to come.
    this.endedInPacket = state === 'cut-short';
    return state === 'damaged' ? mark : undefined;
  }

  private async stepOver(packet: IntactPacket): Promise<IntactPacket> {
    const byteOffset = packet.byteOffset + packet.data.length;
    this.advanceTo(byteOffset);
    const bytes = await this.reader.peek(FLAC_MAX_FRAME_HEADER_BYTES);
    const header = parseFlacFrameHeader(bytes);
    this.marks = header && follows(packet.header, header) ? [{ byteOffset, header }] : [];
    this.searchOffset = byteOffset + (header?.headerBytes ?? 0);
    this.endedInPacket = !header && bytes[0] === 0xff && bytes.length < FLAC_MAX_FRAME_HEADER_BYTES;
    return packet;
  }

  /** Measures the packet at the reader's position, reading no more than that takes. */
  private async measure(header: FlacFrameHeader): Promise<Measurement> {
    const maxBytes = this.maxBytesOf(header);
    for (let wantedBytes = header.headerBytes; ; ) {
      const bytes = (await this.reader.fill(wantedBytes)).subarray(0, maxBytes);
      const measurement = measurePacket(bytes, header, header.bitsPerSample || this.info.bitsPerSample);
      if (measurement.state === 'cut-short' && bytes.length >= wantedBytes && bytes.length < maxBytes) {
        wantedBytes = Math.min(2 * bytes.length, maxBytes);
        continue;
      }
      this.checkedBytes += measurement.byteCount;
      if (this.checkedBytes > FREE_CHECK_BYTES + CHECK_BYTES_PER_FILE_BYTE * this.passedBytes) {
        throw damaged(`The FLAC file has too many false packet headers near byte ${this.reader.position}`);
      }
      return measurement;
    }
  }

  private advanceTo(byteOffset: number): void {
    this.passedBytes += byteOffset - this.reader.position;
    this.reader.seek(byteOffset);
  }
}
