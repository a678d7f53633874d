import { hasText } from '../codec-core/bytes.js';
import { DecantError } from '../codec-core/errors.js';
import { ByteReader } from './byte-reader.js';
import type { Container, ContainerOptions } from './container.js';
import type { ByteSource } from './sources/byte-source.js';
import { CONTAINERS, SIGNATURE_BYTES } from './table.js';

/** Identifies a source by its content and reads its headers. */
export async function openContainer(source: ByteSource, options: ContainerOptions): Promise<Container> {
  const reader = new ByteReader(source);
  let head = await reader.peek(SIGNATURE_BYTES);
  if (head.length === 0) throw new DecantError('UNSUPPORTED_FORMAT', 'The input is empty');
  while (hasText(head, 0, 'ID3') && head.length >= 10) {
    const footerBytes = head[5] & 0x10 ? 10 : 0;
    reader.skip(10 + footerBytes + head.subarray(6, 10).reduce((size, byte) => size * 128 + (byte & 0x7f), 0));
    head = await reader.peek(SIGNATURE_BYTES);
  }
  for (const row of CONTAINERS) {
    if (row.matches(head)) return (await row.load()).openContainer(reader, options);
  }
  throw new DecantError('UNSUPPORTED_FORMAT', 'The input is not in any audio format that Decant knows');
}
