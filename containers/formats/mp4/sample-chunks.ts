// The `stsc` box: ISO/IEC 14496-12, 8.7.4.
import { lastIndexWhere } from '../../shared/search.js';
import { type Box, openFullBox, readEntryCount } from './boxes.js';

/** Samples that lie end to end in the file, and share a sample entry. */
export interface SampleChunk {
  readonly index: number;
  readonly firstSample: number;
  readonly sampleCount: number;
  /** Counted from 1. */
  readonly descriptionIndex: number;
}

/** Which chunk holds each sample. */
export class ChunkMap {
  /** How many samples all the chunks hold. */
  readonly sampleCount: number;
  private readonly firstChunks: Uint32Array;
  private readonly firstSamples: Float64Array;
  private readonly chunkSamples: Uint32Array;
  private readonly descriptionIndexes: Uint32Array;
  private runCount = 0;

  constructor(stsc: Box | undefined, chunkCount: number) {
    const fields = stsc && openFullBox(stsc).fields;
    const entryCount = fields ? readEntryCount(fields, 12) : 0;
    this.firstChunks = new Uint32Array(entryCount);
    this.firstSamples = new Float64Array(entryCount);
    this.chunkSamples = new Uint32Array(entryCount);
    this.descriptionIndexes = new Uint32Array(entryCount);
    for (let entry = 0; fields && entry < entryCount; entry++) {
      const [statedChunk, chunkSamples, descriptionIndex] = [fields.u32() - 1, fields.u32(), fields.u32()];
      const run = this.runCount;
      const firstChunk = run === 0 ? 0 : statedChunk;
      if (firstChunk >= chunkCount || (run > 0 && firstChunk < this.firstChunks[run - 1])) continue;
      this.firstSamples[run] = this.samplesBefore(firstChunk);
      this.firstChunks[run] = firstChunk;
      this.chunkSamples[run] = chunkSamples;
      this.descriptionIndexes[run] = descriptionIndex;
      this.runCount++;
    }
    this.sampleCount = this.samplesBefore(chunkCount);
  }

  /** `sampleIndex` is below `sampleCount`. */
  chunkOf(sampleIndex: number): SampleChunk {
    const run = lastIndexWhere(this.runCount, (index) => this.firstSamples[index] <= sampleIndex);
    const sampleCount = this.chunkSamples[run];
    const chunksIn = Math.floor((sampleIndex - this.firstSamples[run]) / sampleCount);
    return {
      index: this.firstChunks[run] + chunksIn,
      firstSample: this.firstSamples[run] + chunksIn * sampleCount,
      sampleCount,
      descriptionIndex: this.descriptionIndexes[run],
    };
  }

  /** For a chunk in or after the last run so far. */
  private samplesBefore(chunkIndex: number): number {
    const run = this.runCount - 1;
    return run < 0 ? 0 : this.firstSamples[run] + (chunkIndex - this.firstChunks[run]) * this.chunkSamples[run];
  }
}
