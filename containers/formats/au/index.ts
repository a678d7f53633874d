// Sun and NeXT audio, and DEC's little-endian form of it.

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { hasText, latin1 } from '../../../codec-core/bytes.js';
import { type CodecDescription, describeTagged, type TaggedCodec } from '../../../codec-core/codecs/descriptor.js';
import { G722 } from '../../../codec-core/codecs/g722/index.js';
import { FFMPEG_G726_CONFIG, G726_LE } from '../../../codec-core/codecs/g726/index.js';
import { A_LAW, describePcm, findPcmEncoding, MU_LAW } from '../../../codec-core/codecs/pcm/index.js';
import { damaged } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { openSound } from '../../shared/sound/index.js';

const HEADER_BYTES = 24;
const UNKNOWN_SIZE = 0xffff_ffff;
const FFMPEG_ANNOTATION = /^(\0{8}|(title|artist|album|track|genre)=)/i;

const PCM_TYPES = new Map<number, readonly ['integer' | 'float', number]>([
  [2, ['integer', 8]],
  [3, ['integer', 16]],
  [4, ['integer', 24]],
  [5, ['integer', 32]],
  [6, ['float', 32]],
  [7, ['float', 64]],
]);
const CODECS = new Map<number, TaggedCodec>([
  [1, MU_LAW],
  [27, A_LAW],
  [24, G722],
]);
/** The bits of a sample. The format names these after G.721 and the old G.723, which G.726 took in. */
const G726_TYPES = new Map([
  [23, 4],
  [25, 3],
  [26, 5],
]);

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const fileOffset = reader.position;
  const header = await reader.read(HEADER_BYTES);
  const littleEndian = hasText(header, 0, 'dns.');
  const cursor = new ByteCursor(header, 'The AU header', littleEndian);
  const [_magic, dataOffset, dataBytes, encoding, sampleRate, channelCount] = Array.from({ length: 6 }, () =>
    cursor.u32(),
  );
  if (dataOffset < HEADER_BYTES) throw damaged(`The AU header puts the audio at byte ${dataOffset}, inside itself`);
  const isByFfmpeg =
    dataOffset % 8 === 0 && dataOffset > HEADER_BYTES && FFMPEG_ANNOTATION.test(latin1(await reader.peek(8)));
  const stated = { sampleRate, channelCount, ...(isByFfmpeg && { codecConfig: FFMPEG_G726_CONFIG }) };
  const stream = {
    description: describe(encoding, littleEndian, stated),
    byteOffset: fileOffset + dataOffset,
    // A recorder that was stopped short leaves 0, and nothing but audio can follow the header.
    byteCount: dataBytes === UNKNOWN_SIZE || dataBytes === 0 ? undefined : dataBytes,
  };
  return openSound('au', reader, stream, options);
}

function describe(encoding: number, littleEndian: boolean, stated: StreamFormat): CodecDescription {
  const { sampleRate, channelCount } = stated;
  const type = PCM_TYPES.get(encoding);
  const pcmEncoding = type && findPcmEncoding(...type, littleEndian);
  if (pcmEncoding) return describePcm(pcmEncoding, sampleRate, channelCount);
  const bitsPerCodedSample = G726_TYPES.get(encoding);
  if (bitsPerCodedSample) return G726_LE.describe({ ...stated, bitsPerCodedSample });
  return describeTagged(CODECS.get(encoding) ?? `au-encoding-${encoding}`, { sampleRate, channelCount });
}
