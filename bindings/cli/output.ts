import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { DecantError } from '../../codec-core/errors.js';
import { fileFailure } from '../../containers/sources/file-source.node.js';

const STDOUT_FD = 1;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Where a command's result goes. A file appears whole, at `commit`, or not at all. */
export interface Output {
  /** The bytes may be reused once this resolves. */
  write(bytes: Uint8Array): Promise<void>;
  /** Replaces the first bytes, and returns true, if the output is a file. */
  rewriteStart(bytes: Uint8Array): boolean;
  commit(): void;
  /** Removes what was written, unless it was committed. */
  discard(): void;
}

const unfinished = new Set<Output>();
let temporaryCount = 0;

function discardUnfinished(): void {
  for (const output of unfinished) output.discard();
}

function cleanUpOnExit(): void {
  process.once('exit', discardUnfinished);
  for (const signal of SIGNALS) {
    process.once(signal, () => {
      discardUnfinished();
      if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
      // The process ends by the signal and not by an exit code, so that a calling shell stops too.
      process.kill(process.pid, signal);
    });
  }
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
function writing<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (thrown) {
    throw thrown instanceof DecantError ? thrown : fileFailure(`Cannot write ${JSON.stringify(path)}`, thrown);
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

/** Writes under a temporary name in the same folder. */
function fileOutput(path: string, force: boolean): Output {
  if (temporaryCount === 0) cleanUpOnExit();
  const temporaryPath = join(
    dirname(path),
    `.decant-${process.pid}-${Date.now().toString(36)}-${temporaryCount++}.part`,
  );
  const fd = fs.openSync(temporaryPath, 'wx');
  let isOpen = true;
  const close = (): void => {
    if (!isOpen) return;
    isOpen = false;
    fs.closeSync(fd);
  };
  const output: Output = {
    write: async (bytes) => writing(path, () => writeFully(fd, bytes, null)),
    rewriteStart(bytes) {
      writing(path, () => writeFully(fd, bytes, 0));
      return true;
    },
    commit() {
      writing(path, () => {
        close();
        (force ? fs.renameSync : moveWithoutReplacing)(temporaryPath, path);
      });
      output.discard();
    },
    discard() {
      unfinished.delete(output);
      fs.rmSync(temporaryPath, { force: true });
      close();
    },
  };
  unfinished.add(output);
  return output;
}

/** A device or a named pipe, which is written to and never replaced. */
function deviceOutput(path: string): Output {
  const fd = fs.openSync(path, 'w');
  let isOpen = true;
  const close = (): void => {
    if (isOpen) fs.closeSync(fd);
    isOpen = false;
  };
  const write = async (bytes: Uint8Array): Promise<void> => writing(path, () => writeFully(fd, bytes, null));
  return { write, rewriteStart: () => false, commit: close, discard: close };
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
export function openOutput(path: string, force = false): Output {
  if (path === '-') return standardOutput();
  return writing(path, () => {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) return deviceOutput(path);
    if (existing && !force) throw alreadyExists(path);
    return fileOutput(existing ? fs.realpathSync(path) : path, force);
  });
}

/** Writes a whole text and a line break to standard output. */
export function print(text: string): Promise<void> {
  return standardOutput().write(Buffer.from(`${text}\n`));
}
