import { dirname } from 'node:path';
import { DecantError, messageOf } from '../../codec-core/errors.js';
import type { SampleType } from '../../codec-core/format.js';
import type { Warning } from '../../containers/container.js';
import { callerSlices } from '../../workers/calling-thread.js';
import { pool } from '../../workers/pool.js';
import { type DecodeToOptions, decodeToOutput } from '../output/decode-to.js';
import { OutputExists } from '../output/file-output.node.js';
import { type BatchFlags, entriesOf, isBatch } from './batch/entries.js';
import { fileIdentity, identityOf, makeFolder, statsOf } from './batch/files.js';
import type { Job } from './batch/plan.js';
import type { DecodingFlags } from './flags.js';
import { labelOf, withSource } from './inputs.js';
import { openOutput, print } from './output.js';
import { misnamedOutput, type NamingFlags, onlyOutput, prepareOutputFolder } from './output-names.js';
import { decodeOptionsFor, startWorkers } from './setup.js';
import { Status } from './status.js';
import { errorFields, jsonText, report, UsageError } from './terminal.js';

interface DecodeFlags extends DecodingFlags, NamingFlags, Omit<BatchFlags, 'rawInput'> {
  readonly format?: SampleType;
  readonly skipExisting?: boolean;
  readonly json?: boolean;
}

/** What the jobs of one run share. */
interface Run {
  readonly flags: DecodeFlags;
  readonly options: DecodeToOptions;
  readonly status: Status;
  readonly isBatch: boolean;
  isInput(identity: string): boolean;
}

/** While one file is opened or closed, another keeps its worker busy. */
const JOBS_PER_THREAD = 2;
/** As many as a result keeps. */
const MAX_JSON_WARNINGS = 1000;

/** Resolves to the frames that were written, or to null if the job is skipped. */
async function decodeJob(
  job: Job,
  run: Run,
  callbacks: Pick<DecodeToOptions, 'onWarning' | 'onProgress'>,
): Promise<number | null> {
  const { flags } = run;
  const { input, output: path, failure } = job;
  if (failure || path === null) throw failure;
  const existing = path === '-' ? undefined : statsOf(path);
  const identity = identityOf(existing);
  if (flags.skipExisting && existing?.isFile() && identity !== fileIdentity(input)) return null;
  if (identity && run.isInput(identity)) {
    throw new DecantError('IO', `The output ${JSON.stringify(path)} would replace an input; choose another with -o`);
  }
  if (job.relativeFolder && flags.output !== undefined && statsOf(input)) makeFolder(dirname(path));
  const misnaming = misnamedOutput(path, flags);
  if (misnaming) callbacks.onWarning?.(misnaming);
  try {
    const output = openOutput(path, flags.force);
    const result = await withSource(input, flags, (source, network) =>
      decodeToOutput(source, output, { ...run.options, ...network, ...callbacks }, !run.isBatch),
    );
    return result.frameCount;
  } catch (thrown) {
    // Another process has got there first.
    if (flags.skipExisting && thrown instanceof OutputExists) return null;
    throw thrown;
  }
}

/** In a batch, an input that fails does not stop the rest. */
async function runJob(job: Job, run: Run): Promise<void> {
  const input = labelOf(job.input);
  const warnings: Warning[] = [];
  const outcome = await run.status
    .watch(input, ({ onProgress, onWarning }) => {
      const keep = (warning: Warning): void => {
        if (warnings.length < MAX_JSON_WARNINGS) warnings.push(warning);
        onWarning?.(warning);
      };
      return decodeJob(job, run, { onProgress, onWarning: keep });
    })
    .then(
      (frameCount) => ({ status: frameCount === null ? 'skipped' : 'done', frameCount, thrown: undefined }),
      (thrown: unknown) => ({ status: 'failed', frameCount: null, thrown }),
    );
  const { status, frameCount, thrown } = outcome;
  if (run.flags.json) {
    const error = status === 'failed' ? errorFields(thrown) : null;
    await print(jsonText({ input, output: job.output, status, frameCount, warnings, error }));
  }
  if (status !== 'failed') return;
  if (!run.isBatch) throw thrown;
  report(`${input}: ${messageOf(thrown)}`);
  process.exitCode = 1;
}

function decodeOne(input: string, flags: DecodeFlags, options: DecodeToOptions): Promise<void> {
  const output = onlyOutput(input, flags);
  if (output === '-' && flags.json)
    throw new UsageError('--json and the audio cannot both go to standard output; use -o');
  if (output === '-' && process.stdout.isTTY) throw new UsageError('PCM is not for a terminal; use -o, or a pipe');
  const isInput = (identity: string): boolean => identity === fileIdentity(input);
  return runJob({ input, output }, { flags, options, status: new Status(flags.quiet), isBatch: false, isInput });
}

async function decodeBatch(inputs: readonly string[], flags: DecodeFlags, options: DecodeToOptions): Promise<void> {
  const { inputFinder, numberedJobs, resumableJobs } = await import('./batch/plan.js');
  const entries = await entriesOf(inputs, flags);
  prepareOutputFolder(inputs, flags);
  const status = new Status(flags.quiet, entries);
  const run = { flags, options, status, isBatch: true, isInput: inputFinder(entries) };
  const jobs = flags.skipExisting ? resumableJobs(entries, flags) : numberedJobs(entries, flags);
  const workThrough = async (): Promise<void> => {
    for (const job of jobs) {
      await runJob(job, run);
      // Skipping waits for nothing, and a signal must still be heard.
      if (callerSlices.isOver) await callerSlices.next();
    }
  };
  await Promise.all(Array.from({ length: Math.max(JOBS_PER_THREAD * pool.maxThreads, 1) }, workThrough));
  if (status.doneCount === 0 && !flags.quiet) report('warning: There is no input with an audio or video extension');
}

/** `decant decode`. */
export async function runDecode(inputs: string[], flags: DecodeFlags): Promise<void> {
  const isMany = isBatch(inputs, flags);
  startWorkers(inputs, flags, isMany);
  const options = { ...(await decodeOptionsFor(flags)), raw: flags.raw, sampleFormat: flags.format };
  return isMany ? decodeBatch(inputs, flags, options) : decodeOne(inputs[0], flags, options);
}
