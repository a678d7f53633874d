// The packed package, through each bundler, gives the PCM that Node gives. Other tests hold Node's to references.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { getCapabilities } from 'decant-audio';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { KEY, KID } from '../drm/keys.mjs';
import { CLEAR_FILE, ENCRYPTED_FILE } from '../drm/support.mjs';
import { fixture, fixtureBytes, fixtures } from '../support/fixtures.mjs';
import * as inNode from './pages/library/outcomes.js';
import { launchBrowser, openQuietPage, servePage } from './support.mjs';

const BUNDLERS = [
  { name: 'Vite, for production', mode: 'build' },
  { name: 'Vite, in development', mode: 'dev' },
  { name: 'esbuild', mode: 'esbuild', workerUrl: '/decant-worker.js', workletUrl: '/decant-worklet.js' },
];

/** A file for each decoder's module, and the decoder to ask for. */
const FILE_FOR = {
  mp3: 'mpeg/cbr.mp3',
  mpg123: 'mpeg/cbr.mp3',
  aac: 'raw/stereo.aac',
  ac3: 'ac3/stereo.ac3',
  eac3: 'ac3/stereo.eac3',
  flac: 'flac/16-bit.flac',
  libflac: 'flac/16-bit.flac',
  opus: 'ogg/stereo.opus',
  'opus-enhanced': 'packaged/speech.opus',
  vorbis: 'ogg/stereo.ogg',
  amrnb: 'amr/nb.amr',
  amrwb: 'amr/wb.amr',
  ape: 'ape/level-1000.ape',
  alac: 'alac/16-bit.m4a',
  pcm: 'pcm/s24le.wav',
  g711mu: 'pcm/mulaw.wav',
  g711a: 'pcm/alaw.wav',
  'adpcm-ima': 'pcm/ima-adpcm-2.wav',
  'adpcm-ima-qt': 'pcm/ima4.aifc',
  'adpcm-ms': 'pcm/ms-adpcm-2.wav',
  gsm: 'speech/gsm.caf',
  'gsm-ms': 'speech/wav49.wav',
  g722: 'speech/g722.wav',
  g726: 'speech/g726-4.wav',
  g726le: 'speech/g726-4.au',
};
const OGG_OPUS = { sampleRate: 48_000, channelCount: 2 };

/** Chunks' names are a bundler's business, so parts are told apart by a message that only they hold. */
const TELLTALES = {
  mp3: 'An MPEG frame has an illegal bit allocation',
  mpg123: 'mpeg_decoder_feed',
  codecParser: 'Unsupported Codec',
  aac: 'has more bands than its sample rate allows',
  flac: 'does not begin with an intact frame header',
  opus: 'An Opus packet is malformed',
  speechModel: 'opus_ml_frame_decoder_create',
  vorbis: 'The least memory that the Vorbis codebooks need',
  amr: 'An AMR frame has the reserved type',
  ape: 'does not begin with a possible frame count',
  alac: 'does not begin with an intact audio element',
  ogg: 'The number of multiplexed Ogg streams',
  mp4: 'QuickTime files with a compressed header',
  matroska: 'The size of a Matroska header',
  caf: 'The CAF file does not begin with',
};
const PARTS_FOR = [
  ['mpeg/cbr.mp3', ['mp3']],
  ['flac/16-bit.flac', ['flac']],
  ['mp4/aac.m4a', ['aac', 'mp4']],
  ['matroska/opus.webm', ['opus', 'matroska']],
  ['ogg/stereo.ogg', ['vorbis', 'ogg']],
  ['amr/nb.amr', ['amr']],
  ['ape/level-1000.ape', ['ape']],
  ['pcm/alac.caf', ['alac', 'caf']],
];

function damage(name) {
  const bytes = fixtureBytes(name);
  return bytes.fill(0xaa, bytes.length >> 1, (bytes.length >> 1) + 300);
}

let browser;
const expected = {};
beforeAll(async () => {
  browser = await launchBrowser(['--autoplay-policy=no-user-gesture-required']);
  for (const { name, path, options } of fixtures) expected[name] = await inNode.ofDecode(path, options);
});
afterAll(() => browser?.close());

test('no decoder is left out of these tests', () => {
  const names = getCapabilities().flatMap(({ name, available }) => (available ? [name] : []));
  expect(names.toSorted()).toEqual([...Object.keys(FILE_FOR), 'ogg-opus'].toSorted());
});

