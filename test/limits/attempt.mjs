// Runs trials in this process, whose memory the test has capped, and prints how each ended, as JSON.
import { register } from 'node:module';

/** Gives Node the separate modules that bundlers take, with the store that browsers use for an unseekable input. */
const BROWSER_SPOOL_HOOKS = `export async function resolve(specifier, context, next) {
  const resolved = await next(specifier, { ...context, conditions: [...context.conditions, 'module'] });
  return { ...resolved, url: resolved.url.replace('spool-store.node', 'spool-store.web') };
}`;
const isBrowserSpool = process.argv.includes('--browser-spool');
if (isBrowserSpool) register(`data:text/javascript,${encodeURIComponent(BROWSER_SPOOL_HOOKS)}`);

const { configureWorkers, decode, decodeStream } = await import('decant-audio');
const { deeplyNested, FALSE_CLAIMS, LONG_GAPS, PAST_LIMITS, streamManyGaps } = await import('./trials.mjs');
const { SWOLLEN_FILES } = await import('./swollen.mjs');
configureWorkers({ maxThreads: 1 });

const START_FRAMES = 2 ** 18;
const ZEROS = new Uint8Array(2 ** 16);
/** An endless input gives up here, so that a limit that is not enforced fails its test and no more. */
const MAX_READ_BYTES = 2 ** 28;

async function attempt(trial) {
  let readBytes = 0;
  async function* endless(head, next = () => ZEROS) {
    yield head;
    for (let index = 0; readBytes < MAX_READ_BYTES; index++) {
      const chunk = next(index);
      readBytes += chunk.length;
      yield chunk;
    }
  }
  try {
    return { ...(await trial(endless)), readBytes };
  } catch (error) {
    return { code: error?.code, message: error?.message, readBytes };
  }
}

async function lengthOf(bytes) {
  const { frameCount, sampleRate, warnings } = await decode(bytes);
  return { seconds: frameCount / sampleRate, warnings: warnings.map(({ message }) => message) };
}

async function playStart(bytes) {
  let frameCount = 0;
  for await (const chunk of decodeStream(bytes)) {
    frameCount += chunk.frameCount;
    if (frameCount > START_FRAMES) break;
  }
  return { frameCount };
}

const results = {};
for (const [limit, trials] of Object.entries(PAST_LIMITS)) {
  if ((limit === 'spoolMemoryBytes') !== isBrowserSpool) continue;
  for (const [name, trial] of Object.entries(trials)) {
    results[`${limit}: ${name}`] = await attempt((endless) => trial(endless).then(() => ({})));
  }
}
if (!isBrowserSpool) {
  for (const [kind, files] of Object.entries({ gap: LONG_GAPS, claim: FALSE_CLAIMS })) {
    for (const [name, bytes] of Object.entries(files))
      results[`${kind}: ${name}`] = await attempt(() => lengthOf(bytes));
  }
  for (const [name, make] of Object.entries(SWOLLEN_FILES))
    results[`swollen: ${name}`] = await attempt(() => playStart(make()));
  results.manyGaps = await attempt(streamManyGaps);
  results.nesting = await attempt(() => lengthOf(deeplyNested()));
  results.hugeAllocation = await attempt(() => ({ byteCount: new ArrayBuffer(2 ** 30).byteLength }));
}
console.log(JSON.stringify(results));
