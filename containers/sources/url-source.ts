import { invalidValue, lazyModule } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';
import { contentLengthOf, contentRangeOf, discard, isPartial, isRadio, isSlice } from './http.js';
import { faultOf, statusOf } from './http-failures.js';
import type { SourceOptions } from './network-options.js';
import { RangeSource } from './range-source.js';
import { RemoteFile } from './remote-file.js';
import { isBrowser, Requester } from './requester.js';
import { Resource, type Wish } from './resource.js';
import { type Attempt, Retrier } from './retrier.js';
import { Body } from './transfer.js';
import { wholeFileSource } from './whole-file-source.js';

/** Enough for most headers, and for all of a short clip. */
const FIRST_RANGE = { start: 0, end: 64 * 1024 };
/** Fewer than later on, so that a wrong host or a refusal by CORS is reported within 2 s. */
const DEFAULT_OPENING_RETRIES = 3;

interface Answer extends Wish {
  readonly response: Response;
}

/** The caller's own URL. `signal` covers the opening only. */
export function openUrl(url: URL, options: SourceOptions): Promise<ByteSource> {
  return openResource(
    new Resource(new Requester(options, url.href), checkedHref(url)),
    [options.signal],
    options.wantsTitles,
  );
}

export function checkedHref(url: URL): string {
  // `fetch` refuses these too, but with the password in its message.
  if (!url.username && !url.password) return url.href;
  throw invalidValue('The source URL holds credentials; give them as Authorization in the option headers');
}

/** A seekable source if the server answers range requests, else a stream. `signals` cover the opening only. */
export async function openResource(
  resource: Resource,
  signals: readonly (AbortSignal | undefined)[],
  wantsTitles = false,
): Promise<ByteSource> {
  const retrier = new Retrier(resource.requester.retries ?? DEFAULT_OPENING_RETRIES);
  const { response, range } = await retrier.cancelledBy(signals, () =>
    retrier.run((attempt) => negotiate(resource, attempt, { range: FIRST_RANGE, wantsTitles })),
  );
  if (isRadio(response)) {
    const { radioSource } = await lazyModule(import('./radio-source.js')).catch((error) => {
      discard(response);
      throw error;
    });
    return radioSource(response, resource);
  }
  const sent = range && isPartial(response) ? contentRangeOf(response) : undefined;
  if (!sent?.size) return wholeFileSource(response, resource, range?.end);
  const file = new RemoteFile(resource, sent.size, response.headers);
  return new RangeSource(file, new Body(response, resource.failures, sent));
}

/** Asks for less and less, until the answer is one that can be trusted. */
async function negotiate(resource: Resource, attempt: Attempt, wish: Wish): Promise<Answer> {
  let response: Response;
  try {
    response = await resource.request(attempt, wish, (answer) => answer);
  } catch (error) {
    return afterFailure(resource, attempt, wish, error);
  }
  const simpler = simplerWish(response, wish);
  if (!simpler && (wish.range || isRadio(response) || !isSlice(response))) return { ...wish, response };
  discard(response);
  if (!simpler) throw resource.failures.final('the server sent a part of the file when it was asked for the whole');
  return negotiate(resource, attempt, simpler);
}

/** What to ask for instead, if the answer to `wish` is of no use. */
function simplerWish(response: Response, { range, wantsTitles }: Wish): Wish | undefined {
  // Another origin may hide `icy-metaint`, and its titles would then pass for audio.
  if (wantsTitles && response.type === 'cors' && !response.headers.has('icy-metaint')) return { range };
  if (!range) return undefined;
  // The file is empty.
  if (!response.ok) return { wantsTitles };
  // An answer of just the length that was asked for may be a slice that does not say so.
  if (!isPartial(response)) return contentLengthOf(response) === range.end ? { wantsTitles } : undefined;
  // A range is of no use if it is live, encoded or of unknown size, or if another origin hides its `Content-Range`.
  const sent = contentRangeOf(response);
  return sent?.start === 0 && sent.size && !isRadio(response) ? undefined : { wantsTitles };
}

/** A server may refuse the header for titles, and browsers fail a range that is answered with a content encoding. */
async function afterFailure(resource: Resource, attempt: Attempt, wish: Wish, error: unknown): Promise<Answer> {
  const isTransient = faultOf(error)?.isTransient;
  const isUnanswered = isTransient && statusOf(error) === undefined;
  // In a browser, a refusal looks like a drop. Elsewhere a drop gets its retries first.
  const mayBeRefusal = !isTransient || attempt.isLast || (isUnanswered && isBrowser());
  if (attempt.signal.aborted || !mayBeRefusal) throw error;
  if (wish.wantsTitles) return negotiate(resource, attempt, { range: wish.range });
  if (!wish.range || !isUnanswered) throw error;
  const whole = await negotiate(resource, attempt, {});
  if (attempt.isLast || isRadio(whole.response)) return whole;
  // If it was a drop after all, it must not cost the seeking.
  const response = await resource.request(attempt, wish, (answer) => answer).catch(() => undefined);
  const isSeekable = response && isPartial(response) && !simplerWish(response, wish);
  if (response) discard(isSeekable ? whole.response : response);
  return isSeekable ? { ...wish, response } : whole;
}
