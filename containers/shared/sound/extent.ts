import { hasText, NO_BYTES } from '../../../codec-core/bytes.js';
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { ByteReader } from '../../byte-reader.js';
import type { FileEnd } from '../../container.js';
import { hasSignature, SIGNATURE_BYTES } from '../../table.js';
import { isRandom, isText } from '../byte-statistics.js';
import type { ChunkSyntax } from '../chunks.js';
import { peekUntil } from '../scan.js';
import { tagBytes } from '../tags/between-frames.js';
import { indexOfMark, MARK_BYTES } from './marks.js';
import { AUDIO_CHUNK_IDS, chunkBytesAt, findEndOfChunks } from './trailing-chunks.js';

/** What a header says of where the audio lies. */
export interface StatedExtent {
  readonly byteOffset: number;
  /** Undefined if it does not say. */
  readonly byteCount: number | undefined;
  /** Bytes after those that are known not to be audio. */
  readonly paddingBytes?: number;
  /** A smaller size that another part of the header states. */
  readonly understatedBytes?: number;
  /** That of the chunks that may follow. */
  readonly syntax?: ChunkSyntax;
}

/** Writers that know no 64-bit sizes let them wrap round. */
export const WRAP_BYTES = 2 ** 32;

/** How much of what lies past the stated size is looked at, and the least that can be told to be audio. */
const EXAMINED_BYTES = 4096;
const MIN_AUDIO_BYTES = 1024;
/** Fewer zeros than this at the end fill up a disk's block. */
const MAX_PADDING_BYTES = 64 * 1024;
/** Files that are joined without their sizes are short, so a seek looks no further for the end of one. */
const MAX_SEARCHED_BYTES = 8 * 2 ** 20;

/** Where audio that lies in one run really ends, whatever its header says. All its readers share one. */
export class SoundExtent {
  /** The true size, once that is known. */
  byteCount: number | undefined;
  private isPlain = false;
  /** Where the stated size ends, or might after it has wrapped. */
  private doubtfulBytes: number;
  /** A size that has proved too small. */
  private understatedBytes: number | undefined;
  private end: FileEnd | undefined;

  constructor(readonly stated: StatedExtent) {
    this.doubtfulBytes = stated.byteCount ?? Infinity;
    this.understatedBytes = stated.understatedBytes;
    if (stated.paddingBytes) this.settleAt(this.doubtfulBytes);
  }

  /** Whether the stated size is known to be right, so that the audio can be read without `readerFrom`. */
  get isAsStated(): boolean {
    return this.isPlain && this.understatedBytes === undefined;
  }

  /** Whether only reading the audio will tell where it ends. */
  get isOpenEnded(): boolean {
    return !this.isPlain && this.doubtfulBytes !== this.stated.byteCount;
  }

  /** Looks at what follows the stated size at once, where that needs no waiting. */
  async check(reader: ByteReader): Promise<void> {
    if (reader.seekable && this.byteCount === undefined && this.doubtfulBytes < Infinity) await this.lookPast(reader);
  }

  /** A reader that sees the audio as a whole input. `onOverrun` is told once of a size that it has read past. */
  readerFrom(outer: ByteReader, onOverrun: (statedBytes: number) => void = () => {}): ByteReader {
    const restBytes = Math.min((outer.size ?? Infinity) - this.stated.byteOffset, this.byteCount ?? Infinity);
    let hasReported = false;
    return new ByteReader({
      size: Number.isFinite(restBytes) ? Math.max(restBytes, 0) : undefined,
      seekable: outer.seekable,
      local: false,
      read: async (start, maxBytes) => {
        const bytes = await this.read(outer, start, maxBytes);
        const { understatedBytes = Infinity } = this;
        if (hasReported || start + bytes.length <= understatedBytes) return bytes;
        hasReported = true;
        onOverrun(understatedBytes);
        return bytes;
      },
      close: async () => {},
    });
  }

