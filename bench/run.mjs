// npm run bench -- [--wav FILE] [--runs N] [--against CHECKOUT] [--format NAME]... [SECTION...]
// Prints tables, and writes results.json and chart.svg to .cache/bench. docs/performance.md has the method.
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { drawChart } from './chart.mjs';
import { FORMATS, openInputs } from './inputs.mjs';
import { run } from './measure.mjs';
import { SECTIONS } from './sections.mjs';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    wav: { type: 'string' },
    against: { type: 'string' },
    runs: { type: 'string', default: '5' },
    format: { type: 'string', multiple: true, default: Object.keys(FORMATS) },
  },
});

function pick(table, name) {
  if (name in table) return table[name];
  console.error(`There is no ${name}; there are ${Object.keys(table).join(', ')}`);
  return process.exit(2);
}

const printRow = (cells) => console.log(`| ${cells.map((cell) => cell ?? '').join(' | ')} |`);

const pathOf = openInputs(values.wav);
const settings = {
  pathOf,
  against: values.against,
  runCount: Number(values.runs),
  formats: values.format.map((name) => [name, pathOf(pick(FORMATS, name))]),
};
const ffmpegVersion = `${run(['ffmpeg', '-version'], 'pipe').stdout}`.split(' ')[2];
const machine = `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}, FFmpeg ${ffmpegVersion}`;
const results = { machine };
console.log(machine);

for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) {
  const { title, rows } = pick(SECTIONS, name);
  console.log(`\n## ${title}\n`);
  results[name] = [];
  for await (const row of rows(settings)) {
    if (results[name].push(row) === 1) {
      printRow(Object.keys(row));
      printRow(Object.keys(row).map(() => '---'));
    }
    printRow(Object.values(row));
  }
}

writeFileSync('.cache/bench/results.json', `${JSON.stringify(results, undefined, 2)}\n`);
if (results.command && results.library) writeFileSync('.cache/bench/chart.svg', drawChart(results));
