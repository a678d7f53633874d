import { mkdirSync, statSync } from 'node:fs';
import { join, parse, resolve, sep } from 'node:path';
import { fileFailure } from '../../containers/sources/file-source.node.js';
import { fileNameOf } from './inputs.js';
import { UsageError } from './terminal.js';

/** What a path leads to, the same for every link to it; undefined if there is nothing. */
export function fileIdentity(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

function namesFolder(path: string): boolean {
  return path.endsWith(sep) || path.endsWith('/') || (fileIdentity(path) !== undefined && statSync(path).isDirectory());
}

function makeFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
  } catch (thrown) {
    throw fileFailure(`Cannot make the folder ${JSON.stringify(path)}`, thrown);
  }
}

/** An output for each input. Inputs that would share one get `-2`, `-3` and so on. */
export function outputPaths(inputs: readonly string[], given: string | undefined, extension: string): string[] {
  if (inputs.length > 1 && (given === '-' || inputs.includes('-'))) {
    throw new UsageError('Standard input and output take one input at a time');
  }
  if (inputs.length === 1 && given !== undefined && (given === '-' || !namesFolder(given))) return [given];
  if (given === undefined && inputs[0] === '-') return ['-'];
  if (given !== undefined && !namesFolder(given) && (given.endsWith(extension) || fileIdentity(given))) {
    throw new UsageError('With several inputs, -o must name a folder');
  }
  if (given !== undefined) makeFolder(given);

  // Some file systems ignore case and the form of accents.
  const keyOf = (path: string): string => resolve(path).normalize().toLowerCase();
  const taken = new Set<string>();
  return inputs.map((input) => {
    const { dir, name } = parse(fileNameOf(input));
    let path = join(given ?? dir, name + extension);
    for (let number = 2; taken.has(keyOf(path)); number++) path = join(given ?? dir, `${name}-${number}${extension}`);
    taken.add(keyOf(path));
    return path;
  });
}
