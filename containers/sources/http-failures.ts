// The errors of a download: free of secrets, and marked with whether another try may help.
import { DecantError, messageOf, printable } from '../../codec-core/errors.js';
import { isHttp, parseUrl } from './http.js';

const TOO_MANY_REQUESTS = 429;
const FIRST_SERVER_ERROR = 500;
/** Anything shorter is no secret, and would be found in every message. */
const MIN_SECRET_LENGTH = 4;
const MAX_CAUSES = 3;

interface Fault {
  /** Whether the same request may succeed later. */
  readonly isTransient: boolean;
  readonly status?: number;
  readonly retryAfterMs?: number;
  /** Whether the reader brought it about, by leaving the connection unread. */
  readonly followsPause?: boolean;
}

const faults = new WeakMap<object, Fault>();

export const faultOf = (error: unknown): Fault | undefined => faults.get(error as object);

/** The HTTP status that `error` reports, if it reports one. */
export const statusOf = (error: unknown): number | undefined => faultOf(error)?.status;

function marked(error: DecantError, fault: Fault): DecantError {
  faults.set(error, fault);
  return error;
}

export const afterPause = (error: DecantError): DecantError => marked(error, { isTransient: true, followsPause: true });

/** Makes the `IO` errors of one URL. They name it without its query and credentials, and never name a redirect. */
export class Failures {
  private readonly secrets = new Set<string>();

  constructor(
    private readonly url: string,
    headerValues: readonly string[] = [],
  ) {
    for (const value of headerValues) this.hide([value, ...value.split(/[\s,;=]+/)]);
    this.hideQueryOf(url);
  }

  hideQueryOf(url: string): void {
    const parsed = isHttp(url) ? parseUrl(url) : undefined;
    if (parsed) this.hide([parsed.password, ...parsed.search.split(/[?&]|=/), ...parsed.searchParams.values()]);
  }

  /** A failure that another try would not mend. */
  final(reason: string, cause?: unknown): DecantError {
    const parsed = isHttp(this.url) ? parseUrl(this.url) : undefined;
    const name = parsed ? parsed.origin + parsed.pathname : 'the source';
    return new DecantError('IO', `Cannot download ${name}: ${reason}`, { cause });
  }

  transient(reason: string, cause?: unknown): DecantError {
    return marked(this.final(reason, cause), { isTransient: isHttp(this.url) });
  }

  changed(): DecantError {
    return this.final('the file changed on the server while it was read');
  }

  missingRange(start: number): DecantError {
    return this.final(`the server did not send the range that starts at byte ${start}`);
  }

  /** Node's `fetch` says only "fetch failed" or "terminated", and keeps the reason in `cause`. */
  network(thrown: unknown): DecantError {
    const cause = this.withoutSecrets(thrown, MAX_CAUSES);
    return this.transient((cause.cause instanceof Error && cause.cause.message.trim()) || cause.message, cause);
  }

  status({ status, statusText, headers }: Response, advice = ''): DecantError {
    const answer = `${status} ${printable(this.redact(statusText))}`.trim();
    return marked(this.final(`the server answered ${answer}${advice}`), {
      isTransient: status >= FIRST_SERVER_ERROR || status === TOO_MANY_REQUESTS,
      status,
      retryAfterMs: retryAfterMsOf(headers),
    });
  }

  private hide(texts: readonly string[]): void {
    for (const text of texts) if (text.length >= MIN_SECRET_LENGTH) this.secrets.add(text);
  }

  private redact(text: string): string {
    const longestFirst = [...this.secrets].sort((a, b) => b.length - a.length);
    const withoutQueries = text.replace(/\?\S+/g, '').replace(/\/\/[^\s/]*@/g, '//');
    return longestFirst.reduce((rest, secret) => rest.replaceAll(secret, '…'), withoutQueries);
  }

  /** A copy, since an error of `fetch` may hold the URL or the whole request in any of its properties. */
  private withoutSecrets(thrown: unknown, depth: number): Error {
    const { name, code, cause }: Partial<Error & { code: unknown }> = Object(thrown);
    const options = cause !== undefined && depth > 1 ? { cause: this.withoutSecrets(cause, depth - 1) } : undefined;
    const copy = new (name === 'TypeError' ? TypeError : Error)(this.redact(messageOf(thrown)), options);
    if (typeof name === 'string' && name !== copy.name) copy.name = name;
    return typeof code === 'string' ? Object.assign(copy, { code }) : copy;
  }
}

/** Seconds or a date (RFC 9110, section 10.2.3). A date is held against the server's own clock, where that shows. */
function retryAfterMsOf(headers: Headers): number {
  const value = headers.get('Retry-After') ?? '';
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  return Date.parse(value) - (Date.parse(headers.get('Date') ?? '') || Date.now()) || 0;
}
