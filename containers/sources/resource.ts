import { type ByteRange, discard, RANGE_NOT_SATISFIABLE } from './http.js';
import { type Failures, faultOf } from './http-failures.js';
import type { Requester } from './requester.js';
import type { Attempt } from './retrier.js';

/** Of tries in a row that fail or stall, every third starts from the original URL. */
const TRIES_PER_ROUND = 3;

/** What a request asks for. With no more than a range, a request from a page needs no preflight. */
export interface Wish {
  readonly range?: ByteRange | undefined;
  readonly wantsTitles?: boolean | undefined;
}

/** A URL, and where it was last redirected to. */
export class Resource {
  readonly failures: Failures;
  /** A link may redirect only once, or to another mirror each time, so this is asked first. */
  target: string;
  private hasAnswered = false;

  constructor(
    readonly requester: Requester,
    private readonly url: string,
  ) {
    this.failures = requester.failuresOf(url);
    this.target = url;
  }

  /** `accept` gets a successful answer, or a 416 to a range, and throws if it is of no use. */
  async request<Result>(attempt: Attempt, wish: Wish, accept: (response: Response) => Result): Promise<Result> {
    const urls = [...new Set([this.target, this.url])];
    if (attempt.setbackCount % TRIES_PER_ROUND === TRIES_PER_ROUND - 1) urls.reverse();
    const errors: unknown[] = [];
    for (const url of urls) {
      try {
        return await this.requestAt(url, attempt.signal, wish, accept);
      } catch (error) {
        errors.push(error);
        if (attempt.signal.aborted || (faultOf(error)?.isTransient && !attempt.isLast)) break;
      }
    }
    throw errors.find((error) => faultOf(error)?.isTransient) ?? errors[0];
  }

  private async requestAt<Result>(
    url: string,
    signal: AbortSignal,
    { range, wantsTitles }: Wish,
    accept: (response: Response) => Result,
  ): Promise<Result> {
    const { failures } = this;
    const headers: Record<string, string> = {};
    if (range) headers.range = `bytes=${range.start}-${range.end - 1}`;
    if (wantsTitles) headers['icy-metadata'] = '1';
    let reachedUrl = url;
    const onRedirect = (next: string): void => {
      reachedUrl = next;
      // A target that has served the file is replaced only by another that does.
      if (!this.hasAnswered) this.target = next;
    };
    const response = await this.requester.send(url, { signal, headers, failures, onRedirect });
    try {
      signal.throwIfAborted();
      if (!response.ok && !(range && response.status === RANGE_NOT_SATISFIABLE)) throw failures.status(response);
      const result = accept(response);
      this.target = reachedUrl;
      this.hasAnswered = true;
      return result;
    } catch (error) {
      discard(response);
      throw error;
    }
  }
}
