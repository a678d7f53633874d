// Puts a native FLAC file's packets on the timeline, with stand-ins for those that are lost.

import { NO_BYTES } from '../../../codec-core/bytes.js';
import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import type { FlacFrameHeader, FlacStreamInfo } from '../../../codec-core/codecs/flac/headers.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { Packet, PacketReader, Warn, Warning } from '../../container.js';
import { Timeline } from '../../shared/timeline.js';
import type { FlacFramer, FramedPacket } from './framer.js';
import type { PacketLocator } from './locator.js';
import { follows, type Numbering } from './sync.js';

const STAND_IN_FRAMES = 4096;
/** A few bytes can open a hole of thousands of stand-ins. */
const MAX_BATCH_PACKETS = 4096;

export interface FlacStream {
  readonly description: CodecDescription;
  readonly info: FlacStreamInfo;
  /** Left out if the input cannot seek. */
  readonly locator: PacketLocator | undefined;
  readonly numbering: Numbering;
  /** Where the metadata end, and where the first intact packet begins. */
  readonly startOffset: number;
  readonly firstOffset: number;
}

export class FlacPacketReader implements PacketReader {
  private timeline: Timeline;
  private previous: FlacFrameHeader | undefined;
  /** Where the next packet should be, in bytes and by its header's number. */
  private expected: { readonly byteOffset: number; readonly position: number };
  /** Framed but not yet placed, last first. */
  private framed: FramedPacket[] = [];
  /** Packets that a seek has read already. */
  private held: Packet[] = [];
  /** Warnings wait for `read`, so that a seek can drop those for what it skips. */
  private warnings: Warning[] = [];
  private ended = false;

  constructor(
    private readonly framer: FlacFramer,
    private readonly stream: FlacStream,
    private readonly onWarning: Warn,
  ) {
    framer.moveTo(stream.firstOffset);
    this.timeline = new Timeline(stream.description);
    this.expected = { byteOffset: stream.startOffset, position: 0 };
  }

  async read(): Promise<Packet[]> {
    const packets = this.held.length > 0 ? this.held.splice(0) : await this.readBatch();
    for (const warning of this.warnings.splice(0)) this.onWarning(warning);
    return packets;
  }

  async seek(seconds: number): Promise<void> {
    const { description, locator } = this.stream;
    if (!locator) return;
    const { byteOffset, time: position } = await locator.locate(
      this.framer,
      Math.floor(seconds * description.format.sampleRate),
    );
    this.framer.moveTo(byteOffset);
    this.timeline = new Timeline(description, position);
    this.expected = { byteOffset, position };
    this.previous = undefined;
    this.framed = [];
    this.held = [];
    this.warnings = [];
    this.ended = false;
    if (seconds > 0) await this.readUpTo(seconds);
  }

  /** Holds the packets from the last one that starts at or before `seconds`. */
  private async readUpTo(seconds: number): Promise<void> {
    const isDue = (packet: Packet): boolean => packet.position / packet.sampleRate <= seconds;
    while (this.held.length <= 1 && !this.ended) {
      const packets = this.held.concat(await this.readBatch());
      this.held = packets.slice(Math.max(packets.findLastIndex(isDue), 0));
    }
    const [first] = this.held;
    if (first) this.warnings = this.warnings.filter(({ time = 0 }) => time >= first.position / first.sampleRate);
  }

  private async readBatch(): Promise<Packet[]> {
    const packets: Packet[] = [];
    if (this.ended) return packets;
    if (this.framed.length === 0) this.framed = (await this.framer.next()).toReversed();
    let last: FramedPacket | undefined;
    while (packets.length < MAX_BATCH_PACKETS && this.framed.length > 0) {
      last = this.framed.pop() as FramedPacket;
      this.place(last, packets);
    }
    // Once a hole has been closed up, a packet's number no longer tells its position.
    if (last?.data && this.timeline.position === this.expected.position) this.stream.locator?.note(last);
    if (packets.length === 0) this.end(packets);
    return packets;
  }

  private place({ byteOffset, header, data }: FramedPacket, packets: Packet[]): void {
    const { timeline, previous, expected } = this;
    const { numbering, description } = this.stream;
    if (!previous || !follows(previous, header)) {
      this.fillHole(numbering.positionOf(header) - expected.position, byteOffset, packets);
    }
    const sampleRate = header.sampleRate || description.format.sampleRate;
    if (sampleRate !== timeline.sampleRate) timeline.changeRate(sampleRate);
    if (!data) this.warn('DAMAGED_PACKET', `The FLAC packet at byte ${byteOffset} is damaged`);
    packets.push(timeline.place(data ?? NO_BYTES, header.frameCount));
    this.previous = header;
    this.expected = { byteOffset: byteOffset + (data?.length ?? 0), position: numbering.endOf(header) };
  }

  private fillHole(frameCount: number, resumeOffset: number, packets: Packet[]): void {
    const { timeline } = this;
    if (frameCount === 0) return;
    if (frameCount < 0 || frameCount > LIMITS.gapSeconds * timeline.sampleRate) {
      const fault =
        frameCount < 0 ? 'out of sequence' : `later than the limit gapSeconds of ${LIMITS.gapSeconds} allows`;
      this.warn('DAMAGED_CONTAINER', `The FLAC packet at byte ${resumeOffset} is ${fault}; going on from it`);
      return;
    }
    const where = `between bytes ${this.expected.byteOffset} and ${resumeOffset}`;
    this.warn('DAMAGED_CONTAINER', `${frameCount} frames of the FLAC file are lost ${where}`);
    timeline.fillHole(frameCount, STAND_IN_FRAMES, packets);
  }

  private end(packets: Packet[]): void {
    const { framer, stream } = this;
    const { startOffset } = stream;
    const { frameCount: statedFrameCount, maxBlockFrames } = stream.info;
    const { byteOffset, position } = this.expected;
    const missingFrames = statedFrameCount - Math.max(position, this.timeline.position);
    const hasUnreadBytes = !framer.endedInPacket && framer.position > byteOffset;
    this.ended = true;
    if (missingFrames > 0 && missingFrames <= maxBlockFrames && hasUnreadBytes) {
      // The last packet is there, but its header is not.
      this.fillHole(missingFrames, framer.position, packets);
    } else if (missingFrames > 0) {
      this.warn('TRUNCATED', `The FLAC file ends ${missingFrames} frames short of its stated ${statedFrameCount}`);
    } else if (framer.endedInPacket && position !== statedFrameCount) {
      this.warn('TRUNCATED', `The FLAC file ends inside the packet at byte ${byteOffset}`);
    } else if (framer.position > byteOffset && byteOffset === startOffset && !this.previous) {
      this.warn('DAMAGED_CONTAINER', `The FLAC file has no intact packet after its metadata, at byte ${startOffset}`);
    }
  }

  private warn(code: Warning['code'], message: string): void {
    this.warnings.push({ code, message, time: this.timeline.position / this.timeline.sampleRate });
  }
}
