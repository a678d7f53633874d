import type { ByteSource } from './byte-source.js';
import { Download, type Downloaded, type DownloadRequest } from './download.js';
import { guardSource } from './guarded-source.js';
import { parseUrl } from './http.js';
import type { NetworkOptions } from './network-options.js';
import { checkFollowable, Requester } from './requester.js';
import { Resource } from './resource.js';
import { checkedHref, openResource } from './url-source.js';

export { statusOf } from './http-failures.js';
export type { Downloaded, DownloadRequest };

/** Reads many URLs by the rules for one. The caller's headers go to the origin of `trustedUrl` alone. */
export class HttpClient {
  private readonly requester: Requester;

  constructor(
    options: NetworkOptions,
    private readonly trustedUrl: string,
  ) {
    this.requester = new Requester(options, trustedUrl);
  }

  /** A seekable source if the server answers range requests, else a stream. Aborting `signal` closes it. */
  async open(url: string, signal?: AbortSignal): Promise<ByteSource> {
    const own = url === this.trustedUrl ? parseUrl(url) : undefined;
    const resource = own ? new Resource(this.requester, checkedHref(own)) : this.resourceAt(url);
    const source = await openResource(resource, [signal]);
    if (!signal?.aborted) return guardSource(source, signal);
    await source.close();
    throw signal.reason;
  }

  /** All of a small resource, or exactly a range of one. */
  async download(url: string, request: DownloadRequest): Promise<Downloaded> {
    return new Download(this.resourceAt(url), request).run();
  }

  private resourceAt(url: string): Resource {
    return new Resource(this.requester, checkFollowable(parseUrl(url), this.requester.failuresOf(url)).href);
  }
}
