// Starting workers in processes that are set up in unusual ways.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { fixture } from '../support/fixtures.mjs';
import { ROOT, runProgram, scratchFolder, start } from '../support/process.mjs';

const MP3 = fixture('mpeg/cbr.mp3');
const PATH = JSON.stringify(MP3.path);
const ON_A_WORKER = `import { decode } from 'decant-audio';
  const { frameCount, warnings } = await decode(${PATH}, { threads: 1 });
  console.log(frameCount, warnings.length);`;

describe("an application's preload", () => {
  function makePreload() {
    const folder = scratchFolder();
    const [path, log] = [join(folder, 'pre load.cjs'), join(folder, 'log')];
    writeFileSync(path, `require('node:fs').appendFileSync(${JSON.stringify(log)}, 'ran ');`);
    return { path, runs: () => readFileSync(log, 'utf8') };
  }

  test.each([
    ['-r', (path) => ['-r', path]],
    [
      '--require=, beside flags of the whole process',
      (path) => ['--max-old-space-size=900', `--require=${path}`, '--title', 'x'],
    ],
    ['--import', (path) => ['--import', pathToFileURL(path).href]],
  ])('runs once under %s', async (_, flagsFor) => {
    const { path, runs } = makePreload();
    expect(await runProgram(ON_A_WORKER, flagsFor(path))).toMatchObject({ stdout: `${MP3.frameCount} 0`, stderr: '' });
    expect(runs()).toBe('ran ');
  });

  test('runs once under NODE_OPTIONS', async () => {
    const { path, runs } = makePreload();
    const env = { NODE_OPTIONS: `--max-old-space-size=900 --require ${JSON.stringify(path)} --no-warnings` };
    const { stdout, stderr } = await start(process.execPath, ['--input-type=module', '-e', ON_A_WORKER], { env }).done;
    expect([`${stdout}`, stderr, runs()]).toEqual([`${MP3.frameCount} 0\n`, '', 'ran ']);
  });

  test('that a decoder of its own needs moves that decoder to the calling thread', async () => {
    const toy = pathToFileURL(join(ROOT, 'test/support/toy-decoder.mjs'));
    const dataUrl = (code) => `data:text/javascript,${encodeURIComponent(code)}`;
    const hooks = `export const resolve = (name, context, next) => next(name === 'app:toy' ? '${toy}' : name, context);`;
    const preload = `import { register } from 'node:module'; register(${JSON.stringify(dataUrl(hooks))});`;
    const code = `import { AudioCodec, registerDecoder } from 'decant-audio';
      import { play } from './test/support/codec.mjs';
      registerDecoder({ name: 'toy', mime: 'audio/x-toy', moduleUrl: 'app:toy' });
      const codec = AudioCodec.createByName('toy');
      codec.configure({ sampleRate: 8000, channelCount: 1 });
      console.log((await play(codec, [{ data: Uint8Array.of(0, 1, 2), pts: 0 }])).bytes.join());`;
    expect(await runProgram(code, ['--import', dataUrl(preload)])).toMatchObject({ stdout: '1,0,2,0', stderr: '' });
  });
});

describe('where workers are forbidden', () => {
  const permission = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const FLAGS = [permission, '--allow-fs-read=*', '--no-warnings'];

  test('everything decodes, and the first caller who can hear of it is warned, once', async () => {
    const code = `import { decode, decodeStream } from 'decant-audio';
      import { demux, playOnce } from './test/support/codec.mjs';
      const { track, packets } = await demux(${PATH});
      const { bytes } = await playOnce(track.mime, track.format, packets);
      for await (const _ of decodeStream(${PATH}, { threads: 2 }));
      const results = [await decode(${PATH}, { threads: 2, strict: true }), await decode(${PATH}, { threads: 2 })];
      console.log(JSON.stringify([bytes.length / 4, ...results.map(({ frameCount, warnings }) => ({ frameCount, warnings }))]));`;
    const { stdout, stderr } = await runProgram(code, FLAGS);
    const { frameCount } = MP3;
    const warning = { code: 'NO_WORKERS', message: expect.stringMatching(/calling thread.*--allow-worker/) };
    expect([JSON.parse(stdout), stderr]).toEqual([
      [frameCount, { frameCount, warnings: [warning] }, { frameCount, warnings: [] }],
      '',
    ]);
  });

  test('a workerUrl that was given is an error', async () => {
    const code = `import { configureWorkers, decode } from 'decant-audio';
      configureWorkers({ workerUrl: import.meta.resolve('decant-audio/worker') });
      console.log(await decode(${PATH}, { threads: 1 }).catch((error) => error.code));`;
    expect(await runProgram(code, FLAGS)).toMatchObject({ stdout: 'SERVICE_DIED' });
  });
});

test.each([[[]], [['--no-experimental-require-module']]])(
  'import and require give one library, with the flags %j',
  async (flags) => {
    const code = `import { createRequire } from 'node:module';
    for (const name of ['', '/drm', '/metadata', '/player', '/streaming', '/webcodecs'].map((entry) => 'decant-audio' + entry)) {
      const [imported, required] = [await import(name), createRequire(process.cwd() + '/')(name)];
      const names = Object.keys(required).sort();
      console.log(names.length > 0 && names.join() === Object.keys(imported).join() && names.every((key) => imported[key] === required[key]));
    }`;
    expect(await runProgram(code, flags)).toMatchObject({ stdout: 'true\n'.repeat(6).trim(), stderr: '' });
  },
);
