import { UNKNOWN_CODEC } from '../../codec-core/codecs/descriptor.js';
import { DecantError, printable } from '../../codec-core/errors.js';
import { type ByteReader, sliceOf } from '../byte-reader.js';
import type { Container, FileEnd, Track } from '../container.js';
import { skipPadding } from '../padding.js';
import { isText } from '../shared/byte-statistics.js';
import { peekUntil } from '../shared/scan.js';
import { tagBytes } from '../shared/tags/between-frames.js';
import { hasSignature, SIGNATURE_BYTES } from '../table.js';
import { restOfStream } from './rest-of-stream.js';

const EXAMINED_BYTES = 256;

export type FileOpener = (reader: ByteReader) => Promise<Container>;

/** One of the files that an input is made of. */
export interface Part {
  readonly byteOffset: number;
  readonly container: Container;
  /** The one that read its headers, for an unseekable input. */
  readonly reader?: ByteReader;
}

/** What follows a part: another, a reason why it is not decoded, or nothing that matters. */
export type Sequel = Part | string | undefined;

export function readerOf(part: Part, input: ByteReader): ByteReader {
  return part.reader ?? (part.byteOffset === 0 ? input : sliceOf(input, part.byteOffset));
}

export const trackOf = ({ container: { tracks } }: Part, index: number): Track => tracks[index] ?? tracks[0];

/** Opens the files of an input as they are needed, for all of its readers. */
export class Parts {
  private readonly sequels = new Map<number, Sequel>();

  constructor(
    readonly first: Part,
    private readonly openFile: FileOpener,
    private readonly isSeekable: boolean,
  ) {}

  /** Undefined too if the part goes on beyond `seconds`, and its end would be costly to find. */
  async after(part: Part, input: ByteReader, seconds: number): Promise<Sequel> {
    const reader = readerOf(part, input);
    const end = await part.container.findEnd?.(reader, seconds);
    if (!end || end.byteOffset >= (reader.size ?? Number.MAX_SAFE_INTEGER)) return undefined;
    const byteOffset = part.byteOffset + end.byteOffset;
    if (this.sequels.has(byteOffset)) return this.sequels.get(byteOffset);
    reader.seek(end.byteOffset);
    await skipTags(reader);
    const sequel = await this.examine(reader, input, part.byteOffset + reader.position, end);
    if (this.isSeekable) this.sequels.set(byteOffset, sequel);
    return sequel;
  }

  /** `reader` is the last part's, and stands at `byteOffset` of the input. */
  private async examine(reader: ByteReader, input: ByteReader, byteOffset: number, end: FileEnd): Promise<Sequel> {
    const head = await reader.peek(SIGNATURE_BYTES);
    if (head.length <= 1) return undefined; // A pad byte.
    const isFile = hasSignature(head);
    const isDoubtful = end.isDoubtful && !isFile && !isText(await reader.peek(EXAMINED_BYTES));
    const unknown = isDoubtful
      ? `The bytes from ${byteOffset} on lie outside the file's stated size, and are not decoded`
      : undefined;
    // MPEG audio and ADTS have no signature but their sync word.
    if (!isFile && head[0] !== 0xff) return unknown;

    const refusal = `Another file is joined on at byte ${byteOffset}, and is not decoded`;
    try {
      const rest = this.isSeekable ? sliceOf(input, byteOffset) : restOfStream(input, byteOffset, reader.buffered);
      const container = await this.openFile(rest);
      const lacking = container.tracks.find(({ description }) => description.descriptor === UNKNOWN_CODEC);
      if (lacking) return `${refusal}: it is ${printable(lacking.description.codec)}`;
      if (container.tracks.length > 0) return { byteOffset, container, ...(!this.isSeekable && { reader: rest }) };
      return undefined;
    } catch (error) {
      if (!(error instanceof DecantError) || error.code === 'IO') throw error;
      return isFile ? `${refusal}: ${error.message}` : unknown;
    }
  }
}

async function skipTags(reader: ByteReader): Promise<void> {
  for (;;) {
    await skipPadding(reader);
    const byteCount = await peekUntil(reader, (bytes, atEnd) => tagBytes(bytes, 0, atEnd, true));
    if (byteCount === 0 || hasSignature(reader.buffered)) return;
    reader.skip(byteCount);
  }
}
