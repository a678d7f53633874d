import { type BigIntStats, mkdirSync, statSync } from 'node:fs';
import { fileFailure } from '../../../containers/sources/file-source.node.js';
import { systemPath } from '../../../containers/sources/system-path.node.js';

/** Of what a path leads to; undefined if there is nothing, or it cannot be reached. Opening it will say why. */
export function statsOf(path: string): BigIntStats | undefined {
  try {
    return statSync(systemPath(path), { bigint: true, throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The same for every link to a file. */
export const identityOf = (stats: BigIntStats | undefined): string | undefined => stats && `${stats.dev}:${stats.ino}`;

export const fileIdentity = (path: string): string | undefined => identityOf(statsOf(path));

export const isFolder = (path: string): boolean => statsOf(path)?.isDirectory() ?? false;

export function makeFolder(path: string): void {
  try {
    mkdirSync(systemPath(path), { recursive: true });
  } catch (thrown) {
    throw fileFailure(`Cannot make the folder ${JSON.stringify(path)}`, thrown);
  }
}
