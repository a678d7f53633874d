// This build against another checkout of Decant, taking turns: whether a change has made any format slower.
import { join, resolve } from 'node:path';
import { race, run, startContender } from './measure.mjs';

const commandOf = (root, path) => [
  ...[process.execPath, join(root, 'dist/node/decant.cjs'), 'decode', path, '-o', '-', '--raw', '--format', 'f32'],
];

const CALLS = { 'decode()': 'whole', 'On one thread': 'oneThread', Callbacks: 'callbacks', 'Short ranges': 'ranges' };

async function timeRatio([ours, theirs], runCount) {
  const ms = await race({ ours, theirs }, runCount);
  return Number((ms.ours / ms.theirs).toFixed(2));
}

export async function* changeRows({ formats, runCount, against }) {
  if (!against) return console.log('Give a built checkout with --against.');
  const roots = [resolve('.'), resolve(against)];
  for (const [format, path] of formats) {
    const commands = roots.map((root) => commandOf(root, path));
    const [ours, theirs] = commands.map((command) => run(command, 'pipe').stdout);
    if (!ours.equals(theirs)) throw new Error(`The two builds decode ${format} differently`);
    const runCommands = commands.map((command) => () => run(command));
    const row = { Format: format, Command: await timeRatio(runCommands, runCount) };
    for (const [title, call] of Object.entries(CALLS)) {
      const contenders = [];
      for (const root of roots) contenders.push(await startContender('build', { root, call, path }));
      if (contenders[0].first !== contenders[1].first) throw new Error(`${title} gives two lengths for ${format}`);
      row[title] = await timeRatio(
        contenders.map(({ run }) => run),
        runCount,
      );
      for (const { stop } of contenders) stop();
    }
    yield row;
  }
}
