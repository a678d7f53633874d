import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { until } from '../support/codec.mjs';
import { repeated, streamSamples } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { CLI, decant, scratchFolder, start } from '../support/process.mjs';

const [MP3, OPUS] = ['mpeg/cbr.mp3', 'ogg/stereo.opus'].map(fixtureBytes);

function folderWith(files) {
  const folder = scratchFolder();
  for (const [path, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, path)), { recursive: true });
    fs.writeFileSync(join(folder, path), content);
  }
  return folder;
}

const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((path) => fs.statSync(join(folder, path), { throwIfNoEntry: false })?.isFile())
    .sort();
const treeOf = (folder) =>
  filesIn(folder).map((path) => [path, fs.readFileSync(join(folder, path)).toString('base64')]);

async function run(cwd, args, input) {
  const { status, stdout, stderr } = await decant(['decode', ...args, '--json'], { cwd, input });
  const lines = `${stdout}`
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
  return { status, stderr, lines: lines.sort((a, b) => (a.input < b.input ? -1 : 1)) };
}

describe.runIf(process.platform === 'linux')('a folder', () => {
  test('is mirrored, by extension and then by content, without its own output', async () => {
    const files = {
      'in/a.MP3': MP3,
      'in/x/y/a.wav': OPUS,
      'in/notes.txt': MP3,
      'in/._a.mp3': 'x',
      'in/bad.flac': 'no',
      'in/out/old.mp3': MP3,
    };
    const cwd = folderWith(files);
    fs.symlinkSync('..', join(cwd, 'in/x/loop'));
    fs.symlinkSync('../a.MP3', join(cwd, 'in/x/link.mp3'));
    const { status, lines } = await run(cwd, ['in', '-o', 'in/out']);
    const done = (input, output, name) => ({
      input,
      output,
      status: 'done',
      frameCount: fixture(name).frameCount,
      warnings: [],
      error: null,
    });
    const error = { code: 'UNSUPPORTED_FORMAT', message: expect.any(String) };
    expect(lines).toEqual([
      done('in/a.MP3', 'in/out/a.wav', 'mpeg/cbr.mp3'),
      { input: 'in/bad.flac', output: 'in/out/bad.wav', status: 'failed', frameCount: null, warnings: [], error },
      done('in/x/link.mp3', 'in/out/x/link.wav', 'mpeg/cbr.mp3'),
      done('in/x/y/a.wav', 'in/out/x/y/a.wav', 'ogg/stereo.opus'),
    ]);
    expect([status, filesIn(join(cwd, 'in/out'))]).toEqual([1, ['a.wav', 'old.mp3', 'x/link.wav', 'x/y/a.wav']]);
  });

  test.each([
    [['in'], /with -o/],
    [['in', '-o', 'in/'], /another folder/],
    [['in', '-o', '-'], /one input/],
    [['in', '-o', 'x.wav'], /must name a folder/],
    [['in', '-o', 'out', '--force', '--skip-existing'], /cannot be used with/],
    [['in/a.mp3', '-o', '-'], /--json/],
    [[], /INPUT/],
  ])('%j is wrong usage', async (args, message) => {
    expect(await run(folderWith({ 'in/a.mp3': MP3 }), args)).toEqual({
      status: 2,
      stderr: expect.stringMatching(message),
      lines: [],
    });
  });

  test('with no audio says so', async () => {
    expect(await run(folderWith({ 'in/a.txt': '' }), ['in', '-o', 'out'])).toMatchObject({
      stderr: expect.stringMatching(/no input/),
    });
  });

  test('and a list may have names that are not UTF-8', async () => {
    const cwd = scratchFolder();
    const latin1 = (path) => Buffer.from(`${cwd}/${path}`, 'latin1');
    fs.mkdirSync(latin1('in/\xfc'), { recursive: true });
    for (const name of ['caf\xe9', 'caf\xe8']) fs.writeFileSync(latin1(`in/\xfc/${name}.mp3`), MP3);
    const { lines } = await run(cwd, ['in', '-o', 'a']);
    expect(lines.map(({ output }) => output)).toEqual(['a/\udcfc/caf\udce8.wav', 'a/\udcfc/caf\udce9.wav']);
    await run(cwd, ['--files-from', '-', '-o', 'b'], Buffer.from('in/\xfc/caf\xe9.mp3\0', 'latin1'));
    expect((await run(cwd, ['in', '-o', 'a', '--force'])).status).toBe(0);
    expect(fs.readFileSync(latin1('b/in/\xfc/caf\xe9.wav')).equals(fs.readFileSync(latin1('a/\xfc/caf\xe9.wav')))).toBe(
      true,
    );
  });
});

