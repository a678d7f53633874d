/**
 * `AudioCodec` smooths its output's times, where WebCodecs wants each chunk's own. But it follows a leap forward, so
 * packets go in this far apart, which is over twice the longest that one can last, and an output's time names its packet.
 */
const PACKET_SPACING_US = 1e12;

interface ChunkTime {
  readonly timestampUs: number;
  /** When its first output plays. */
  outputUs: number;
  /** How much of the chunk has been put out. */
  frameCount: number;
}

/** Gives outputs the timestamps of their chunks, from one start or flush to the next. */
export class Timeline {
  /** The chunk of each packet from `firstPacketIndex` on. */
  private readonly packets: ChunkTime[] = [];
  private firstPacketIndex = 0;
  private latestChunk: ChunkTime | undefined;
  private shiftUs = 0;
  /** When the audio after the pre-skip begins, until that has been put out. */
  private audioStartUs: number | undefined;

  constructor(private readonly preSkipUs: number) {}

  get isEmpty(): boolean {
    return !this.latestChunk;
  }

  addChunk(timestampUs: number): void {
    if (this.isEmpty && this.preSkipUs > 0) {
      // As in Chromium: the timeline closes up over the pre-skip, unless a negative start has made room for it.
      this.shiftUs = timestampUs < 0 ? 0 : this.preSkipUs;
      this.audioStartUs = timestampUs + this.preSkipUs - this.shiftUs;
    }
    this.latestChunk = { timestampUs, outputUs: timestampUs - this.shiftUs, frameCount: 0 };
  }

  /** Notes a packet of the latest chunk, and returns the `pts` to push it with. */
  addPacket(): number {
    this.packets.push(this.latestChunk as ChunkTime);
    return (this.firstPacketIndex + this.packets.length - 1) * PACKET_SPACING_US;
  }

  /** The timestamp of the codec's next output. A chunk's later outputs follow its first. */
  stamp(pts: number, frameCount: number, sampleRate: number): number {
    const chunk = this.advanceTo(pts);
    chunk.outputUs = this.audioStartUs ?? chunk.outputUs;
    this.audioStartUs = undefined;
    const timestampUs = chunk.outputUs + (chunk.frameCount * 1e6) / sampleRate;
    chunk.frameCount += frameCount;
    return Math.round(timestampUs);
  }

  /** Forgets the packets before the one that `pts` names, and returns that one's chunk. */
  advanceTo(pts: number): ChunkTime {
    const packetIndex = Math.round(pts / PACKET_SPACING_US);
    this.packets.splice(0, packetIndex - this.firstPacketIndex);
    this.firstPacketIndex = packetIndex;
    return this.packets[0];
  }
}