  /** Passes the chunks after the audio. An end that is not stated is searched for within `searchedBytes`. */
  async findFileEnd(reader: ByteReader, searchedBytes: number): Promise<FileEnd | undefined> {
    const limit = reader.seekable ? Math.min(searchedBytes, MAX_SEARCHED_BYTES) : 0;
    for (let start = 0; this.byteCount === undefined && start < limit; ) {
      start += (await this.read(reader, start, limit)).length;
    }
    if (this.byteCount === undefined || this.end) return this.end;
    const { byteOffset, paddingBytes = 0, syntax } = this.stated;
    this.end = await findEndOfChunks(reader, byteOffset + this.byteCount + paddingBytes, syntax);
    return this.end;
  }

  private async read(outer: ByteReader, start: number, maxBytes: number): Promise<Uint8Array> {
    if (this.byteCount === undefined && start >= this.doubtfulBytes) await this.lookPast(outer);
    const stopBytes = Math.min(this.byteCount ?? Infinity, this.doubtfulBytes > start ? this.doubtfulBytes : Infinity);
    if (start >= stopBytes) return NO_BYTES;
    const isSized = start < (this.stated.byteCount ?? 0);
    outer.seek(this.stated.byteOffset + start);
    const bytes = await outer.fill(isSized ? 1 : MARK_BYTES);
    const isLast = bytes.length < MARK_BYTES;
    let byteCount = Math.min(
      isSized || isLast ? bytes.length : bytes.length - MARK_BYTES + 1,
      maxBytes,
      stopBytes - start,
    );
    const markIndex = isSized ? -1 : indexOfMark(bytes, byteCount);
    if (markIndex >= 0) byteCount = markIndex;
    if (byteCount === 0) {
      this.byteCount = start;
      this.end = undefined;
    }
    return bytes.subarray(0, byteCount);
  }

  private settleAt(byteCount: number): void {
    this.byteCount = byteCount;
    this.isPlain = byteCount === this.stated.byteCount;
  }

  private async lookPast(reader: ByteReader): Promise<void> {
    const byteCount = this.doubtfulBytes;
    const byteOffset = this.stated.byteOffset + byteCount;
    const hasWrapped = byteCount !== this.stated.byteCount;
    const isOver = byteOffset >= (reader.size ?? Infinity) || (await this.beginsSomethingElse(reader, byteOffset));
    const goesOn = !isOver && (hasWrapped || (await isPlainlyAudio(reader)));
    // Another reader may have looked meanwhile.
    if (byteCount !== this.doubtfulBytes) return;
    if (!goesOn) return this.settleAt(byteCount);
    this.understatedBytes ??= byteCount;
    this.doubtfulBytes += WRAP_BYTES;
  }

  /** Leaves the reader at `byteOffset`. */
  private async beginsSomethingElse(reader: ByteReader, byteOffset: number): Promise<boolean> {
    if ((await chunkBytesAt(reader, byteOffset, this.stated.syntax)) > 0) return true;
    return peekUntil(reader, (bytes, atEnd) => {
      if (bytes.length <= SIGNATURE_BYTES) return atEnd || WAIT;
      // A pad byte may come first.
      for (const rest of bytes[0] === 0 ? [bytes, bytes.subarray(1)] : [bytes]) {
        if (hasSignature(rest) || AUDIO_CHUNK_IDS.some((id) => hasText(rest, 0, id))) return true;
      }
      const tagSize = tagBytes(bytes, 0, atEnd, true);
      return tagSize === WAIT ? WAIT : tagSize > 0;
    });
  }
}

async function isPlainlyAudio(reader: ByteReader): Promise<boolean> {
  const bytes = await reader.peek(EXAMINED_BYTES);
  if (bytes.some(Boolean)) return bytes.length >= MIN_AUDIO_BYTES && !isText(bytes) && !isRandom(bytes);
  const more = await reader.peek(MAX_PADDING_BYTES);
  return more.length === MAX_PADDING_BYTES || more.some(Boolean);
}
