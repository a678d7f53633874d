// The manual's programs for a page, as they stand there, in a Vite build.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { decode, peaks } from 'decant-audio';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { examplesOf } from '../docs/pages.mjs';
import { license } from '../drm/support.mjs';
import { FOLDER, ROTATING_KEYS } from '../manifests/support.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { ROOT } from '../support/process.mjs';
import { sine } from '../support/signals.mjs';
import { TAGS, tagged } from '../support/tags.mjs';
import { wavOf } from '../support/wav-builder.mjs';
import { createApp } from './scratch-app.mjs';
import { serveFolder } from './site.mjs';
import { launchBrowser, openPage, openQuietPage } from './support.mjs';

const SONG = fixtureBytes('mpeg/vbr.mp3');
const [wavesurfer, zoom, loudness] = examplesOf('docs/recipes.md');
const withPlayer = (code) => `${code}export { player };\n`;
const PROGRAMS = {
  wavesurfer,
  zoom,
  loudness,
  album: withPlayer(examplesOf('docs/player.md')[0]),
  stream: withPlayer(examplesOf('README.md').at(-1)),
};
let app;
let site;
let browser;

beforeAll(async () => {
  app = await createApp(fileURLToPath(new URL('pages/docs', import.meta.url)));
  for (const [name, code] of Object.entries(PROGRAMS)) writeFileSync(join(app.folder, `example-${name}.js`), code);
  for (const name of ['wavesurfer.js', 'ebur128-wasm']) {
    cpSync(join(ROOT, 'node_modules', name), join(app.folder, 'node_modules', name), { recursive: true });
  }
  site = await serveFolder(await app.buildWithVite());
  cpSync(join(FOLDER, 'shaka-rotation'), join(site.folder, 'show'), { recursive: true });
  site.routes.set('/song.mp3', SONG).set('/license', license(ROTATING_KEYS));
  for (const name of ['01', '02', '03']) site.routes.set(`/album/${name}.flac`, tagged('tagged.flac'));
  browser = await launchBrowser();
});
afterAll(async () => {
  await Promise.all([browser?.close(), site?.close()]);
  app?.remove();
});

async function run(name, opening) {
  const page = await opening;
  await page.waitForFunction(() => 'runExample' in globalThis);
  await page.evaluate((wanted) => runExample(wanted), name);
  return page;
}

const runQuietly = (name, context) => run(name, openQuietPage(browser, site.url, context));

test('wavesurfer.js draws the peaks of each channel', async (context) => {
  const page = await runQuietly('wavesurfer', context);
  await page.waitForFunction(
    () => example.surfer.getDecodedData() && example.surfer.getWrapper().querySelector('canvas'),
  );
  const shown = await page.evaluate(() => {
    const audio = example.surfer.getDecodedData();
    const canvas = example.surfer.getWrapper().querySelector('canvas');
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    return {
      duration: example.surfer.getDuration(),
      highest: [0, 1].map((channel) => Math.max(...audio.getChannelData(channel))),
      inkedShare: new Uint32Array(data.buffer).filter(Boolean).length / (data.length / 4),
    };
  });
  const { channelData, frameCount, sampleRate } = await decode(SONG);
  expect(shown.duration).toBeCloseTo(frameCount / sampleRate, 2);
  expect(shown.highest).toEqual(
    channelData.map((samples) =>
      expect.closeTo(
        samples.reduce((a, b) => Math.max(a, b)),
        4,
      ),
    ),
  );
  expect(shown.inkedShare).toBeGreaterThan(0.05);
});

test('a zoom is that part of the whole waveform, and overtakes the one before', async (context) => {
  const page = await runQuietly('zoom', context);
  const [overtaken, view] = await page.evaluate(() =>
    Promise.all([example.zoom(0, 1, 100), example.zoom(0.5, 0.7, 20)]),
  );
  const { data } = await peaks(SONG, { framesPerBucket: view.samples_per_pixel });
  expect([overtaken, view.length]).toEqual([undefined, 20]);
  expect(view.data).toEqual(data.slice(4 * 50, 4 * 70));
});

test('the loudness of the first test signal of EBU Tech 3341 is -23 LUFS', async (context) => {
  const tone = sine(1000, 48_000, 20 * 48_000, 10 ** (-23 / 20));
  site.routes.set('/stereo.wav', wavOf([tone, tone])).set('/mono.wav', wavOf([tone]));
  const page = await runQuietly('loudness', context);
  expect(await page.evaluate(() => example.loudnessOf('/stereo.wav'))).toBeCloseTo(-23, 1);
  expect(await page.evaluate(() => example.loudnessOf('/mono.wav'))).toBeCloseTo(-26, 1);
});

test("the README's protected stream plays to its end", async (context) => {
  const page = await runQuietly('stream', context);
  await page.click('#playButton');
  await page.waitForFunction(() => example.player.state === 'ended' || example.player.error);
  expect(await page.evaluate(() => [example.player.error, example.player.currentTime > 2])).toEqual([null, true]);
  expect(site.requests.some(({ path }) => path === '/license')).toBe(true);
});

test("the player's album goes on to its next item", async ({ onTestFinished }) => {
  const page = await run('album', openPage(browser, site.url));
  onTestFinished(() => page.close());
  await page.click('#playButton');
  await page.waitForFunction(() => example.player.queueIndex === 1);
  await expect.poll(() => page.consoleLines).toEqual([TAGS.title, TAGS.title]);
});
