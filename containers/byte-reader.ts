import { concatBytes, NO_BYTES } from '../codec-core/bytes.js';
import { DecantError } from '../codec-core/errors.js';
import type { ByteSource } from './sources/byte-source.js';

/**
 * Reads start small after a jump, so that a search costs little, and double while reading runs on. They stay modest,
 * because a read that outlives two garbage collections stays until a full one.
 */
const MIN_READ_BYTES = 16 * 1024;
const MAX_READ_BYTES = 128 * 1024;

/** A buffered position in a source. The views that it gives out are never overwritten, so packets can keep them. */
export class ByteReader {
  /** The byte offset of the next byte. */
  position = 0;
  private window: Uint8Array = NO_BYTES;
  private windowOffset = 0;
  /** The unused end of the memory behind `window`, so that tiny reads do not each copy all that came before. */
  private spare: Uint8Array = NO_BYTES;
  private readAheadBytes = MIN_READ_BYTES;

  constructor(private source: ByteSource) {}

  get size(): number | undefined {
    return this.source.size;
  }

  get seekable(): boolean {
    return this.source.seekable;
  }

  /** The bytes from `position` on that are at hand without waiting. */
  get buffered(): Uint8Array {
    const start = this.position - this.windowOffset;
    return start >= 0 && start < this.window.length ? this.window.subarray(start) : NO_BYTES;
  }

  /**
   * Waits for `minBytes` from `position`, and returns all that is then at hand: fewer only at the end of the input.
   * Memory follows the bytes that really arrive, but check a size read from a file against `LIMITS` first.
   */
  async fill(minBytes: number): Promise<Uint8Array> {
    this.dropConsumed();
    // Reading a short rest again is cheaper than copying all that follows it into fresh memory.
    const isShortRest = this.window.length < Math.min(minBytes, Math.max(minBytes, this.readAheadBytes) / 2);
    if (isShortRest && this.source.local && this.seekable) this.window = NO_BYTES;
    while (this.window.length < minBytes) {
      const wantedBytes = Math.max(minBytes - this.window.length, this.readAheadBytes);
      const chunk = await this.source.read(this.windowOffset + this.window.length, wantedBytes);
      if (chunk.length === 0) break;
      this.readAheadBytes = Math.min(this.readAheadBytes * 2, MAX_READ_BYTES);
      this.append(chunk);
    }
    return this.window;
  }

  /** The next `byteCount` bytes, or fewer at the end, without moving on. */
  async peek(byteCount: number): Promise<Uint8Array> {
    return (await this.fill(byteCount)).subarray(0, byteCount);
  }

  /** The next `byteCount` bytes, or fewer at the end. */
  async read(byteCount: number): Promise<Uint8Array> {
    const bytes = await this.peek(byteCount);
    this.position += bytes.length;
    return bytes;
  }

  /** Like `read` at `byteOffset`, but with no reading ahead: for a little audio between a lot of video. */
  async readExactly(byteOffset: number, byteCount: number): Promise<Uint8Array> {
    this.seek(byteOffset);
    this.dropConsumed();
    const readAheadBytes = this.readAheadBytes;
    this.readAheadBytes = 0;
    try {
      return await this.read(byteCount);
    } finally {
      this.readAheadBytes = readAheadBytes;
    }
  }

  /** Moves on without reading. */
  skip(byteCount: number): void {
    this.seek(this.position + byteCount);
  }

  /** Moves without reading. An unseekable source can go back only as far as where the last read began. */
  seek(byteOffset: number): void {
    if (!Number.isSafeInteger(byteOffset) || byteOffset < 0) {
      throw new DecantError('INPUT_DATA_ERROR', `The file points to the impossible byte offset ${byteOffset}`);
    }
    if (byteOffset < this.windowOffset && !this.seekable) {
      throw new DecantError('IO', 'This file needs seeking, which its source cannot do; save it to disk first');
    }
    this.position = byteOffset;
  }

  /** Makes an unseekable source seekable from `position` on, by taking in the rest of it. */
  async makeSeekable(): Promise<void> {
    this.dropConsumed();
    if (this.source.spool) this.source = await this.source.spool(this.position, this.window);
  }

  private dropConsumed(): void {
    const aheadBytes = this.position - this.windowOffset - this.window.length;
    if (this.position < this.windowOffset || aheadBytes > 0) {
      this.spare = NO_BYTES;
      if (aheadBytes < 0 || aheadBytes > this.readAheadBytes) this.readAheadBytes = MIN_READ_BYTES;
    }
    this.window = this.buffered;
    this.windowOffset = this.position;
  }

  private append(chunk: Uint8Array): void {
    const { window, spare } = this;
    if (window.length === 0) {
      this.window = chunk;
      this.spare = NO_BYTES;
    } else if (chunk.length <= spare.length) {
      spare.set(chunk);
      this.window = new Uint8Array(window.buffer, window.byteOffset, window.length + chunk.length);
      this.spare = spare.subarray(chunk.length);
    } else {
      const joined = concatBytes([window, chunk, new Uint8Array(window.length)]);
      this.window = joined.subarray(0, window.length + chunk.length);
      this.spare = joined.subarray(this.window.length);
    }
  }
}

/** A reader that sees one stretch of another's input as a whole input. */
export function sliceOf(outer: ByteReader, byteOffset: number, byteCount = Infinity): ByteReader {
  const size = Math.min(byteCount, (outer.size ?? Infinity) - byteOffset);
  return new ByteReader({
    size: Number.isFinite(size) ? size : undefined,
    seekable: outer.seekable,
    local: false,
    async read(start, maxBytes) {
      if (start >= size) return NO_BYTES;
      outer.seek(byteOffset + start);
      return (await outer.fill(1)).subarray(0, Math.min(maxBytes, size - start));
    },
    // The outer input belongs to whoever opened it.
    close: async () => {},
  });
}

/**
 * A reader for a look at the next `maxBytes` of another's input, which seems to end there. Offsets stay the same. An
 * unseekable `outer` holds all that is looked at, and does not move.
 */
export function lookAhead(outer: ByteReader, byteOffset: number, maxBytes: number): ByteReader {
  const end = Math.min(byteOffset + maxBytes, outer.size ?? Infinity);
  const reader = new ByteReader({
    size: outer.seekable ? end : undefined,
    seekable: outer.seekable,
    local: false,
    async read(start, wantedBytes) {
      if (start >= end) return NO_BYTES;
      const byteCount = Math.min(wantedBytes, end - start);
      if (outer.seekable) return outer.readExactly(start, byteCount);
      outer.seek(byteOffset);
      const heldBytes = start - byteOffset;
      return (await outer.fill(heldBytes + 1)).subarray(heldBytes, heldBytes + byteCount);
    },
    close: async () => {},
  });
  reader.seek(byteOffset);
  return reader;
}