describe.runIf(process.platform === 'linux')('a list', () => {
  const names = ['a/one.mp3', 'b/café no 2.mp3'];
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  test.each(
    Object.entries({
      lines: names.join('\n'),
      'find -print0': `.\0./a\0${names.map((name) => `./${name}\0`).join('')}`,
      Notepad: `\ufeff${names.join('\r\n')}\r\n\r\n`,
      PowerShell: utf16(`\ufeff${names.join('\r\n').replaceAll('/', '\\')}\r\n`),
      'UTF-16 with no mark': utf16(names.join('\n')).swap16(),
      'a Windows code page': Buffer.from(names.join('\r\n'), 'latin1'),
      macOS: names.join('\r').normalize('NFD'),
      'a person': `#EXTM3U\n  "${names[0]}" \n\n# the second\n\t${names[1]}\u00a0\n`,
    }),
  )('from %s is mirrored', async (_, list) => {
    const cwd = folderWith({ [names[0]]: MP3, [names[1]]: MP3, list });
    expect((await run(cwd, ['--files-from', 'list', '-o', 'out'])).status).toBe(0);
    expect(filesIn(join(cwd, 'out'))).toEqual(['a/one.wav', 'b/café no 2.wav']);
  });

  test('never leads out of the output folder, takes odd names as they stand, and names what is missing', async () => {
    const root = folderWith({ 'up.mp3': MP3, 'far/abs.mp3': MP3, 'work/ #1.mp3': MP3, 'work/-': MP3 });
    const list = ['../up.mp3', join(root, 'far/abs.mp3'), ' #1.mp3', '-', 'gone/x.mp3'].join('\n');
    const { status, stderr } = await run(join(root, 'work'), ['--files-from', '-', '-o', 'out'], list);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^decant: gone.x\.mp3: .*no such file.*\n$/)]);
    expect(fs.readdirSync(join(root, 'work/out')).sort()).toEqual([' #1.wav', '-.wav', 'abs.wav', 'up.wav']);
  });
});

