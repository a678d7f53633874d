import { BufferPool } from '../../codec-core/buffers.js';
import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import type { EncryptedPacket } from '../../codec-core/decryptor.js';
import { bytesPerSample, type StreamFormat } from '../../codec-core/format.js';
import type { DecodeJob, DecoderHost, DecoderSession, DecoderSetup, OutputSettings } from '../../codec-core/host.js';
import { PacketFlags, PacketUnpacker, packPackets } from '../../codec-core/packet-batch.js';
import { MAX_PIECE_SAMPLES, type PcmBatch } from '../../codec-core/pcm-batch.js';
import { callingThread } from '../../workers/calling-thread.js';
import { causeOfDeath } from '../../workers/pooled-worker.js';
import { chooseDecoder } from '../decoders.js';
import type { DecodeOptions } from '../options.js';
import { JOB_SAMPLES, type JobPlan, preRollJobs } from './job-planner.js';
import type { KeyGate } from './key-gate.js';

/** The most that is allocated ahead for an answer, since a damaged packet can claim any length. */
const MAX_EXPECTED_SAMPLES = 2 ** 22;
/** About what a lane could decode in the time that another takes to start. */
const START_SAMPLES = 16 * JOB_SAMPLES;
/** While the calling thread decodes it feeds nobody, so it takes a job only when the workers have enough to go on with. */
const CALLER_HANDICAP_SAMPLES = 3.5 * JOB_SAMPLES;

/** A job that has not been answered in full. */
interface OpenJob {
  /** Kept only where a lane can be resumed, since packets that die young cost less memory. */
  readonly plan: JobPlan | undefined;
  readonly output: OutputSettings;
}

interface Lane {
  session: DecoderSession;
  /** What its decoder will be open on once it has done all that it was sent. */
  description: CodecDescription | undefined;
  answers: Promise<PcmBatch>[];
  /** Oldest first. */
  readonly jobs: OpenJob[];
  /** Settles once all that was given to the lane so far is on its way. */
  sending: Promise<unknown>;
  hasResumed: boolean;
  /** The work that it has been sent and has not answered. */
  owedSamples: number;
  /** Its thread or its decoder is still loading. */
  isStarting: boolean;
}

type Buffers = Readonly<Record<'packets' | 'pcm', BufferPool>>;
let buffersRef: WeakRef<Buffers> | undefined;

/** Extractions share their buffers through a weak reference, so that these are freed once none is running. */
function sharedBuffers(): Buffers {
  const buffers = buffersRef?.deref() ?? { packets: new BufferPool(), pcm: new BufferPool() };
  buffersRef = new WeakRef(buffers);
  return buffers;
}

/** Sending can wait for a key, and a lane must get its jobs in order all the same. */
function inOrder(lane: Lane, send: () => Promise<void>): Promise<void> {
  const sent = lane.sending.then(send);
  lane.sending = sent.catch(() => {});
  return sent;
}

/** The decoders that share one stream. Each answers its own jobs in order. */
export class Lanes {
  private readonly lanes: Lane[] = [];
  private readonly buffers = sharedBuffers();
  private correction: { readonly description: CodecDescription; readonly format: StreamFormat } | undefined;
  private segment = { index: 0, laneIndex: 0 };
  private closed = false;

  constructor(
    private readonly hosts: readonly DecoderHost[],
    private readonly keyGate: KeyGate,
    private readonly options: Pick<DecodeOptions, 'decoder' | 'signal'>,
    /** Whether a lane starts again on a new worker if another stream hangs its own. */
    readonly isResumable = false,
  ) {
    options.signal?.addEventListener('abort', this.close);
  }

  get usesDefaultDecoder(): boolean {
    return this.options.decoder === undefined;
  }

  get count(): number {
    return this.hosts.length;
  }

  /** Opens a lane if it is not open yet. A failure shows in its first answer. */
  open(laneIndex: number, description: CodecDescription): Lane {
    if (!this.lanes[laneIndex]) {
      const [session, opened] = this.openSession(laneIndex, description);
      const sending = Promise.resolve();
      const lane: Lane = {
        session,
        description,
        answers: [],
        jobs: [],
        sending,
        hasResumed: false,
        owedSamples: 0,
        isStarting: true,
      };
      const endStart = (): void => {
        lane.isStarting = false;
      };
      this.lanes[laneIndex] = lane;
      opened.then(endStart, endStart);
    }
    return this.lanes[laneIndex];
  }

  /** From their next job on, the lanes decode the stream of `description` as if it had this format. */
  correct(description: CodecDescription, format: StreamFormat): void {
    if (format === description.format) return;
    this.correction = { description, format };
    for (const lane of this.lanes) lane.description = undefined;
  }

  /** Resolves, with the index of its lane, once the job is decrypted and on its way. */
  async send(job: JobPlan, output: OutputSettings): Promise<number> {
    const { segmentIndex, description } = job;
    if (segmentIndex !== this.segment.index) {
      this.open(Math.min(segmentIndex, this.count - 1), description);
      this.segment = { index: segmentIndex, laneIndex: this.readiestLaneIndex() };
    }
    const { laneIndex } = this.segment;
    const lane = this.open(laneIndex, description);
    await inOrder(lane, async () => {
      await this.submit(lane, job, output);
      lane.jobs.push({ plan: this.isResumable ? job : undefined, output });
    });
    return laneIndex;
  }

