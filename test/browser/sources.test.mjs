// Every kind of source that a page has, through the browser's own fetch, streams and blobs.
import { gzipSync } from 'node:zlib';
import { peaks, probe } from 'decant-audio';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { noiseClip } from '../sources/clip.mjs';
import { fixture } from '../support/fixtures.mjs';
import { serve } from '../support/server.mjs';
import * as inNode from './pages/library/outcomes.js';
import { launchBrowser, openPage, openQuietPage, servePage } from './support.mjs';

const { bytes: LONG } = noiseClip(120);
const RANGE = { start: 100, end: 101 };
const CORS = { 'Access-Control-Allow-Origin': '*' };

let browser;
let site;
beforeAll(async () => {
  browser = await launchBrowser();
  site = await servePage('library');
  site.routes.set('/long.wav', LONG);
});
afterAll(async () => {
  await browser?.close();
  await site?.close();
});

/** Each runs in the page, and makes a source of a URL. */
const KINDS = {
  'a relative URL': async (url) => url.slice(1),
  'a URL': async (url) => new URL(url, location.href),
  'a Request': async (url) => new Request(url),
  "another frame's Request": async (url) => {
    const frame = document.body.appendChild(document.createElement('iframe')).contentWindow;
    return new frame.Request(new URL(url, location.href));
  },
  'a Response': (url) => fetch(url),
  'a ReadableStream': async (url) => (await fetch(url)).body,
  'an ArrayBuffer': async (url) => (await fetch(url)).arrayBuffer(),
  'a Blob': async (url) => (await fetch(url)).blob(),
  'a File': async (url) => new File([await (await fetch(url)).blob()], 'misnamed.txt'),
  'a blob: URL': async (url) => URL.createObjectURL(await (await fetch(url)).blob()),
  'a data: URL': async (url) => `data:;base64,${btoa(String.fromCharCode(...(await (await fetch(url)).bytes())))}`,
  "another frame's bytes": async (url) => {
    const frame = document.body.appendChild(document.createElement('iframe')).contentWindow;
    return new frame.Uint8Array(await (await fetch(url)).bytes());
  },
};

// The MP4 has its index last, so a stream of it must be kept until then.
test.for(Object.keys(KINDS))('%s decodes as in Node', async (kind, context) => {
  const page = await openQuietPage(browser, site.url, context);
  for (const name of ['flac/16-bit.flac', 'alac/16-bit.m4a']) {
    const source = await page.evaluateHandle(KINDS[kind], `/fixtures/${name}`);
    const actual = await source.evaluate((source) => outcomes.ofDecode(source));
    expect(actual, name).toEqual(await inNode.ofDecode(fixture(name).path));
  }
});

async function decodeRangeFrom(context, behaviour, content = LONG) {
  const server = await serve(content, behaviour);
  context.onTestFinished(server.close);
  const page = await openPage(browser, site.url);
  context.onTestFinished(() => page.close());
  const actual = await page.evaluate((args) => outcomes.ofDecode(...args), [server.url.href, RANGE]);
  expect(actual).toEqual(await inNode.ofDecode(LONG, RANGE));
  return server;
}

test('a range of a long file takes a small part of its bytes, even from another origin', async (context) => {
  const headers = { ...CORS, 'Access-Control-Expose-Headers': 'Content-Range' };
  const { bytesSent } = await decodeRangeFrom(context, { headers });
  expect(bytesSent).toBeLessThan(LONG.length / 10);
});

test.for([
  ['hides Content-Range', { headers: CORS }, LONG],
  ['has no ranges', { headers: CORS, ranges: false }, LONG],
  ['compresses', { headers: { ...CORS, 'Content-Encoding': 'gzip' } }, gzipSync(LONG, { level: 1 })],
])('a server that %s gives the same range', ([, behaviour, content], context) =>
  decodeRangeFrom(context, behaviour, content),
);

test('a long stream arrives whole and in order', async (context) => {
  const page = await openQuietPage(browser, site.url, context);
  const hash = await page.evaluate(async () => {
    const parts = [];
    for await (const { data } of decant.decodeStream(await fetch('/long.wav'))) parts.push(data);
    return outcomes.hashOf(parts);
  });
  expect(hash).toBe((await inNode.ofDecode(LONG)).hash);
});

test('probe and peaks agree with Node', async (context) => {
  const page = await openQuietPage(browser, site.url, context);
  const { name, path } = fixture('mp4/aac.m4a');
  expect(await page.evaluate((url) => decant.probe(url), `/fixtures/${name}`)).toEqual(await probe(path));
  expect(await page.evaluate((url) => decant.peaks(url), `/fixtures/${name}`)).toEqual(await peaks(path));
});

test('an abort rejects with its reason, and ends the download', async (context) => {
  const server = await serve(LONG, { headers: CORS, ranges: false, stallAtByte: 200_000 });
  context.onTestFinished(server.close);
  const page = await openQuietPage(browser, site.url, context);
  const failure = await page.evaluate((url) => {
    const controller = new AbortController();
    const onProgress = () => controller.abort(new RangeError('Enough'));
    return outcomes.ofFailure(decant.decode(url, { signal: controller.signal, onProgress }));
  }, server.url.href);
  expect(failure).toMatchObject({ name: 'RangeError', message: 'Enough' });
  await expect.poll(() => server.openCount, { timeout: 10_000 }).toBe(0);
});

