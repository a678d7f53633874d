import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { until } from '../support/codec.mjs';
import { repeated } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { CLI, decant, scratchFolder, start } from '../support/process.mjs';

const MP3 = fixture('mpeg/cbr.mp3');
const longMp3 = () => repeated(fixtureBytes('mpeg/no-header.mp3'), 30);
const partsIn = (folder) => fs.readdirSync(folder).filter((name) => name.endsWith('.part'));

/** Starts a run that waits for more input, and returns it with the name of its unfinished file. */
async function startStalled(folder, outputName, ...flags) {
  const before = partsIn(folder);
  const child = start(process.execPath, [CLI, 'decode', '-', '-o', join(folder, outputName), ...flags]);
  child.stdin.write(longMp3());
  const findPart = () => partsIn(folder).find((name) => !before.includes(name));
  await until(() => findPart() && fs.statSync(join(folder, findPart())).size > 0);
  return { child, part: findPart() };
}

describe.runIf(process.platform !== 'win32')('outputs', () => {
  test.each([
    ['nobody opens', () => {}],
    ['is open but unread', (path) => fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)],
  ])('SIGTERM ends a run that is stuck on a pipe which %s', async (_, openPipe) => {
    const [inputs, outputs] = [scratchFolder(), scratchFolder()];
    for (const name of ['a.mp3', 'b.mp3']) fs.writeFileSync(join(inputs, name), longMp3());
    execFileSync('mkfifo', [join(outputs, 'b.wav')]);
    const fd = openPipe(join(outputs, 'b.wav'));
    const child = start(process.execPath, [CLI, 'decode', join(inputs, 'a.mp3'), join(inputs, 'b.mp3'), '-o', outputs]);
    await until(() => fs.existsSync(join(outputs, 'a.wav')));
    child.kill('SIGTERM');
    expect(await child.done).toMatchObject({ signal: 'SIGTERM' });
    if (fd) fs.closeSync(fd);
  });

  test('a named pipe gets all of the audio', async () => {
    const pipe = join(scratchFolder(), 'pipe');
    execFileSync('mkfifo', [pipe]);
    const [bytes] = await Promise.all([fs.promises.readFile(pipe), decant(['decode', MP3.path, '-o', pipe, '--raw'])]);
    expect(bytes.equals((await decant(['decode', MP3.path, '-o', '-', '--raw'])).stdout)).toBe(true);
  });

  test.each([0o600, 0o664])('--force keeps the mode %d, from the first byte on', async (mode) => {
    const folder = scratchFolder();
    fs.writeFileSync(join(folder, 'out.wav'), '');
    fs.chmodSync(join(folder, 'out.wav'), mode);
    const { child, part } = await startStalled(folder, 'out.wav', '--force');
    expect(fs.statSync(join(folder, part)).mode & 0o777).toBe(mode);
    child.stdin.end();
    expect(await child.done).toMatchObject({ status: 0 });
    expect(fs.statSync(join(folder, 'out.wav')).mode & 0o777).toBe(mode);
  });

  test("a killed run's file is removed by the next, and a running one's is not", async () => {
    const folder = scratchFolder();
    const [killed, running] = [await startStalled(folder, 'killed.wav'), await startStalled(folder, 'running.wav')];
    killed.child.kill('SIGKILL');
    await killed.child.done;
    // Another machine's process IDs say nothing here, so only the age of its files does.
    const [fresh, stale] = ['fresh', 'stale'].map((scope) => killed.part.replace(/[\da-z]+\.part$/, `${scope}.part`));
    for (const name of [fresh, stale]) fs.writeFileSync(join(folder, name), '');
    for (const name of [stale, running.part]) fs.utimesSync(join(folder, name), 0, 0);
    await decant(['decode', MP3.path, '-o', join(folder, 'next.wav')]);
    expect(partsIn(folder).sort()).toEqual([fresh, running.part].sort());
    running.child.stdin.end();
    expect(await running.child.done).toMatchObject({ status: 0, stderr: '' });
  });
});