  /** The answer to a lane's oldest job, in one or more parts. Each is valid until the next is asked for. */
  async *receive(laneIndex: number): AsyncGenerator<PcmBatch> {
    const lane = this.lanes[laneIndex];
    for (let doneCount = 0, isDone = false; !isDone; ) {
      const batch = await (lane.answers.shift() as Promise<PcmBatch>).catch(async (thrown) => {
        await inOrder(lane, () => this.resume(laneIndex, doneCount, thrown));
        return lane.answers.shift() as Promise<PcmBatch>;
      });
      isDone = batch.jobBuffer !== undefined;
      doneCount = batch.doneCount;
      if (isDone) lane.jobs.shift();
      else this.request(lane, undefined, this.buffers.pcm.takeAny());
      this.buffers.packets.give(batch.jobBuffer);
      yield batch;
      this.buffers.pcm.give(batch.buffer);
    }
  }

  readonly close = (): void => {
    this.closed = true;
    this.options.signal?.removeEventListener('abort', this.close);
    this.keyGate.close();
    for (const lane of this.lanes) lane?.session.close();
  };

  private openSession(laneIndex: number, description: CodecDescription): [DecoderSession, Promise<void>] {
    const setup = this.setupFor(description);
    const session = this.hosts[laneIndex].createSession();
    const opened = session.open(setup);
    if (this.closed) session.close();
    return [session, opened];
  }

  private async submit(lane: Lane, job: JobPlan, output: OutputSettings): Promise<void> {
    const { description, packets, flags, sampleCount } = job;
    const setup = lane.description === description ? undefined : this.setupFor(description);
    lane.description = description;
    const batch = packPackets(packets, flags, this.buffers.packets);
    if (packets.some((packet) => packet.cencInfo)) {
      // The copies are decrypted, never the source's own bytes.
      const unpacker = new PacketUnpacker(batch);
      const copies = packets.map(({ cencInfo }) => ({ data: unpacker.next().data, cencInfo }));
      await this.keyGate.decrypt(copies.filter((copy): copy is EncryptedPacket => copy.cencInfo !== undefined));
    }
    // Room for all of it, so that the worker need not grow the buffer. What stays unused is never touched.
    const pcmBytes =
      (Math.min(sampleCount, MAX_EXPECTED_SAMPLES) + MAX_PIECE_SAMPLES) * bytesPerSample(output.sampleFormat);
    this.request(lane, { packets: batch, output, setup }, this.buffers.pcm.take(Math.ceil(pcmBytes)), sampleCount);
  }

  /**
   * After another stream has hung the lane's worker, gives its open jobs to a new one; else throws. The first
   * `doneCount` packets of the oldest have been put out already.
   */
  private async resume(laneIndex: number, doneCount: number, thrown: unknown): Promise<void> {
    const lane = this.lanes[laneIndex];
    const plans = lane.jobs.flatMap(({ plan }) => plan ?? []);
    const preRoll = plans.length === lane.jobs.length ? preRollJobs(plans[0]) : undefined;
    if (causeOfDeath(thrown) !== 'hung' || lane.hasResumed || !preRoll) throw thrown;
    const [oldest] = plans;
    plans[0] = {
      ...oldest,
      flags: oldest.flags.map((flags, index) => flags | (index < doneCount ? PacketFlags.preRoll : 0)),
    };

    const { description } = preRoll[0] ?? oldest;
    const [session, opened] = this.openSession(laneIndex, description);
    Object.assign(lane, { session, description, answers: [], hasResumed: true });
    await opened;
    for (const job of preRoll) await this.submit(lane, job, lane.jobs[0].output);
    await Promise.all(lane.answers.splice(0));
    for (const [index, plan] of plans.entries()) await this.submit(lane, plan, lane.jobs[index].output);
  }

  private setupFor(description: CodecDescription): DecoderSetup {
    const { format } = this.correction?.description === description ? this.correction : description;
    return chooseDecoder(description, this.options.decoder).setupFor(format);
  }

  /** The lane that will get to a new job first. */
  private readiestLaneIndex(): number {
    const waits = this.lanes.map(({ owedSamples, isStarting }, laneIndex) => {
      const isCaller = this.hosts[laneIndex] === callingThread;
      return owedSamples + (isStarting ? START_SAMPLES : 0) + (isCaller ? CALLER_HANDICAP_SAMPLES : 0);
    });
    return waits.indexOf(Math.min(...waits));
  }

  private request(lane: Lane, job: DecodeJob | undefined, spare: ArrayBuffer | undefined, sampleCount = 0): void {
    const answer = lane.session.decode(job, spare);
    const settle = (): void => {
      lane.owedSamples -= sampleCount;
    };
    lane.owedSamples += sampleCount;
    // A failure is seen when the answer is awaited in its turn, or never if something else fails first.
    answer.then(settle, settle);
    lane.answers.push(answer);
  }
}