describe('resuming', () => {
  function dataset() {
    const entries = Array.from({ length: 40 }, (_, index) => [
      `in/${index % 3}/${index}.mp3`,
      repeated(MP3, 1 + (index % 7)),
    ]);
    return { cwd: folderWith(Object.fromEntries(entries)), paths: entries.map(([path]) => path) };
  }
  const flags = ['--rate', '8000', '--channels', '1', '--skip-existing'];

  test('a batch that was killed gives the tree of one that was not', async () => {
    const { cwd, paths } = dataset();
    await run(cwd, ['in', '-o', 'whole', ...flags]);
    const child = start(process.execPath, [CLI, 'decode', 'in', '-o', 'out', '--json', ...flags], { cwd });
    child.stdout.once('data', () => child.kill('SIGKILL'));
    await child.done;
    const keptCount = filesIn(join(cwd, 'out')).filter((path) => path.endsWith('.wav')).length;
    expect(keptCount).toSatisfy((count) => count > 0 && count < paths.length);
    const { status, lines } = await run(cwd, ['in', '-o', 'out', ...flags]);
    expect([status, lines.filter((line) => line.status === 'skipped').length]).toEqual([0, keptCount]);
    expect(treeOf(join(cwd, 'out'))).toEqual(treeOf(join(cwd, 'whole')));
  });

  test('in several processes at once, each output is written once', async () => {
    const { cwd, paths } = dataset();
    await run(cwd, ['--files-from', '-', '-o', 'whole', ...flags], paths.join('\n'));
    const runs = await Promise.all(
      [0, 0, 10].map((from) => run(cwd, ['--files-from', '-', '-o', 'out', ...flags], paths.slice(from).join('\n'))),
    );
    expect(runs.map(({ status }) => status)).toEqual([0, 0, 0]);
    expect(runs.flatMap(({ lines }) => lines).filter(({ status }) => status === 'done')).toHaveLength(paths.length);
    expect(treeOf(join(cwd, 'out'))).toEqual(treeOf(join(cwd, 'whole')));
  });

  test('with one more input of the same name refuses both, and gives neither the audio of the other', async () => {
    const cwd = folderWith({ 'agent/talk.mp3': MP3, 'caller/talk.opus': OPUS, 'caller/other.mp3': MP3 });
    await run(cwd, ['caller/talk.opus', '-o', 'out/', '--skip-existing']);
    const inputs = ['agent/talk.mp3', 'caller/other.mp3', 'caller/other.mp3', 'caller/talk.opus'];
    const { status, lines, stderr } = await run(cwd, [...inputs, '-o', 'out', '--skip-existing']);
    expect([status, lines[0].status, lines[3].status]).toEqual([1, 'failed', 'failed']);
    expect([lines[1].status, lines[2].status].sort()).toEqual(['done', 'skipped']);
    expect(stderr).toMatch(/agent.talk\.mp3: .*out.talk\.wav.*caller.talk\.opus: /s);
    expect(filesIn(join(cwd, 'out'))).toEqual(['other.wav', 'talk.wav']);
    expect((await probe(join(cwd, 'out/talk.wav'))).tracks[0].sampleRate).toBe(48000);
  });

  test.runIf(process.platform !== 'win32')('is not misled by the file that a killed run was writing', async () => {
    const cwd = folderWith({ 'a.mp3': MP3 });
    const child = start(process.execPath, [CLI, 'decode', '-', '-o', 'a.wav'], { cwd });
    child.stdin.write(repeated(MP3, 30));
    await until(() => filesIn(cwd).length === 2);
    child.kill('SIGKILL');
    await child.done;
    expect((await run(cwd, ['a.mp3', '--skip-existing'])).lines).toMatchObject([{ status: 'done' }]);
    expect(filesIn(cwd)).toEqual(['a.mp3', 'a.wav']);
  });
});

test('the flags that shape audio are the options of the same names', async () => {
  const flags = ['--pick-channels', '1,0', '--speed', '1.5', '--timeline', 'container', '--raw', '--format', 'f32'];
  const { stdout } = await decant(['decode', fixture('mpeg/cbr.mp3').path, '-o', '-', ...flags]);
  const expected = await streamSamples(MP3, { pickChannels: [1, 0], speed: 1.5, timeline: 'container' });
  expect(stdout.equals(Buffer.from(expected.buffer))).toBe(true);
});

test.each([
  [['x.mp3'], /warning: .*\.mp3, but is WAV.*\.wav/],
  [['x.pcm'], /warning: .*--raw/],
  [['x.out'], /^$/],
])('-o %s is still written, even if strict, and a misleading name is pointed out', async ([name], message) => {
  const cwd = folderWith({ 'a.opus': OPUS });
  expect(await decant(['decode', 'a.opus', '-o', name, '--strict'], { cwd })).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(message),
  });
  expect((await decode(join(cwd, name))).frameCount).toBe(fixture('ogg/stereo.opus').frameCount);
});

test.runIf(process.platform === 'linux')(
  'probe takes files and folders, goes on past a bad one, and keeps names as text',
  async () => {
    const cwd = folderWith({ 'in/a\x1b\x9b.mp3': MP3, 'in/bad.mp3': 'no', 'c.opus': OPUS });
    const text = await decant(['probe', 'in', 'c.opus'], { cwd });
    expect([text.status, `${text.stdout}`.match(/^Input: .*/gm)]).toEqual([1, ['Input: in/a??.mp3', 'Input: c.opus']]);
    const json = `${(await decant(['probe', 'in', 'c.opus', '--json'], { cwd })).stdout}`;
    expect(json).not.toContain('\x9b');
    expect(
      json
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toEqual([
      { input: 'in/a\x1b\x9b.mp3', ...(await probe(MP3)) },
      { input: 'in/bad.mp3', error: { code: 'UNSUPPORTED_FORMAT', message: expect.any(String) } },
      { input: 'c.opus', ...(await probe(OPUS)) },
    ]);
  },
);
