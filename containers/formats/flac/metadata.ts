// The blocks between `fLaC` and the audio (RFC 9639 section 8). Only what decoding needs is read.
import { copyOf, viewOf } from '../../../codec-core/bytes.js';
import {
  FLAC_BLOCK_HEADER_BYTES,
  FLAC_MAX_MASK_COMMENT_BYTES,
  FLAC_STREAM_INFO_BYTES,
  FlacBlockType,
  flacMaskOfComment,
  parseFlacBlockHeader,
} from '../../../codec-core/codecs/flac/headers.js';
import type { ByteReader } from '../../byte-reader.js';

const MARKER_BYTES = 4;
/** Real files have dozens. */
const MAX_COMMENTS_SEARCHED = 4096;

export interface Metadata {
  streamInfo?: Uint8Array;
  seekTable?: Uint8Array;
  channelMask?: number;
}

/** Comments are skipped one by one, because they can hold pictures too. */
async function findChannelMask(reader: ByteReader, blockEnd: number): Promise<number | undefined> {
  const readLength = async (): Promise<number> => {
    const bytes = reader.position + 4 <= blockEnd ? await reader.read(4) : undefined;
    return bytes?.length === 4 ? viewOf(bytes).getUint32(0, true) : Infinity;
  };
  const vendorBytes = await readLength();
  if (reader.position + vendorBytes > blockEnd) return undefined;
  reader.skip(vendorBytes);
  const commentCount = Math.min(await readLength(), MAX_COMMENTS_SEARCHED);
  for (let index = 0; index < commentCount; index++) {
    const commentBytes = await readLength();
    if (reader.position + commentBytes > blockEnd) break;
    if (commentBytes <= FLAC_MAX_MASK_COMMENT_BYTES) {
      const mask = flacMaskOfComment(await reader.peek(commentBytes));
      if (mask !== undefined) return mask;
    }
    reader.skip(commentBytes);
  }
  return undefined;
}

/** Leaves `reader` where the audio should begin. */
export async function readMetadata(reader: ByteReader): Promise<Metadata> {
  const metadata: Metadata = {};
  reader.skip(MARKER_BYTES);
  for (;;) {
    const headerBytes = await reader.peek(FLAC_BLOCK_HEADER_BYTES);
    if (headerBytes.length < FLAC_BLOCK_HEADER_BYTES) return metadata;
    const { type, isLast, bodyBytes } = parseFlacBlockHeader(headerBytes);
    // This type is how a packet's sync code reads, where no block was marked as the last.
    if (type === FlacBlockType.forbidden) return metadata;
    reader.skip(FLAC_BLOCK_HEADER_BYTES);
    const blockEnd = reader.position + bodyBytes;
    if (type === FlacBlockType.streamInfo) {
      metadata.streamInfo ??= copyOf(await reader.peek(Math.min(bodyBytes, FLAC_STREAM_INFO_BYTES)));
    } else if (type === FlacBlockType.seekTable && reader.seekable) {
      metadata.seekTable ??= copyOf(await reader.peek(bodyBytes));
    } else if (type === FlacBlockType.vorbisComment) {
      metadata.channelMask ??= await findChannelMask(reader, blockEnd);
    }
    reader.seek(blockEnd);
    if (isLast) return metadata;
  }
}
