import type { Decryptor } from '../decryptor.js';
import type { DecantError } from '../errors.js';
import { HeldBuffers } from './held-buffers.js';
import { InputQueue } from './input-queue.js';
import { CodecPipeline, type Outcome } from './pipeline.js';
import type { CodecStream } from './stream.js';
import { BufferFlags, type InputBuffer, type OutputBuffer, type OutputDescription } from './types.js';

const INPUT_BUFFER_COUNT = 8;
const OUTPUT_BUFFER_COUNT = 4;

/** How buffers reach the caller: by callbacks, or as answers to queries. */
export interface Delivery {
  readonly takesInput: boolean;
  readonly takesOutput: boolean;
  offerInput(run: CodecRun, index: number, buffer: InputBuffer): void;
  offerOutput(run: CodecRun, index: number, buffer: OutputBuffer): void;
  announce(description: OutputDescription): void;
  report(error: DecantError): void;
}

/**
 * All that a codec holds from one `start` to the next `flush`, `stop` or `reset`. Those drop the run as a whole,
 * so nothing stale can arrive afterwards.
 */
export class CodecRun {
  readonly inputs = new HeldBuffers<InputBuffer>('input', INPUT_BUFFER_COUNT);
  readonly outputs = new HeldBuffers<OutputBuffer>('output', OUTPUT_BUFFER_COUNT);
  private readonly queue: InputQueue;
  private readonly pipeline: CodecPipeline;
  private endIndex: number | undefined;
  private phase: 'waiting' | 'idle' | 'scheduled' | 'closed' = 'waiting';

  constructor(
    private readonly owner: CodecStream,
    decryptor: Decryptor | undefined,
    private readonly currentDelivery: () => Delivery | undefined,
    private readonly onEndFreed: () => void,
  ) {
    this.queue = new InputQueue(owner.choice, owner.chooseDecoder, decryptor, this.wake);
    this.pipeline = new CodecPipeline(this.queue, owner, this.wake);
  }

  get packetCount(): number {
    return this.pipeline.packetCount;
  }

  get isClosed(): boolean {
    return this.phase === 'closed';
  }

  get inputEnded(): boolean {
    return this.queue.ended;
  }

  /** The decoder is ready. */
  begin(): void {
    if (this.phase === 'waiting') this.phase = 'idle';
    this.wake();
  }

  /** Schedules a look at the queues. Callbacks run only from there, never inside the caller's own call. */
  readonly wake = (): void => {
    if (this.phase !== 'idle') return;
    this.phase = 'scheduled';
    void Promise.resolve().then(() => this.pump());
  };

  setDecryptor(decryptor: Decryptor): void {
    this.queue.setDecryptor(decryptor);
    this.wake();
  }

  push(index: number): void {
    this.queue.push(this.inputs.get(index));
    this.inputs.takeBack(index);
    this.wake();
  }

  free(index: number): void {
    this.outputs.get(index);
    this.outputs.takeBack(index);
    if (index === this.endIndex) this.onEndFreed();
    this.wake();
  }

  fail(error: DecantError): void {
    this.owner.fail(error);
  }

  /** The input has failed. The codec does too, once it has put out all that came before. */
  endInputWith(failure: DecantError): void {
    this.queue.endWith(failure);
    this.wake();
  }

  close(): void {
    this.phase = 'closed';
    this.queue.close();
    this.pipeline.close();
  }

  /** Any callback may close the run, so each step checks. */
  private pump(): void {
    while (this.phase === 'scheduled' && (this.deliverOutcome() || this.offerInput()));
    if (this.phase !== 'scheduled') return;
    this.phase = 'idle';
    if (this.pipeline.peek()) this.pipeline.noteStall();
    this.pipeline.send();
    if (this.pipeline.releaseIfStuck() || this.canOfferInput(this.currentDelivery())) this.wake();
  }

  private canOfferInput(delivery: Delivery | undefined): delivery is Delivery {
    return delivery?.takesInput === true && this.inputs.hasRoom && this.pipeline.wantsInput;
  }

  private offerInput(): boolean {
    const delivery = this.currentDelivery();
    if (!this.canOfferInput(delivery)) return false;
    const data = this.inputs.memory(this.owner.description.maxInputSize);
    const buffer = { data, attr: { pts: 0, offset: 0, size: 0, flags: BufferFlags.NONE } };
    delivery.offerInput(this, this.inputs.lend(buffer, data), buffer);
    return true;
  }

  /** Makes at most one callback, and returns whether it did. */
  private deliverOutcome(): boolean {
    const outcome = this.pipeline.peek();
    const delivery = this.currentDelivery();
    if (!outcome || !delivery?.takesOutput) return false;
    if (outcome.kind === 'pcm' || outcome.kind === 'end')
      return this.outputs.hasRoom && this.deliverOutput(delivery, outcome);
    if (outcome.kind === 'failure') {
      this.fail(outcome.error);
    } else {
      this.pipeline.shift();
      delivery.report(outcome.error);
    }
    return true;
  }

  private deliverOutput(delivery: Delivery, outcome: Extract<Outcome, { kind: 'pcm' | 'end' }>): true {
    const news = outcome.kind === 'pcm' && this.owner.describe(outcome.piece, outcome.mime, outcome.sampleFormat);
    if (news) delivery.announce(news);
    else if (outcome.kind === 'pcm') this.offerOutput(delivery, outcome.pts, outcome.piece.tag, outcome.piece.data);
    else this.offerOutput(delivery, outcome.pts, outcome.tag, undefined);
    return true;
  }

  /** Without `pcm`, the buffer marks the end. */
  private offerOutput(delivery: Delivery, pts: number, tag: number, pcm: Uint8Array | undefined): void {
    const size = pcm?.length ?? 0;
    const memory = this.outputs.memory(size);
    if (pcm) memory.set(pcm);
    this.pipeline.shift();
    const buffer = {
      data: memory.length === size ? memory : memory.subarray(0, size),
      attr: { pts, offset: 0, size, flags: pcm ? BufferFlags.NONE : BufferFlags.EOS },
      format: this.owner.description,
      tag: Number.isNaN(tag) ? undefined : tag,
    };
    const index = this.outputs.lend(buffer, memory);
    if (!pcm) this.endIndex = index;
    delivery.offerOutput(this, index, buffer);
  }
}
