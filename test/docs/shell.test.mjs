// Runs the manual's commands in a shell, among files that have the names which they use.
import * as fs from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { decode } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { KEY, KID } from '../drm/keys.mjs';
import { ENCRYPTED_FILE, license } from '../drm/support.mjs';
import { FOLDER } from '../manifests/support.mjs';
import { repeated } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { mp4Under } from '../support/long-files.mjs';
import { CLI, ROOT, scratchFolder, start } from '../support/process.mjs';
import { listen } from '../support/server.mjs';
import { examplesOf, PAGES } from './pages.mjs';

/** The others install, build or measure, which CI and the benchmarks do. */
const COMMANDS = PAGES.flatMap((page) => examplesOf(page, 'sh'))
  .flatMap((block) => block.trim().split('\n'))
  .filter((line) => /(^|\| )decant |^node examples/.test(line));

const FILES = {
  'song.mp3': () => fixtureBytes('mpeg/cbr.mp3'),
  'call.mp3': () => repeated(fixtureBytes('mpeg/cbr.mp3'), 2),
  'song.ogg': () => fixtureBytes('ogg/stereo.ogg'),
  'talk.mp4': () => mp4Under([undefined], 'aac', 5500),
  'protected.m4a': () => fs.readFileSync(ENCRYPTED_FILE),
  'keys.txt': () => `${KID}:${KEY}\n`,
  'recordings/a/one.opus': () => fixtureBytes('ogg/stereo.opus'),
};

function answer({ url, headers }, response) {
  if (url === '/license') return response.end(license({ [KID]: KEY }));
  if (headers.authorization !== 'Bearer TOKEN') return response.writeHead(401).end();
  return response.end(fs.readFileSync(join(FOLDER, url.replace('/show/', 'ffmpeg-fmp4/'))));
}

async function workFolder(command) {
  const cwd = scratchFolder();
  for (const [name, make] of Object.entries(FILES)) {
    if (!command.includes(name.split('/')[0])) continue;
    fs.mkdirSync(dirname(join(cwd, name)), { recursive: true });
    fs.writeFileSync(join(cwd, name), await make());
  }
  fs.symlinkSync(join(ROOT, 'examples'), join(cwd, 'examples'));
  return cwd;
}

describe.skipIf(process.platform === 'win32')('the commands of the manual', () => {
  test('are found', () => expect(COMMANDS.length).toBeGreaterThan(10));

  test.each(COMMANDS)('%s', async (command) => {
    const server = await listen(answer);
    onTestFinished(server.close);
    const [cwd, bin] = [await workFolder(command), scratchFolder()];
    fs.writeFileSync(join(bin, 'decant'), `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`, { mode: 0o755 });
    const env = { ...process.env, PATH: [bin, dirname(process.execPath), process.env.PATH].join(delimiter) };
    const filledIn = command.replaceAll('https://example.com', server.url.origin).replace('KID:KEY', `${KID}:${KEY}`);
    const { status, stdout, stderr } = await start('sh', ['-c', filledIn], { cwd, env }).done;
    expect([status, stderr]).toEqual([0, '']);
    const outputs = fs.readdirSync(cwd, { recursive: true }).filter((name) => /^(?!examples).*\.(wav|svg)$/.test(name));
    expect(outputs.length + stdout.length).toBeGreaterThan(0);
    for (const name of outputs.filter((output) => output.endsWith('.wav'))) {
      expect((await decode(join(cwd, name), { strict: true })).frameCount).toBeGreaterThan(0);
    }
  });
});
