import { invalidValue } from '../../codec-core/errors.js';
import type { Fetcher } from './fetcher.js';

/** A relative URL counts from the page or the worker. */
export function manifestUrlOf(location: string): URL {
  try {
    return new URL(location, globalThis.document?.baseURI ?? globalThis.location?.href);
  } catch {
    throw invalidValue("The manifest's URL is malformed");
  }
}

export async function openFolder(_manifestUrl: URL): Promise<Fetcher> {
  throw invalidValue('Only Node can read a manifest from a file');
}
