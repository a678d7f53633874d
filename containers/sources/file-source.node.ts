import { readSync } from 'node:fs';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { NO_BYTES } from '../../codec-core/bytes.js';
import { DecantError, lazyModule, messageOf } from '../../codec-core/errors.js';
import type { ByteSource } from './byte-source.js';
import { systemPath } from './system-path.node.js';

let mayBlock = false;

/** For a process that does nothing but decode: a read or a write then waits neither for another thread nor for the event loop. */
export function allowBlocking(): void {
  mayBlock = true;
}

export const isBlockingAllowed = (): boolean => mayBlock;

export async function openFile(path: string): Promise<ByteSource> {
  // Quoted, so that control characters in a name cannot break the line.
  const fail = (error: unknown): never => {
    throw fileFailure(`Cannot read ${JSON.stringify(path)}`, error);
  };
  const stats = await stat(systemPath(path)).catch(fail);
  if (stats.isDirectory()) fail('it is a directory');
  if (!stats.isFile()) return (await lazyModule(import('./pipe-source.node.js'))).openPipe(path, stats).catch(fail);

  const file = await open(systemPath(path), 'r').catch(fail);
  const { size } = stats;
  return {
    size,
    seekable: true,
    local: true,
    read: async (byteOffset, maxBytes) =>
      byteOffset < size ? readFileAt(file, byteOffset, Math.min(maxBytes, size - byteOffset)).catch(fail) : NO_BYTES,
    close: () => file.close(),
  };
}

/** Reads at an offset where the file is known to have bytes. */
export async function readFileAt(file: FileHandle, byteOffset: number, maxBytes: number): Promise<Uint8Array> {
  // Not zeroed, since only what is read is handed out. A plain view, because `subarray` is slower on a `Buffer`.
  const bytes = new Uint8Array(Buffer.allocUnsafeSlow(maxBytes).buffer);
  const bytesRead = mayBlock
    ? readSync(file.fd, bytes, 0, maxBytes, byteOffset)
    : (await file.read(bytes, 0, maxBytes, byteOffset)).bytesRead;
  if (bytesRead === 0) throw new Error('the file became shorter while it was read');
  return bytes.subarray(0, bytesRead);
}

/** An `IO` error in the system's plain words, such as "permission denied". */
export function fileFailure(context: string, error: unknown): DecantError {
  const { errno = 0 } = error as NodeJS.ErrnoException;
  const reason = getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
  return new DecantError('IO', `${context}: ${reason}`, { cause: error instanceof Error ? error : undefined });
}
