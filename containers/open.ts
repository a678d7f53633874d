import { DecantError, lazyModule } from '../codec-core/errors.js';
import type { RawInput } from '../codec-core/format.js';
import type { ByteReader } from './byte-reader.js';
import type { Container, ContainerOptions } from './container.js';
import { skipPadding } from './padding.js';
import { refuseBySignature } from './refusals.js';
import { readLeadingTags } from './shared/tags/id3.js';
import { CONTAINERS, loadRawInput, loadSyncSearch, SIGNATURE_BYTES } from './table.js';

async function openOneFile(reader: ByteReader, options: ContainerOptions): Promise<Container> {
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

/** Identifies an input by its content and reads its headers. */
export async function openContainer(
  reader: ByteReader,
  options: ContainerOptions,
  rawInput?: RawInput,
): Promise<Container> {
  if (rawInput) return (await lazyModule(loadRawInput())).openRawInput(reader, rawInput, options);
  const container = await openOneFile(reader, options);
  if (!container.findEnd) return container;
  const end = reader.seekable ? await container.findEnd(reader, 0) : undefined;
  if (end && end.byteOffset >= (reader.size ?? Infinity)) return container;
  const { withJoinedFiles } = await lazyModule(import('./joined/index.js'));
  return withJoinedFiles(container, reader, (rest) => openOneFile(rest, { ...options, warn: () => {} }));
}
