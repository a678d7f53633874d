// What the sources need of HTTP (RFC 9110).
import { DecantError, messageOf, printable } from '../../codec-core/errors.js';

/** A `Content-Range` (section 14.4), with `end` exclusive. */
export interface ContentRange {
  readonly start: number;
  readonly end: number;
  readonly size: number;
}

/** An `IO` error that names the URL without its query and credentials, which may be secret. */
export function downloadFailure(url: string, reason: string, cause?: unknown): DecantError {
  const parsed = /^https?:/.test(url) ? new URL(url) : undefined;
  const name = parsed ? parsed.origin + parsed.pathname : 'the source';
  return new DecantError('IO', `Cannot download ${name}: ${reason}`, { cause });
}

/** Node's `fetch` says only "fetch failed" or "terminated", and keeps the reason in `cause`. */
export function networkFailure(url: string, error: unknown): DecantError {
  const detail = error instanceof Error && error.cause instanceof Error ? error.cause.message.trim() : '';
  return downloadFailure(url, detail || messageOf(error), error);
}

const statuses = new WeakMap<object, number>();

export function statusFailure(url: string, { status, statusText }: Response): DecantError {
  const failure = downloadFailure(url, `the server answered ${status} ${printable(statusText)}`.trim());
  statuses.set(failure, status);
  return failure;
}

/** The HTTP status that `error` reports, if it reports one. */
export function statusOf(error: unknown): number | undefined {
  return statuses.get(error as object);
}

/** Gets bytes `start` up to `end`, or the whole file. Any status is returned. */
export async function request(
  url: string,
  signal: AbortSignal,
  range?: { start: number; end: number },
): Promise<Response> {
  try {
    // With only this header, a request to another origin needs no preflight.
    return await fetch(url, { signal, headers: range && { Range: `bytes=${range.start}-${range.end - 1}` } });
  } catch (error) {
    throw signal.aborted ? signal.reason : networkFailure(url, error);
  }
}

export function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}

/** Lengths and ranges count encoded bytes, whereas `fetch` gives decoded ones. */
export function isEncoded({ headers }: Response): boolean {
  return (headers.get('Content-Encoding') ?? 'identity').toLowerCase() !== 'identity';
}

/** The part of the file that a 206 answer holds, if the answer says so in a way that can be used. */
export function contentRangeOf(response: Response): ContentRange | undefined {
  const match = /^bytes (\d+)-(\d+)\/(\d+)$/i.exec(response.headers.get('Content-Range') ?? '');
  if (!match || isEncoded(response)) return undefined;
  const [start, last, size] = match.slice(1).map(Number);
  return start <= last && last < size && Number.isSafeInteger(size) ? { start, end: last + 1, size } : undefined;
}

/** The size of the body as `fetch` will give it, if that is known. */
export function bodySizeOf(response: Response): number | undefined {
  // Another origin's `Content-Encoding` is hidden, so its length proves nothing.
  if (response.type === 'cors' || isEncoded(response)) return undefined;
  const length = response.headers.get('Content-Length') ?? '';
  return /^\d{1,15}$/.test(length) ? Number(length) : undefined;
}

/** Whether two answers are known to come from different versions of a file (section 8.8). */
export function versionsDiffer(first: Headers, second: Headers): boolean {
  for (const validator of ['ETag', 'Last-Modified']) {
    const [a, b] = [first, second].map((headers) => headers.get(validator)?.replace(/^W\//, ''));
    if (a && b) return a !== b;
  }
  return false;
}
