// Runs cases one after another, in the process that `campaign.mjs` starts and watches. A case depends on the seed, its
// number and the fixtures alone.
import { writeFileSync, writeSync } from 'node:fs';
import { configureWorkers } from 'decant-audio';
import { Random } from '../support/random.mjs';
import { pickSample } from './corpus.mjs';
import { TARGETS } from './targets/table.mjs';
import { checkRefusal, checkSoundFile, isKnownSound } from './verdicts.mjs';

const REPORT_FD = 3;
const MAX_CASE_CPU_SECONDS = 10;
/** The calling thread runs the same code faster, so only the last cases of each round use workers. */
const ROUND_CASES = 1000;
const WORKER_CASES = 150;

const { seed, firstCase, endCase, endMs, targetNames, folder, inputPath } = JSON.parse(process.argv[2]);

/** It is written at once, so that it arrives even if the case never ends. */
const report = (news) => writeSync(REPORT_FD, `${JSON.stringify(news)}\n`);

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function keep(input) {
  if (inputPath) writeFileSync(inputPath, input);
  return input;
}

async function sampleFor({ needsNoSample, accepts }, random) {
  if (needsNoSample) return undefined;
  let sample = await pickSample(random, folder);
  while (accepts && !accepts(sample)) sample = await pickSample(random);
  return sample;
}

/** Returns `accepted` or the code of a refusal, and throws at a fault. */
async function runCase(target, sample, random) {
  if (sample && !isKnownSound(sample)) await checkSoundFile(sample);
  const checksNextFile = sample && random.oneIn(4);
  const startSeconds = cpuSeconds();
  const outcome = await target.run(random, sample, keep).then(
    () => 'accepted',
    (error) => checkRefusal(error, target.blamedArguments),
  );
  const seconds = cpuSeconds() - startSeconds;
  if (seconds > MAX_CASE_CPU_SECONDS) throw new Error(`The case took ${seconds.toFixed(1)} s of processor time`);
  if (checksNextFile) await checkSoundFile(sample);
  return { outcome, seconds };
}

const weightedNames = targetNames.flatMap((name) => new Array(TARGETS[name].weight).fill(name));
let maxThreads;
for (let number = firstCase; number < (endCase ?? Infinity) && Date.now() < (endMs ?? Infinity); number++) {
  const wantedThreads = number % ROUND_CASES < ROUND_CASES - WORKER_CASES ? 0 : 2;
  if (wantedThreads !== maxThreads) configureWorkers({ maxThreads: wantedThreads });
  maxThreads = wantedThreads;

  const random = new Random(seed, number);
  const targetName = random.pick(weightedNames);
  const sample = await sampleFor(TARGETS[targetName], random);
  report({ began: { number, targetName, sampleName: sample?.name } });
  try {
    const result = await runCase(TARGETS[targetName], sample, random);
    report({ ended: { ...result, peakMib: process.resourceUsage().maxRSS / 1024 } });
  } catch (error) {
    report({ fault: `${error?.code ?? ''} ${error?.stack ?? error}`.trim() });
  }
}
report({ isDone: true });
