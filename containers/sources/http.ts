// What the sources need of HTTP's answers (RFC 9110).
import { hasMethod } from './argument-kinds.js';
import { type ChunkStream, iterableChunks, webStreamChunks } from './stream-source.js';

const PARTIAL_CONTENT = 206;
export const RANGE_NOT_SATISFIABLE = 416;

/** `end` is exclusive. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** A `Content-Range` (section 14.4). A server need not know the size. */
export interface ContentRange extends ByteRange {
  readonly size: number | undefined;
}

export const isHttp = (url: string): boolean => /^https?:/i.test(url);

export function parseUrl(url: string, base?: string): URL | undefined {
  try {
    return new URL(url, base);
  } catch {
    return undefined;
  }
}

export function chunksOf({ body }: Response): ChunkStream {
  if (!body) return { next: async () => ({ done: true }), cancel: async () => {} };
  // Some `fetch` packages give a Node stream.
  return hasMethod<object>(body, 'getReader') ? webStreamChunks(body) : iterableChunks(body);
}

export function discard(response: Response): void {
  void chunksOf(response).cancel();
}

/** Lengths and ranges count encoded bytes, whereas `fetch` gives decoded ones. */
export function isEncoded({ headers }: Response): boolean {
  return (headers.get('Content-Encoding') ?? 'identity').toLowerCase() !== 'identity';
}

export function contentLengthOf({ headers }: Response): number | undefined {
  const length = headers.get('Content-Length') ?? '';
  return /^\d{1,15}$/.test(length) ? Number(length) : undefined;
}

/** Whether an answer claims to be a part of a file. Some servers send one under status 200. */
export function isPartial(response: Response): boolean {
  return response.status === PARTIAL_CONTENT || isSlice(response);
}

/** The part of the file that an answer holds, if it says so in a way that can be used and that its length bears out. */
export function contentRangeOf(response: Response): ContentRange | undefined {
  const match = /^bytes (\d{1,15})-(\d{1,15})\/(?:(\d{1,15})|\*)$/i.exec(response.headers.get('Content-Range') ?? '');
  if (!match || isEncoded(response)) return undefined;
  const [start, end, size] = [Number(match[1]), Number(match[2]) + 1, match[3] ? Number(match[3]) : undefined];
  const isSound = start < end && end <= (size ?? end) && (contentLengthOf(response) ?? end - start) === end - start;
  return isSound ? { start, end, size } : undefined;
}

/** Whether an answer holds less than the whole file, as far as it says. */
export function isSlice(response: Response): boolean {
  const range = contentRangeOf(response);
  if (range?.size !== undefined) return range.end - range.start < range.size;
  return response.status === PARTIAL_CONTENT || (range?.start ?? 0) > 0;
}

/** The size of the body as `fetch` will give it, if that is known. */
export function bodySizeOf(response: Response): number | undefined {
  // Another origin's `Content-Encoding` is hidden, so its length proves nothing.
  return response.type === 'cors' || isEncoded(response) ? undefined : contentLengthOf(response);
}

/** Whether two answers are known to come from different versions of a file (section 8.8). */
export function versionsDiffer(first: Headers, second: Headers): boolean {
  for (const validator of ['ETag', 'Last-Modified']) {
    const [a, b] = [first, second].map((headers) => headers.get(validator)?.replace(/^W\//, ''));
    if (a && b) return a !== b;
  }
  return false;
}

export function isWebPage(headers: Headers): boolean {
  return /^text\/html/i.test(headers.get('Content-Type') ?? '');
}

/** Whether an answer comes from an Icecast or SHOUTcast server. */
export function isRadio({ headers }: Response): boolean {
  return [...headers.keys()].some((name) => name.startsWith('icy-'));
}
