import { NO_BYTES } from '../../codec-core/bytes.js';
import { invalidValue } from '../../codec-core/errors.js';
import { hasMethod } from './argument-kinds.js';
import type { ByteSource } from './byte-source.js';
import { bodySizeOf, discard, downloadFailure, networkFailure, statusFailure } from './http.js';
import { memorySource } from './random-access.js';
import { iterableChunks, streamSource, webStreamChunks } from './stream-source.js';

/** Reads the body of a response as it arrives. */
export function responseSource(response: Response): ByteSource {
  const { url, body } = response;
  if (response.bodyUsed) throw invalidValue('The body of the source Response has already been read');
  if (response.type === 'opaque') throw downloadFailure(url, 'the response is opaque; fetch it with CORS');
  if (!response.ok) {
    discard(response);
    throw statusFailure(url, response);
  }
  if (!body) return memorySource(NO_BYTES);
  // Some `fetch` packages give a Node stream.
  const chunks = hasMethod<object>(body, 'getReader') ? webStreamChunks(body) : iterableChunks(body);
  const fail = (error: unknown): never => {
    throw networkFailure(url, error);
  };
  return streamSource({ next: () => chunks.next().catch(fail), cancel: chunks.cancel }, bodySizeOf(response));
}
