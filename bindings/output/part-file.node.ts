// An output while it is being written. None outlives its run, unless that is killed; a later run then removes it.
import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { systemPath } from '../../containers/sources/system-path.node.js';

/** The process ID, the time, a count, and the scope in which the process ID holds. */
const PART_NAME = /^\.decant-(\d+)-[\da-z]+-\d+(?:-([\da-z]+))?\.part$/;
/** A run touches its files this often, so that one which another machine has left alone for a day has no run. */
const TOUCH_MS = 60_000;
const ABANDONED_MS = 24 * 3600_000;
const PERMISSION_BITS = 0o777;
const OWNER_BITS = 0o700;
const MAX_REMEMBERED_FOLDERS = 4096;

const unfinished = new Set<PartFile>();
const sweptFolders = new Set<string>();
/** Each thread has its own range. */
let partCount = threadId * 1e9;
let ownScope: string | undefined;

/** Tidying is never a reason to fail. */
function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Folders are shared between machines and containers, and each of those counts its processes from 1. */
function processScope(): string {
  const facts = [
    hostname(),
    attempt(() => fs.readFileSync('/proc/sys/kernel/random/boot_id', 'latin1')),
    attempt(() => fs.readlinkSync('/proc/self/ns/pid')),
  ];
  let hash = 0n;
  for (const byte of Buffer.from(facts.join())) hash = BigInt.asUintN(64, hash * 1_000_003n + BigInt(byte));
  return hash.toString(36);
}

function isRunning(processId: number): boolean {
  try {
    return process.kill(processId, 0);
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

/** Entry by entry, since a folder may hold millions. */
function* namesIn(folder: string): Generator<string> {
  const entries = attempt(() => fs.opendirSync(systemPath(folder), { bufferSize: 1024 }));
  for (let entry = attempt(() => entries?.readSync()); entry; entry = attempt(() => entries?.readSync()))
    yield entry.name;
  entries?.closeSync();
}

function removeAbandoned(folder: string): void {
  for (const name of namesIn(folder)) {
    const [, processId, scope] = PART_NAME.exec(name) ?? [];
    if (processId === undefined) continue;
    const path = systemPath(join(folder, name));
    attempt(() => {
      const isOld = Date.now() - fs.lstatSync(path).mtimeMs > ABANDONED_MS;
      if (scope === ownScope ? !isRunning(Number(processId)) : isOld) fs.unlinkSync(path);
    });
  }
}

export function removeUnfinished(): void {
  for (const part of unfinished) part.remove();
}

function watchOverParts(): void {
  ownScope = processScope();
  setInterval(() => {
    for (const { path } of unfinished) attempt(() => fs.utimesSync(systemPath(path), new Date(), new Date()));
  }, TOUCH_MS).unref();
  process.once('exit', removeUnfinished);
}

export class PartFile {
  readonly path: string;
  readonly fd: number;
  private isOpen = true;

  /** It gets the owner and the permissions of `model`, and is at no time open to more people than that is. */
  constructor(folder: string, model: fs.Stats | undefined) {
    if (ownScope === undefined) watchOverParts();
    if (!sweptFolders.has(folder)) removeAbandoned(folder);
    if (sweptFolders.size >= MAX_REMEMBERED_FOLDERS) sweptFolders.clear();
    sweptFolders.add(folder);
    this.path = join(folder, `.decant-${process.pid}-${Date.now().toString(36)}-${partCount++}-${ownScope}.part`);
    this.fd = fs.openSync(systemPath(this.path), 'wx', model && model.mode & OWNER_BITS);
    unfinished.add(this);
    if (!model) return;
    // Only root may give a file away, and not every file system has permissions.
    attempt(() => fs.fchownSync(this.fd, -1, model.gid));
    attempt(() => fs.fchownSync(this.fd, model.uid, -1));
    attempt(() => fs.fchmodSync(this.fd, model.mode & PERMISSION_BITS));
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    fs.closeSync(this.fd);
  }

  remove(): void {
    if (!unfinished.delete(this)) return;
    attempt(() => fs.unlinkSync(systemPath(this.path)));
    this.close();
  }
}
