import type { PcmBlock } from '../../codec-core/decoder.js';
import { PacketFlags, type QueuedPacket } from '../../codec-core/packet-batch.js';
import { copyBlock } from './blocks.js';
import type { PcmStage } from './stages/stage.js';

/** A packet's count, in frames at the rate that the decoder really produces. */
export function atRate(packet: QueuedPacket, frames: number, sampleRate: number): number {
  return Math.round(packet.sampleRate ? (frames * sampleRate) / packet.sampleRate : frames);
}

/** The one place where priming and padding are cut, by the numbers on each packet. */
export class Trimmer {
  /** What the current packet has decoded to so far. */
  decodedFrames = 0;
  /** The part of a `skipStart` that was longer than its packet. */
  private carriedFrames = 0;
  private sampleRate = 0;
  /** A packet's blocks, while its padding cannot be placed because its length is not known. */
  private readonly held: PcmBlock[] = [];

  constructor(private readonly next: PcmStage) {}

  reset(): void {
    this.carriedFrames = 0;
    this.decodedFrames = 0;
    this.held.length = 0;
  }

  write(packet: QueuedPacket, block: PcmBlock): void {
    this.sampleRate = block.sampleRate;
    if (packet.skipEnd === 0) this.cut(packet, block, this.decodedFrames, Infinity);
    else if (Number.isNaN(packet.frameCount)) this.held.push(copyBlock(block));
    else this.cut(packet, block, this.decodedFrames, this.scaled(packet, packet.frameCount - packet.skipEnd));
    this.decodedFrames += block.frameCount;
  }

  endPacket(packet: QueuedPacket): void {
    if (this.held.length > 0) this.cutHeld(packet);
    // A demuxer has already shared the priming out among the packets whose lengths it knows.
    const isSharedOut = !Number.isNaN(packet.frameCount);
    this.carriedFrames = isSharedOut ? 0 : Math.max(this.keepFrom(packet) - this.decodedFrames, 0);
    this.decodedFrames = 0;
  }

  private cutHeld(packet: QueuedPacket): void {
    let offsetFrames = 0;
    for (const block of this.held.splice(0)) {
      this.cut(packet, block, offsetFrames, this.decodedFrames - this.scaled(packet, packet.skipEnd));
      offsetFrames += block.frameCount;
    }
  }

  private scaled(packet: QueuedPacket, frames: number): number {
    return atRate(packet, frames, this.sampleRate || packet.sampleRate);
  }

  private keepFrom(packet: QueuedPacket): number {
    return this.carriedFrames + this.scaled(packet, packet.skipStart);
  }

  private cut(packet: QueuedPacket, block: PcmBlock, offsetFrames: number, keepUntil: number): void {
    const start = Math.max(offsetFrames, this.keepFrom(packet));
    const end = Math.min(offsetFrames + block.frameCount, keepUntil);
    if (start >= end || packet.flags & PacketFlags.discard) return;
    this.next.write({
      block,
      startFrame: start - offsetFrames,
      frameCount: end - start,
      position: this.scaled(packet, packet.position) + start,
      timeUs: snapToFrame(packet.pts, block.sampleRate) + (start * 1e6) / block.sampleRate,
      tag: packet.tag,
      speed: 1,
    });
  }
}

/** Undoes the rounding of a frame's time to whole microseconds. Any other time stays as it is. */
function snapToFrame(timeUs: number, sampleRate: number): number {
  const frameUs = (Math.round((timeUs * sampleRate) / 1e6) * 1e6) / sampleRate;
  return Math.round(frameUs) === timeUs ? frameUs : timeUs;
}
