import { DecantError } from '../codec-core/errors.js';
import { ByteReader } from './byte-reader.js';
import type { Container, ContainerOptions } from './container.js';
import { readLeadingTags } from './id3.js';
import { refuseBySignature } from './refusals.js';
import type { ByteSource } from './sources/byte-source.js';
import { CONTAINERS, loadRawStreams, SIGNATURE_BYTES } from './table.js';

/** Identifies a source by its content and reads its headers. */
export async function openContainer(source: ByteSource, options: ContainerOptions): Promise<Container> {
  const reader = new ByteReader(source);
  const tags = await readLeadingTags(reader);
  const head = await reader.peek(SIGNATURE_BYTES);
  if (head.length === 0) {
    const message = reader.position === 0 ? 'The input is empty' : 'The input has an ID3 tag but no audio';
    throw new DecantError('UNSUPPORTED_FORMAT', message);
  }
  const row = CONTAINERS.find(({ matches }) => matches(head));
  if (row) return (await row.load()).openContainer(reader, options);
  refuseBySignature(head);
  return (await loadRawStreams()).openContainer(reader, options, tags);
}
