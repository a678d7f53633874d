import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import type { DecantError } from '../../codec-core/errors.js';
import { type Track, unsupportedTrack } from '../container.js';

/** A track that is listed, and that says why it cannot be decoded when it is opened. */
export function refusedTrack(description: CodecDescription, refusal: DecantError): Track {
  return {
    ...unsupportedTrack(description),
    open() {
      throw refusal;
    },
  };
}
