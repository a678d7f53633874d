// Apple's Core Audio Format.

import type { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { latin1 } from '../../../codec-core/bytes.js';
import { timingOf, UNKNOWN_CODEC } from '../../../codec-core/codecs/descriptor.js';
import { damaged } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Container, type ContainerOptions, unsupportedTrack } from '../../container.js';
import { type Chunk, ChunkReader, type ChunkSyntax } from '../../shared/chunks.js';
import { readSpeakers, withSpeakers } from '../../shared/codec-tags/apple-speakers.js';
import { openSound } from '../../shared/sound/index.js';
import { findEndOfChunks } from '../../shared/sound/trailing-chunks.js';
import { type AudioDescription, describeCafCodec, readAudioDescription, usesCookie } from './codecs.js';
import { readPacketTable, uniformTable } from './packet-table.js';
import { tableTrack } from './table-track.js';

const FILE_HEADER_BYTES = 8;
/** The data chunk begins with a count of edits. */
const EDIT_COUNT_BYTES = 4;
const SEARCHED_INFO_BYTES = 4096;

const SYNTAX: ChunkSyntax = {
  headerBytes: 12,
  littleEndian: false,
  alignmentBytes: 1,
  parseHeader: (cursor) => ({ id: cursor.text(4), byteCount: cursor.i64() }),
};

interface Parts {
  readonly audio: AudioDescription;
  data?: { readonly byteOffset: number; readonly byteCount: number | undefined };
  cookie?: Uint8Array;
  packetTable?: ByteCursor;
  channelLayout?: ByteCursor;
  isByFfmpeg?: boolean;
}

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  reader.skip(FILE_HEADER_BYTES);
  const parts = await readParts(new ChunkReader(reader, SYNTAX));
  return openParts(reader, parts, options);
}

const needsTable = ({ packetBytes, packetFrames }: AudioDescription): boolean =>
  packetBytes === 0 || packetFrames === 0;

/** Stops at the data, unless something that it needs comes after it. */
async function readParts(chunks: ChunkReader): Promise<Parts> {
  const first = await chunks.next();
  if (first?.id !== 'desc') throw damaged('The CAF file does not begin with a "desc" chunk');
  const audio = readAudioDescription(await chunks.body(first));
  const parts: Parts = { audio };
  const lacksSetup = (): boolean => (needsTable(audio) && !parts.packetTable) || (usesCookie(audio) && !parts.cookie);
  while (!parts.data || lacksSetup()) {
    const chunk = await chunks.next();
    if (!chunk) break;
    if (chunk.id === 'kuki') parts.cookie = (await chunks.body(chunk)).bytes();
    else if (chunk.id === 'pakt') parts.packetTable = await chunks.body(chunk, 'indexBytes');
    else if (chunk.id === 'chan') parts.channelLayout = await chunks.body(chunk);
    else if (chunk.id === 'info') parts.isByFfmpeg = await namesFfmpeg(chunks.reader, chunk);
    else if (chunk.id === 'data') {
      // A size of -1 says that it runs to the end of the file.
      const byteCount = chunk.byteCount < EDIT_COUNT_BYTES ? undefined : chunk.byteCount - EDIT_COUNT_BYTES;
      parts.data = { byteOffset: chunk.byteOffset + EDIT_COUNT_BYTES, byteCount };
      if (byteCount === undefined) break;
      if (lacksSetup()) await chunks.reader.makeSeekable();
    }
  }
  return parts;
}

async function namesFfmpeg(reader: ByteReader, info: Chunk): Promise<boolean> {
  const bytes = await reader.peek(Math.min(Math.max(info.byteCount, 0), SEARCHED_INFO_BYTES));
  return latin1(bytes).includes('encoder\0Lavf');
}

async function openParts(reader: ByteReader, parts: Parts, options: ContainerOptions): Promise<Container> {
  const { audio, data } = parts;
  if (!data) throw damaged('The CAF file has no "data" chunk, or is cut short before it');
  const description = describeCafCodec(audio, parts.cookie);
  if (description.descriptor === UNKNOWN_CODEC) return { name: 'caf', tracks: [unsupportedTrack(description)] };
  const timing = timingOf(description);
  const stated = parts.packetTable && readPacketTable(parts.packetTable, audio);
  if (timing.block) {
    const speakers = parts.channelLayout && readSpeakers(parts.channelLayout, parts.isByFfmpeg === true);
    const stream = {
      description: withSpeakers(description, speakers),
      ...data,
      statedFrameCount: stated?.validFrames,
      syntax: SYNTAX,
    };
    return openSound('caf', reader, stream, options);
  }

  if (needsTable(audio) && !stated) throw damaged('The CAF file has no packet table, or is cut short before it');
  const dataBytes = data.byteCount ?? Math.max((reader.size ?? Infinity) - data.byteOffset, 0);
  const table = stated && needsTable(audio) ? stated : uniformTable(audio, dataBytes, stated);
  const track = await tableTrack(
    reader,
    { description, timing, table, tableRate: Math.round(audio.sampleRate), byteOffset: data.byteOffset },
    options,
  );
  const findEnd: Container['findEnd'] = (cursor) =>
    findEndOfChunks(cursor, data.byteOffset + (data.byteCount ?? Infinity), SYNTAX);
  return { name: 'caf', tracks: [track], findEnd };
}
