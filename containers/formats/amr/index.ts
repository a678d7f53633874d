// The AMR storage format of RFC 4867, section 5: a line of magic, then frames with no sync word.
import { hasText } from '../../../codec-core/bytes.js';
import {
  type AmrCodec,
  amrFrameBytes,
  amrFrameCount,
  amrFrameType,
  describeAmr,
} from '../../../codec-core/codecs/amr/index.js';
import type { FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import { damaged, unsupported } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { openBareStream } from '../../shared/framing/bare-stream.js';

const MAGIC = { amrnb: '#!AMR\n', amrwb: '#!AMR-WB\n' } as const;
const MULTICHANNEL_MAGIC = ['#!AMR_MC', '#!AMR-WB_MC'];
const PADDING_BITS = 0x83;
const OPENING_BYTES = 80;
/** The comfort noise of older codecs, which a file may not hold. */
const FOREIGN_FRAME_TYPES = { first: 9, last: 11 };

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const head = await reader.peek(OPENING_BYTES);
  if (MULTICHANNEL_MAGIC.some((magic) => hasText(head, 0, magic))) {
    throw unsupported('The input is multichannel AMR, which Decant cannot decode');
  }
  const codec = (['amrnb', 'amrwb'] as const).find((name) => hasText(head, 0, MAGIC[name]));
  if (!codec) throw damaged('The AMR file has an unknown header');
  reader.skip(MAGIC[codec].length);
  const framing = amrSyntax(codec, paddingOf(codec, head.subarray(MAGIC[codec].length)));
  return openBareStream(reader, { framing, streamKey: 1, byteOffset: 0 }, options);
}

/** A header's padding should be zero, but some writers leave RTP's bits in it. The first two frames tell. */
function paddingOf(codec: AmrCodec, frames: Uint8Array): number {
  const padding = frames[0] & PADDING_BITS;
  const frameBytes = amrFrameBytes(codec, frames[0]);
  return frameBytes > 0 && (frames[frameBytes] & PADDING_BITS) === padding ? padding : 0;
}

function amrSyntax(codec: AmrCodec, padding: number): FrameSyntax {
  const description = describeAmr(codec);
  const format = { description, sampleRate: description.format.sampleRate, frameCount: amrFrameCount(codec) };
  const sizes = Uint8Array.from({ length: 256 }, (_, header) => {
    const type = amrFrameType(header);
    const isForeign = codec === 'amrnb' && type >= FOREIGN_FRAME_TYPES.first && type <= FOREIGN_FRAME_TYPES.last;
    return isForeign || (header & PADDING_BITS) !== padding ? 0 : amrFrameBytes(codec, header);
  });
  const frameBytes = (bytes: Uint8Array, byteOffset: number): number =>
    byteOffset < bytes.length ? sizes[bytes[byteOffset]] : 0;
  return {
    name: 'amr',
    headerBytes: 1,
    // One byte in twelve looks like a header.
    syncFrames: 8,
    streamKey: (bytes, byteOffset) => Math.sign(frameBytes(bytes, byteOffset)),
    frameBytes,
    isDoubtful: (bytes, byteOffset) => bytes[byteOffset + frameBytes(bytes, byteOffset)] !== bytes[byteOffset],
    readFormat: () => format,
  };
}
