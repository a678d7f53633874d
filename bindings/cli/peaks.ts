import { basename, extname } from 'node:path';
import { DecantError } from '../../codec-core/errors.js';
import type { Output } from '../output/output.js';
import { measurePeaks } from '../peaks/peaks.js';
import { DEFAULT_WIDTH_PX, laneWidthPx, peaksToSvg } from '../peaks/svg.js';
import type { WaveformLike } from '../peaks/waveform.js';
import { fileIdentity } from './batch/files.js';
import type { DecodingFlags } from './flags.js';
import { fileNameOf, withSource } from './inputs.js';
import { openOutput } from './output.js';
import { decodeOptionsFor, startWorkers } from './setup.js';
import { Status } from './status.js';
import { UsageError } from './terminal.js';

const VALUES_PER_WRITE = 8 * 1024;

type PeaksFormat = 'json' | 'svg';

interface PeaksFlags extends DecodingFlags {
  readonly output: string;
  readonly format?: PeaksFormat;
  readonly framesPerBucket?: number;
  readonly buckets?: number;
  readonly bits?: '8' | '16';
  readonly width?: number;
}

function formatOf({ format, output }: PeaksFlags): PeaksFormat {
  const named = format ?? (output === '-' ? 'json' : extname(output).slice(1).toLowerCase());
  if (named === 'json' || named === 'svg') return named;
  throw new UsageError('The output must end in .json or .svg; for another name, give --format');
}

/** In pieces, because the text of a long recording is many times the size of its values. */
async function writeJson({ data, ...header }: WaveformLike<Int16Array>, output: Output): Promise<void> {
  await output.write(Buffer.from(`${JSON.stringify(header).slice(0, -1)},"data":[`));
  for (let start = 0; start < data.length; start += VALUES_PER_WRITE) {
    await output.write(Buffer.from(`${start ? ',' : ''}${data.subarray(start, start + VALUES_PER_WRITE).join()}`));
  }
  await output.write(Buffer.from(']}\n'));
}

/** `decant peaks`. */
export async function runPeaks(input: string, flags: PeaksFlags): Promise<void> {
  const { output: path, framesPerBucket, start, width = DEFAULT_WIDTH_PX } = flags;
  const format = formatOf(flags);
  startWorkers([input], flags);
  const options = await decodeOptionsFor(flags);
  const bucketCount = flags.buckets ?? (format === 'svg' && !framesPerBucket ? laneWidthPx(width) : undefined);
  const bits = flags.bits === '8' ? 8 : 16;
  if (path !== '-' && fileIdentity(path) && fileIdentity(path) === fileIdentity(input)) {
    throw new DecantError('IO', `The output ${JSON.stringify(path)} would replace the input; choose another with -o`);
  }

  const output = openOutput(path, flags.force);
  try {
    await new Status(flags.quiet).watch(input, async (callbacks) => {
      const peaksOptions = { ...options, ...callbacks, framesPerBucket, bucketCount, bits } as const;
      const waveform = await withSource(input, flags, (source, network) =>
        measurePeaks(source, { ...peaksOptions, ...network }),
      );
      const title = input === '-' ? undefined : basename(fileNameOf(input));
      if (format === 'json') await writeJson(waveform, output);
      else await output.write(Buffer.from(peaksToSvg(waveform, { width, start, title })));
    });
    await output.commit();
  } finally {
    output.discard();
  }
}
