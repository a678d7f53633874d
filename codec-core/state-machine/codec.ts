import { checkOneOf, checkSpeed, checkType } from '../arguments.js';
import { type Decryptor, decryptorOf, type KeySession } from '../decryptor.js';
import { DecantError, invalidValue } from '../errors.js';
import { SAMPLE_FORMATS } from '../format.js';
import type { DecoderHost } from '../host.js';
import { CallbackDelivery } from './callback-delivery.js';
import type { DecoderChooser } from './input-queue.js';
import { PullDelivery } from './pull-delivery.js';
import { CodecRun } from './run.js';
import { type CodecCall, type CodecState, stateAfter } from './states.js';
import { CodecStream } from './stream.js';
import type {
  CodecCallbacks,
  CodecConfig,
  InputBuffer,
  OutputBuffer,
  OutputDescription,
  QueueDepths,
} from './types.js';

const MODE_CONFLICT = 'Pull mode (syncMode) and callbacks exclude each other';

/**
 * The state machine. Every call takes effect at once, in the order of the calls; a promise only tells when the work
 * behind it is done. A refused call changes nothing.
 */
export class Codec implements AsyncDisposable {
  #state: CodecState = 'initialized';
  readonly #host: DecoderHost;
  readonly #chooseDecoder: DecoderChooser;
  #callbacks: CallbackDelivery | undefined;
  #decryptor: Decryptor | undefined;
  #stream: CodecStream | undefined;
  #run: CodecRun | undefined;
  #queries: PullDelivery | undefined;
  #failure: DecantError | undefined;

  protected constructor(host: DecoderHost, chooseDecoder: DecoderChooser) {
    this.#host = host;
    this.#chooseDecoder = chooseDecoder;
  }

  get state(): CodecState {
    return this.#state;
  }

