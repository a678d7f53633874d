import type { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { copyOf, hasText, latin1, viewOf } from '../../../codec-core/bytes.js';
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit, LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { ChunkReader, iffSyntax } from '../../shared/chunks.js';
import { scanFor } from '../../shared/scan.js';
import { MAX_TITLE_BYTES, titleOf } from '../../shared/track-title.js';

export const CHUNK_HEADER_BYTES = 8;
/** A chunk's header, and the type of the list. */
export const LIST_HEADER_BYTES = 12;

const DISABLED_FLAG = 1;

/** AVISTREAMHEADER, and the chunks that go with it. */
export interface StreamHeader {
  /** What its chunks' names begin with. */
  readonly number: number;
  /** `auds`, `vids`, `iavs` and so on. */
  readonly type: string;
  readonly isEnabled: boolean;
  /** How long one unit lasts; 0 if that is not said. */
  readonly unitSeconds: number;
  /** The size of a unit; 0 if each chunk is one. */
  readonly unitBytes: number;
  readonly unitCount: number;
  /** When its first unit plays. */
  readonly startSeconds: number;
  title?: string | undefined;
  /** The body of `strf`. */
  format?: Uint8Array;
  /** The body of OpenDML's `indx`. */
  superIndex?: Uint8Array;
}

export interface AviHeaders {
  readonly streams: readonly StreamHeader[];
  /** Where the first RIFF chunk begins, and its size as stated. */
  readonly riffOffset: number;
  readonly riffBytes: number;
  /** Where the first `movi` list's chunks begin, and its size as stated. */
  readonly movieOffset: number;
  readonly movieBytes: number;
}

/** Reads up to the first chunk of the `movi` list. The sizes of the lists before it are not relied on. */
export async function readHeaders(reader: ByteReader): Promise<AviHeaders> {
  const riffOffset = reader.position;
  const riffBytes = viewOf(await reader.read(LIST_HEADER_BYTES)).getUint32(4, true);
  const chunks = new ChunkReader(reader, iffSyntax(true));
  const streams: StreamHeader[] = [];
  const endingWith = (movieBytes: number): AviHeaders => {
    if (streams.length === 0) throw damaged('The AVI file has no stream headers');
    return { streams, riffOffset, riffBytes, movieOffset: reader.position, movieBytes };
  };
  let heldBytes = 0;
  for (let chunk = await chunks.next(); chunk; chunk = await chunks.next()) {
    const stream = streams.at(-1);
    if (chunk.id === 'LIST') {
      const type = latin1(await reader.read(4));
      if (type === 'movi') return endingWith(chunk.byteCount);
      if (type === 'hdrl' || type === 'strl') chunks.enter();
    } else if (chunk.id === 'strh') {
      checkLimit('trackCount', streams.length + 1, 'The number of streams');
      streams.push(parseStreamHeader(await chunks.body(chunk), streams.length));
    } else if (stream?.type === 'auds' && (chunk.id === 'strf' || chunk.id === 'indx')) {
      heldBytes += chunk.byteCount;
      checkLimit('headerBytes', heldBytes, "The size of the audio streams' headers in bytes");
      stream[chunk.id === 'strf' ? 'format' : 'superIndex'] ??= copyOf((await chunks.body(chunk)).bytes());
    } else if (stream?.type === 'auds' && chunk.id === 'strn' && chunk.byteCount <= MAX_TITLE_BYTES) {
      stream.title ??= titleOf((await chunks.body(chunk)).bytes());
    }
  }
  return endingWith(await findMovieList(reader));
}

function parseStreamHeader(cursor: ByteCursor, number: number): StreamHeader {
  const type = cursor.text(4);
  cursor.skip(4); // The handler.
  const isEnabled = (cursor.u32() & DISABLED_FLAG) === 0;
  cursor.skip(8); // The priority, the language and the initial frames.
  const [scale, rate, startUnits, unitCount] = [cursor.u32(), cursor.u32(), cursor.i32(), cursor.u32()];
  cursor.skip(8); // The buffer size and the quality.
  const unitSeconds = rate > 0 ? scale / rate : 0;
  const startSeconds = rate > 0 ? (startUnits * scale) / rate : 0;
  return { number, type, isEnabled, unitSeconds, unitBytes: cursor.u32(), unitCount, startSeconds };
}

/** For headers that end in bytes which are no chunk. Returns the list's size, with the reader at its first chunk. */
async function findMovieList(reader: ByteReader): Promise<number> {
  const matches = (bytes: Uint8Array, index: number): boolean => hasText(bytes, index + CHUNK_HEADER_BYTES, 'movi');
  const range = { start: reader.position, end: reader.position + LIMITS.syncSearchBytes };
  const byteOffset = await scanFor(reader, range, { matchBytes: LIST_HEADER_BYTES, matches });
  if (byteOffset === undefined) throw damaged('The AVI file has no "movi" list, or is cut short before it');
  reader.seek(byteOffset);
  return viewOf(await reader.read(LIST_HEADER_BYTES)).getUint32(4, true);
}
