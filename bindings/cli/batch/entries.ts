// The inputs that a command's arguments and its list stand for. They are found anew on each pass, and never held.
import { dirname, isAbsolute, normalize, sep } from 'node:path';
import type { DecantError } from '../../../codec-core/errors.js';
import { isUrl } from '../inputs.js';
import { report, UsageError } from '../terminal.js';
import { isFolder } from './files.js';
import type { WalkSettings } from './walk.js';

export interface Entry {
  readonly input: string;
  /** Where under the output folder its output belongs. */
  readonly relativeFolder?: string;
  /** For a folder that cannot be read. */
  readonly failure?: DecantError;
}

export interface BatchFlags extends WalkSettings {
  readonly filesFrom?: string;
  readonly quiet?: boolean;
}

export const namesFolder = (input: string): boolean => input !== '-' && isFolder(input);

/** Whether there may be more inputs than one. */
export function isBatch(inputs: readonly string[], { filesFrom }: BatchFlags): boolean {
  if (inputs.length === 0 && filesFrom === undefined) throw new UsageError("missing required argument 'INPUT'");
  const isMany = inputs.length > 1 || filesFrom !== undefined;
  if (isMany && inputs.includes('-')) throw new UsageError('Standard input and output take one input at a time');
  return isMany || namesFolder(inputs[0]);
}

/** A path that is absolute, or leads out of the working folder, would lead out of the output folder too. */
function listedEntry(input: string): Entry {
  if (input === '-') return { input: `.${sep}-` };
  const folder = normalize(dirname(input));
  const isMirrored = !isUrl(input) && !isAbsolute(folder) && folder.split(sep)[0] !== '..';
  return isMirrored ? { input, relativeFolder: folder } : { input };
}

export async function entriesOf(inputs: readonly string[], flags: BatchFlags): Promise<Iterable<Entry>> {
  const { walk } = await import('./walk.js');
  const list =
    flags.filesFrom === undefined ? [] : await (await import('./file-list.js')).readFileList(flags.filesFrom);
  let hasWarned = flags.quiet;
  return {
    *[Symbol.iterator]() {
      for (const input of inputs) yield* namesFolder(input) ? walk(input, flags) : [{ input }];
      for (const input of list) {
        // `find` lists folders beside their files, so walking them would take those twice, or ones that it left out.
        if (!isFolder(input)) yield listedEntry(input);
        else if (!hasWarned) {
          hasWarned = true;
          report(`warning: Folders in the list, such as ${JSON.stringify(input)}, are passed over`);
        }
      }
    },
  };
}
