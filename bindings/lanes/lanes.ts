import { BufferPool } from '../../codec-core/buffers.js';
import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import type { EncryptedPacket } from '../../codec-core/decryptor.js';
import { bytesPerSample, type StreamFormat } from '../../codec-core/format.js';
import type { DecodeJob, DecoderHost, DecoderSession, DecoderSetup, OutputSettings } from '../../codec-core/host.js';
import { PacketUnpacker, packPackets } from '../../codec-core/packet-batch.js';
import { MAX_PIECE_SAMPLES, type PcmBatch } from '../../codec-core/pcm-batch.js';
import { callingThread } from '../../workers/calling-thread.js';
import { chooseDecoder } from '../decoders.js';
import type { DecodeOptions } from '../options.js';
import { JOB_SAMPLES, type JobPlan } from './job-planner.js';
import type { KeyGate } from './key-gate.js';

/** The most that is allocated ahead for an answer, since a damaged packet can claim any length. */
const MAX_EXPECTED_SAMPLES = 2 ** 22;
/** About what a lane could decode in the time that another takes to start. */
const START_SAMPLES = 16 * JOB_SAMPLES;
/** While the calling thread decodes it feeds nobody, so it takes a job only when the workers have enough to go on with. */
const CALLER_HANDICAP_SAMPLES = 3.5 * JOB_SAMPLES;

interface Lane {
  readonly session: DecoderSession;
  /** What its decoder will be open on once it has done all that it was sent. */
  description: CodecDescription | undefined;
  readonly answers: Promise<PcmBatch>[];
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
      const setup = this.setupFor(description);
      const session = this.hosts[laneIndex].createSession();
      const lane: Lane = { session, description, answers: [], owedSamples: 0, isStarting: true };
      const endStart = (): void => {
        lane.isStarting = false;
      };
      this.lanes[laneIndex] = lane;
      session.open(setup).then(endStart, endStart);
      if (this.closed) session.close();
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
    const { segmentIndex, description, packets, flags, sampleCount } = job;
    if (segmentIndex !== this.segment.index) {
      this.open(Math.min(segmentIndex, this.count - 1), description);
      this.segment = { index: segmentIndex, laneIndex: this.readiestLaneIndex() };
    }
    const { laneIndex } = this.segment;
    const lane = this.open(laneIndex, description);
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
    return laneIndex;
  }

  /** The answer to a lane's oldest job, in one or more parts. Each is valid until the next is asked for. */
  async *receive(laneIndex: number): AsyncGenerator<PcmBatch> {
    const lane = this.lanes[laneIndex];
    for (let isDone = false; !isDone; ) {
      const batch = await (lane.answers.shift() as Promise<PcmBatch>);
      isDone = batch.jobBuffer !== undefined;
      if (!isDone) this.request(lane, undefined, this.buffers.pcm.takeAny());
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
