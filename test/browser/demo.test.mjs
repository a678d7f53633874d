// Clicks and types through the page that `npm run demo` serves.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { decode, decodeStream } from 'decant-audio';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { SAMPLE_KEYS } from '../../examples/demo/samples/keys.mjs';
import { KEY, KID, OTHER_KEY } from '../drm/keys.mjs';
import { repeated } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { serve } from '../support/server.mjs';
import { frame, id3 } from '../support/tags.mjs';
import { song } from './player-support.mjs';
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

const fieldTexts = () => Promise.all(['#start', '#end'].map((field) => page.inputValue(field)));
const secondsOf = (text) => (text ? text.split(':').reduce((sum, part) => 60 * sum + Number(part), 0) : undefined);

async function typeRange(start, end) {
  await page.fill('#start', start);
  await page.fill('#end', end);
}

async function serveOpenly(bytes, behaviour) {
  const headers = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Expose-Headers': '*' };
  const site = await serve(bytes, (...request) => ({ ...behaviour?.(...request), headers }));
  onTestFinished(site.close);
  await page.fill('#url', site.url.href);
  await page.press('#url', 'Enter');
}

const inkedShare = (fromShare = 0, toShare = 1) =>
  page.locator('canvas').evaluate(
    (canvas, [from, to]) => {
      const { width, height } = canvas;
      const pen = new OffscreenCanvas(width, height).getContext('2d');
      pen.drawImage(canvas, 0, 0);
      const { data } = pen.getImageData(from * width, 0, (to - from) * width, height);
      return new Uint32Array(data.buffer).filter(Boolean).length / (data.length / 4);
    },
    [fromShare, toShare],
  );

/** Expects `save` to download the range in the page's fields, as Node decodes it. Returns the file's name. */
async function expectSavedRange(save, source, options) {
  const [start, end] = (await fieldTexts()).map(secondsOf);
  const [download] = await Promise.all([page.waitForEvent('download'), save()]);
  const wav = readFileSync(await download.path());
  const chunks = [];
  for await (const chunk of decodeStream(source, { sampleFormat: 's16', ...options, start, end })) chunks.push(chunk);
  const pcm = Buffer.concat(chunks.map(({ data }) => Buffer.from(data.buffer)));
  const { sampleRate, frameCount, channelData } = await decode(wav, { strict: true });
  expect([sampleRate, channelData.length]).toEqual([chunks[0].sampleRate, chunks[0].channelCount]);
  expect(frameCount).toBe(chunks.reduce((sum, chunk) => sum + chunk.frameCount, 0));
  expect(wav.includes(pcm)).toBe(true);
  expect(wav.readUInt32LE(4)).toBe(wav.length - 8);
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
  expect(await inkedShare()).toBeGreaterThan(0.05);
  expect(await inkedShare()).toBeLessThan(0.6);
});

test('a click seeks, Play plays to the end, and a drag selects what is saved', async () => {
  await pickSample('MP3');
  await untilText('#outputBuffers + span', '4');
  await page.mouse.click(...(await pointOnWaveform(0.9)));
  expect(await position()).toBeCloseTo(9, 1);
  await page.getByRole('button', { name: 'Play', exact: true }).click();
  await untilText('#states', /end-of-stream.*ended/);
  expect(await textOf('#time')).toBe('0:10.00 / 0:10.00');

  await page.mouse.move(...(await pointOnWaveform(0.5)));
  await page.mouse.down();
  await page.mouse.move(...(await pointOnWaveform(0.25)), { steps: 3 });
  await page.mouse.up();
  expect((await fieldTexts()).map(secondsOf)).toEqual([expect.closeTo(2.5, 1), expect.closeTo(5, 1)]);
  await expectSavedRange(() => page.click('#save'), samplePath('plucks.mp3'));
});

