// npm run soak -- [--rounds N] [--seed N]
// Exits with 1 at wrong output, a stall or a leak. docs/reliability.md has the method.
import { parseArgs } from 'node:util';
import { Random } from '../test/support/random.mjs';
import { findLeaks, readGauges } from './soak/gauges.mjs';
import { loadStreams } from './soak/streams.mjs';
import { createAndDestroy, drop, extract, extractInBurst, LongLivedCodec } from './soak/work.mjs';

const CODEC_COUNT = 64;
const ROUND_CYCLES = 250;
const ROUND_EXTRACTIONS = 64;
const ROUND_DROPS = 64;
/** Extractions that are all asked for at once, in each round. */
const BURST_COUNT = 200;
/** Cycles and extractions each run this many at a time. */
const LANE_COUNT = 8;
const STALL_MS = 120_000;

const { values } = parseArgs({
  options: { rounds: { type: 'string', default: '80' }, seed: { type: 'string', default: '1' } },
});
const [roundCount, seed] = [Number(values.rounds), Number(values.seed)];
if (!(roundCount >= 20 && seed >= 0 && globalThis.gc)) {
  console.error('Run it as: npm run soak -- [--rounds N] [--seed N], with at least 20 rounds');
  process.exit(2);
}

const counts = {};
const stallWatch = setTimeout(() => {
  throw new Error(`Nothing finished for ${STALL_MS} ms`);
}, STALL_MS);

function count(event) {
  counts[event] = (counts[event] ?? 0) + 1;
  stallWatch.refresh();
}

const random = new Random(seed);
const streams = await loadStreams();

function inLanes(taskCount, task) {
  let left = taskCount;
  return Array.from({ length: LANE_COUNT }, async () => {
    while (left-- > 0) await task(random.pick(streams), random, count);
  });
}

const listed = (figures) =>
  Object.entries(figures)
    .map(([name, value]) => `${name} ${value}`)
    .join(', ');

const codecs = Array.from({ length: CODEC_COUNT }, (_, index) => new LongLivedCodec(streams[index % streams.length]));
const readings = [];
for (let round = 1; round <= roundCount; round++) {
  await Promise.all([
    ...codecs.map((codec) => codec.takeTurn(random, count)),
    ...inLanes(ROUND_CYCLES, createAndDestroy),
    ...inLanes(ROUND_EXTRACTIONS, extract),
    ...inLanes(ROUND_DROPS, drop),
    ...Array.from({ length: BURST_COUNT }, () => extractInBurst(random.pick(streams), count)),
  ]);
  readings.push(await readGauges());
  console.log(`Round ${round}: ${listed(readings.at(-1))}`);
}
await Promise.all(codecs.map(({ codec }) => codec.destroy()));
clearTimeout(stallWatch);

const leaks = findLeaks(readings);
console.log(`${CODEC_COUNT} codecs and ${streams.length} files gave the right output through: ${listed(counts)}`);
console.log(leaks.length > 0 ? `LEAK: ${leaks.join('; ')}` : 'Memory, threads and file handles are flat');
process.exitCode = leaks.length > 0 ? 1 : 0;
