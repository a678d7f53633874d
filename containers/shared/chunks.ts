import { ByteCursor } from '../../codec-core/byte-cursor.js';
import { latin1 } from '../../codec-core/bytes.js';
import { damaged, printable } from '../../codec-core/errors.js';
import { checkLimit } from '../../codec-core/limits.js';
import type { ByteReader } from '../byte-reader.js';

/** A named part of a WAV, Wave64, AVI, AIFF or CAF file. */
export interface Chunk {
  readonly id: string;
  /** Where its body begins. */
  readonly byteOffset: number;
  /** The size of its body, as stated. */
  readonly byteCount: number;
}

/** How a format writes its chunks. */
export interface ChunkSyntax {
  readonly headerBytes: number;
  readonly littleEndian: boolean;
  /** Bodies are padded to a multiple of this. */
  readonly alignmentBytes: number;
  parseHeader(cursor: ByteCursor): Pick<Chunk, 'id' | 'byteCount'>;
}

const IFF_HEADER_BYTES = 8;

/** The syntax of RIFF and, big-endian, of RIFX and AIFF. */
export function iffSyntax(littleEndian: boolean): ChunkSyntax {
  return {
    headerBytes: IFF_HEADER_BYTES,
    littleEndian,
    alignmentBytes: 2,
    parseHeader: (cursor) => ({ id: cursor.text(4), byteCount: cursor.u32() }),
  };
}

const ESSENTIAL_IDS = ['fmt ', 'data', 'COMM', 'SSND'];

export const isChunkId = (id: string): boolean => /^[\x20-\x7e]{4}$/.test(id);

/** Writers to a pipe state one of these sizes, give or take a header and the rounding to whole blocks. */
export const isPlaceholderSize = (byteCount: number): boolean =>
  [0x7f00_0000, 2 ** 31, 2 ** 32].some((placeholder) => Math.abs(byteCount - placeholder) <= 2 ** 17);

/** Walks the chunks from the reader's position to the end of the input, whatever size the file claims as a whole. */
export class ChunkReader {
  private nextOffset: number;
  private paddingBytes = 0;

  constructor(
    readonly reader: ByteReader,
    readonly syntax: ChunkSyntax,
  ) {
    this.nextOffset = reader.position;
  }

  /** The next chunk, with the reader at its body; undefined at the end, or where what follows is no chunk. */
  async next(): Promise<Chunk | undefined> {
    const { reader, syntax } = this;
    if (!Number.isSafeInteger(this.nextOffset) || this.nextOffset < reader.position) return undefined;
    reader.seek(this.nextOffset);
    const bytes = await reader.peek(this.paddingBytes + syntax.headerBytes);
    const start = this.lacksPadding(bytes) ? 0 : this.paddingBytes;
    const header = chunkHeaderAt(this.syntax, bytes, start);
    if (!header) return undefined;
    reader.skip(start + syntax.headerBytes);
    this.nextOffset = reader.position + header.byteCount;
    this.paddingBytes = (syntax.alignmentBytes - (header.byteCount % syntax.alignmentBytes)) % syntax.alignmentBytes;
    return { ...header, byteOffset: reader.position };
  }

  /** Goes on from the reader's position, within the list that `next` just gave. */
  enter(): void {
    this.nextOffset = this.reader.position;
    this.paddingBytes = 0;
  }

  /** Reads the body of the chunk that `next` just gave. */
  async body({ id, byteCount }: Chunk, limit: 'headerBytes' | 'indexBytes' = 'headerBytes'): Promise<ByteCursor> {
    const subject = `The "${printable(id)}" chunk`;
    if (byteCount < 0) throw damaged(`${subject} has a negative size`);
    checkLimit(limit, byteCount, `${subject}'s size in bytes`);
    return new ByteCursor(await this.reader.read(byteCount), subject, this.syntax.littleEndian);
  }

  /** Some IFF writers leave the padding out, and then a name begins where it should be. Others pad with any byte. */
  private lacksPadding(bytes: Uint8Array): boolean {
    if (
      this.syntax.headerBytes !== IFF_HEADER_BYTES ||
      this.paddingBytes === 0 ||
      !chunkHeaderAt(this.syntax, bytes, 0)
    )
      return false;
    const padded = chunkHeaderAt(this.syntax, bytes, this.paddingBytes);
    return !padded || ESSENTIAL_IDS.includes(latin1(bytes.subarray(0, 4)));
  }
}

export function chunkHeaderAt(
  syntax: ChunkSyntax,
  bytes: Uint8Array,
  start: number,
): Pick<Chunk, 'id' | 'byteCount'> | undefined {
  if (start + syntax.headerBytes > bytes.length) return undefined;
  const header = syntax.parseHeader(new ByteCursor(bytes.subarray(start), 'A chunk header', syntax.littleEndian));
  return isChunkId(header.id) ? header : undefined;
}
