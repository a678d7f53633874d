// The AMR storage format of RFC 4867, section 5: a line of magic, then frames with no sync word.

import { hasText } from '../../../codec-core/bytes.js';
import { AMR_NB, AMR_WB } from '../../../codec-core/codecs/amr/index.js';
import { damaged, unsupported } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { openBareStream } from '../../shared/framing/bare-stream.js';

const VARIANTS = [
  { magic: '#!AMR\n', codec: AMR_NB },
  { magic: '#!AMR-WB\n', codec: AMR_WB },
];
const MULTICHANNEL_MAGIC = ['#!AMR_MC', '#!AMR-WB_MC'];
const OPENING_BYTES = 80;

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const head = await reader.peek(OPENING_BYTES);
  if (MULTICHANNEL_MAGIC.some((magic) => hasText(head, 0, magic))) {
    throw unsupported('The input is multichannel AMR, which Decant cannot decode');
  }
  const { magic = '', codec } = VARIANTS.find((variant) => hasText(head, 0, variant.magic)) ?? {};
  const framing = codec?.syntaxes?.(head.subarray(magic.length))[0];
  if (!framing) throw damaged('The AMR file has an unknown header');
  reader.skip(magic.length);
  return openBareStream(reader, { framing, streamKey: 1, byteOffset: 0 }, options);
}
