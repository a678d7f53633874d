import { CALLER_TAKES_SHORT_INPUTS } from '#workers/threads';
import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import type { AvailableDecoder, DecoderHost } from '../../codec-core/host.js';
import { callingThread } from '../../workers/calling-thread.js';
import { pool } from '../../workers/pool.js';

/** Frames times channels that decode in about the time that a worker takes to start. */
const SHORT_INPUT_SAMPLES = 2 ** 20;
/** The cost of opening a decoder, in the samples that could be decoded meanwhile. */
const MIN_CHARGE_SAMPLES = 2 ** 17;

/** How much more the calling thread may decode. Many short inputs add up, and then workers are worth starting. */
let budgetSamples = 4 * SHORT_INPUT_SAMPLES;

/** The pool, unless it is cold and the input so short that the calling thread would be done first. */
export function hostFor(sampleCount: number): DecoderHost {
  if (!CALLER_TAKES_SHORT_INPUTS) return pool;
  if (pool.isWarm || sampleCount > Math.min(SHORT_INPUT_SAMPLES, budgetSamples)) return pool;
  budgetSamples -= Math.max(sampleCount, MIN_CHARGE_SAMPLES);
  return callingThread;
}

/** With more lanes than this, feeding them is work enough for the calling thread. */
export const MAX_LANES_WITH_CALLER = 2;

export interface Workload {
  readonly description: CodecDescription;
  readonly decoder: AvailableDecoder;
  /** Infinite if it is not known. */
  readonly sampleCount: number;
  readonly isSplittable: boolean;
  /** The caller's cap. */
  readonly threads: number | undefined;
  /** The calling thread has nothing else to do, and so may save a worker's start. */
  readonly isCallerIdle: boolean;
}

/** Whether its code is the application's, and so may hang. */
export const isSupplied = ({ moduleUrl, needsWasmModule }: AvailableDecoder): boolean =>
  Boolean(moduleUrl || needsWasmModule);

/** Where each lane of a stream runs. */
export function hostsFor({
  description,
  decoder,
  sampleCount,
  isSplittable,
  threads,
  isCallerIdle,
}: Workload): DecoderHost[] {
  if (threads === 0 || pool.maxThreads === 0) return [callingThread];
  const laneCount = isSplittable && !decoder.moduleUrl ? Math.min(threads ?? Infinity, pool.maxThreads) : 1;
  const hosts = new Array<DecoderHost>(laneCount).fill(pool);
  // Only a worker can be stopped.
  if (isSupplied(decoder)) return hosts;
  if (isCallerIdle && laneCount <= MAX_LANES_WITH_CALLER) return hosts.with(0, callingThread);
  const mayRunHere = threads === undefined && !description.descriptor.hasLongPackets;
  return mayRunHere && hostFor(sampleCount) === callingThread ? [callingThread] : hosts;
}
