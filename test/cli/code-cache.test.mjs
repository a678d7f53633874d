import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { streamSamples } from '../support/extraction.mjs';
import { fixture } from '../support/fixtures.mjs';
import { decant, scratchFolder } from '../support/process.mjs';

// Opus also loads its package with `import()`.
const { path } = fixture('ogg/stereo.opus');

async function expectRightOutput(cacheHome, env = {}) {
  const options = { env: { PATH: process.env.PATH, XDG_CACHE_HOME: cacheHome, ...env } };
  const { status, stdout, stderr } = await decant(['decode', path, '-o', '-', '--raw', '--format', 'f32'], options);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout.equals(Buffer.from(Float32Array.from(await streamSamples(path)).buffer))).toBe(true);
}

function entriesIn(cacheHome) {
  const paths = fs.readdirSync(cacheHome, { recursive: true }).map((name) => join(cacheHome, name));
  return paths.filter((entry) => fs.statSync(entry).isFile());
}

const inodesOf = (paths) => paths.map((entry) => fs.statSync(entry).ino);

test('a second run uses the entries of the first', async () => {
  const home = scratchFolder();
  await expectRightOutput(home);
  const entries = entriesIn(home);
  const inodes = inodesOf(entries);
  expect(entries.length).toBeGreaterThan(3);
  await expectRightOutput(home);
  expect(inodesOf(entriesIn(home))).toEqual(inodes);
});

test.each([
  ['is for other source of the same length', (bytes) => bytes.fill(32, 20, 24)],
  ['is cut short', (bytes) => bytes.subarray(0, -64)],
  ['is empty', () => ''],
])('an entry that %s is replaced', async (_, spoil) => {
  const home = scratchFolder();
  await expectRightOutput(home);
  const entries = entriesIn(home);
  for (const entry of entries) fs.writeFileSync(entry, spoil(fs.readFileSync(entry)));
  const spoilt = entries.map((entry) => fs.readFileSync(entry));
  await expectRightOutput(home);
  for (const [index, entry] of entries.entries()) expect(fs.readFileSync(entry).equals(spoilt[index])).toBe(false);
});

test('the command needs no cache, and can be told to keep none', async () => {
  const home = scratchFolder();
  await expectRightOutput(home, { NODE_DISABLE_COMPILE_CACHE: '1' });
  expect(entriesIn(home)).toEqual([]);
  fs.writeFileSync(join(home, 'file'), '');
  await expectRightOutput(join(home, 'file'));
});
