import { invalidValue } from '../../codec-core/errors.js';
import { discard, isHttp, parseUrl } from './http.js';
import { Failures } from './http-failures.js';
import type { NetworkOptions } from './network-options.js';

const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 20;

type HeaderFields = Record<string, string>;

/** Whether `fetch` is a browser's, which hides where a redirect leads and why a request failed. */
export const isBrowser = (): boolean => typeof globalThis.origin === 'string';

/** One request, with all its redirects. */
export interface Exchange {
  readonly signal: AbortSignal;
  /** Decant's own headers, which any origin may see. */
  readonly headers: HeaderFields;
  readonly failures: Failures;
  /** Told of each URL that the request is led to. */
  onRedirect(url: string): void;
}

/** Makes every request. The caller's headers go to the origin of `trustedUrl` alone. */
export class Requester {
  readonly retries: number | undefined;
  private readonly fetch: NetworkOptions['fetch'];
  private readonly callersHeaders: HeaderFields;
  private readonly trustedOrigin: string | undefined;

  /** `settings` are those of a `Request`. */
  constructor(
    options: NetworkOptions,
    trustedUrl: string,
    private readonly settings: RequestInit = {},
  ) {
    this.retries = options.retries;
    this.fetch = options.fetch;
    this.callersHeaders = headerFieldsOf(options.headers);
    this.trustedOrigin = isHttp(trustedUrl) ? parseUrl(trustedUrl)?.origin : undefined;
  }

  failuresOf(url: string): Failures {
    return new Failures(url, Object.values(this.callersHeaders));
  }

  /** Any status is returned. Redirects are followed by hand, as `fetch` takes all but `Authorization` to any origin. */
  async send(firstUrl: string, exchange: Exchange): Promise<Response> {
    const { failures } = exchange;
    const mayFollow = (this.settings.redirect ?? 'follow') === 'follow';
    let url = firstUrl;
    for (let redirectCount = 0; redirectCount <= MAX_REDIRECTS; redirectCount++) {
      const headers = this.isTrusted(url) ? this.callersHeaders : {};
      const isLeftToBrowser = mayFollow && isBrowser() && Object.keys(headers).every(isAuthorization);
      const response = await this.fetchOnce(url, exchange, headers, {
        redirect: isLeftToBrowser ? 'follow' : 'manual',
      });
      const isHidden = response.type === 'opaqueredirect';
      const location = REDIRECT_STATUSES.includes(response.status) ? response.headers.get('Location') : null;
      if (!isHidden && location === null) return response;
      discard(response);
      if (!mayFollow) throw failures.final('the server redirects, which the Request does not allow');
      const next = location === null ? await this.followUnseen(url, exchange) : targetOf(location, url, failures);
      if (typeof next !== 'string') return next;
      url = next;
      exchange.onRedirect(url);
    }
    throw failures.final(`the server redirects more than ${MAX_REDIRECTS} times`);
  }

  /** Lets a browser follow a redirect in the ways that leak no header. Returns the answer, or the URL to ask next. */
  private async followUnseen(url: string, exchange: Exchange): Promise<Response | string> {
    const { callersHeaders } = this;
    if (this.trustedOrigin === globalThis.origin) {
      // This mode fails rather than leave the origin.
      const staying = this.fetchOnce(url, exchange, callersHeaders, { redirect: 'follow', mode: 'same-origin' });
      const response = await staying.catch(() => undefined);
      if (response) return response;
    }
    const authorization = Object.fromEntries(Object.entries(callersHeaders).filter(([name]) => isAuthorization(name)));
    const response = await this.fetchOnce(url, exchange, authorization, { redirect: 'follow' });
    const isBackHome = response.redirected && this.isTrusted(response.url);
    if (!isBackHome && (response.redirected || response.ok)) return response;
    discard(response);
    if (isBackHome) return response.url;
    throw exchange.failures.status(
      response,
      '; it redirects, and a browser can follow with no header but Authorization',
    );
  }

  private async fetchOnce(
    url: string,
    exchange: Exchange,
    headers: HeaderFields,
    init: RequestInit,
  ): Promise<Response> {
    const { signal, failures } = exchange;
    // Not called as a method, which a browser's own `fetch` refuses.
    const { fetch = globalThis.fetch } = this;
    let response: Response;
    signal.throwIfAborted();
    try {
      response = await fetch(url, { ...this.settings, ...init, signal, headers: { ...headers, ...exchange.headers } });
    } catch (error) {
      throw failures.network(error);
    }
    if (typeof response?.headers?.get !== 'function') throw invalidValue('The option fetch must give a Response');
    try {
      signal.throwIfAborted();
      if (response.type === 'opaque') throw failures.final('the response is opaque; fetch it with CORS');
      if (response.redirected) exchange.onRedirect(targetOf(response.url, url, failures));
      return response;
    } catch (error) {
      discard(response);
      throw error;
    }
  }

  private isTrusted(url: string): boolean {
    return isHttp(url) && new URL(url).origin === this.trustedOrigin;
  }
}

/** The one header that a browser itself drops when a redirect leaves the origin. */
const isAuthorization = (name: string): boolean => name === 'authorization';

/** With names in lower case, and without `Range`, which is Decant's to set. */
export function headerFieldsOf(given: NetworkOptions['headers']): HeaderFields {
  if (given === undefined) return {};
  try {
    const headers = new Headers(given as HeadersInit);
    headers.delete('Range');
    return Object.fromEntries(headers);
  } catch {
    // The reason would quote the value.
    throw invalidValue('The option headers holds a name or a value that HTTP does not allow');
  }
}

/** Checks a URL that came from a server or a file, not from the caller. */
export function checkFollowable(url: URL | undefined, failures: Failures): URL {
  if (!url || !isHttp(url.href)) throw failures.final('only HTTP and HTTPS URLs are followed');
  if (url.username || url.password) throw failures.final('a URL that holds credentials is not followed');
  return url;
}

function targetOf(location: string, base: string, failures: Failures): string {
  // A header's bytes arrive as Latin-1, and must go back as they came.
  const escaped = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  const { href } = checkFollowable(parseUrl(escaped, base), failures);
  failures.hideQueryOf(href);
  return href;
}
