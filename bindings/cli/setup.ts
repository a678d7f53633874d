import { messageOf } from '../../codec-core/errors.js';
import { allowBlocking } from '../../containers/sources/file-source.node.js';
import { pool } from '../../workers/pool.js';
import { MAX_LANES_WITH_CALLER } from '../lanes/hosts.js';
import type { DecodeOptions } from '../options.js';
import type { DecodingFlags } from './flags.js';
import { headersOf } from './inputs.js';
import { UsageError } from './terminal.js';
import { workersWorth } from './warm-up.js';

/** Starts the workers first, so that they load while this thread does. */
export function startWorkers(inputs: readonly string[], { threads }: DecodingFlags, isBatch = false): void {
  allowBlocking();
  if (threads !== undefined) pool.configure({ maxThreads: threads });
  // On few cores, this thread decodes too.
  const usedCount = pool.maxThreads <= MAX_LANES_WITH_CALLER && !isBatch ? pool.maxThreads - 1 : Infinity;
  pool.warmUp(Math.min(workersWorth(inputs), usedCount));
}

/** The library's options for these flags. It also loads what they name: keys, and the fdk-aac build. */
export async function decodeOptionsFor(flags: DecodingFlags): Promise<DecodeOptions> {
  const { start, end, rate: sampleRate, channels: channelCount, track, decoder, gapless, rawInput, strict } = flags;
  if ((start ?? 0) > (end ?? Infinity)) throw new UsageError('--start is after --end');
  if (flags.fdkWasm !== undefined) await (await import('../fdk-aac.js')).registerFdkAac(flags.fdkWasm);
  if (decoder !== undefined) await checkDecoderName(decoder);
  const hasKeys = (flags.key ?? flags.keysFile ?? flags.licenseUrl) !== undefined;
  const keyOptions = hasKeys && (await (await import('./keys.js')).keyOptionsFor(flags));
  // A bad one is wrong usage, and not the failure of one input.
  headersOf(flags);
  const { pickChannels, speed, timeline } = flags;
  const shaping = { start, end, timeline, pickChannels, sampleRate, channelCount, speed };
  return { ...shaping, track, decoder, gapless, rawInput, strict, ...keyOptions };
}

async function checkDecoderName(name: string): Promise<void> {
  const { decoderNamed, getCapabilities } = await import('../decoders.js');
  try {
    decoderNamed(name);
  } catch (thrown) {
    throw getCapabilities().some((known) => known.name === name) ? thrown : new UsageError(messageOf(thrown));
  }
}
