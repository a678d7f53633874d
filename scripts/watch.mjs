// npm run test:watch -- [VITEST ARGUMENTS]
// The tests run against dist/, so Vitest's own watch mode would never see a change to the source.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, watch } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** Editors save a file in several steps. */
const SETTLE_MS = 150;
const SOURCE_FOLDERS = JSON.parse(readFileSync('tsconfig.json', 'utf8')).include;
const VITEST = join(dirname(createRequire(import.meta.url).resolve('vitest/package.json')), 'vitest.mjs');

let needsBuild = true;
let round = new AbortController();
let lastRound = Promise.resolve();
let timer;

/** Resolves to whether the script succeeded, once it has exited. */
async function succeeds(args, signal) {
  const child = spawn(process.execPath, args, { stdio: 'inherit' });
  signal?.addEventListener('abort', () => child.kill());
  const [status] = await once(child, 'exit');
  return status === 0;
}

/** A build always runs to its end, so that two never write to dist/ at once. Tests are cut short. */
async function buildAndTest(signal) {
  if (needsBuild && !signal.aborted) {
    needsBuild = false;
    if (!(await succeeds(['scripts/build.mjs']))) needsBuild = true;
  }
  if (!needsBuild && !signal.aborted) await succeeds([VITEST, 'run', ...process.argv.slice(2)], signal);
  if (!signal.aborted) console.log('Waiting for a change.');
}

function startRound() {
  round.abort();
  round = new AbortController();
  const { signal } = round;
  lastRound = lastRound.then(() => buildAndTest(signal));
}

for (const folder of [...SOURCE_FOLDERS, 'test']) {
  watch(folder, { recursive: true }, (_, name) => {
    if (!/\.(ts|mjs)$/.test(name ?? '')) return;
    needsBuild ||= folder !== 'test';
    clearTimeout(timer);
    timer = setTimeout(startRound, SETTLE_MS);
  });
}
startRound();
