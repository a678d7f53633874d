// What an input argument stands for: standard input, a file or a URL, and with --manifest all that it leads to.

import { lstatSync } from 'node:fs';
import { unescape as unescapeQuery } from 'node:querystring';
import { pathToFileURL } from 'node:url';
import { parseUrl } from '../../containers/sources/http.js';
import type { NetworkOptions } from '../../containers/sources/network-options.js';
import type { Source } from '../files/input.js';
import type { InputFlags } from './flags.js';
import { UsageError } from './terminal.js';

const HEADER = /^([\w!#$%&'*+.^`|~-]+):[ \t]*([\t\x20-\x7e\x80-\xff]*)$/;
const MAX_NAME_LENGTH = 60;

type Header = [name: string, value: string];

/** A file that really has such a name wins. */
export function isUrl(input: string): boolean {
  if (!/^https?:\/\//i.test(input)) return false;
  try {
    lstatSync(input);
    return false;
  } catch {
    return true;
  }
}

/** Some servers take a session's token after a semicolon. */
const pathOf = (url: URL): string => url.pathname.replace(/;[^/]*/g, '');

/** What messages call an input. A URL's credentials and query are left out. */
export function labelOf(input: string): string {
  if (!isUrl(input)) return input;
  const url = parseUrl(input);
  return url ? url.origin + pathOf(url) : 'a URL';
}

/** The path that an input's output is named after. A URL's lies in the working folder. */
export function fileNameOf(input: string): string {
  if (!isUrl(input)) return input === '-' ? 'stdin' : input;
  const url = parseUrl(input);
  const name = unescapeQuery((url && pathOf(url).split('/').findLast(Boolean)) ?? '');
  const safe = name.replace(/[^\p{L}\p{M}\p{N} _.,()+-]/gu, '_').replace(/^[ .-]+/, '');
  return [...safe].slice(0, MAX_NAME_LENGTH).join('') || 'audio';
}

export function headersOf({ header }: InputFlags): Header[] | undefined {
  return header?.map((text) => {
    const [, name, value] = HEADER.exec(text) ?? [];
    // It is not quoted, since it may hold a token.
    if (name === undefined) throw new UsageError("--header must be 'NAME: VALUE', on one line");
    return [name, value.trim()];
  });
}

/** Moves a URL's `user:password@` into a header, unless there is one already. */
function takeCredentials(url: URL, headers: Header[] = []): Header[] {
  const credentials = Buffer.from(unescapeQuery(`${url.username}:${url.password}`)).toString('base64');
  const isWanted = (url.username || url.password) && !headers.some(([name]) => /^authorization$/i.test(name));
  url.username = '';
  url.password = '';
  return isWanted ? [...headers, ['Authorization', `Basic ${credentials}`]] : headers;
}

/** `use` also gets the options with which to read the source. */
export async function withSource<Result>(
  input: string,
  flags: InputFlags,
  use: (source: Source, options: NetworkOptions) => Promise<Result>,
): Promise<Result> {
  const location = isUrl(input) ? parseUrl(input) : input;
  if (location === undefined) throw new UsageError('The URL is malformed');
  const options = typeof location === 'string' ? {} : { headers: takeCredentials(location, headersOf(flags)) };
  if (!flags.manifest) return use(input === '-' ? process.stdin : location, options);
  if (input === '-') throw new UsageError('--manifest needs a file or a URL, from which its segments are found');
  const { openManifest } = await import('../manifests/open-manifest.js');
  const stream = await openManifest(typeof location === 'string' ? pathToFileURL(location) : location, options);
  try {
    return await use(stream, {});
  } finally {
    await stream.close();
  }
}