test.for([
  ['is missing', { status: 404, headers: CORS }, /404/],
  ['does not allow the origin', {}, /Cannot download http:\/\/127/],
])('a URL that %s is an IO error', async ([, behaviour, message], context) => {
  const server = await serve(LONG, behaviour);
  context.onTestFinished(server.close);
  const page = await openPage(browser, site.url);
  context.onTestFinished(() => page.close());
  const failure = await page.evaluate((url) => outcomes.ofFailure(decant.decode(url)), server.url.href);
  expect(failure).toEqual({ name: 'DecantError', code: 'IO', message: expect.stringMatching(message) });
});

const RANGED_CORS = { ...CORS, 'Access-Control-Expose-Headers': 'Content-Range' };
const SECRETS = { Authorization: 'Bearer s3cret', 'X-Api-Key': 's3cret' };

/** A server on another origin that lets any header through. It counts its preflights. */
async function serveOpenly(context, behaviourOf = () => ({})) {
  const server = await serve(LONG, (index, request) => {
    if (request.method !== 'OPTIONS') {
      const behaviour = behaviourOf(request, index);
      return { ...behaviour, headers: { ...RANGED_CORS, ...behaviour.headers } };
    }
    server.preflightCount++;
    const allowed = request.headers['access-control-request-headers'];
    return { status: 204, headers: { ...CORS, 'Access-Control-Allow-Headers': allowed } };
  });
  context.onTestFinished(server.close);
  return Object.assign(server, { preflightCount: 0 });
}

async function expectRangeIn(context, url, options, init) {
  const page = await openPage(browser, site.url);
  context.onTestFinished(() => page.close());
  const actual = await page.evaluate(
    ([url, options, init]) => outcomes.ofDecode(init ? new Request(url, init) : url, options),
    [String(url), { ...RANGE, ...options }, init],
  );
  expect(actual).toEqual(await inNode.ofDecode(LONG, RANGE));
}

const hasSecrets = ({ headers }) => headers.authorization === 'Bearer s3cret' && headers['x-api-key'] === 's3cret';
const redirectTo = (url) => ({ status: 302, headers: { Location: String(url) } });

test('a plain URL needs no preflight, and still seeks after faults', async (context) => {
  const faults = { 0: { hangUp: true }, 3: { status: 503 } };
  const server = await serveOpenly(context, (_, index) => {
    // The request without a range, which tells a drop from a refusal, is kept from sending the file.
    return faults[index] ?? { stallAtByte: index === 1 ? 0 : Infinity };
  });
  await expectRangeIn(context, server.url);
  expect(server.preflightCount).toBe(0);
  expect(server.bytesSent).toBeLessThan(LONG.length / 10);
});

test.for([
  ['the option', { headers: SECRETS }],
  ['a Request', {}, { headers: SECRETS }],
])('headers from %s go to a second origin, with seeking', async ([, options, init], context) => {
  const server = await serveOpenly(context, (request) => (hasSecrets(request) ? {} : { status: 401 }));
  await expectRangeIn(context, server.url, options, init);
  expect(server.bytesSent).toBeLessThan(LONG.length / 10);
});

test.for([
  ['Authorization alone', { Authorization: SECRETS.Authorization }],
  ['other headers', SECRETS],
])('a redirect to a third origin does not take %s along', async ([, headers], context) => {
  const target = await serveOpenly(context);
  const link = await serveOpenly(context, (request) =>
    request.headers.authorization ? redirectTo(target.url) : { status: 401 },
  );
  await expectRangeIn(context, link.url, { headers });
  expect(target.requests.length).toBeGreaterThan(1);
  expect(JSON.stringify(target.requests)).not.toMatch(/s3cret/);
});

test('a redirect within a second origin gets all headers at its end', async (context) => {
  const server = await serveOpenly(context, (request) => {
    if (request.url === '/audio') return redirectTo('/moved');
    return hasSecrets(request) ? {} : { status: 401 };
  });
  await expectRangeIn(context, server.url, { headers: SECRETS });
});

test("a redirect from the page's origin keeps all headers there, and takes none away", async (context) => {
  const target = await serveOpenly(context);
  site.routes.set('/within', (request, response) =>
    response.writeHead(hasSecrets(request) ? 302 : 401, { Location: '/long.wav' }).end(),
  );
  site.routes.set('/away', (_, response) => response.writeHead(302, { Location: target.url.href }).end());
  for (const path of ['/within', '/away']) await expectRangeIn(context, path, { headers: SECRETS });
  expect(JSON.stringify(target.requests)).not.toMatch(/s3cret/);
});

test('a result becomes an AudioBuffer, and a WAV file that the browser reads as the same samples', async (context) => {
  const page = await openQuietPage(browser, site.url, context);
  const outcome = await page.evaluate(async () => {
    const audio = await decant.decode('/fixtures/mpeg/cbr.mp3');
    const handle = await (await navigator.storage.getDirectory()).getFileHandle('out.wav', { create: true });
    await decant.decodeTo('/fixtures/mpeg/cbr.mp3', await handle.createWritable(), { sampleFormat: 'f32' });
    const reader = new OfflineAudioContext(2, 1, audio.sampleRate);
    const buffers = [
      decant.toAudioBuffer(audio),
      await reader.decodeAudioData(decant.toWav(audio, { sampleFormat: 'f32' }).buffer),
      await reader.decodeAudioData(await (await handle.getFile()).arrayBuffer()),
    ];
    const isSame = (buffer) =>
      audio.channelData.every((samples, channel) => buffer.getChannelData(channel).join() === samples.join());
    return buffers.map((buffer) => [buffer.length, buffer.sampleRate, isSame(buffer)]);
  });
  const { frameCount, sampleRate } = fixture('mpeg/cbr.mp3');
  expect(outcome).toEqual(new Array(3).fill([frameCount, sampleRate, true]));
});
