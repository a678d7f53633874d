// The chunks of the `movi` lists, of which an OpenDML file has one for each gigabyte or so.
import { hasText, viewOf } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';
import { isChunkId, isPlaceholderSize } from '../../shared/chunks.js';
import type { ElementSyntax } from '../../shared/interleaved/element-walker.js';
import type { StreamElement } from '../../shared/interleaved/scattered-stream.js';
import { RowTable } from '../../shared/row-table.js';
import { bytesAt } from '../../shared/scan.js';
import { type AviHeaders, CHUNK_HEADER_BYTES, LIST_HEADER_BYTES, type StreamHeader } from './headers.js';

interface MovieChunk extends StreamElement {
  /** Set for the header of a `movi` list: its size as stated. */
  readonly movieBytes?: number;
}

/** `7Fxx` is the padding of some DV capture programs. */
const OTHER_IDS = ['JUNK', 'JUNQ', 'LIST', 'RIFF', 'idx1', 'indx', '7Fxx'];
const STREAM_SUFFIXES = ['wb', 'dc', 'db'];

const isDigit = (byte: number): boolean => byte >= 0x30 && byte <= 0x39;
const textAt = (bytes: Uint8Array, at: number): string =>
  String.fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]);
const sizeAt = (bytes: Uint8Array, at: number): number =>
  (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;

/** The stream that two digits name; else -1. */
export const streamNumberAt = (bytes: Uint8Array, at: number): number =>
  isDigit(bytes[at]) && isDigit(bytes[at + 1]) ? (bytes[at] - 0x30) * 10 + bytes[at + 1] - 0x30 : -1;

/** Whether either half of a name is that of a stream's chunk. */
const isLikeStreamChunk = (bytes: Uint8Array, at: number): boolean =>
  streamNumberAt(bytes, at) >= 0 || STREAM_SUFFIXES.some((suffix) => hasText(bytes, at + 2, suffix));

/** Where a file's `movi` lists lie, as far as that has been seen. All its readers share one. */
export class MovieLists {
  /** The file says that it reaches at least this far. */
  statedEnd = 0;
  private readonly lists = new RowTable(['start', 'end']);

  constructor(private readonly headers: AviHeaders) {
    this.add(headers.movieOffset, headers.movieBytes);
  }

  /** Infinite if the writer never came back to state it. */
  get firstEnd(): number {
    return this.lists.at(0)?.end ?? Infinity;
  }

  /** `start` is where its chunks begin. */
  add(start: number, statedBytes: number): void {
    if (start <= this.lists.lastKey) return;
    const end = statedBytes <= 4 || isPlaceholderSize(statedBytes) ? Infinity : start - 4 + statedBytes;
    this.lists.add({ start, end });
    if (end < Infinity) this.statedEnd = Math.max(this.statedEnd, end);
  }

  contains(byteOffset: number): boolean {
    return byteOffset < (this.lists.findAtOrBefore(byteOffset)?.end ?? 0);
  }

  /** Goes from each RIFF chunk to the next, for the sake of a reader that jumps over their headers. */
  async findAll(reader: ByteReader): Promise<void> {
    let { riffOffset, riffBytes } = this.headers;
    for (;;) {
      riffOffset += CHUNK_HEADER_BYTES + riffBytes + (riffBytes % 2);
      const bytes = await bytesAt(reader, riffOffset, 2 * LIST_HEADER_BYTES);
      if (!hasText(bytes, 8, 'AVIXLIST') || !hasText(bytes, 20, 'movi')) return;
      riffBytes = viewOf(bytes).getUint32(4, true);
      this.add(riffOffset + 2 * LIST_HEADER_BYTES, viewOf(bytes).getUint32(16, true));
    }
  }
}

/** Lists that hold chunks of the streams are entered, so their sizes do not matter. */
export class MovieSyntax implements ElementSyntax<MovieChunk> {
  readonly name = 'AVI';
  readonly headerBytes = LIST_HEADER_BYTES;

  constructor(
    private readonly streams: readonly StreamHeader[],
    private readonly lists: MovieLists,
    private readonly wantedNumber: number,
  ) {}

  get statedEnd(): number {
    return this.lists.statedEnd;
  }

  parse(bytes: Uint8Array, index: number, byteOffset: number): MovieChunk | undefined {
    if (index + CHUNK_HEADER_BYTES > bytes.length) return undefined;
    const id = textAt(bytes, index);
    if (!isChunkId(id)) return undefined;
    const byteCount = sizeAt(bytes, index + 4);
    const bodyOffset = byteOffset + CHUNK_HEADER_BYTES;
    const end = bodyOffset + byteCount + (byteCount % 2);
    const number = streamNumberAt(bytes, index);
    const isAudio = id.endsWith('wb');
    const chunk = { byteOffset, bodyOffset, byteCount, end, isWanted: isAudio && number === this.wantedNumber };
    if (number >= 0) {
      const stream = this.streams.at(number);
      // A name that does not suit its stream is damage. Some cameras add data under a number that has no header.
      const fits =
        stream?.type === 'auds' ? isAudio || id.endsWith('ix') : !isAudio || (stream && stream.type !== 'vids');
      return fits ? chunk : undefined;
    }
    if (id === 'LIST' || id === 'RIFF') return this.parseList(chunk, id, textAt(bytes, index + CHUNK_HEADER_BYTES));
    if (OTHER_IDS.includes(id) || id.startsWith('ix')) return chunk;
    return isLikeStreamChunk(bytes, index) ? undefined : { ...chunk, isStranger: true, isUnlisted: true };
  }

  mayResumeAt(bytes: Uint8Array, index: number): boolean {
    if (streamNumberAt(bytes, index) >= 0) return STREAM_SUFFIXES.some((suffix) => hasText(bytes, index + 2, suffix));
    return hasText(bytes, index, 'LIST') || hasText(bytes, index, 'RIFF') || hasText(bytes, index, 'idx1');
  }

  showsEnd({ byteCount }: MovieChunk, after: Uint8Array): boolean {
    return isLikeStreamChunk(after, byteCount % 2);
  }

  mayHoldAudio(byteOffset: number): boolean {
    return this.lists.contains(byteOffset);
  }

  note({ byteOffset, end, movieBytes, isWanted }: MovieChunk): void {
    // A recorder that updates its headers now and then may have got further than they say.
    if (isWanted && !this.lists.contains(byteOffset)) this.lists.add(byteOffset, 0);
    if (movieBytes !== undefined) this.lists.add(end, movieBytes);
  }

  private parseList(chunk: MovieChunk, id: string, type: string): MovieChunk | undefined {
    const end = chunk.byteOffset + LIST_HEADER_BYTES;
    const header = { ...chunk, bodyOffset: end, byteCount: 0, end };
    if (type === 'movi') return { ...header, movieBytes: chunk.byteCount };
    if (type === 'rec ' || type === 'AVIX') return header;
    if (type === 'AVI ') return { ...header, obstacle: `A second AVI file at byte ${chunk.byteOffset} is not decoded` };
    // Any other list among the streams' chunks is a `rec ` list whose name is damaged, or of no interest.
    return id === 'LIST' && (type === 'INFO' || !this.lists.contains(chunk.byteOffset)) ? chunk : header;
  }
}
