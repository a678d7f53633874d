import { DecantError, lazyModule } from '../codec-core/errors.js';
import { LIMITS } from '../codec-core/limits.js';
import type { ByteReader } from './byte-reader.js';
import type { Container, ContainerOptions } from './container.js';
import { refuseBySignature } from './refusals.js';
import { readLeadingTags } from './shared/tags/id3.js';
import { CONTAINERS, loadSyncSearch, SIGNATURE_BYTES } from './table.js';

/** Some taggers leave zeros behind a tag without counting them. Those of an MP4 box's size are not padding. */
async function skipPadding(reader: ByteReader): Promise<void> {
  const end = reader.position + LIMITS.syncSearchBytes;
  for (let head = await reader.peek(SIGNATURE_BYTES); head[0] === 0 && reader.position < end; ) {
    if (CONTAINERS.some(({ matches }) => matches(head))) return;
    const index = reader.buffered.findIndex((byte) => byte !== 0);
    reader.skip(index < 0 ? reader.buffered.length : index);
    head = await reader.peek(SIGNATURE_BYTES);
  }
}

/** Identifies an input by its content and reads its headers. */
export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const tags = await readLeadingTags(reader);
  if (reader.position > 0) await skipPadding(reader);
  const head = await reader.peek(SIGNATURE_BYTES);
  if (head.length === 0) {
    const message = reader.position === 0 ? 'The input is empty' : 'The input has an ID3 tag but no audio';
    throw new DecantError('UNSUPPORTED_FORMAT', message);
  }
  const row = CONTAINERS.find(({ matches }) => matches(head));
  if (row) return (await lazyModule(row.load())).openContainer(reader, options);
  refuseBySignature(head);
  return (await lazyModule(loadSyncSearch())).openContainer(reader, options, tags);
}
