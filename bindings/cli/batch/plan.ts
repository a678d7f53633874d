// Gives each input of a batch its output.
import { resolve } from 'node:path';
import { DecantError } from '../../../codec-core/errors.js';
import { labelOf } from '../inputs.js';
import { type NamingFlags, naturalOutput } from '../output-names.js';
import { report } from '../terminal.js';
import type { Entry } from './entries.js';
import { fileIdentity } from './files.js';
import { fingerprintOf, TextTable } from './text-table.js';

export interface Job extends Entry {
  readonly output: string | null;
}

/** In place of the fingerprint of an output's input. */
const CLASHES = -1;

/** Some file systems ignore case and the form of accents. */
const keyOf = (path: string): string => resolve(path).normalize().toLowerCase();

/** Inputs that would share an output get `-2`, `-3` and so on. */
export function* numberedJobs(
  entries: Iterable<Entry>,
  flags: NamingFlags & { readonly quiet?: boolean },
): Generator<Job> {
  const lastNumbers = new TextTable();
  for (const entry of entries) {
    if (entry.failure) {
      yield { ...entry, output: null };
      continue;
    }
    const wanted = naturalOutput(entry, flags);
    let output = wanted;
    let number = lastNumbers.get(keyOf(wanted)) ?? 0;
    if (number > 0) {
      do output = naturalOutput(entry, flags, `-${++number}`);
      while (lastNumbers.get(keyOf(output)));
      lastNumbers.set(keyOf(wanted), number);
      if (!flags.quiet)
        report(
          `${labelOf(entry.input)}: writing ${JSON.stringify(output)}, since another input has ${JSON.stringify(wanted)}`,
        );
    }
    lastNumbers.set(keyOf(output), 1);
    yield { ...entry, output };
  }
}

/**
 * For resuming, an output's name depends on its own input alone. Of inputs that would share one, none is decoded or skipped,
 * since nothing tells whose audio an earlier run has put there.
 */
export function* resumableJobs(entries: Iterable<Entry>, flags: NamingFlags): Generator<Job> {
  const owners = new TextTable();
  const claim = (entry: Entry, output: string): boolean => {
    const claimant = fingerprintOf(resolve(entry.input));
    const isAlone = (owners.get(keyOf(output)) ?? claimant) === claimant;
    owners.set(keyOf(output), isAlone ? claimant : CLASHES);
    return isAlone;
  };
  for (const entry of entries) if (!entry.failure) claim(entry, naturalOutput(entry, flags));
  for (const entry of entries) {
    const output = entry.failure ? null : naturalOutput(entry, flags);
    if (output === null || claim(entry, output)) yield { ...entry, output };
    else yield { ...entry, output, failure: clash(output) };
  }
}

function clash(output: string): DecantError {
  const remedy = 'rename one, or give their folder or a list of relative paths, whose tree is mirrored';
  return new DecantError(
    'IO',
    `Another input has the same output, ${JSON.stringify(output)}, so --skip-existing cannot tell whose it is; ${remedy}`,
  );
}

/** Tells whether a file is one of the inputs. They are looked at only once that is asked. */
export function inputFinder(entries: Iterable<Entry>): (identity: string) => boolean {
  let identities: TextTable | undefined;
  return (identity) => {
    if (!identities) {
      identities = new TextTable();
      for (const { input } of entries) identities.set(fileIdentity(input) ?? '', 1);
    }
    return identities.get(identity) !== undefined;
  };
}
