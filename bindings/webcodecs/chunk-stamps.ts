import type { StreamPlan } from './registry.js';

interface ChunkStamp {
  readonly timestampUs: number;
  /** When its first output plays, once that has come. */
  outputUs?: number;
  /** How much of the chunk has been put out. */
  frameCount: number;
}

/**
 * Gives outputs the timestamps of their chunks, from one start or flush to the next. `AudioCodec` smooths its own times,
 * so each chunk goes in with a tag.
 */
export class ChunkStamps {
  /** The chunks from the one with `firstTag` on. */
  private readonly chunks: ChunkStamp[] = [];
  private firstTag = 0;
  /** The timestamp of the very first chunk. The codec's times count from it. */
  originUs = 0;
  private shiftUs = 0;
  /** When the audio after the priming begins, until that has been put out. */
  private audioStartUs: number | undefined;

  constructor(private readonly plan: StreamPlan) {}

  /** That of the latest chunk; -1 before the first. */
  get latestTag(): number {
    return this.firstTag + this.chunks.length - 1;
  }

  addChunk(timestampUs: number): void {
    const { preSkipFrames = 0, format, firstChunkPrimes } = this.plan;
    this.chunks.push({ timestampUs, frameCount: 0 });
    if (this.latestTag === 0) this.originUs = timestampUs;
    if (this.latestTag === 0 && preSkipFrames > 0) this.closeUp((preSkipFrames * 1e6) / format.sampleRate);
    if (this.latestTag === 1 && firstChunkPrimes) this.closeUp(timestampUs - this.originUs);
  }

  /** The timestamp of the codec's next output. A chunk's later outputs follow its first. */
  stamp(tag: number, frameCount: number, sampleRate: number): number {
    this.chunks.splice(0, tag - this.firstTag);
    this.firstTag = tag;
    const [chunk] = this.chunks;
    chunk.outputUs ??= this.audioStartUs ?? chunk.timestampUs - this.shiftUs;
    this.audioStartUs = undefined;
    const timestampUs = chunk.outputUs + (chunk.frameCount * 1e6) / sampleRate;
    chunk.frameCount += frameCount;
    return Math.round(timestampUs);
  }

  /** As in Chromium: the timeline closes up over the priming, unless a negative start has made room for it. */
  private closeUp(primingUs: number): void {
    this.shiftUs = this.originUs < 0 ? 0 : primingUs;
    this.audioStartUs = this.originUs + primingUs - this.shiftUs;
  }
}
