// Monkey's Audio files: a header, a table of where each packet begins, the packets, and tags.
import { defaultLayout } from '../../../codec-core/channel-layout.js';
import { writeApeConfig } from '../../../codec-core/codecs/ape/index.js';
import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import { MIME } from '../../../codec-core/format.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { type ApeHeader, readHeader, readPacketOffsets } from './header.js';
import { ApePacketReader } from './packet-reader.js';

function describe(header: ApeHeader): CodecDescription {
  const { sampleRate, channelCount, bitsPerSample } = header;
  return {
    codec: 'ape',
    profile: `v${header.version} c${header.level}`,
    mime: MIME.ape,
    bitsPerSample,
    format: {
      sampleRate,
      channelCount,
      channelLayout: defaultLayout(channelCount),
      codecConfig: writeApeConfig(header),
      bitsPerCodedSample: bitsPerSample,
    },
  };
}

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const baseOffset = reader.position;
  const header = await readHeader(reader);
  const { packetCount, framesPerPacket, lastPacketFrames } = header;
  const offsets = await readPacketOffsets(reader, packetCount, baseOffset);
  const description = describe(header);
  const frameCount = packetCount === 0 ? 0 : (packetCount - 1) * framesPerPacket + lastPacketFrames;
  const open = (): ApePacketReader => new ApePacketReader(reader, header, offsets, description, options);
  return { name: 'ape', tracks: [{ description, frameCount, frameCountIsExact: true, gapless: true, open }] };
}
