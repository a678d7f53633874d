// Every byte that a manifest leads to comes through here, so here is decided what it may reach.

import { openFolder } from '#containers/manifests/folder';
import { fromBase64, fromLatin1 } from '../../codec-core/bytes.js';
import { damaged, invalidValue } from '../../codec-core/errors.js';
import type { LimitName } from '../../codec-core/limits.js';
import { isHttp, parseUrl } from '../sources/http.js';
import { type Downloaded, HttpClient } from '../sources/http-client.js';
import type { NetworkOptions } from '../sources/network-options.js';
import type { Resource } from './manifest.js';

export interface FetchRequest {
  readonly limit: LimitName;
  /** Names the resource in an error, as in "A segment". */
  readonly subject: string;
  readonly signal: AbortSignal;
}

export interface Fetcher {
  readonly isLocal: boolean;
  fetch(resource: Resource, request: FetchRequest): Promise<Pick<Downloaded, 'bytes' | 'url'> & Partial<Downloaded>>;
}

/** A manifest's text, and the URL that its references count from. */
export interface ManifestText {
  readonly text: string;
  readonly url: string;
  readonly headers: Headers | undefined;
  readonly loadedAtMs: number;
}

/** A remote manifest reaches only HTTP and HTTPS, and a local one only the files under its folder. */
export async function fetcherFor(manifestUrl: URL, options: NetworkOptions): Promise<Fetcher> {
  if (manifestUrl.protocol === 'file:') return openFolder(manifestUrl);
  if (!isHttp(manifestUrl.href)) throw invalidValue("The manifest's URL must be HTTP, HTTPS or a file's");
  const client = new HttpClient(options, manifestUrl.href);
  return { isLocal: false, fetch: ({ url, range }, request) => client.download(url, { ...request, range }) };
}

export async function fetchText(fetcher: Fetcher, url: string, signal: AbortSignal): Promise<ManifestText> {
  const loadedAtMs = performance.now();
  const fetched = await fetcher.fetch({ url }, { limit: 'manifestBytes', subject: 'The manifest', signal });
  return { text: new TextDecoder().decode(fetched.bytes), url: fetched.url, headers: fetched.headers, loadedAtMs };
}

export function resolveUrl(reference: string, base: string): string {
  const url = parseUrl(reference, base);
  // It is not quoted, since it may hold a token.
  if (!url) throw damaged('The manifest has a malformed URL');
  return url.href;
}

export function byteRange(start: number, byteCount: number): Resource['range'] {
  if (start >= 0 && byteCount > 0 && Number.isSafeInteger(start + byteCount)) return { start, end: start + byteCount };
  throw damaged('The manifest has an impossible byte range');
}

/** The bytes in a `data:` URL; undefined for any other, or a malformed one. */
export function dataOf(url: string): Uint8Array | undefined {
  const [, type, escaped] = /^data:([^,]*),(.*)$/is.exec(url) ?? [];
  if (escaped === undefined) return undefined;
  const text = escaped.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return /;base64$/i.test(type) ? fromBase64(text) : fromLatin1(text);
}
