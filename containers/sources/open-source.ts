import { openLocation } from '#containers/sources/location';
import { concatBytes } from '../../codec-core/bytes.js';
import { invalidValue, lazyModule } from '../../codec-core/errors.js';
import { checkLimit, type LimitName } from '../../codec-core/limits.js';
import { asBytes, describeValue, hasMethod } from './argument-kinds.js';
import type { ByteSource } from './byte-source.js';
import { guardSource } from './guarded-source.js';
import type { SourceOptions } from './network-options.js';
import { blobSource, callersSource, memorySource, type RandomAccessSource } from './random-access.js';
import { iterableChunks, streamSource, webStreamChunks } from './stream-source.js';
import { isUpload, uploadChunks } from './upload.js';

/**
 * Encoded audio. A string is a file path in Node, where it is never fetched, and a URL in browsers. A Node stream is
 * an async iterable. A stream or a `Response` is used up: it is read to its end or cancelled. A request that
 * a Node server has received is only left unread, so that it can be answered.
 */
export type EncodedSource =
  | Uint8Array
  | ArrayBuffer
  | Blob
  | Request
  | Response
  | URL
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array>
  | RandomAccessSource
  | string;

/**
 * Aborting `signal` closes the source, and its reads reject with the reason. Call this before awaiting anything else:
 * a Node stream that fails while nobody listens ends the process.
 */
export async function openSource(source: EncodedSource, options: SourceOptions = {}): Promise<ByteSource> {
  const { signal } = options;
  const opened = await openByKind(source, options);
  if (signal?.aborted) {
    await opened.close();
    throw signal.reason;
  }
  return guardSource(opened, signal);
}

// Kinds are told by their methods: they may come from another realm, and naming `Response` makes Node load `fetch`.
async function openByKind(source: unknown, options: SourceOptions): Promise<ByteSource> {
  if (typeof source === 'string' || source instanceof URL) return openLocation(source, options);
  const bytes = asBytes(source);
  if (bytes) return memorySource(bytes);
  if (hasMethod<ReadableStream<unknown>>(source, 'getReader')) return streamSource(webStreamChunks(source));
  if (isUpload(source)) return streamSource(uploadChunks(source));
  if (hasMethod<AsyncIterable<unknown>>(source, Symbol.asyncIterator)) return streamSource(iterableChunks(source));
  if (hasMethod<Blob | Request | Response>(source, 'arrayBuffer')) {
    if ('status' in source) return (await lazyModule(import('./response-source.js'))).responseSource(source, options);
    if ('method' in source) return (await lazyModule(import('./request-source.js'))).openRequest(source, options);
    if ('slice' in source) return blobSource(source);
  }
  if (hasMethod<RandomAccessSource>(source, 'read')) return callersSource(source);
  const kinds =
    'a Uint8Array, ArrayBuffer, Blob, Request, Response, URL, stream, async iterable, string or { size, read }';
  const advice = hasMethod(source, 'then') ? '; await it first' : '';
  throw invalidValue(`The source must be ${kinds}, not ${describeValue(source)}${advice}`);
}

const READ_BYTES = 2 ** 20;

/** All of a small source. `subject` names it if it is over the limit. */
export async function readWhole(
  given: EncodedSource,
  limit: LimitName,
  subject: string,
): Promise<Uint8Array<ArrayBuffer>> {
  const source = await openSource(given);
  const chunks: Uint8Array[] = [];
  try {
    for (let byteOffset = 0; chunks.at(-1)?.length !== 0; ) {
      const chunk = await source.read(byteOffset, READ_BYTES);
      chunks.push(chunk);
      byteOffset += chunk.length;
      checkLimit(limit, source.size ?? byteOffset, `${subject}'s size`);
    }
    return concatBytes(chunks);
  } finally {
    await source.close();
  }
}
