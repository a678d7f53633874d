// npm run fuzz -- [--minutes N] [--seed N] [--target NAME]... [--folder NAME] [--case N [--save FILE]]
// docs/reliability.md says what a case does, and what counts as a fault.
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { fuzz } from './campaign.mjs';
import { TARGETS } from './targets/table.mjs';

const { values } = parseArgs({
  options: {
    minutes: { type: 'string', default: '20' },
    seed: { type: 'string', default: `${randomInt(2 ** 31)}` },
    target: { type: 'string', multiple: true },
    folder: { type: 'string' },
    case: { type: 'string' },
    save: { type: 'string' },
  },
});

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function numberOf(name) {
  const value = Number(values[name]);
  return value >= 0 ? value : refuse(`--${name} needs a number`);
}

for (const name of values.target ?? []) {
  if (!(name in TARGETS)) refuse(`There is no target ${name}; there are ${Object.keys(TARGETS).join(', ')}`);
}
const choice = [
  `--seed ${values.seed}`,
  ...(values.target ?? []).map((name) => `--target ${name}`),
  ...(values.folder ? [`--folder ${values.folder}`] : []),
].join(' ');
const extent =
  values.case === undefined
    ? { endMs: Date.now() + numberOf('minutes') * 60_000 }
    : { firstCase: numberOf('case'), endCase: numberOf('case') + 1, inputPath: values.save };
const describe = ({ number, targetName, sampleName }) =>
  `${[targetName, sampleName].filter(Boolean).join(' of ')} (npm run fuzz -- ${choice} --case ${number})`;

console.log(`Fuzzing with ${choice}`);
const { caseCount, faults, outcomes, slowest, peakMib } = await fuzz({
  seed: numberOf('seed'),
  targetNames: values.target,
  folder: values.folder,
  ...extent,
  onFault: (fault) => console.log(`\nFAULT in ${describe(fault)}\n${fault.text}`),
});

console.table(outcomes);
console.log(`${caseCount} cases, ${faults.length} faults, at most ${Math.round(peakMib)} MiB resident`);
if (slowest.targetName) console.log(`The slowest took ${slowest.seconds.toFixed(2)} s: ${describe(slowest)}`);
process.exitCode = faults.length > 0 ? 1 : 0;
