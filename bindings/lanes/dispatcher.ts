import type { OutputSettings } from '../../codec-core/host.js';
import { callerSlices } from '../../workers/calling-thread.js';
import type { TrackReader } from '../files/track-reader.js';
import { JOB_SAMPLES, type JobPlan, type JobPlanner, SEGMENT_SAMPLES } from './job-planner.js';
import type { Lanes } from './lanes.js';

const MAX_JOBS_PER_LANE = 32;
/** Output is taken in order, so lanes that run side by side need more in hand than one alone does. */
const JOBS_AHEAD = { alone: 3, perLane: 4 };

/** What is remembered of a job while it is decoded. */
export interface SentJob {
  readonly laneIndex: number;
  readonly sampleCount: number;
  /** For each packet; left out if none is encrypted. */
  readonly keyIds: readonly (Uint8Array | undefined)[] | undefined;
}

function summaryOf({ sampleCount, packets }: JobPlan, laneIndex: number): SentJob {
  const isEncrypted = packets.some((packet) => packet.cencInfo);
  return { laneIndex, sampleCount, keyIds: isEncrypted ? packets.map((packet) => packet.cencInfo?.keyId) : undefined };
}

/**
 * Reads ahead and keeps the lanes busy, but only so far ahead of the consumer. It runs on its own, so that output
 * flows while a live input is silent.
 */
export class Dispatcher {
  private readonly sent: SentJob[] = [];
  private sentSamples = 0;
  private outcome: { readonly failure?: { readonly thrown: unknown } } | undefined;
  private wakeFeeder: (() => void) | undefined;
  private wakeConsumer: (() => void) | undefined;

  constructor(
    private readonly lanes: Lanes,
    private readonly planner: JobPlanner,
    private readonly output: OutputSettings,
  ) {}

  /** The jobs that have been sent, in order. They end where reading does, be it by a failure. */
  async *jobs(reader: Pick<TrackReader, 'read'>): AsyncGenerator<SentJob> {
    this.feed(reader).then(
      () => this.end({}),
      (thrown) => this.end({ failure: { thrown } }),
    );
    while (this.sent.length > 0 || !this.outcome) {
      if (this.sent.length === 0) {
        await new Promise<void>((resolve) => {
          this.wakeConsumer = resolve;
        });
        continue;
      }
      yield this.sent[0];
      this.sentSamples -= this.sent.splice(0, 1)[0].sampleCount;
      this.wakeFeeder?.();
    }
  }

  throwIfFailed(): void {
    if (this.outcome?.failure) throw this.outcome.failure.thrown;
  }

  /** Each lane needs a segment of its own to work on, and half a segment more bridges the consumer's pauses. */
  private get isFarAhead(): boolean {
    const { sent } = this;
    const laneCount = this.lanes.count;
    if (sent.length >= laneCount * MAX_JOBS_PER_LANE) return true;
    const jobCount = laneCount === 1 ? JOBS_AHEAD.alone : laneCount * JOBS_AHEAD.perLane;
    const segmentSamples = Math.min(this.planner.segmentSamples, SEGMENT_SAMPLES);
    const aheadSamples = Math.max(jobCount * JOB_SAMPLES, (laneCount + 0.5) * segmentSamples);
    return sent.length > laneCount && this.sentSamples >= aheadSamples;
  }

  private async feed(reader: Pick<TrackReader, 'read'>): Promise<void> {
    const { planner } = this;
    while (!planner.isDone) {
      const packets = await reader.read().catch(async (thrown) => {
        await this.send(planner.flush());
        throw thrown;
      });
      if (packets.length === 0) break;
      await this.send(planner.plan(packets));
    }
    await this.send(planner.finish());
  }

  private async send(jobs: readonly JobPlan[]): Promise<void> {
    for (const job of jobs) {
      while (this.isFarAhead) {
        await new Promise<void>((resolve) => {
          this.wakeFeeder = resolve;
        });
      }
      if (callerSlices.isOver) await callerSlices.next();
      const laneIndex = await this.lanes.send(job, this.output);
      this.sent.push(summaryOf(job, laneIndex));
      this.sentSamples += job.sampleCount;
      this.wakeConsumer?.();
    }
  }

  private end(outcome: NonNullable<Dispatcher['outcome']>): void {
    this.outcome = outcome;
    this.wakeConsumer?.();
  }
}