test('all of it works by keyboard', async () => {
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const tabTo = async (selector) => {
    for (let count = 0; count < 30 && !(await page.locator(`${selector}:focus`).count()); count++) await press('Tab');
  };
  await tabTo('[data-samples="plucks.flac"]');
  await press('Enter');
  await untilDecoded();
  await tabTo('#waveform');
  await press('ArrowRight', '[', 'End', 'ArrowLeft', ']');
  expect(await position()).toBe(3);
  await press('Space');
  await untilText('#states', 'ended');
  await tabTo('#save');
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
  expect(await page.locator('main img:visible').count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(320);
});

/** The fixture with the object type of AAC-LD. */
function lowDelayAac() {
  const bytes = Buffer.from(fixtureBytes('mp4/aac.m4a'));
  const config = bytes.indexOf(Buffer.from('05808080', 'hex'), bytes.indexOf('esds')) + 5;
  return bytes.fill(Buffer.from('ba11000000', 'hex'), config, config + 5);
}

test('errors name their cause, and the next file clears them', async () => {
  await upload('notes.txt', 'These are words, not audio. '.repeat(100));
  await untilText('[role=alert]', 'UNSUPPORTED_FORMAT');
  expect(await page.isDisabled('#play')).toBe(true);
  await upload('foreign.m4a', readFileSync(inRepository('test/drm/files/encrypted.m4a')));
  await untilText('[role=alert]', 'licence server has no key');
  expect(page.consoleLines.splice(0)).toEqual([expect.stringContaining('404')]);
  await pickSample('FLAC');
  expect(await page.isVisible('[role=alert]')).toBe(false);
  await upload('notes.txt', 'These are words, not audio. '.repeat(100));
  await untilText('#states', 'Decodernone');
  await upload('delay.m4a', lowDelayAac());
  await untilText('[role=alert]', 'needs a decoder that this page does not have');
});

test('an album shows its tags and cover, and its queue can be walked, sped up and added to', async () => {
  const heardTitle = () => textOf('#queue [aria-current=true] span:first-child');
  await pickSample('Album');
  await untilText('#queue', 'Settling');
  expect([await textOf('#name'), await textOf('#credits')]).toEqual(['Rising', 'Decant · Three Plucks']);
  await expect.poll(() => page.locator('#cover').evaluate((image) => image.naturalWidth)).toBe(192);
  await page.click('#next');
  await expect.poll(heardTitle).toBe('Turning');
  await page.check('#append');
  await page.getByRole('button', { name: 'Opus' }).click();
  await page.getByRole('button', { name: /plucks\.opus/ }).click();
  await untilText('#facts', 'opus');
  expect(await page.isVisible('#cover')).toBe(false);
  await page.click('#previous');
  await untilText('#name', 'Settling');
  await page.selectOption('#speed', '4');
  await page.click('#play');
  await untilText('#states', 'ended');
  expect([await heardTitle(), await textOf('#time')]).toEqual(['plucks.opus', '0:10.00 / 0:10.00']);
});

test('tags stay text', async () => {
  const title = '<img src=x onerror=alert(1)>';
  await upload(
    'a.mp3',
    Buffer.concat([
      id3(3, [frame('TIT2', `\0${title}`), frame('TPE1', `\0${title}`)]),
      fixtureBytes('mpeg/no-header.mp3'),
    ]),
  );
  await untilDecoded();
  expect([await textOf('#name'), await textOf('#credits')]).toEqual([title, title]);
  expect(await page.locator('img[src=x]').count()).toBe(0);
});

test('the HLS sample fetches its key, and plays', async () => {
  await pickSample('Encrypted HLS');
  expect(await textOf('#license')).toContain('/hls-key');
  await page.click('#play');
  await expect.poll(position, { timeout: 60_000 }).toBeGreaterThan(0.2);
});

test('a URL that cannot seek plays, and says what it lacks', async () => {
  await serveOpenly(fixtureBytes('tags/v4.mp3'), () => ({ ranges: false }));
  await untilText('#status', 'cannot seek');
  expect([await textOf('#name'), await page.isDisabled('#save')]).toEqual(['Größe 音', true]);
  await page.click('#play');
  await expect.poll(position, { timeout: 60_000 }).toBeGreaterThan(0.2);
});

describe("a visitor's encrypted file", () => {
  const bytes = readFileSync(inRepository('test/drm/files/encrypted.m4a'));
  const useKey = (key) => page.fill('#key', key).then(() => page.press('#key', 'Enter'));

  test('opens with the key that is typed', async () => {
    await upload('own.m4a', bytes);
    await untilText('[role=alert]', `no key for ${KID}`);
    page.consoleLines.length = 0;
    await useKey('short');
    await untilText('[role=alert]', '32 hexadecimal digits');
    await useKey(OTHER_KEY);
    await untilText('[role=alert]', 'probably wrong');
    await useKey(KEY);
    await untilDecoded();
    await expectSavedRange(() => page.click('#save'), bytes, { keys: { [KID]: KEY } });
  });

  test('names a licence server that fails, or hangs', async () => {
    await page.route('**/license', (route) => route.fulfill({ status: 500 }), { times: 1 });
    await upload('own.m4a', bytes);
    await untilText('[role=alert]', 'failed, with HTTP 500');
    page.consoleLines.length = 0;
    await page.route('**/license', () => {});
    await upload('own.m4a', bytes);
    await untilText('#status', 'Waiting for the licence server');
    await untilText('[role=alert]', 'did not answer');
  });
});

describe('a range', () => {
  test.each(['plucks.mp3', 'plucks.flac'])('of a %s that is cut short ends where the audio does', async (name) => {
    const whole = readFileSync(samplePath(name));
    const bytes = whole.subarray(0, whole.length >> 1);
    const { frameCount, sampleRate } = await decode(bytes);
    const duration = frameCount / sampleRate;
    await upload(name, bytes);
    await untilDecoded();
    expect(await textOf('#facts')).toContain(frameCount.toLocaleString('en'));
    expect(await inkedShare(0.95)).toBeGreaterThan(0.02);
    await page.mouse.click(...(await pointOnWaveform(0.5)));
    expect(await position()).toBeCloseTo(duration / 2, 1);
    await typeRange('0', '9');
    const saved = await expectSavedRange(() => page.click('#save'), bytes);
    expect(saved).toBe(`plucks 0-${Number(duration.toFixed(3))}.wav`);
  });

  test('is typed as the clock writes it, and must hold audio', async () => {
    const bytes = repeated(fixtureBytes('mpeg/no-header.mp3'), 150);
    await upload('long.mp3', bytes);
    await untilDecoded();
    await typeRange('1:30', '2:00');
    expect(await expectSavedRange(() => page.click('#save'), bytes)).toBe('long 90-120.wav');
    await untilText('#saved', 'Saved 0:30.00');
    for (const [start, end, cause] of [
      ['9', '2', 'must end after'],
      ['1:99', '', 'Write a time'],
      ['100:00.000', '', 'after the audio ends'],
    ]) {
      await typeRange(start, end);
      await page.click('#save');
      await untilText('[role=alert]', cause);
    }
    expect(await textOf('#saved')).toBe('');
    expect(await page.locator('#start').evaluate((field) => field.scrollWidth - field.clientWidth)).toBe(0);
  });

  test('can be played and cleared', async () => {
    await pickSample('MP3');
    await typeRange('4', '5.5');
    await page.click('#audition');
    await expect.poll(position, { interval: 10, timeout: 60_000 }).toBeGreaterThan(4);
    await untilText('#audition', 'Play selection');
    expect(await position()).toBe(0);
    await page.click('#clear');
    expect(await fieldTexts()).toEqual(['', '']);
  });

  test('is drawn as it comes, saved once at a time, and saved though another file is opened', async () => {
    const { bytes } = song(60);
    let release;
    const resume = new Promise((resolve) => {
      release = resolve;
    });
    await serveOpenly(bytes, () => ({ stallAtByte: bytes.length >> 1, resume }));
    await untilText('#status', 'Decoding: 0:15');
    expect([(await inkedShare(0.02, 0.2)) > 0.05, await inkedShare(0.6, 1)]).toEqual([true, 0]);
    const downloads = [];
    page.on('download', (download) => downloads.push(download));
    await page.click('#save');
    await page.click('#cancel');
    await untilText('#saved', 'cancelled');
    await page.click('#save');
    await page.press('#end', 'Enter');
    await expect
      .poll(() => page.locator('progress').evaluate((bar) => bar.value), { timeout: 60_000 })
      .toBeGreaterThan(0.2);
    await pickSample('FLAC');
    await expectSavedRange(release, bytes, { sampleFormat: 'f32' });
    await untilText('#saved', 'Saved 1:00.00');
    expect(downloads).toHaveLength(1);
  });
});

test('on a phone, only a level drag selects, and all is large enough to touch', async () => {
  await page.close();
  page = await openPage(browser, url, { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true });
  const session = await page.context().newCDPSession(page);
  const swipe = async (across, down) => {
    await page.locator('#waveform').scrollIntoViewIfNeeded();
    const [x, y] = await pointOnWaveform(0.5);
    for (const share of [0, 0.25, 0.5, 0.75, 1]) {
      const touchPoints = [{ x: x + share * across, y: y + share * down }];
      await session.send('Input.dispatchTouchEvent', { type: share ? 'touchMove' : 'touchStart', touchPoints });
    }
    await session.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
  };
  await pickSample('MP3');
  await typeRange('1', '2');
  await swipe(20, 4);
  await expect.poll(position).toBeCloseTo(5, 1);
  await swipe(70, -55);
  await swipe(40, -80);
  expect(await fieldTexts()).toEqual(['1', '2']);
  await expect
    .poll(() =>
      swipe(90, 3)
        .then(fieldTexts)
        .then(([start]) => secondsOf(start)),
    )
    .toBeCloseTo(5, 1);
  const heights = await page
    .locator('button:visible, select, input[type=text]')
    .evaluateAll((all) => all.map((each) => each.offsetHeight));
  expect(Math.min(...heights)).toBeGreaterThanOrEqual(44);
});
