import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { check } from '../arguments.js';
import { MAX_ENTRY_BYTES } from './entry-format.js';
import type { KeyStore } from './key-store.js';

const ENTRY_SUFFIX = '.json';
const PARTIAL_FILE = /^([0-9a-f-]+)\.[0-9a-f-]{36}\.partial$/;
/** A partial file this old was left by a process that died, and is not one that another is writing. */
const ABANDONED_AFTER_MS = 10 * 60_000;

/**
 * A key store with one file a licence, readable by this user alone and written atomically, so that several processes
 * can share it. The folder is made when the first licence is stored. Only in Node.
 */
export function createFolderKeyStore(folder: string | URL): KeyStore {
  const isFolder = folder instanceof URL ? folder.protocol === 'file:' : typeof folder === 'string' && folder !== '';
  check(isFolder, 'The folder must be a path or a file: URL');
  return new FolderKeyStore(folder instanceof URL ? fileURLToPath(folder) : resolve(folder));
}

class FolderKeyStore implements KeyStore {
  constructor(private readonly folder: string) {}

  list(): string[] {
    return this.files()
      .filter((file) => file.endsWith(ENTRY_SUFFIX))
      .map((file) => file.slice(0, -ENTRY_SUFFIX.length));
  }

  read(name: string): string | undefined {
    const path = this.pathOf(name);
    return unlessMissing(() => {
      const stats = fs.statSync(path);
      // Such a thing is no entry of ours, and empty text is reported as a damaged one.
      return stats.isFile() && stats.size <= MAX_ENTRY_BYTES ? fs.readFileSync(path, 'utf8') : '';
    });
  }

  write(name: string, text: string): void {
    const partialPath = this.pathOf(name, `.${randomUUID()}.partial`);
    fs.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    try {
      withFile(partialPath, 'wx', (file) => {
        fs.writeFileSync(file, text);
        fs.fsyncSync(file);
      });
      fs.renameSync(partialPath, this.pathOf(name));
    } finally {
      fs.rmSync(partialPath, { force: true });
    }
    this.removePartialFiles();
    this.syncFolder();
  }

  remove(name: string): void {
    fs.rmSync(this.pathOf(name), { force: true });
    this.removePartialFiles(name);
    this.syncFolder();
  }

  private pathOf(name: string, suffix = ENTRY_SUFFIX): string {
    check(/^[0-9a-f-]+$/.test(name), "An entry's name may have only 0-9, a-f and dashes");
    return join(this.folder, name + suffix);
  }

  private files(): string[] {
    return unlessMissing(() => fs.readdirSync(this.folder)) ?? [];
  }

  /** Interrupted writes hold keys too. Removes the abandoned ones, and all of `removedName`. */
  private removePartialFiles(removedName?: string): void {
    for (const file of this.files()) {
      const name = PARTIAL_FILE.exec(file)?.[1];
      if (!name) continue;
      const path = join(this.folder, file);
      const ageMs = unlessMissing(() => Date.now() - fs.statSync(path).mtimeMs) ?? 0;
      if (name === removedName || ageMs > ABANDONED_AFTER_MS) fs.rmSync(path, { force: true });
    }
  }

  /** Makes a rename or a removal outlast a power cut. */
  private syncFolder(): void {
    try {
      withFile(this.folder, 'r', fs.fsyncSync);
    } catch {
      // Windows and some network file systems cannot sync a folder. The change itself is made.
    }
  }
}

function withFile(path: string, flags: string, use: (file: number) => void): void {
  const file = fs.openSync(path, flags, 0o600);
  try {
    use(file);
  } finally {
    fs.closeSync(file);
  }
}

function unlessMissing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}
