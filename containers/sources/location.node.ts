import { fileURLToPath } from 'node:url';
import { DecantError, invalidValue, lazyModule, messageOf } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';
import { openFile } from './file-source.node.js';
import type { SourceOptions } from './network-options.js';

/** A string is only ever a path, so that a server that passes on a user's file name cannot be made to fetch. */
export async function openLocation(location: string | URL, options: SourceOptions): Promise<ByteSource> {
  if (typeof location === 'string') return openPath(location);
  if (location.protocol === 'file:') return openFile(pathOf(location));
  return (await lazyModule(import('./url-source.js'))).openUrl(location, options);
}

async function openPath(path: string): Promise<ByteSource> {
  try {
    return await openFile(path);
  } catch (error) {
    if (!/^(https?|file):\/\//i.test(path)) throw error;
    // The URL is left out of the message, since it may hold a token.
    throw new DecantError('IO', 'There is no such file: a string is a path in Node, so pass a URL as new URL(…)');
  }
}

function pathOf(url: URL): string {
  try {
    return fileURLToPath(url);
  } catch (error) {
    throw invalidValue(`The source URL names no file: ${messageOf(error)}`);
  }
}

export const isRemote = (location: string | URL): boolean =>
  typeof location !== 'string' && location.protocol !== 'file:';
