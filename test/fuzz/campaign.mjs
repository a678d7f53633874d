// Runs cases in a process with capped memory, and sees what that cannot tell of itself: a hang, a crash, or output.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { cappedNode } from '../support/capped.mjs';
import { TARGETS } from './targets/table.mjs';

const CASES_SCRIPT = fileURLToPath(new URL('cases.mjs', import.meta.url));
const MEMORY_CAP_MIB = 1536;
const HANG_MS = 45_000;

/** Returns the case to go on from, if the process ended early. */
async function runProcess(settings, summary, onFault) {
  const command = cappedNode(MEMORY_CAP_MIB, [CASES_SCRIPT, JSON.stringify(settings)]);
  const child = spawn(...command, { stdio: ['ignore', 'pipe', 'pipe', 'pipe'] });
  let current = { number: settings.firstCase };
  let isDone = false;
  const fault = (text) => {
    summary.faults.push({ ...current, text });
    onFault?.(summary.faults.at(-1));
  };
  const watchdog = setTimeout(() => {
    fault(`It hangs: no news for ${HANG_MS} ms`);
    child.kill('SIGKILL');
  }, HANG_MS);

  for (const output of [child.stdout, child.stderr]) output.on('data', (text) => fault(`It printed: ${text}`));
  createInterface({ input: child.stdio[3] }).on('line', (line) => {
    const news = JSON.parse(line);
    watchdog.refresh();
    current = news.began ?? current;
    isDone ||= news.isDone;
    if (news.began) summary.caseCount++;
    if (news.fault) fault(news.fault);
    if (news.ended) record(summary, current, news.ended);
  });

  const [status, signal] = await once(child, 'close');
  clearTimeout(watchdog);
  if (!child.killed && (!isDone || status !== 0)) fault(`The process ended with ${signal ?? `status ${status}`}`);
  // A process that began no case would fail again in the same way.
  return isDone || !current.targetName ? undefined : current.number + 1;
}

function record(summary, current, { outcome, seconds, peakMib }) {
  const outcomes = summary.outcomes[current.targetName];
  outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  summary.peakMib = Math.max(summary.peakMib, peakMib);
  if (seconds > summary.slowest.seconds) summary.slowest = { ...current, seconds };
}

/**
 * Runs the cases from `firstCase` until `endCase` or the time `endMs`. Returns `{ caseCount, faults, outcomes, slowest,
 * peakMib }`, where `outcomes` counts by target how the cases ended.
 */
export async function fuzz({ firstCase = 0, targetNames = Object.keys(TARGETS), onFault, ...settings }) {
  const outcomes = Object.fromEntries(targetNames.map((name) => [name, {}]));
  const summary = { caseCount: 0, faults: [], outcomes, slowest: { seconds: 0 }, peakMib: 0 };
  for (let next = firstCase; next !== undefined; ) {
    next = await runProcess({ ...settings, targetNames, firstCase: next }, summary, onFault);
  }
  return summary;
}
