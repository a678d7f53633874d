import { pathOutput } from '../output/file-output.node.js';
import type { Output } from '../output/output.js';
import { removeUnfinished } from '../output/part-file.node.js';
import { nodeStreamOutput } from '../output/stream-output.node.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

let isTidyingUp = false;

function tidyUpOnSignals(): void {
  isTidyingUp = true;
  for (const signal of SIGNALS) {
    process.once(signal, () => {
      removeUnfinished();
      if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
      // The process ends by the signal and not by an exit code, so that a calling shell stops too.
      process.kill(process.pid, signal);
    });
  }
}

/** `-` is standard output. */
export function openOutput(path: string, force = false): Output {
  if (path === '-') return nodeStreamOutput(process.stdout);
  const output = pathOutput(path, force);
  if (output.isFile && !isTidyingUp) tidyUpOnSignals();
  return output;
}

/** Writes a whole text and a line break to standard output. */
export async function print(text: string): Promise<void> {
  const output = openOutput('-');
  // The text may share a terminal with the progress bar.
  if (process.stdout.isTTY && process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  await output.write(Buffer.from(`${text}\n`));
  await output.commit();
}
