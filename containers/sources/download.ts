import { concatBytes } from '../../codec-core/bytes.js';
import { checkLimit, type LimitName } from '../../codec-core/limits.js';
import {
  type ByteRange,
  bodySizeOf,
  type ContentRange,
  contentLengthOf,
  contentRangeOf,
  discard,
  isEncoded,
  isPartial,
  isSlice,
  isWebPage,
  versionsDiffer,
} from './http.js';
import { faultOf, statusOf } from './http-failures.js';
import type { Resource } from './resource.js';
import type { Attempt } from './retrier.js';
import { Body, type ReceivedBytes, Transfer } from './transfer.js';

export interface DownloadRequest {
  readonly signal?: AbortSignal | undefined;
  /** `end` is exclusive. */
  readonly range?: ByteRange | undefined;
  readonly limit: LimitName;
  /** Names the resource if it is over the limit, as in "The playlist". */
  readonly subject: string;
  /** Replaces the client's `retries`. */
  readonly retries?: number | undefined;
}

export interface Downloaded {
  readonly bytes: Uint8Array;
  /** Where the redirects ended. */
  readonly url: string;
  readonly headers: Headers;
}

/** Gathers a small resource, or a range of one. None of it is used before the end, so it can always start over. */
export class Download {
  private readonly start: number;
  private chunks: Uint8Array[] = [];
  /** The offset of the next byte that is wanted. */
  private position: number;
  /** The answer that the first of `chunks` came from, and the file's size as it gave it. */
  private first: { readonly headers: Headers; readonly size: number | undefined } | undefined;

  constructor(
    private readonly resource: Resource,
    private readonly request: DownloadRequest,
  ) {
    this.start = request.range?.start ?? 0;
    this.position = this.start;
  }

  async run(): Promise<Downloaded> {
    const { resource, start } = this;
    const { signal, range, retries = resource.requester.retries } = this.request;
    if (range) this.checkSize(range.end - start);
    const transfer = new Transfer(retries);
    const connect = (attempt: Attempt, maxRangeBytes: number): Promise<Body> => this.connect(attempt, maxRangeBytes);
    const take = (chunk: ReceivedBytes): boolean => this.take(chunk, transfer.body);
    try {
      await transfer.retrier.cancelledBy([signal], async () => {
        if (this.end > start) await transfer.read({ wantedOffset: start, connect, take });
      });
    } finally {
      transfer.close();
    }
    if (range && this.position < range.end) throw resource.failures.missingRange(this.position);
    return { bytes: concatBytes(this.chunks), url: resource.target, headers: this.first?.headers ?? new Headers() };
  }

  private get end(): number {
    return this.request.range?.end ?? this.first?.size ?? Infinity;
  }

  private async connect(attempt: Attempt, maxRangeBytes: number): Promise<Body> {
    const { resource } = this;
    // Without a size, nothing shows that a later part belongs to the same file.
    if (!this.request.range && this.first?.size === undefined) this.startOver(undefined);
    const range = { start: this.position, end: Math.min(this.end, this.position + maxRangeBytes) };
    if (this.request.range || range.start > 0 || range.end < this.end) {
      const body = await resource
        .request(attempt, { range }, (response) => this.acceptRange(response, range))
        .catch((error) => {
          if (attempt.signal.aborted || !this.mayGetWholeAfter(error)) throw error;
        });
      if (body) return body;
    }
    return resource.request(attempt, {}, (response) => this.acceptWhole(response));
  }

  /** A server may refuse ranges, which in a browser looks like a drop. */
  private mayGetWholeAfter(error: unknown): boolean {
    if (this.request.range) return false;
    return !faultOf(error)?.isTransient || (this.position === 0 && statusOf(error) === undefined);
  }

  /** Undefined if the answer is of no use, but the whole file may be. */
  private acceptRange(response: Response, asked: ByteRange): Body | undefined {
    const { failures } = this.resource;
    const { range } = this.request;
    if (range && !response.ok) throw failures.status(response);
    // Where the whole is wanted, a slice under status 200 would pass for it.
    if (range && !isPartial(response)) return this.acceptWhole(response);
    const sent = isPartial(response) ? sentRangeOf(response, asked) : undefined;
    if (sent && sent.start <= asked.start && asked.start < sent.end) {
      const { headers, size } = this.first ?? { headers: response.headers, size: sent.size };
      this.first = { headers, size };
      const isSame = (size ?? sent.size) === (sent.size ?? size) && !versionsDiffer(headers, response.headers);
      if (isSame && (range || size !== undefined)) return new Body(response, failures, sent);
      if (range) throw failures.changed();
    }
    discard(response);
    return undefined;
  }

  private acceptWhole(response: Response): Body {
    const { failures } = this.resource;
    const { range } = this.request;
    if (isSlice(response) || (range && isWebPage(response.headers))) throw failures.missingRange(this.start);
    const size = bodySizeOf(response);
    if (!range) this.checkSize(size ?? 0);
    this.startOver({ headers: response.headers, size });
    return new Body(response, failures, size ? { start: 0, end: size } : undefined);
  }

  private startOver(first: Download['first']): void {
    this.chunks = [];
    this.position = this.start;
    this.first = first;
  }

  /** Returns whether that was all. */
  private take({ byteOffset, bytes }: ReceivedBytes, body: Body | undefined): boolean {
    const wanted = bytes.subarray(this.position - byteOffset, this.end - byteOffset);
    if (wanted.length > 0) this.chunks.push(wanted);
    this.position += wanted.length;
    this.checkSize(this.position - this.start);
    return this.position >= this.end || body?.position === this.first?.size;
  }

  private checkSize(byteCount: number): void {
    checkLimit(this.request.limit, byteCount, `${this.request.subject}'s size`);
  }
}

/** Another origin may hide `Content-Range`. Just the length that was asked for is then taken for the range. */
function sentRangeOf(response: Response, asked: ByteRange): ContentRange | undefined {
  if (response.headers.has('Content-Range')) return contentRangeOf(response);
  const isAsAsked = !isEncoded(response) && contentLengthOf(response) === asked.end - asked.start;
  return isAsAsked ? { ...asked, size: undefined } : undefined;
}
