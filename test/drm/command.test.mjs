import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import {
  CLEAR_FILE,
  ENCRYPTED_FILE,
  json,
  jwkSet,
  KEY,
  KID,
  license,
  OTHER_KEY,
  OTHER_KID,
  scratchFolder,
  serve,
  serveKeys,
  showsKey,
} from './support.mjs';

function run(script, args) {
  return new Promise((resolve) => {
    const path = fileURLToPath(new URL(`../../${script}`, import.meta.url));
    execFile(process.execPath, [path, ...args], { encoding: 'buffer' }, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr: stderr.toString() }),
    );
  });
}

const decant = (...args) => run('dist/node/decant.cjs', args);
const { stdout: clearPcm } = await decant('decode', CLEAR_FILE, '--raw', '-o', '-');

async function expectDecodes(...flags) {
  const output = join(scratchFolder(), 'out.raw');
  expect(await decant('decode', ENCRYPTED_FILE, '--raw', '-o', output, ...flags)).toMatchObject({ status: 0 });
  expect(clearPcm).toHaveLength(44100 * 2 * Int16Array.BYTES_PER_ELEMENT);
  expect(readFileSync(output).equals(clearPcm)).toBe(true);
}

/** A failure is one line, shows no key, and leaves no file. */
async function expectFails(flags, status, message) {
  const folder = scratchFolder();
  const result = await decant('decode', ENCRYPTED_FILE, '-o', join(folder, 'out.wav'), ...flags);
  expect(result).toMatchObject({ status, stderr: expect.stringMatching(message) });
  expect(result.stderr.trimEnd()).not.toContain('\n');
  expect([showsKey(result.stderr), showsKey(result.stderr, OTHER_KEY)]).toEqual([false, false]);
  expect(readdirSync(folder)).toEqual([]);
}

function keysFile(content) {
  const path = join(scratchFolder(), 'keys.txt');
  writeFileSync(path, content);
  return path;
}

test('--key may be repeated', async () => {
  await expectDecodes('--key', `${KID}:${KEY}`.toUpperCase(), '--key', `${OTHER_KID}:${OTHER_KEY}`);
});

test.each([
  ['no key', [], 1, KID],
  ['a wrong key', ['--key', `${KID}:${OTHER_KEY}`], 1, /key .* wrong/],
  ['a key without its ID', ['--key', KEY], 2, /KID:KEY/],
  ['a space for the colon', ['--key', KID, KEY], 2, /KID:KEY/],
  ['a space after the colon', ['--key', `${KID}:`, KEY], 2, /KID:KEY/],
  ['a misspelt flag', [`--keys=${KID}:${KEY}`], 2, /--keys/],
  ['a key in place of the file', ['--keys-file', `${KID}:${KEY}`], 1, /file/],
  ['a key in place of a number', ['--track', `${KID}=${KEY}`], 2, /--track/],
  ['a licence URL that is none', ['--license-url', 'example'], 2, /--license-url/],
])('%s fails cleanly', (_what, ...expected) => expectFails(...expected));

test.each([
  ['lines in UTF-16', Buffer.from(`\ufeff# Mine\r\n${KID}:${KEY}\r\n`, 'utf16le')],
  ['a key set', json(jwkSet({ [KID]: KEY }))],
])('--keys-file reads %s', async (_what, content) => {
  await expectDecodes('--keys-file', keysFile(content));
});

test('--keys-file names a bad line', async () => {
  await expectFails(['--keys-file', keysFile(`\n${KID}=${KEY}\n`)], 1, /Line 2/);
});

test('--license-url is asked only for a key that is missing', async () => {
  const { url, requests } = await serveKeys({ [KID]: KEY });
  await expectDecodes('--license-url', url, '--key', `${KID}:${KEY}`);
  expect(requests).toHaveLength(0);
  await expectDecodes('--license-url', url);
  expect(requests).toHaveLength(1);
});

test.each([
  ['refuses', (response) => response.writeHead(403).end(), /HTTP status 403/],
  ['lacks the key', (response) => response.end(license({ [OTHER_KID]: OTHER_KEY })), KID],
  ['gives a wrong key', (response) => response.end(license({ [KID]: OTHER_KEY })), /key .* wrong/],
])('a licence server that %s fails cleanly', async (_what, answer, message) => {
  const { url } = await serve((_body, response) => answer(response));
  await expectFails(['--license-url', url], 1, message);
});

test("the example plugin's program decodes a file", async () => {
  const { status, stdout } = await run('examples/vendor-plugin/main.mjs', [ENCRYPTED_FILE, `${KID}:${KEY}`]);
  expect(status).toBe(0);
  expect(stdout.toString()).toContain('Licensed to the example account\nDecoded 44100 frames');
});
