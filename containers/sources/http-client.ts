import { concatBytes } from '../../codec-core/bytes.js';
import { checkLimit, type LimitName } from '../../codec-core/limits.js';
import type { ByteSource } from './byte-source.js';
import { guardSource } from './guarded-source.js';
import { contentRangeOf, discard, downloadFailure, networkFailure } from './http.js';
import type { NetworkOptions } from './network-options.js';
import { responseSource } from './response-source.js';
import { openUrl } from './url-source.js';

export { statusOf } from './http.js';

export interface DownloadRequest {
  readonly signal?: AbortSignal | undefined;
  /** `end` is exclusive. */
  readonly range?: { readonly start: number; readonly end: number } | undefined;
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

/** Reads URLs. The caller's headers go to the origin of `trustedUrl` alone. */
export class HttpClient {
  constructor(
    private readonly options: NetworkOptions,
    private readonly trustedUrl: string,
  ) {}

  /** A seekable source if the server answers range requests, else a stream. Aborting `signal` closes it. */
  async open(url: string, signal?: AbortSignal): Promise<ByteSource> {
    if (url !== this.trustedUrl) checkScheme(url);
    return guardSource(await openUrl(new URL(url), signal), signal);
  }

  /** All of a small resource, or exactly a range of one. */
  async download(url: string, { signal, range, limit, subject }: DownloadRequest): Promise<Downloaded> {
    checkScheme(url);
    const isTrusted = new URL(url).origin === new URL(this.trustedUrl).origin;
    const headers = new Headers(isTrusted ? (this.options.headers as HeadersInit) : undefined);
    const redirect = [...headers].length > 0 ? 'error' : 'follow';
    if (range) headers.set('Range', `bytes=${range.start}-${range.end - 1}`);
    const response = await (this.options.fetch ?? fetch)(url, { signal, headers, redirect }).catch((error) => {
      throw signal?.aborted ? signal.reason : networkFailure(url, error);
    });
    const source = responseSource(response);
    const chunks: Uint8Array[] = [];
    const start = (range?.start ?? 0) - (contentRangeOf(response)?.start ?? 0);
    const wantedBytes = range ? range.end - range.start : Infinity;
    try {
      for (let byteCount = 0; byteCount < wantedBytes; ) {
        const chunk = await source.read(start + byteCount, wantedBytes - byteCount);
        if (chunk.length === 0 && range) throw downloadFailure(url, 'the server did not send the range');
        if (chunk.length === 0) break;
        chunks.push(chunk);
        byteCount += chunk.length;
        checkLimit(limit, byteCount, `${subject}'s size`);
      }
    } finally {
      await source.close();
      discard(response);
    }
    return { bytes: concatBytes(chunks), url: response.url || url, headers: response.headers };
  }
}

function checkScheme(url: string): void {
  if (!/^https?:/i.test(url)) throw downloadFailure(url, 'only HTTP and HTTPS URLs are followed');
}
