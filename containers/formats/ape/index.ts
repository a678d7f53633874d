// Monkey's Audio files: a header, a table of where each packet begins, the packets, and tags.

import { APE, writeApeConfig } from '../../../codec-core/codecs/ape/index.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, Track } from '../../container.js';
import { readHeader, readPacketOffsets } from './header.js';
import { ApePacketReader } from './packet-reader.js';

export async function openContainer(reader: ByteReader): Promise<Container> {
  const baseOffset = reader.position;
  const header = await readHeader(reader);
  const { sampleRate, channelCount, packetCount, framesPerPacket, lastPacketFrames } = header;
  const offsets = await readPacketOffsets(reader, packetCount, baseOffset);
  const description = APE.describe({
    sampleRate,
    channelCount,
    codecConfig: writeApeConfig(header),
    bitsPerCodedSample: header.bitsPerSample,
  });
  const frameCount = packetCount === 0 ? 0 : (packetCount - 1) * framesPerPacket + lastPacketFrames;
  const stream = { header, offsets, description, tableEndOffset: reader.position };
  const open: Track['open'] = (cursor, warn) => new ApePacketReader(cursor, stream, warn);
  // Files before 3.98 do not say where they end.
  const byteOffset = packetCount > 0 ? offsets[0] + (header.audioBytes ?? Infinity) : Infinity;
  const frameCountIsExact = byteOffset <= (reader.size ?? Infinity) || packetCount === 0;
  const tracks = [{ description, frameCount, frameCountIsExact, gapless: true, open }];
  return { name: 'ape', tracks, findEnd: async () => ({ byteOffset }) };
}
