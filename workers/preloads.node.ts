// A worker inherits Node's flags, and would run the application's preloads again: one that opens a port would fail.
import type { WorkerOptions } from 'node:worker_threads';

/** Each takes a value. With the last ones, which are for the main script, a worker refuses to run its own. */
const UNWANTED_FLAG =
  /^(-r|--require|--import|--loader|--experimental[-_]loader|--input[-_]type|-e|--eval|-p|--print)(=|$)/;
const PRELOAD_FLAG = /^(-r|--require|--import|--loader|--experimental[-_]loader)(=|$)/;

/** As Node splits `NODE_OPTIONS`, but with the quotes left in. */
const optionWords = (): string[] => process.env.NODE_OPTIONS?.match(/(?:[^ "]|"(?:\\.|[^"\\])*")+/g) ?? [];
const unquoted = (word: string): string => word.replaceAll('"', '');

function keepFlags(words: readonly string[], isWanted: (flag: string) => boolean): string[] {
  let isKept = true;
  // A word that is no flag is the value of the one before.
  return words.filter((word) => {
    if (unquoted(word).startsWith('-')) isKept = isWanted(unquoted(word));
    return isKept;
  });
}

export function hasPreloads(): boolean {
  return [...process.execArgv, ...optionWords()].some((word) => PRELOAD_FLAG.test(unquoted(word)));
}

/** Calls `start` with the options for a worker that has the process's flags but for its preloads. */
export function withoutPreloads<Result>(start: (options: WorkerOptions) => Result): Result {
  if (!hasPreloads() && !process.execArgv.some((word) => word.startsWith('--input'))) return start({});
  const startWithout = (refused: readonly string[]): Result => {
    const isWanted = (flag: string): boolean => !UNWANTED_FLAG.test(flag) && !refused.includes(flag.split('=')[0]);
    const env = { ...process.env, NODE_OPTIONS: keepFlags(optionWords(), isWanted).join(' ') };
    return start({ execArgv: keepFlags(process.execArgv, isWanted), env });
  };
  const refused: string[] = [];
  for (;;) {
    try {
      return startWithout(refused);
    } catch (thrown) {
      // Flags of the whole process, which hold for a worker anyway, cannot be given to one. The error names them.
      const { code, message } = thrown as NodeJS.ErrnoException;
      const named = code === 'ERR_WORKER_INVALID_EXEC_ARGV' ? (message.match(/--[\w-]+/g) ?? []) : [];
      if (named.every((flag) => refused.includes(flag))) throw thrown;
      refused.push(...named);
    }
  }
}
