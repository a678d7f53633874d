import { quote } from '../arguments.js';
import { type DecantError, invalidValue } from '../errors.js';
import type { CodecRun, Delivery } from './run.js';
import type { OutputBuffer } from './types.js';

/** The longest delay that `setTimeout` takes. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

interface Query {
  resolve(index: number | null): void;
  reject(error: DecantError): void;
  timer?: ReturnType<typeof setTimeout>;
}

/** The queries for one direction, oldest first. */
class QueryLine {
  private readonly queries = new Set<Query>();

  get isWaiting(): boolean {
    return this.queries.size > 0;
  }

  /** Even a time-out of 0 passes through the event loop, so that a polling loop cannot starve the decoder. */
  wait(timeoutUs: number): Promise<number | null> {
    if (typeof timeoutUs !== 'number' || Number.isNaN(timeoutUs)) {
      throw invalidValue(`timeoutUs must be in microseconds, not ${quote(timeoutUs)}`);
    }
    return new Promise((resolve, reject) => {
      const query: Query = { resolve, reject };
      this.queries.add(query);
      const timeoutMs = Math.ceil(timeoutUs / 1000);
      if (timeoutUs < 0 || timeoutMs > MAX_TIMEOUT_MS) return;
      query.timer = setTimeout(() => this.queries.delete(query) && resolve(null), timeoutMs);
    });
  }

  shift(): Query | undefined {
    const [query] = this.queries;
    this.queries.delete(query);
    clearTimeout(query?.timer);
    return query;
  }

  settleAll(settle: (query: Query) => void): void {
    for (let query = this.shift(); query; query = this.shift()) settle(query);
  }
}

/** Hands buffers to `queryInputBuffer` and `queryOutputBuffer`. It lasts as long as one run. */
export class PullDelivery implements Delivery {
  readonly inputQueries = new QueryLine();
  readonly outputQueries = new QueryLine();
  /** Travels on the next output buffer. */
  private damage: DecantError | undefined;

  get takesInput(): boolean {
    return this.inputQueries.isWaiting;
  }

  get takesOutput(): boolean {
    return this.outputQueries.isWaiting;
  }

  offerInput(_run: CodecRun, index: number): void {
    this.inputQueries.shift()?.resolve(index);
  }

  offerOutput(_run: CodecRun, index: number, buffer: OutputBuffer): void {
    if (this.damage) Object.assign(buffer, { error: this.damage });
    this.damage = undefined;
    this.outputQueries.shift()?.resolve(index);
  }

  /** Each buffer carries its format. */
  announce(): void {}

  report(error: DecantError): void {
    if (error.code === 'INPUT_DATA_ERROR') this.damage ??= error;
    else this.outputQueries.shift()?.reject(error);
  }

  /** No buffer will be offered after the end of the input. */
  endInput(): void {
    this.inputQueries.settleAll((query) => query.resolve(null));
  }

  rejectAll(error: DecantError): void {
    for (const line of [this.inputQueries, this.outputQueries]) line.settleAll((query) => query.reject(error));
  }
}
