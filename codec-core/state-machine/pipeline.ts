import { BufferPool } from '../buffers.js';
import { DecantError } from '../errors.js';
import type { SampleFormat, StreamFormat } from '../format.js';
import type { DecodeJob, DecoderSession, DecoderSetup } from '../host.js';
import { PacketFlags, packPackets } from '../packet-batch.js';
import { type PcmBatch, type PcmPiece, unpackPieces } from '../pcm-batch.js';
import { OutputClock } from './clock.js';
import type { InputQueue, PushedPacket } from './input-queue.js';

/** The decoder works on one batch and has the next at hand, while the caller deals with a third. */
const MAX_REQUESTS = 3;
/** The packets under way. There are more while the caller takes output as fast as it comes, since a message is dear. */
const DEPTH_PACKETS = { least: 96, most: 384 };
/** Batches start small, so that the first PCM comes soon, and double in size up to this. */
const BATCH_BYTES = { first: 4 * 1024, most: 256 * 1024 };
/** Bounds both the input that waits for the decoder and the output that waits for the caller. */
const MAX_WAITING_BYTES = 4 * 2 ** 20;

/** What comes out of a codec, in the order of the packets. */
export type Outcome =
  | { readonly kind: 'pcm'; readonly piece: PcmPiece; readonly sampleFormat: SampleFormat; readonly pts: number }
  | { readonly kind: 'error'; readonly error: DecantError }
  | { readonly kind: 'end'; readonly pts: number };

/** A decoder's answer that the caller has not had all of. */
interface Answer {
  readonly outcomes: Outcome[];
  readonly packetCount: number;
  readonly byteCount: number;
  readonly buffer: ArrayBuffer;
}

export interface PipelineOwner {
  readonly session: DecoderSession;
  readonly sampleFormat: SampleFormat;
  /** Notes that the decoder is being replaced, and says by what. */
  changeFormat(format: StreamFormat): DecoderSetup;
  fail(error: DecantError): void;
}

/** Carries packets from the input queue to the decoder in batches, and queues what comes back. */
export class CodecPipeline {
  private readonly clock = new OutputClock();
  private readonly packetBuffers = new BufferPool();
  private readonly pcmBuffers = new BufferPool();
  /** The packets of each job that is with the decoder, and how many of the first job's are done. */
  private readonly jobs: PushedPacket[][] = [];
  private doneCount = 0;
  private requestCount = 0;
  private readonly answers: Answer[] = [];
  private sentPacketCount = 0;
  private answerBytes = 0;
  private depthPackets = DEPTH_PACKETS.least;
  private batchBytes = BATCH_BYTES.first;
  /** The caller has kept output of the oldest answer waiting. */
  private hasStalled = false;
  private closed = false;

  constructor(
    private readonly input: InputQueue,
    private readonly owner: PipelineOwner,
    private readonly onAnswer: () => void,
  ) {}

  /** Packets whose output has not all been taken. */
  get packetCount(): number {
    return this.input.packetCount + this.sentPacketCount;
  }

  get wantsInput(): boolean {
    return !this.input.ended && this.packetCount < this.depthPackets && this.input.byteCount < MAX_WAITING_BYTES;
  }

  /** Sends whatever is ready, without waiting for a batch to fill. */
  send(): void {
    while (this.requestCount < MAX_REQUESTS && this.answerBytes < MAX_WAITING_BYTES) {
      const isPartOwed = this.jobs.length > this.requestCount;
      const packets = isPartOwed ? undefined : this.input.take(this.depthPackets / MAX_REQUESTS, this.batchBytes);
      // Asking for a key runs the caller's listeners, which may have stopped the codec.
      if (this.closed || packets?.length === 0) return;
      this.requestCount++;
      this.owner.session.decode(packets && this.jobFor(packets), this.pcmBuffers.takeAny()).then(
        (batch) => this.closed || this.receive(batch),
        (error: DecantError) => this.closed || this.owner.fail(error),
      );
    }
  }

  /** The next outcome, which stays valid until `shift`. */
  peek(): Outcome | undefined {
    while (this.answers[0]?.outcomes.length === 0) {
      const [{ packetCount, byteCount, buffer }] = this.answers.splice(0, 1);
      this.sentPacketCount -= packetCount;
      if (!this.hasStalled) this.depthPackets = Math.min(this.depthPackets + packetCount, DEPTH_PACKETS.most);
      this.hasStalled = false;
      this.answerBytes -= byteCount;
      this.pcmBuffers.give(buffer);
    }
    return this.answers[0]?.outcomes[0];
  }

  shift(): void {
    this.answers[0].outcomes.shift();
    this.peek();
  }

  /** Output is waiting for the caller, so reading far ahead gains nothing. */
  noteStall(): void {
    this.depthPackets = DEPTH_PACKETS.least;
    this.hasStalled = true;
  }

  close(): void {
    this.closed = true;
  }

  private jobFor(packets: PushedPacket[]): DecodeJob {
    const { format } = packets[0];
    this.jobs.push(packets);
    this.batchBytes = Math.min(2 * this.batchBytes, BATCH_BYTES.most);
    this.sentPacketCount += packets.length;
    return {
      packets: packPackets(
        packets,
        packets.map(({ flags }) => flags),
        this.packetBuffers,
      ),
      output: { sampleFormat: this.owner.sampleFormat },
      setup: format && this.owner.changeFormat(format),
    };
  }

  private receive(batch: PcmBatch): void {
    const pieces = unpackPieces(batch);
    const byteCount = pieces.reduce((sum, { data }) => sum + data.length, 0);
    const packetCount = batch.doneCount - this.doneCount;
    this.answers.push({ outcomes: this.outcomesOf(batch, pieces), packetCount, byteCount, buffer: batch.buffer });
    this.answerBytes += byteCount;
    this.requestCount--;
    this.doneCount = batch.jobBuffer ? 0 : batch.doneCount;
    if (batch.jobBuffer) this.jobs.shift();
    this.packetBuffers.give(batch.jobBuffer);
    this.onAnswer();
  }

  private outcomesOf({ doneCount, faults, sampleFormat }: PcmBatch, pieces: PcmPiece[]): Outcome[] {
    const outcomes: Outcome[] = [];
    for (let index = this.doneCount, pieceIndex = 0; index < doneCount; index++) {
      const { pts, flags, error: dropError } = this.jobs[0][index];
      const fault = faults.find(({ packetIndex }) => packetIndex === index);
      const error = fault ? new DecantError('INPUT_DATA_ERROR', fault.message, { pts }) : dropError;
      if (error) outcomes.push({ kind: 'error', error });
      if (dropError || flags & PacketFlags.discard) this.clock.unset();
      for (; pieces[pieceIndex]?.packetIndex === index; pieceIndex++) {
        const piece = pieces[pieceIndex];
        outcomes.push({ kind: 'pcm', piece, sampleFormat, pts: this.clock.stamp(piece, pts) });
      }
      if (flags & PacketFlags.last) outcomes.push({ kind: 'end', pts: this.clock.nowUs ?? pts });
    }
    return outcomes;
  }
}
