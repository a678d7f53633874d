import { DecantError, messageOf } from '../../codec-core/errors.js';
import { pool } from '../../workers/pool.js';
import type { DecodingFlags } from './flags.js';
import { labelOf, withSource } from './inputs.js';
import { openOutput } from './output.js';
import { fileIdentity, outputPaths } from './output-names.js';
import { decodeOptionsFor, startWorkers } from './setup.js';
import { Status } from './status.js';
import { report, UsageError } from './terminal.js';
import type { PcmFlags } from './write-pcm.js';

interface DecodeFlags extends DecodingFlags, PcmFlags {
  readonly output?: string;
}

/** `decant decode`. With several inputs, one that fails does not stop the rest. */
export async function runDecode(inputs: string[], flags: DecodeFlags): Promise<void> {
  startWorkers(inputs, flags);
  const [options, { writePcm }] = await Promise.all([decodeOptionsFor(flags), import('./write-pcm.js')]);
  const paths = outputPaths(inputs, flags.output, flags.raw ? '.pcm' : '.wav');
  if (paths[0] === '-' && process.stdout.isTTY) throw new UsageError('PCM is not for a terminal; use -o, or a pipe');
  const inputFiles = new Set(inputs.map(fileIdentity).filter((identity) => identity !== undefined));
  const status = new Status(inputs.length, flags.quiet);

  const decodeOne = (input: string, path: string): Promise<void> =>
    status.watch(labelOf(input), async (callbacks) => {
      if (path !== '-' && inputFiles.has(fileIdentity(path) ?? '')) {
        throw new DecantError(
          'IO',
          `The output ${JSON.stringify(path)} would replace an input; choose another with -o`,
        );
      }
      const output = await openOutput(path, flags.force);
      try {
        await withSource(input, flags, (source, network) =>
          writePcm(source, { ...options, ...network, ...callbacks }, output, flags, inputs.length === 1),
        );
        await output.commit();
      } finally {
        output.discard();
      }
    });

  if (inputs.length === 1) return decodeOne(inputs[0], paths[0]);
  const waiting = inputs.entries();
  const workThrough = async (): Promise<void> => {
    for (const [index, input] of waiting) {
      await decodeOne(input, paths[index]).catch((thrown) => {
        report(`${labelOf(input)}: ${messageOf(thrown)}`);
        process.exitCode = 1;
      });
    }
  };
  await Promise.all(Array.from({ length: Math.max(pool.maxThreads, 1) }, workThrough));
}
