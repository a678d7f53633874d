import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { DecantError } from '../../codec-core/errors.js';
import { fileFailure } from '../../containers/sources/file-source.node.js';
import { PartFile } from './part-file.js';

const STDOUT_FD = 1;

/** Where a command's result goes. A file appears whole, at `commit`, or not at all. */
export interface Output {
  /** The bytes may be reused once this resolves. */
  write(bytes: Uint8Array): Promise<void>;
  /** Replaces the first bytes, and returns true, if the output is a file. */
  rewriteStart(bytes: Uint8Array): boolean;
  commit(): void | Promise<void>;
  /** Removes what was written, unless it was committed. */
  discard(): void;
}

function writeFully(fd: number, bytes: Uint8Array, position: number | null): void {
  for (let done = 0; done < bytes.length; ) {
    done += fs.writeSync(fd, bytes, done, bytes.length - done, position === null ? null : position + done);
  }
}

function alreadyExists(path: string): DecantError {
  return new DecantError('IO', `${JSON.stringify(path)} already exists; use --force to replace it`);
}

/** Gives any failure of the system a plain message that names the file. */
function cannotWrite(path: string, thrown: unknown): DecantError {
  return thrown instanceof DecantError ? thrown : fileFailure(`Cannot write ${JSON.stringify(path)}`, thrown);
}

function writing<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (thrown) {
    throw cannotWrite(path, thrown);
  }
}

/** Unlike `rename`, `link` fails if a file has appeared meanwhile. Not every file system has it. */
function moveWithoutReplacing(from: string, to: string): void {
  try {
    fs.linkSync(from, to);
  } catch {
    if (fs.lstatSync(to, { throwIfNoEntry: false })) throw alreadyExists(to);
    fs.renameSync(from, to);
  }
}

/** Writes under a temporary name in the same folder. The file takes over the permissions of one that it replaces. */
function fileOutput(path: string, force: boolean, replaced: fs.Stats | undefined): Output {
  const part = new PartFile(dirname(path), replaced);
  return {
    write: async (bytes) => writing(path, () => writeFully(part.fd, bytes, null)),
    rewriteStart(bytes) {
      writing(path, () => writeFully(part.fd, bytes, 0));
      return true;
    },
    commit() {
      writing(path, () => {
        part.close();
        (force ? fs.renameSync : moveWithoutReplacing)(part.path, path);
      });
      part.remove();
    },
    discard: () => part.remove(),
  };
}

/** A device or a named pipe, which is written to and never replaced. It can block, so this thread does not wait on it. */
async function deviceOutput(path: string): Promise<Output> {
  const fail = (thrown: unknown): never => {
    throw cannotWrite(path, thrown);
  };
  const device = await open(path, 'w').catch(fail);
  return {
    write: (bytes) => device.writeFile(bytes).catch(fail),
    rewriteStart: () => false,
    commit: () => device.close().catch(fail),
    discard: () => void device.close().catch(() => {}),
  };
}

export function standardOutput(): Output {
  let writtenBytes = 0;
  return {
    write: (bytes) =>
      new Promise((resolve, reject) => {
        writtenBytes += bytes.length;
        process.stdout.write(bytes, (error) =>
          error ? reject(fileFailure('Cannot write the output', error)) : resolve(),
        );
      }),
    rewriteStart(bytes) {
      const stats = fs.fstatSync(STDOUT_FD);
      if (!stats.isFile() || stats.size !== writtenBytes) return false;
      writeFully(STDOUT_FD, bytes, 0);
      // If the shell opened the file for appending, the bytes went to its end and not to its start.
      if (fs.fstatSync(STDOUT_FD).size === writtenBytes) return true;
      fs.ftruncateSync(STDOUT_FD, writtenBytes);
      return false;
    },
    commit() {},
    discard() {},
  };
}

/** `-` is standard output. */
export async function openOutput(path: string, force = false): Promise<Output> {
  if (path === '-') return standardOutput();
  return writing<Output | Promise<Output>>(path, () => {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) return deviceOutput(path);
    if (existing && !force) throw alreadyExists(path);
    return fileOutput(existing ? fs.realpathSync(path) : path, force, existing);
  });
}

/** Writes a whole text and a line break to standard output. */
export function print(text: string): Promise<void> {
  return standardOutput().write(Buffer.from(`${text}\n`));
}
