import { invalidValue } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';
import { contentRangeOf, discard, request, statusFailure } from './http.js';
import { RangeSource } from './range-source.js';
import { responseSource } from './response-source.js';

/** Enough for most headers, and for all of a short clip. */
const FIRST_REQUEST_BYTES = 64 * 1024;
const PARTIAL_CONTENT = 206;
const RANGE_NOT_SATISFIABLE = 416;

/** A seekable source if the server answers range requests, else a stream. `signal` covers the opening only. */
export async function openUrl(url: URL, signal: AbortSignal | undefined): Promise<ByteSource> {
  signal?.throwIfAborted();
  // `fetch` refuses these too, but with the password in its message.
  if (url.username || url.password) {
    throw invalidValue('The source URL holds credentials; fetch it with an Authorization header and pass the Response');
  }
  const opening = new AbortController();
  const abort = (): void => opening.abort(signal?.reason);
  signal?.addEventListener('abort', abort);
  try {
    return await negotiate(url.href, opening.signal);
  } finally {
    signal?.removeEventListener('abort', abort);
  }
}

async function negotiate(url: string, signal: AbortSignal): Promise<ByteSource> {
  // Browsers fail a range request that is answered with a content encoding. A real failure recurs below.
  const first = await request(url, signal, { start: 0, end: FIRST_REQUEST_BYTES }).catch(() => undefined);
  if (first) {
    if (first.status !== PARTIAL_CONTENT && first.status !== RANGE_NOT_SATISFIABLE) return responseSource(first);
    const range = contentRangeOf(first);
    if (first.status === PARTIAL_CONTENT && range?.start === 0) return RangeSource.from(url, first, range);
    // The file is empty, encoded or of unknown size, or another origin hides its `Content-Range`.
    discard(first);
  }
  const whole = await request(url, signal);
  if (whole.status !== PARTIAL_CONTENT) return responseSource(whole);
  discard(whole);
  throw statusFailure(url, whole);
}
