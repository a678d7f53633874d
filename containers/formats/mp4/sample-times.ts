// The `stts` box: ISO/IEC 14496-12, 8.6.1.2.
import { lastIndexWhere } from '../../shared/search.js';
import { advanceClock, isSteady, missingFrames, NEW_CLOCK } from '../../shared/stamp-clock.js';
import { type Box, openFullBox, readEntryCount } from './boxes.js';

/** Enough for the clock to come to trust a run of equal durations, or to find gaps in it. */
const JUDGED_RUN_SAMPLES = 16;

/** When each sample of a table starts, in ticks. Samples that the table leaves out last as long as its last. */
export class SampleTimes {
  /** The sum of the durations as they are written. */
  readonly statedTicks: number;
  /** Whether the times come from the codec's packet length, and so are exact in any timescale. */
  readonly isRegular: boolean;
  private readonly firstSamples: number[] = [];
  private readonly startTicks: number[] = [];
  private readonly durationTicks: number[] = [];
  private clock = NEW_CLOCK;
  private latestRun = 0;

  /**
   * `packetTicks` is the length of every packet, if the codec fixes it. It then replaces the written durations, which
   * phones take from a wall clock, so that each sample's time is exact. Gaps and a short last sample are kept.
   */
  constructor(stts: Box | undefined, sampleCount: number, timescale: number, packetTicks?: number) {
    const fields = stts && openFullBox(stts).fields;
    const entryCount = fields ? readEntryCount(fields, 8) : 0;
    this.isRegular = packetTicks !== undefined;

    let firstSample = 0;
    let statedTicks = 0;
    for (let entry = 0; fields && entry < entryCount && firstSample < sampleCount; entry++) {
      const runSamples = Math.min(fields.u32(), sampleCount - firstSample);
      // A muxer that steps back in time writes a negative number.
      const ticks = Math.max(fields.i32(), 0);
      if (runSamples === 0) continue;
      if (!packetTicks) this.addRun(firstSample, ticks);
      else if (firstSample < sampleCount - 1)
        this.addRegularRuns(firstSample, runSamples, ticks, packetTicks, timescale);
      else this.addRun(firstSample, ticks > 0 && ticks <= packetTicks - 1 ? ticks : packetTicks);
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
    return this.durationTicks.every((ticks, run) => this.firstSamples[run] >= sampleCount - 1 || holds(ticks));
  }

  startOf(sampleIndex: number): number {
    const run = this.runOf(sampleIndex);
    return run < 0 ? 0 : this.startTicks[run] + (sampleIndex - this.firstSamples[run]) * this.durationTicks[run];
  }

  private get runCount(): number {
    return this.firstSamples.length;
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

  /** Gives each sample of an entry the packet's length, and that of any gap after it. */
  private addRegularRuns(
    firstSample: number,
    sampleCount: number,
    ticks: number,
    packetTicks: number,
    timescale: number,
  ): void {
    // The clock counts frames, and is given ticks in their place.
    const lengths = { packetFrames: packetTicks, commonFrames: packetTicks, stampsEachPacket: true };
    const grid = { sampleRate: timescale, tickSeconds: 1 / timescale, ...lengths };
    const step = (ticks - packetTicks) / timescale;
    for (let index = 0; index < Math.min(sampleCount, JUDGED_RUN_SAMPLES); index++) {
      const gapTicks = missingFrames(this.clock, step, grid);
      this.addRun(firstSample + index, packetTicks + gapTicks);
      this.clock = advanceClock(this.clock, step - gapTicks / timescale, grid, gapTicks > 0);
    }
    if (sampleCount <= JUDGED_RUN_SAMPLES) return;
    const packetCount = isSteady(this.clock, step, grid) ? 1 : Math.max(Math.round(ticks / packetTicks), 1);
    this.addRun(firstSample + JUDGED_RUN_SAMPLES, packetCount * packetTicks);
  }

  private addRun(firstSample: number, ticks: number): void {
    if (this.durationTicks.at(-1) === ticks) return;
    this.startTicks.push(this.startOf(firstSample));
    this.firstSamples.push(firstSample);
    this.durationTicks.push(ticks);
  }
}