  /** The decoder's name. For a codec made from a MIME type, it can depend on the configuration and the stream. */
  get name(): string {
    return (this.#stream?.choice.decoder ?? this.#chooseDecoder()).name;
  }

  get queueDepths(): QueueDepths {
    const run = this.#run;
    return {
      inputBuffers: run?.inputs.count ?? 0,
      packets: run?.packetCount ?? 0,
      outputBuffers: run?.outputs.count ?? 0,
    };
  }

  /** False once the codec needs `reset`, or is destroyed. */
  isValid(): boolean {
    return this.#state !== 'error' && this.#state !== 'destroyed';
  }

  /** Sets all four callbacks. They stay through `reset`. */
  registerCallback(callbacks: CodecCallbacks): void {
    this.#check('registerCallback');
    if (this.#stream?.syncMode) throw new DecantError('OPERATE_NOT_PERMIT', MODE_CONFLICT);
    this.#callbacks = new CallbackDelivery(callbacks);
    this.#run?.wake();
  }

  /** Sends buffers that carry a `cencInfo` through the session's decryptor. It stays through `reset`. */
  setDecryptionConfig(session: KeySession, secureAudio = false): void {
    this.#check('setDecryptionConfig');
    if (secureAudio) throw invalidValue('secureAudio must be false: there is no secure audio path');
    this.#decryptor = decryptorOf(session);
    this.#run?.setDecryptor(this.#decryptor);
  }

  configure(config: CodecConfig): void {
    const next = this.#check('configure');
    checkType('The configuration', config, 'object');
    const stream: CodecStream = new CodecStream(this.#chooseDecoder, config, this.#host, (error) => {
      if (this.#stream === stream) this.#fail(error);
    });
    if (stream.syncMode && this.#callbacks) throw new DecantError('OPERATE_NOT_PERMIT', MODE_CONFLICT);
    this.#stream = stream;
    this.#state = next;
  }

  /** Loads the decoder. `start` does so too, if need be. */
  async prepare(): Promise<void> {
    this.#state = this.#check('prepare');
    await this.#waitFor(this.#configured.open());
  }

  /** Begins to offer input buffers. */
  async start(): Promise<void> {
    this.#state = this.#check('start');
    const stream = this.#configured;
    this.#queries = stream.syncMode ? new PullDelivery() : undefined;
    const delivery = (): PullDelivery | CallbackDelivery | undefined => this.#queries ?? this.#callbacks;
    const run = new CodecRun(stream, this.#decryptor, delivery, () => {
      this.#state = 'end-of-stream';
      // A query that was made after the end of the input may still wait for its timer.
      this.#queries?.endInput();
      this.#rejectQueries();
    });
    this.#run = run;
    await this.#waitFor(stream.open());
    run.begin();
  }

  /** Drops all queued input and output and the decoder's history, and voids every index. `start` goes on from there. */
  async flush(): Promise<void> {
    await this.#halt('flush');
  }

  /** Like `flush`, but leads back to `prepared`. */
  async stop(): Promise<void> {
    await this.#halt('stop');
  }

  /** Closes the decoder and forgets the configuration. */
  async reset(): Promise<void> {
    this.#release(this.#check('reset'));
  }

  /** Frees everything. It may be repeated. */
  async destroy(): Promise<void> {
    this.#release(this.#check('destroy'));
    this.#callbacks = undefined;
    this.#decryptor = undefined;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.destroy();
  }

  /** Applies to packets that are not yet with the decoder. `onStreamChanged` marks the place of a new sample format. */
  setParameter(parameters: Pick<CodecConfig, 'sampleFormat' | 'speed'>): void {
    this.#check('setParameter');
    const stream = this.#configured;
    const { sampleFormat, speed } = parameters ?? {};
    if (sampleFormat !== undefined || speed === undefined) checkOneOf('sampleFormat', sampleFormat, SAMPLE_FORMATS);
    if (speed !== undefined) checkSpeed('speed', speed);
    stream.sampleFormat = sampleFormat ?? stream.sampleFormat;
    stream.speed = speed ?? stream.speed;
  }

  /** The format of the latest output, or of the next while no packet is under way. */
  getOutputDescription(): OutputDescription {
    this.#check('getOutputDescription');
    const { description, sampleFormat } = this.#configured;
    const isIdle = !this.#run?.packetCount && !this.#run?.outputs.count;
    return isIdle ? { ...description, sampleFormat } : description;
  }

  /** Pull mode: the index of a free input buffer, or null after `timeoutUs` or once the end has been pushed. */
  async queryInputBuffer(timeoutUs = -1): Promise<number | null> {
    const queries = this.#pull('queryInputBuffer');
    return queries.inputQueries.wait(this.#running.inputEnded ? 0 : timeoutUs);
  }

  /** Pull mode: the index of the next output buffer, or null after `timeoutUs`. */
  async queryOutputBuffer(timeoutUs = -1): Promise<number | null> {
    return this.#pull('queryOutputBuffer').outputQueries.wait(timeoutUs);
  }

  getInputBuffer(index: number): InputBuffer {
    this.#check('getInputBuffer');
    return this.#running.inputs.get(index);
  }

  getOutputBuffer(index: number): OutputBuffer {
    this.#check('getOutputBuffer');
    return this.#running.outputs.get(index);
  }

  /** Queues the buffer's packet. If it throws, the buffer stays with the caller. */
  pushInputBuffer(index: number): void {
    this.#check('pushInputBuffer');
    this.#running.push(index);
    this.#callbacks?.notePush();
    if (this.#running.inputEnded) this.#queries?.endInput();
  }

  /** Gives an output buffer back. Freeing the one flagged EOS leads to `end-of-stream`. */
  freeOutputBuffer(index: number): void {
    this.#check('freeOutputBuffer');
    this.#running.free(index);
  }

  /** The table allows a call only in states where what it needs exists. */
  get #configured(): CodecStream {
    return this.#stream as CodecStream;
  }

  get #running(): CodecRun {
    return this.#run as CodecRun;
  }

  #check(call: CodecCall): CodecState {
    return stateAfter(call, this.#state, this.#failure);
  }

  #pull(call: CodecCall): PullDelivery {
    this.#check(call);
    if (!this.#queries) throw new DecantError('OPERATE_NOT_PERMIT', `${call} needs syncMode: true`);
    this.#running.wake();
    return this.#queries;
  }

  /** Work that `reset` or `destroy` has overtaken no longer matters, and so does not fail. */
  async #waitFor(work: Promise<void>): Promise<void> {
    const stream = this.#stream;
    try {
      await work;
    } catch (thrown) {
      if (this.#stream !== stream) return;
      const error = thrown as DecantError;
      // Only the configuration has been read so far.
      const failure = this.#failure ?? (error.code === 'INPUT_DATA_ERROR' ? invalidValue(error.message) : error);
      // `onError` may reset the codec, which then forgets it.
      this.#fail(failure);
      throw failure;
    }
  }

  async #halt(call: 'flush' | 'stop'): Promise<void> {
    this.#state = this.#check(call);
    this.#endRun();
    await this.#waitFor(this.#configured.session.flush());
  }

  #fail(error: DecantError): void {
    if (this.#state === 'error') return;
    this.#state = 'error';
    this.#failure = error;
    this.#endRun();
    this.#stream?.close();
    this.#callbacks?.report(error);
  }

  #release(next: CodecState): void {
    this.#state = next;
    this.#failure = undefined;
    this.#endRun();
    this.#stream?.close();
    this.#stream = undefined;
  }

  #endRun(): void {
    this.#rejectQueries();
    this.#run?.close();
    this.#run = undefined;
    this.#queries = undefined;
  }

  #rejectQueries(): void {
    this.#queries?.rejectAll(this.#failure ?? new DecantError('INVALID_STATE', `The codec is now '${this.#state}'`));
  }
}
