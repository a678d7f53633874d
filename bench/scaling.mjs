// node bench/scaling.mjs [WORD...]
// Decodes files at their usual size and at ten times that, and exits with 1 if time or memory outgrow the input.
// docs/reliability.md has the method.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runMeasured } from './measure.mjs';
import { SHAPES } from './scaling/shapes.mjs';

const FACTOR = 10;
/** Half as much again, for noise. Work that grows with the square would give 100. */
const MAX_TIME_RATIO = 1.5 * FACTOR;
/** A longer run lets the collector grow its heap by about this much, whatever is held. */
const SLACK_MIB = 100;
const MIB = 2 ** 20;
const MEASURE_SCRIPT = fileURLToPath(new URL('scaling/measure.mjs', import.meta.url));

const folder = mkdtempSync(join(tmpdir(), 'decant-scaling-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

function measure(name, count) {
  const { make, frames, as, chunkBytes } = SHAPES[name];
  const path = join(folder, 'input');
  writeFileSync(path, make(count));
  const { stdout, peakMb } = runMeasured(
    [process.execPath, MEASURE_SCRIPT, JSON.stringify({ path, as, chunkBytes })],
    'pipe',
  );
  const cost = JSON.parse(stdout);
  if (cost.frameCount !== frames(count)) throw new Error(`${name}: ${cost.frameCount} frames, not ${frames(count)}`);
  return { ...cost, peakMib: peakMb, resultMib: as === 'memory' ? (4 * cost.frameCount) / MIB : 0 };
}

const words = process.argv.slice(2);
console.log('| Input | Seconds | At ten times | Ratio | Peak MiB | At ten times |\n|---|---|---|---|---|---|');
for (const [name, { count }] of Object.entries(SHAPES)) {
  if (words.length > 0 && !words.some((word) => name.includes(word))) continue;
  const [usual, large] = [measure(name, count), measure(name, FACTOR * count)];
  const ratio = large.seconds / usual.seconds;
  const cells = [
    usual.seconds.toFixed(2),
    large.seconds.toFixed(2),
    ratio.toFixed(1),
    ...[usual, large].map(({ peakMib }) => Math.round(peakMib)),
  ];
  const isLinear = ratio <= MAX_TIME_RATIO && large.peakMib - usual.peakMib <= large.resultMib + SLACK_MIB;
  console.log(`| ${count.toLocaleString('en')} ${name} | ${cells.join(' | ')} |${isLinear ? '' : ' NOT LINEAR'}`);
  if (!isLinear) process.exitCode = 1;
}
