import { NO_BYTES } from '../../codec-core/bytes.js';

/** The rest of a longer name is left out. */
export const MAX_TITLE_BYTES = 1024;

/** A track's name, which ends at a NUL if it has one. Undefined if it is blank. */
export function titleOf(bytes: Uint8Array = NO_BYTES, encoding: 'utf-8' | 'utf-16be' = 'utf-8'): string | undefined {
  // As a stream, so that a character which is cut in two is dropped.
  const text = new TextDecoder(encoding).decode(bytes.subarray(0, MAX_TITLE_BYTES), { stream: true });
  return text.split('\0')[0].trim() || undefined;
}