describe.each(BUNDLERS)('$name', ({ mode, workerUrl, workletUrl }) => {
  let site;
  beforeAll(async () => {
    site = await servePage('library', { mode });
  });
  afterAll(() => site?.close());

  async function open(context, maxThreads) {
    const page = await openQuietPage(browser, site.url, context);
    await page.evaluate((options) => decant.configureWorkers(options), { maxThreads, workerUrl });
    return page;
  }
  const decodeIn = (page, url, options) => page.evaluate((args) => outcomes.ofDecode(...args), [url, options]);

  describe.each([
    ['on workers', 2],
    ["on the page's thread", 0],
  ])('%s', (_where, maxThreads) => {
    test('every fixture decodes as in Node', async (context) => {
      const page = await open(context, maxThreads);
      const actual = {};
      for (const { name, options } of fixtures) actual[name] = await decodeIn(page, `/fixtures/${name}`, options);
      expect(actual).toEqual(expected);
      expect(page.workers().length > 0).toBe(maxThreads > 0);
      expect(await page.evaluate(() => crossOriginIsolated)).toBe(false);
    });

    test('AudioCodec runs every decoder as in Node', async (context) => {
      const page = await open(context, maxThreads);
      for (const [decoder, file] of Object.entries(FILE_FOR)) {
        const actual = await page.evaluate((args) => outcomes.ofCodec(...args), [decoder, `/fixtures/${file}`]);
        const { path, frameCount, channelCount } = fixture(file);
        expect(actual, decoder).toEqual(await inNode.ofCodec(decoder, path));
        expect(actual.byteCount, decoder).toBe(2 * frameCount * channelCount);
      }
      const oggOpus = ['ogg-opus', OGG_OPUS, [{ data: fixtureBytes('ogg/stereo.opus') }]];
      const actual = await page.evaluate((args) => outcomes.ofPackets(...args), oggOpus);
      expect(actual).toEqual(await inNode.ofPackets(...oggOpus));
    });

    test('damage is concealed and reported as in Node', async (context) => {
      const page = await open(context, maxThreads);
      let warningCount = 0;
      for (const [decoder, file] of Object.entries(FILE_FOR)) {
        site.routes.set(`/damaged/${file}`, damage(file));
        const args = [`/damaged/${file}`, { decoder }];
        const actual = await page.evaluate((args) => outcomes.ofFailure(outcomes.ofDecode(...args)), args);
        expect(actual, decoder).toEqual(await inNode.ofFailure(inNode.ofDecode(damage(file), { decoder })));
        warningCount += actual.warnings?.length ?? 0;
      }
      expect(warningCount).toBeGreaterThan(0);
    });

    test('a range is cut, mixed and resampled as in Node', async (context) => {
      const options = { start: 0.2, end: 0.7, sampleRate: 16_000, channelCount: 1 };
      const actual = await decodeIn(await open(context, maxThreads), '/fixtures/mpeg/cbr.mp3', options);
      expect(actual).toEqual(await inNode.ofDecode(fixture('mpeg/cbr.mp3').path, options));
      expect(actual.frameCount).toBe(8000);
    });

    test('an encrypted file decodes to the PCM of its clear twin', async (context) => {
      site.routes.set('/encrypted.m4a', readFileSync(ENCRYPTED_FILE));
      const actual = await decodeIn(await open(context, maxThreads), '/encrypted.m4a', { keys: { [KID]: KEY } });
      expect(actual).toEqual(await inNode.ofDecode(CLEAR_FILE));
    });

    test.for(mode === 'build' ? PARTS_FOR : PARTS_FOR.slice(0, 3))(
      '%s makes the page fetch only %j',
      async ([file, parts], context) => {
        const firstRequest = site.requests.length;
        await decodeIn(await open(context, maxThreads), `/fixtures/${file}`);
        const paths = site.requests.slice(firstRequest).flatMap(({ path }) => (path.endsWith('.js') ? [path] : []));
        const scripts = await Promise.all(paths.map(async (path) => (await fetch(new URL(path, site.url))).text()));
        const fetched = Object.keys(TELLTALES).filter((part) => scripts.some((text) => text.includes(TELLTALES[part])));
        expect(fetched).toEqual(parts);
      },
    );
  });

  test('the player finds its worklet, and plays to the end', async (context) => {
    const own = await servePage('only-play', { mode });
    context.onTestFinished(own.close);
    const page = await openQuietPage(browser, own.url, context);
    const { name, frameCount, sampleRate } = fixture('flac/16-bit.flac');
    const seconds = await page.evaluate((args) => run(...args), [`/fixtures/${name}`, { workerUrl, workletUrl }]);
    expect(seconds).toBeCloseTo(frameCount / sampleRate, 4);
  });

  // The development server makes no bundle.
  if (mode === 'dev') return;
  test('no Node module is in the bundle', () => {
    const scripts = readdirSync(site.folder, { recursive: true }).filter((file) => file.endsWith('.js'));
    const mentionsNode = /["'`](node:[\w/]+|worker_threads|crypto|fs)["'`]|browser-external/;
    expect(scripts.length).toBeGreaterThan(20);
    expect(scripts.filter((file) => mentionsNode.test(readFileSync(join(site.folder, file), 'utf8')))).toEqual([]);
  });
});
