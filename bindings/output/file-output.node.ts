import * as fs from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { DecantError } from '../../codec-core/errors.js';
import { fileFailure, isBlockingAllowed } from '../../containers/sources/file-source.node.js';
import { fromSystemPath, systemPath } from '../../containers/sources/system-path.node.js';
import type { Output } from './output.js';
import { PartFile } from './part-file.node.js';

/** The output is there already, and may not be replaced. */
export class OutputExists extends DecantError {
  constructor(path: string) {
    super('IO', `${JSON.stringify(path)} already exists; use --force to replace it`);
  }
}

export function writeFully(fd: number, bytes: Uint8Array, position: number | null): void {
  for (let done = 0; done < bytes.length; ) {
    done += fs.writeSync(fd, bytes, done, bytes.length - done, position === null ? null : position + done);
  }
}

/** Gives any failure of the system a plain message that names the file. */
function cannotWrite(path: string, thrown: unknown): never {
  throw thrown instanceof DecantError ? thrown : fileFailure(`Cannot write ${JSON.stringify(path)}`, thrown);
}

function writing<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (thrown) {
    return cannotWrite(path, thrown);
  }
}

/** Unlike `rename`, `link` fails if a file has appeared meanwhile. Not every file system has it. */
function move(from: string, to: string, mayReplace: boolean): void {
  const [source, target] = [systemPath(from), systemPath(to)];
  try {
    (mayReplace ? fs.renameSync : fs.linkSync)(source, target);
  } catch (thrown) {
    if (mayReplace) throw thrown;
    if (fs.lstatSync(target, { throwIfNoEntry: false })) throw new OutputExists(to);
    fs.renameSync(source, target);
  }
}

/** Writes under a temporary name in the same folder. The file takes over the permissions of one that it replaces. */
function fileOutput(path: string, mayReplace: boolean, replaced: fs.Stats | undefined): Output {
  let made: PartFile | undefined;
  // It is made at the first write, so that calls which wait for their turn hold no file handle.
  const part = (): PartFile => (made ??= writing(path, () => new PartFile(dirname(path), replaced)));
  return {
    isFile: true,
    async write(bytes) {
      if (isBlockingAllowed()) writing(path, () => writeFully(part().fd, bytes, null));
      else await promisify(fs.writeFile)(part().fd, bytes).catch((thrown) => cannotWrite(path, thrown));
    },
    rewriteStart(bytes) {
      writing(path, () => writeFully(part().fd, bytes, 0));
      return true;
    },
    commit() {
      writing(path, () => {
        part().close();
        move(part().path, path, mayReplace);
      });
      part().remove();
    },
    discard: () => made?.remove(),
  };
}

/** A device or a named pipe, which is written to and never replaced. It can block, so this thread does not wait on it. */
function deviceOutput(path: string): Output {
  const fail = (thrown: unknown): never => cannotWrite(path, thrown);
  const device: Promise<FileHandle> = open(systemPath(path), 'w');
  device.catch(() => {});
  return {
    write: (bytes) => device.then((handle) => handle.writeFile(bytes)).catch(fail),
    rewriteStart: () => false,
    commit: () => device.then((handle) => handle.close()).catch(fail),
    discard: () => void device.then((handle) => handle.close()).catch(() => {}),
  };
}

export function pathOutput(path: string, mayReplace: boolean): Output {
  return writing(path, () => {
    const existing = fs.statSync(systemPath(path), { throwIfNoEntry: false });
    if (!existing) return fileOutput(path, mayReplace, undefined);
    if (!existing.isFile()) return deviceOutput(path);
    if (!mayReplace) throw new OutputExists(path);
    return fileOutput(fromSystemPath(fs.realpathSync.native(systemPath(path), 'buffer')), mayReplace, existing);
  });
}
