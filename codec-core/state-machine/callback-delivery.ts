import { checkType } from '../arguments.js';
import { DecantError, messageOf } from '../errors.js';
import type { CodecRun, Delivery } from './run.js';
import type { CodecCallbacks, InputBuffer, OutputBuffer, OutputDescription } from './types.js';

const CALLBACK_NAMES = ['onNeedInputBuffer', 'onNewOutputBuffer', 'onStreamChanged', 'onError'] as const;

/** A buffer is offered again when `onNeedInputBuffer` throws, but not for ever. */
const MAX_FAILED_OFFERS = 64;

/** Runs a callback, which may be async, and hands over whatever it throws. */
function guard(callback: () => unknown, onThrow: (thrown: unknown) => void): void {
  try {
    const result = callback();
    if (result instanceof Promise) result.catch(onThrow);
  } catch (thrown) {
    onThrow(thrown);
  }
}

const thrownBy = (name: keyof CodecCallbacks, thrown: unknown): DecantError =>
  new DecantError('UNKNOWN', `${name} threw: ${messageOf(thrown)}`, { cause: thrown });

/** Hands buffers to the caller's callbacks. One that throws loses its buffer, and `onError` is told. */
export class CallbackDelivery implements Delivery {
  readonly takesInput = true;
  readonly takesOutput = true;
  private failedOfferCount = 0;

  constructor(private readonly callbacks: CodecCallbacks) {
    checkType('The callbacks', callbacks, 'object');
    for (const name of CALLBACK_NAMES) checkType(name, callbacks[name], 'function');
  }

  offerInput(run: CodecRun, index: number, buffer: InputBuffer): void {
    guard(
      () => this.callbacks.onNeedInputBuffer(index, buffer),
      (thrown) => {
        if (run.isClosed) return;
        if (buffer.failure) {
          run.inputs.takeBack(index);
          run.endInputWith(buffer.failure);
          return;
        }
        const error = thrownBy('onNeedInputBuffer', thrown);
        this.failedOfferCount = run.inputs.has(index) ? this.failedOfferCount + 1 : 0;
        run.inputs.takeBack(index);
        run.wake();
        if (this.failedOfferCount < MAX_FAILED_OFFERS) this.report(error);
        else run.fail(error);
      },
    );
  }

  /** A push shows that the callback works. */
  notePush(): void {
    this.failedOfferCount = 0;
  }

  offerOutput(run: CodecRun, index: number, buffer: OutputBuffer): void {
    guard(
      () => this.callbacks.onNewOutputBuffer(index, buffer),
      (thrown) => {
        if (run.isClosed) return;
        if (run.outputs.has(index)) run.free(index);
        this.report(thrownBy('onNewOutputBuffer', thrown));
      },
    );
  }

  announce(description: OutputDescription): void {
    guard(
      () => this.callbacks.onStreamChanged(description),
      (thrown) => this.report(thrownBy('onStreamChanged', thrown)),
    );
  }

  report(error: DecantError): void {
    // If this one throws too, there is nobody left to tell.
    guard(
      () => this.callbacks.onError(error),
      () => {},
    );
  }
}
