import { NO_BYTES } from '../../codec-core/bytes.js';
import { invalidValue, lazyModule } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';
import { bodySizeOf, chunksOf, discard, isRadio } from './http.js';
import { Failures } from './http-failures.js';
import type { NetworkOptions } from './network-options.js';
import { memorySource } from './random-access.js';
import { streamSource } from './stream-source.js';

/** Reads the body of the caller's response as it arrives. */
export async function responseSource(response: Response, options: NetworkOptions): Promise<ByteSource> {
  const failures = new Failures(response.url);
  if (response.bodyUsed) throw invalidValue('The body of the source Response has already been read');
  if (response.type === 'opaque') throw failures.final('the response is opaque; fetch it with CORS');
  if (!response.ok) {
    discard(response);
    throw failures.status(response);
  }
  if (!response.body) return memorySource(NO_BYTES);
  if (isRadio(response)) return (await lazyModule(import('./radio-source.js'))).givenRadioSource(response, options);
  const chunks = chunksOf(response);
  const fail = (error: unknown): never => {
    throw failures.network(error);
  };
  return streamSource({ next: () => chunks.next().catch(fail), cancel: chunks.cancel }, bodySizeOf(response));
}
