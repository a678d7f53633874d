// Clicks and types through the page that `npm run demo` serves.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { decode, decodeStream } from 'decant-audio';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { SAMPLE_KEYS } from '../../examples/demo/samples/keys.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { launchBrowser, openPage } from './support.mjs';

const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const samplePath = (name) => inRepository(`examples/demo/samples/${name}`);
let server;
let url;
let browser;
let page;

beforeAll(async () => {
  const env = { ...process.env, NODE_ENV: 'production' };
  server = spawn(process.execPath, [inRepository('examples/demo/serve.mjs')], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  url = await new Promise((resolve, reject) => {
    server.stdout.once('data', (line) => resolve(/http:\/\/127\.0\.0\.1:\d+\//.exec(line)?.[0]));
    server.once('exit', () => reject(new Error('The demo did not start')));
  });
  browser = await launchBrowser();
});
afterAll(async () => {
  server?.kill();
  await browser?.close();
});
beforeEach(async () => {
  page = await openPage(browser, url);
  page.setDefaultTimeout(60_000);
});
afterEach(async () => {
  await page.close();
  expect(page.consoleLines).toEqual([]);
});

const textOf = (selector) => page.locator(selector).textContent();
const untilText = (selector, hasText) => page.locator(selector, { hasText }).waitFor();
const untilDecoded = () => untilText('#facts', /\d× real time/);
const position = async () => Number(await page.getByRole('slider', { name: 'Position' }).getAttribute('aria-valuenow'));
const upload = (name, bytes) => page.setInputFiles('#file', { name, mimeType: '', buffer: Buffer.from(bytes) });

async function pickSample(name) {
  await page.getByRole('button', { name, exact: true }).click();
  await untilDecoded();
}

async function pointOnWaveform(share) {
  const { x, y, width, height } = await page.locator('#waveform').boundingBox();
  return [x + share * width, y + height / 2];
}

/** Expects `save` to download the range in the page's fields, as Node decodes it. Returns the file's name. */
async function expectSavedRange(save, source, options) {
  const [start, end] = await Promise.all(['#start', '#end'].map(async (field) => Number(await page.inputValue(field))));
  const [download] = await Promise.all([page.waitForEvent('download'), save()]);
  const wav = readFileSync(await download.path());
  const chunks = [];
  for await (const chunk of decodeStream(source, { sampleFormat: 's16', ...options, start, end })) chunks.push(chunk);
  const pcm = Buffer.concat(chunks.map(({ data }) => Buffer.from(data.buffer)));
  const { sampleRate, frameCount, channelData } = await decode(wav, { strict: true });
  expect([sampleRate, channelData.length]).toEqual([chunks[0].sampleRate, chunks[0].channelCount]);
  expect(frameCount).toBe(chunks.reduce((sum, chunk) => sum + chunk.frameCount, 0));
  expect(wav.includes(pcm)).toBe(true);
  return download.suggestedFilename();
}

test.each([
  ['MP3', /mp3.*44\.1 kHz, stereo.*441,000/, 'mp3'],
  ['Opus', /ogg.*opus.*48 kHz, stereo.*480,000/, 'opus'],
  ['FLAC', /flac.*16 kHz, mono, 16 bits.*64,000/, 'flac'],
])('the %s sample shows its format, waveform and codec', async (name, facts, decoder) => {
  await pickSample(name);
  expect(await textOf('#facts')).toMatch(facts);
  await untilText('#states', `Decoder${decoder}`);
  const inkedShare = await page.locator('canvas').evaluate((canvas) => {
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    return new Uint32Array(data.buffer).filter(Boolean).length / (data.length / 4);
  });
  expect(inkedShare).toBeGreaterThan(0.05);
  expect(inkedShare).toBeLessThan(0.6);
});

test('a click seeks, Play plays to the end, and a drag selects what is saved', async () => {
  await pickSample('MP3');
  await untilText('#outputBuffers + span', '4');
  await page.mouse.click(...(await pointOnWaveform(0.9)));
  expect(await position()).toBeCloseTo(9, 1);
  await page.getByRole('button', { name: 'Play' }).click();
  await untilText('#states', /end-of-stream.*ended/);
  expect(await textOf('#time')).toBe('0:10.00 / 0:10.00');

  await page.mouse.move(...(await pointOnWaveform(0.5)));
  await page.mouse.down();
  await page.mouse.move(...(await pointOnWaveform(0.25)), { steps: 3 });
  await page.mouse.up();
  expect(Number(await page.inputValue('#start'))).toBeCloseTo(2.5, 1);
  expect(Number(await page.inputValue('#end'))).toBeCloseTo(5, 1);
  await expectSavedRange(() => page.click('#save'), samplePath('plucks.mp3'));
});

test('all of it works by keyboard', async () => {
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press('Tab', 'Tab', 'Tab', 'Tab', 'Enter');
  await untilDecoded();
  await press('Tab', 'Tab', 'ArrowRight', '[', 'End', 'ArrowLeft', ']');
  expect(await position()).toBe(3);
  await press('Space');
  await untilText('#states', 'ended');
  await press('Tab', 'Tab', 'Tab', 'Tab', 'Tab');
  expect(await expectSavedRange(() => press('Enter'), samplePath('plucks.flac'))).toBe('plucks 1-3.wav');
});

test('the encrypted sample shows its licence exchange, but not its key, and plays', async () => {
  await pickSample('Encrypted AAC');
  const [[keyId, key]] = Object.entries(SAMPLE_KEYS);
  expect(await textOf('#license')).toMatch(new RegExp(`${keyId}.*"kids".*"keys"`));
  for (const form of [key, Buffer.from(key, 'hex').toString('base64url')])
    expect(await page.content()).not.toContain(form);
  await page.click('#play');
  await expect.poll(position, { timeout: 60_000 }).toBeGreaterThan(0.2);
  await expectSavedRange(() => page.click('#save'), samplePath('encrypted.m4a'), { keys: SAMPLE_KEYS });
});

test.each([
  ['pcm/s24le.wav', 's24'],
  ['pcm/speakers-6.wav', 's16'],
])('%s is saved without loss', async (name, sampleFormat) => {
  await upload('input', fixtureBytes(name));
  await untilDecoded();
  await expectSavedRange(() => page.click('#save'), fixtureBytes(name), { sampleFormat });
});

test("a dropped file opens, and its name stays text and on a narrow screen's page", async () => {
  const name = `<img src=x onerror=alert(1)>${'long'.repeat(30)}.opus`;
  await page.setViewportSize({ width: 320, height: 640 });
  const dataTransfer = await page.evaluateHandle(
    ([bytes, fileName]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([bytes], fileName));
      return transfer;
    },
    [fixtureBytes('ogg/stereo.opus'), name],
  );
  await page.dispatchEvent('.picker', 'drop', { dataTransfer });
  await untilDecoded();
  expect(await textOf('#name')).toBe(name);
  expect(await page.locator('main img').count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(320);
});

test('errors name their cause, and the next file clears them', async () => {
  await upload('notes.txt', 'These are words, not audio. '.repeat(100));
  await untilText('[role=alert]', 'UNSUPPORTED_FORMAT');
  expect(await page.isDisabled('#play')).toBe(true);
  await upload('foreign.m4a', readFileSync(inRepository('test/drm/files/encrypted.m4a')));
  await untilText('[role=alert]', 'licence server has no key');
  expect(page.consoleLines.splice(0)).toEqual([expect.stringContaining('404')]);
  await pickSample('FLAC');
  expect(await page.isVisible('[role=alert]')).toBe(false);
  await page.fill('#start', '9');
  await page.click('#save');
  await untilText('[role=alert]', 'must end after it starts');
});
