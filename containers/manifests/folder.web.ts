import { invalidValue } from '../../codec-core/errors.js';
import { parseUrl } from '../sources/http.js';
import type { Fetcher } from './fetcher.js';

/** A relative URL counts from the page or the worker. */
export function manifestUrlOf(location: string): URL {
  const url = parseUrl(location, globalThis.document?.baseURI ?? globalThis.location?.href);
  if (!url) throw invalidValue("The manifest's URL is malformed");
  return url;
}

export async function openFolder(_manifestUrl: URL): Promise<Fetcher> {
  throw invalidValue('Only Node can read a manifest from a file');
}
