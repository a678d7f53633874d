// Native FLAC: `fLaC`, metadata blocks, then packets one after another with no framing but their own headers.

import {
  FLAC_MAX_FRAME_HEADER_BYTES,
  type FlacStreamInfo,
  parseFlacFrameHeader,
  parseFlacStreamInfo,
} from '../../../codec-core/codecs/flac/headers.js';
import { describeFlac } from '../../../codec-core/codecs/flac/index.js';
import { damaged } from '../../../codec-core/errors.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, Track } from '../../container.js';
import { FlacFramer } from './framer.js';
import { PacketLocator } from './locator.js';
import { readMetadata } from './metadata.js';
import { FlacPacketReader } from './packet-reader.js';
import { framesPerStep, Numbering } from './sync.js';

/** Learns how packets are numbered from the first intact one, and leaves `reader` there. */
async function readNumbering(reader: ByteReader, framer: FlacFramer, info: FlacStreamInfo): Promise<Numbering> {
  const firstHeader = parseFlacFrameHeader(await reader.peek(FLAC_MAX_FRAME_HEADER_BYTES));
  const intact = await framer.findIntact(reader.position + LIMITS.syncSearchBytes);
  if (!intact) return new Numbering(Math.max(info.maxBlockFrames, 1), 0);
  const { header, data } = intact;
  const next = parseFlacFrameHeader(await reader.peek(data.length + FLAC_MAX_FRAME_HEADER_BYTES), data.length);
  const stepFrames = framesPerStep(header, next, info.maxBlockFrames);
  // With its first header gone, a file of stated length has lost its start; any other was joined in mid-stream.
  const lostItsStart = info.frameCount > 0 && header.codedNumber * stepFrames <= LIMITS.gapSeconds * info.sampleRate;
  return new Numbering(stepFrames, firstHeader?.codedNumber ?? (lostItsStart ? 0 : header.codedNumber));
}

export async function openContainer(reader: ByteReader): Promise<Container> {
  const { streamInfo, seekTable, channelMask } = await readMetadata(reader);
  if (!streamInfo) throw damaged('The FLAC file has no STREAMINFO block');
  const info = parseFlacStreamInfo(streamInfo);
  const description = describeFlac(streamInfo, channelMask);
  const startOffset = reader.position;
  const framer = new FlacFramer(reader, info);
  const numbering = await readNumbering(reader, framer, info);
  const firstOffset = reader.position;
  const locator = new PacketLocator({ info, numbering, startOffset, seekTable, fileBytes: reader.size ?? 0 });
  const isStated = info.frameCount > 0;
  const frameCount = isStated
    ? info.frameCount
    : reader.seekable
      ? await locator.estimateFrameCount(framer)
      : undefined;

  const stream = {
    description,
    info,
    locator: reader.seekable ? locator : undefined,
    numbering,
    startOffset,
    firstOffset,
  };
  // A download that broke off keeps its header.
  const checkLength: Track['checkLength'] = async (cursor) => {
    const foundFrames = isStated ? await locator.estimateFrameCount(new FlacFramer(cursor, info)) : frameCount;
    const isCut = foundFrames !== undefined && foundFrames < info.frameCount;
    return { frameCount: isCut ? foundFrames : frameCount, frameCountIsExact: isStated && foundFrames === frameCount };
  };
  const open: Track['open'] = (cursor, warn) => new FlacPacketReader(new FlacFramer(cursor, info), stream, warn);
  return {
    name: 'flac',
    tracks: [{ description, frameCount, frameCountIsExact: isStated, checkLength, gapless: true, open }],
  };
}
