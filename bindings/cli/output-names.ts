import { extname, join, parse, sep } from 'node:path';
import type { Warning } from '../../containers/container.js';
import { type Entry, namesFolder } from './batch/entries.js';
import { fileIdentity, isFolder, makeFolder } from './batch/files.js';
import { fileNameOf } from './inputs.js';
import { UsageError } from './terminal.js';

const RAW_EXTENSION = /^\.(pcm|raw|[su](8|16|24|32)(le)?|f32(le)?)$/i;
const WAV_EXTENSION = /^\.(wave?|rf64|bwf)$/i;
const OTHER_EXTENSION =
  /^\.(aac|ac3|aif[cf]?|amr|ape|au|caf|flac|m4[ab]|mk[av]|mov|mp[234]|og[ag]|opus|w64|web[am]|wma|wv)$/i;

export interface NamingFlags {
  readonly output?: string;
  readonly raw?: boolean;
}

const extensionOf = ({ raw }: NamingFlags): string => (raw ? '.pcm' : '.wav');
const meansFolder = (path: string): boolean => path.endsWith(sep) || path.endsWith('/') || isFolder(path);

/** In the output folder, or else beside the input. `suffix` goes before the extension. */
export function naturalOutput({ input, relativeFolder = '' }: Entry, flags: NamingFlags, suffix = ''): string {
  const { dir, name } = parse(fileNameOf(input));
  const file = name + suffix + extensionOf(flags);
  return flags.output === undefined ? join(dir, file) : join(flags.output, relativeFolder, file);
}

export function onlyOutput(input: string, flags: NamingFlags): string {
  const { output } = flags;
  if (output === undefined) return input === '-' ? '-' : naturalOutput({ input }, flags);
  if (output === '-' || !meansFolder(output)) return output;
  makeFolder(output);
  return naturalOutput({ input }, flags);
}

export function prepareOutputFolder(inputs: readonly string[], flags: NamingFlags): void {
  const { output } = flags;
  const folders = inputs.filter(namesFolder);
  if (output === undefined) {
    if (folders.length > 0)
      throw new UsageError(`${JSON.stringify(folders[0])} is a directory; name a folder for its outputs with -o`);
    return;
  }
  if (output === '-') throw new UsageError('Standard input and output take one input at a time');
  if (!meansFolder(output) && (output.endsWith(extensionOf(flags)) || fileIdentity(output))) {
    throw new UsageError('With several inputs, -o must name a folder');
  }
  if (folders.some((folder) => fileIdentity(folder) === fileIdentity(output))) {
    throw new UsageError('-o must name another folder than the input, or outputs would be taken for inputs');
  }
  makeFolder(output);
}

/** For an output whose name promises another format than it gets. */
export function misnamedOutput(path: string, { raw }: NamingFlags): Warning | undefined {
  const extension = extname(path);
  const warning = (advice: string): Warning => ({
    code: 'UNKNOWN_OPTION',
    message: `The output ends in ${extension}, but is ${raw ? 'bare PCM' : 'WAV'}; ${advice}`,
  });
  if (OTHER_EXTENSION.test(extension)) return warning(`Decant does not encode. Did you mean ${extensionOf({ raw })}?`);
  if (raw) return WAV_EXTENSION.test(extension) ? warning('did you mean to leave out --raw?') : undefined;
  return RAW_EXTENSION.test(extension) ? warning('did you mean --raw?') : undefined;
}
