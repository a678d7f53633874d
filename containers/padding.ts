import { LIMITS } from '../codec-core/limits.js';
import type { ByteReader } from './byte-reader.js';
import { hasSignature, SIGNATURE_BYTES } from './table.js';

/** Some taggers leave zeros behind a tag without counting them. Those of an MP4 box's size are not padding. */
export async function skipPadding(reader: ByteReader): Promise<void> {
  const end = reader.position + LIMITS.syncSearchBytes;
  for (let head = await reader.peek(SIGNATURE_BYTES); head[0] === 0 && reader.position < end; ) {
    if (hasSignature(head)) return;
    const index = reader.buffered.findIndex((byte) => byte !== 0);
    reader.skip(index < 0 ? reader.buffered.length : index);
    head = await reader.peek(SIGNATURE_BYTES);
  }
}
