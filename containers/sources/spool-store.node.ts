import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileFailure, readFileAt } from './file-source.node.js';
import type { SpoolStore } from './spool.js';

const OWNER_ONLY = 0o600;

/** A temporary file that loses its name at once, so that it vanishes however the process ends. */
export async function createSpoolStore(): Promise<SpoolStore> {
  const path = join(tmpdir(), `decant-${randomUUID()}`);
  const fail = (error: unknown): never => {
    throw fileFailure(`This input needs seeking, but cannot be kept in ${tmpdir()}`, error);
  };
  const file: FileHandle = await open(path, 'wx+', OWNER_ONLY).catch(fail);
  await unlink(path).catch(async (error) => {
    await file.close();
    fail(error);
  });
  return {
    limit: 'spoolDiskBytes',
    append: (page) => file.appendFile(page).catch(fail),
    read: (byteOffset, maxBytes) => readFileAt(file, byteOffset, maxBytes).catch(fail),
    close: () => file.close(),
  };
}
