// The `stts` box: ISO/IEC 14496-12, 8.6.1.2.
import { lastIndexWhere } from '../../shared/search.js';
import { CERTAIN_HOLE_SECONDS } from '../../shared/stamps/holes.js';
import { type Box, openFullBox, readEntryCount } from './boxes.js';

/** When each sample of a table starts, in ticks. Samples that the table leaves out last as long as its last. */
export class SampleTimes {
  /** The sum of the durations as they are written. */
  readonly statedTicks: number;
  /** Whether the times come from the codec's packet length, and so are exact in any timescale. */
  readonly isRegular: boolean;
  private readonly firstSamples: Float64Array;
  private readonly startTicks: Float64Array;
  private readonly durationTicks: Float64Array;
  private runCount = 0;
  private latestRun = 0;

  /**
   * `packetTicks` is the length of every packet, if the codec fixes it. It then replaces the written durations, which
   * phones take from a wall clock, so that each sample's time is exact. Holes and a short last sample are kept.
   */
  constructor(stts: Box | undefined, sampleCount: number, timescale: number, packetTicks?: number) {
    const fields = stts && openFullBox(stts).fields;
    const entryCount = fields ? readEntryCount(fields, 8) : 0;
    this.isRegular = packetTicks !== undefined;
    this.firstSamples = new Float64Array(entryCount + 2);
    this.startTicks = new Float64Array(entryCount + 2);
    this.durationTicks = new Float64Array(entryCount + 2);

    let firstSample = 0;
    let statedTicks = 0;
    for (let entry = 0; fields && entry < entryCount && firstSample < sampleCount; entry++) {
      const runSamples = Math.min(fields.u32(), sampleCount - firstSample);
      // A muxer that steps back in time writes a negative number.
      const ticks = Math.max(fields.i32(), 0);
      if (runSamples === 0) continue;
      const isLastSample = firstSample === sampleCount - 1;
      this.addRun(firstSample, packetTicks ? regularTicks(ticks, packetTicks, timescale, isLastSample) : ticks);
      firstSample += runSamples;
      statedTicks += runSamples * ticks;
    }
    if (this.runCount === 0) this.addRun(0, packetTicks ?? 0);
    this.statedTicks = statedTicks + this.startOf(sampleCount) - this.startOf(firstSample);
  }

  /** Whether each sample lasts one tick, as the frames of uncompressed sound do. */
  get countsTicks(): boolean {
    return this.durationTicks[0] === 1;
  }

  /** Whether `holds` for every duration but the last sample's. */
  everyDuration(sampleCount: number, holds: (ticks: number) => boolean): boolean {
    const durations = this.durationTicks.subarray(0, this.runCount);
    return durations.every((ticks, run) => this.firstSamples[run] >= sampleCount - 1 || holds(ticks));
  }

  startOf(sampleIndex: number): number {
    const run = this.runOf(sampleIndex);
    return run < 0 ? 0 : this.startTicks[run] + (sampleIndex - this.firstSamples[run]) * this.durationTicks[run];
  }

  /** Samples are mostly asked for in order, so the last answer is tried first. */
  private runOf(sampleIndex: number): number {
    const { firstSamples, latestRun, runCount } = this;
    const isLatest = latestRun + 1 === runCount || sampleIndex < firstSamples[latestRun + 1];
    return isLatest && sampleIndex >= firstSamples[latestRun] ? latestRun : this.findRun(sampleIndex);
  }

  private findRun(sampleIndex: number): number {
    const run = lastIndexWhere(this.runCount, (index) => this.firstSamples[index] <= sampleIndex);
    this.latestRun = Math.max(run, 0);
    return run;
  }

  private addRun(firstSample: number, ticks: number): void {
    if (this.runCount > 0 && this.durationTicks[this.runCount - 1] === ticks) return;
    this.startTicks[this.runCount] = this.startOf(firstSample);
    this.firstSamples[this.runCount] = firstSample;
    this.durationTicks[this.runCount++] = ticks;
  }
}

function regularTicks(statedTicks: number, packetTicks: number, timescale: number, isLastSample: boolean): number {
  if (isLastSample) return statedTicks > 0 && statedTicks <= packetTicks - 1 ? statedTicks : packetTicks;
  const spansHole = statedTicks - packetTicks >= CERTAIN_HOLE_SECONDS * timescale;
  return spansHole ? Math.ceil(statedTicks / packetTicks) * packetTicks : packetTicks;
}
