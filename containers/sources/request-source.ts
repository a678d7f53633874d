import { invalidValue } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';
import { guardSource } from './guarded-source.js';
import type { SourceOptions } from './network-options.js';
import { headerFieldsOf, Requester } from './requester.js';
import { Resource } from './resource.js';
import { checkedHref, openResource } from './url-source.js';

/** Reads a `Request`'s URL with its settings. The option `headers` adds to its headers, or replaces them by name. */
export async function openRequest(request: Request, options: SourceOptions): Promise<ByteSource> {
  const { url, method, integrity, cache, credentials, mode, redirect, referrer, referrerPolicy } = request;
  if (method !== 'GET' || integrity) {
    const fault = integrity ? 'has an integrity' : 'is not a GET';
    throw invalidValue(`A Request that ${fault} cannot be read in ranges; fetch it and pass the Response`);
  }
  const headers = { ...headerFieldsOf(request.headers), ...headerFieldsOf(options.headers) };
  // A service worker sees the mode `navigate`, which no script may ask for.
  const settings = {
    cache,
    credentials,
    mode: mode === 'navigate' ? 'same-origin' : mode,
    redirect,
    referrer,
    referrerPolicy,
  };
  const requester = new Requester({ ...options, headers }, url, settings);
  const resource = new Resource(requester, checkedHref(new URL(url)));
  return closedBy(request, await openResource(resource, [options.signal, request.signal], options.wantsTitles));
}

/** Holds on to `request`, since in Node its signal goes deaf once it is collected. */
function closedBy(request: Request, source: ByteSource): ByteSource {
  const guarded = guardSource(source, request.signal);
  if (request.signal?.aborted) void guarded.close();
  const { fork } = guarded;
  const close = (reason?: unknown): Promise<void> => guarded.close(request.signal?.reason ?? reason);
  return { ...guarded, close, fork: fork && (() => closedBy(request, fork())) };
}
