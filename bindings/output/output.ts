import { copyOf } from '../../codec-core/bytes.js';
import { DecantError, invalidValue, messageOf } from '../../codec-core/errors.js';

/** Where a result goes. A file appears whole, at `commit`, or not at all. */
export interface Output {
  /** Whether a write never waits for a reader. */
  readonly isFile?: boolean;
  /** The bytes may be reused once this resolves. */
  write(bytes: Uint8Array): Promise<void>;
  /** Replaces the first bytes, and returns true, if the output is a file. */
  rewriteStart(bytes: Uint8Array): boolean | Promise<boolean>;
  commit(): void | Promise<void>;
  /** Removes what was written, unless it was committed. A stream's reader is told the reason. */
  discard(reason?: unknown): void;
}

/** A stream from a `FileSystemFileHandle` can seek, and leaves its file as it was if it is aborted. */
export function webStreamOutput(stream: WritableStream): Output {
  if (stream.locked) throw invalidValue('The destination is locked by another writer');
  const writer = stream.getWriter();
  const fail = (cause: unknown): never => {
    throw new DecantError('IO', `Cannot write the output: ${messageOf(cause)}`, { cause });
  };
  let writtenBytes = 0;
  return {
    write(bytes) {
      writtenBytes += bytes.length;
      return writer.write(copyOf(bytes)).catch(fail);
    },
    async rewriteStart(data) {
      if (!('seek' in stream && 'truncate' in stream)) return false;
      await writer.write({ type: 'write', position: 0, data }).catch(fail);
      await writer.write({ type: 'seek', position: writtenBytes }).catch(fail);
      return true;
    },
    async commit() {
      await writer.close().catch(fail);
      writer.releaseLock();
    },
    discard: (reason) => void writer.abort(reason).catch(() => {}),
  };
}
