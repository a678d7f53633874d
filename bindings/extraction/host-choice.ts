import { CALLER_TAKES_SHORT_INPUTS } from '#workers/threads';
import type { DecoderHost } from '../../codec-core/host.js';
import { callingThread } from '../../workers/calling-thread.js';
import { pool } from '../../workers/pool.js';

/** Frames times channels that decode in about the time that a worker takes to start. */
const SHORT_INPUT_SAMPLES = 2 ** 20;
/** What opening a decoder counts as. */
const MIN_CHARGE_SAMPLES = 2 ** 17;

/** Many short inputs are a long one: once this is spent, the workers are worth their start. */
let budgetSamples = 4 * SHORT_INPUT_SAMPLES;

/** The pool, unless it is cold and the input so short that the calling thread would be done first. */
export function hostFor(sampleCount: number): DecoderHost {
  if (!CALLER_TAKES_SHORT_INPUTS) return pool;
  if (pool.isWarm || sampleCount > Math.min(SHORT_INPUT_SAMPLES, budgetSamples)) return pool;
  budgetSamples -= Math.max(sampleCount, MIN_CHARGE_SAMPLES);
  return callingThread;
}
