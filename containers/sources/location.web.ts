import { invalidValue, lazyModule } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';
import type { SourceOptions } from './network-options.js';

export async function openLocation(location: string | URL, options: SourceOptions): Promise<ByteSource> {
  const url = resolveUrl(location);
  return (await lazyModule(import('./url-source.js'))).openUrl(url, options);
}

function resolveUrl(location: string | URL): URL {
  try {
    // `Request` resolves a relative URL as `fetch` would, in a page and in a worker alike.
    return typeof location === 'string' ? new URL(new Request(location).url) : location;
  } catch {
    throw invalidValue('The source string is not a URL that can be fetched');
  }
}

export const isRemote: (location: string | URL) => boolean = () => true;
