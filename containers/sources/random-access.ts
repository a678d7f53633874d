import { checkInteger } from '../../codec-core/arguments.js';
import { copyOf, NO_BYTES } from '../../codec-core/bytes.js';
import { DecantError, invalidValue, messageOf, toDecantError } from '../../codec-core/errors.js';
import { asBytes, describeValue } from './argument-kinds.js';
import type { ByteSource } from './byte-source.js';

export function memorySource(bytes: Uint8Array): ByteSource {
  // A plain view, because `subarray` is slower on Node's `Buffer`.
  const view = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  return {
    size: view.length,
    seekable: true,
    local: true,
    read: async (byteOffset, maxBytes) => view.subarray(byteOffset, byteOffset + maxBytes),
    close: async () => {},
  };
}

export function blobSource(blob: Blob): ByteSource {
  return {
    size: blob.size,
    seekable: true,
    local: true,
    async read(byteOffset, maxBytes) {
      if (byteOffset >= blob.size) return NO_BYTES;
      try {
        return new Uint8Array(await blob.slice(byteOffset, Math.min(byteOffset + maxBytes, blob.size)).arrayBuffer());
      } catch (error) {
        throw toDecantError(error, 'IO', `Reading the Blob failed at byte ${byteOffset}`);
      }
    },
    close: async () => {},
  };
}

/** Bytes that the caller fetches: from object storage, an archive or a database, say. */
export interface RandomAccessSource {
  /** In bytes. */
  readonly size: number;
  /**
   * Gives `length` bytes from `offset`, or at least one. Calls overlap only if reads of an open file do, or if a seek
   * overtakes another.
   */
  read(offset: number, length: number): Promise<Uint8Array>;
  /** Called once, when Decant is done with the source. */
  close?(): void | Promise<void>;
}

export function callersSource(source: RandomAccessSource): ByteSource {
  const { size } = source;
  checkInteger("The source's size", size, 0);
  return {
    size,
    seekable: true,
    local: false,
    async read(byteOffset, maxBytes) {
      if (byteOffset >= size) return NO_BYTES;
      const byteCount = Math.min(maxBytes, size - byteOffset);
      let answer: unknown;
      try {
        answer = await source.read(byteOffset, byteCount);
      } catch (cause) {
        throw new DecantError('IO', `Reading the source failed at byte ${byteOffset}: ${messageOf(cause)}`, { cause });
      }
      const bytes = asBytes(answer);
      if (!bytes) throw invalidValue(`The source's read must give bytes, not ${describeValue(answer)}`);
      if (bytes.length === 0) throw new DecantError('IO', `The input ended after ${byteOffset} of its ${size} bytes`);
      // The caller may reuse its buffer for the next read.
      return copyOf(bytes.subarray(0, byteCount));
    },
    close: async () => source.close?.(),
  };
}
