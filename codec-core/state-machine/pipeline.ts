import { BufferPool } from '../buffers.js';
import { DecantError } from '../errors.js';
import type { SampleFormat } from '../format.js';
import type { DecodeJob } from '../host.js';
import type { KeyTrial } from '../key-judge.js';
import { PacketFlags, packPackets } from '../packet-batch.js';
import { type PacketFault, type PcmBatch, type PcmPiece, unpackPieces } from '../pcm-batch.js';
import { OutputClock } from './clock.js';
import type { InputQueue, PushedPacket } from './input-queue.js';
import type { CodecStream } from './stream.js';

/** The decoder works on one batch and has the next at hand, while the caller deals with a third. */
const MAX_REQUESTS = 3;
/** The packets under way. There are more while the caller takes output as fast as it comes, since a message is dear. */
const DEPTH_PACKETS = { least: 96, most: 384 };
/** Batches start small, so that the first PCM comes soon, and double in size up to this. */
const BATCH_BYTES = { first: 4 * 1024, most: 256 * 1024 };
/** Bounds both the input that waits for the decoder and the output that waits for the caller. */
const MAX_WAITING_BYTES = 4 * 2 ** 20;

interface PcmOutcome {
  readonly kind: 'pcm';
  readonly piece: PcmPiece;
  readonly mime: string;
  readonly sampleFormat: SampleFormat;
  readonly pts: number;
}

/** What comes out of a codec, in the order of the packets. It runs on after an `error`, but not after a `failure`. */
export type Outcome = { readonly trial: KeyTrial | undefined } & (
  | PcmOutcome
  | { readonly kind: 'end'; readonly pts: number; readonly tag: number }
  | { readonly kind: 'error' | 'failure'; readonly error: DecantError }
);

/** A decoder's answer that the caller has not had all of. */
interface Answer {
  readonly outcomes: Outcome[];
  readonly packetCount: number;
  readonly byteCount: number;
  readonly buffer: ArrayBuffer;
}

/** Carries packets from the input queue to the decoder in batches, and queues what comes back. */
export class CodecPipeline {
  private readonly clock = new OutputClock();
  private readonly packetBuffers = new BufferPool();
  private readonly pcmBuffers = new BufferPool();
  /** The jobs that are with the decoder, and how many of the first one's packets are done. */
  private readonly jobs: { readonly packets: PushedPacket[]; readonly mime: string }[] = [];
  private doneCount = 0;
  private requestCount = 0;
  private readonly answers: Answer[] = [];
  private sentPacketCount = 0;
  private answerBytes = 0;
  private depthPackets = DEPTH_PACKETS.least;
  private batchBytes = BATCH_BYTES.first;
  /** The caller has kept output of the oldest answer waiting. */
  private hasStalled = false;
  /** Nothing more will be learnt of a key in doubt unless its output is let out. */
  private isStuck = false;
  private closed = false;

  constructor(
    private readonly input: InputQueue,
    private readonly owner: CodecStream,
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
      this.isStuck = false;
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
    const outcome = this.answers[0]?.outcomes[0];
    const { verdict } = this.owner.judge;
    if (verdict && outcome?.trial?.isWrong) return { kind: 'failure', error: verdict, trial: undefined };
    return outcome?.trial?.isInDoubt && !this.isStuck ? undefined : outcome;
  }

  /** Call it after `send`. Returns whether output that waited for a key's trial has been let out. */
  releaseIfStuck(): boolean {
    const { input } = this;
    if (this.isStuck || this.requestCount > 0 || !this.answers[0]?.outcomes[0]?.trial?.isInDoubt) return false;
    this.isStuck = !(input.isFedByDemuxer && input.packetCount === 0 && this.wantsInput);
    return this.isStuck;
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
    const [{ choice, startSeconds }] = packets;
    const setup = choice && this.owner.changeDecoder(choice);
    this.jobs.push({ packets, mime: this.owner.choice.decoder.mime });
    this.batchBytes = Math.min(2 * this.batchBytes, BATCH_BYTES.most);
    this.sentPacketCount += packets.length;
    return {
      packets: packPackets(
        packets,
        packets.map(({ flags }) => flags),
        this.packetBuffers,
      ),
      output: {
        ...this.owner.conversion,
        sampleFormat: this.owner.sampleFormat,
        speed: this.owner.speed,
        startSeconds,
      },
      setup,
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
    const { judge } = this.owner;
    const [{ packets, mime }] = this.jobs;
    const outcomes: Outcome[] = [];
    for (let index = this.doneCount, pieceIndex = 0; index < doneCount; index++) {
      const packet = packets[index];
      const { pts, tag, flags } = packet;
      const fault = faults.find(({ packetIndex }) => packetIndex === index);
      const trial = judge.note(packet.keyId, fault !== undefined);
      if (flags & PacketFlags.last) judge.finish();
      if (judge.verdict) return [...outcomes, { kind: 'failure', error: judge.verdict, trial }];
      const error = fault ? errorOf(fault, packet) : packet.error;
      if (error) outcomes.push({ kind: 'error', error, trial });
      if (packet.error || flags & (PacketFlags.discard | PacketFlags.restart)) this.clock.unset();
      for (; pieces[pieceIndex]?.packetIndex === index; pieceIndex++) {
        const piece = pieces[pieceIndex];
        outcomes.push({ kind: 'pcm', piece, mime, sampleFormat, pts: this.clock.stamp(piece), trial });
      }
      if (flags & PacketFlags.last) {
        const { failure } = this.input;
        outcomes.push(
          failure
            ? { kind: 'failure', error: failure, trial }
            : { kind: 'end', pts: this.clock.nowUs ?? pts, tag, trial },
        );
      }
    }
    return outcomes;
  }
}

/** Damage in a demuxer's packet is passed over where none of it is heard, as in the pre-roll of a seek. */
function errorOf({ message, seconds }: PacketFault, packet: PushedPacket): DecantError | undefined {
  const { pts, startSeconds, position, frameCount, sampleRate } = packet;
  const isUnheard =
    startSeconds !== undefined && (seconds === undefined || (position + frameCount) / sampleRate <= startSeconds);
  return isUnheard ? undefined : new DecantError('INPUT_DATA_ERROR', message, { pts });
}
