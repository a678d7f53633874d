// The pool on Web Workers: users' decoders, workers within workers, and what goes wrong.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode } from 'decant-audio';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { fixture } from '../support/fixtures.mjs';
import { Command, TOY, toyPacket } from '../support/toy-decoder.mjs';
import * as inNode from './pages/library/outcomes.js';
import { createApp } from './scratch-app.mjs';
import { serveFolder } from './site.mjs';
import { launchBrowser, openPage, openQuietPage, servePage } from './support.mjs';

const MP3 = '/fixtures/mpeg/cbr.mp3';
const MONO = { sampleRate: 8000, channelCount: 1 };
const script = (text) => new TextEncoder().encode(text);

let browser;
let app;
let site;
let mp3InNode;
beforeAll(async () => {
  browser = await launchBrowser();
  app = await createApp(new URL('pages/library', import.meta.url));
  site = await serveFolder(await app.buildWithVite(['--base', './']));
  site.routes.set('/toy.js', readFileSync(new URL(TOY.moduleUrl)));
  mp3InNode = await inNode.ofDecode(fixture('mpeg/cbr.mp3').path);
});
afterAll(async () => {
  await browser?.close();
  await site?.close();
  app?.remove();
});

const configure = (page, options) => page.evaluate((options) => decant.configureWorkers(options), options);
const decodeMp3 = (page) => page.evaluate((url) => outcomes.ofDecode(url), MP3);
const failToDecodeMp3 = (page) => page.evaluate((url) => outcomes.ofFailure(decant.decode(url)), MP3);

test('importing starts no worker, and leaves no global', async (context) => {
  const page = await openQuietPage(browser, site.url, context);
  const globals = await page.evaluate(() => Object.keys(globalThis));
  site.routes.set('/blank.html', script('<!doctype html>'));
  const blank = await openQuietPage(browser, `${site.url}blank.html`, context);
  const usual = await blank.evaluate(() => Object.keys(globalThis));
  expect(globals.filter((name) => !usual.includes(name))).toEqual(['decant', 'drm', 'outcomes']);
  expect(page.workers()).toEqual([]);
});

test('many decodes at once share maxThreads workers, which end when they are idle', async (context) => {
  const page = await openQuietPage(browser, site.url, context);
  let startedCount = 0;
  page.on('worker', () => startedCount++);
  await configure(page, { maxThreads: 3, watchdogMs: 3000 });
  const all = await page.evaluate((url) => Promise.all(Array.from({ length: 20 }, () => outcomes.ofDecode(url))), MP3);
  expect(all).toEqual(new Array(20).fill(mp3InNode));
  expect(startedCount).toBeGreaterThan(1);
  expect(startedCount).toBeLessThanOrEqual(3);
  await expect.poll(() => page.workers().length, { timeout: 30_000 }).toBe(0);
  expect(await decodeMp3(page)).toEqual(mp3InNode);
});

test('a build with a relative base works from any folder', async (context) => {
  const parent = await serveFolder(app.folder);
  context.onTestFinished(parent.close);
  expect(await decodeMp3(await openQuietPage(browser, `${parent.url}dist/`, context))).toEqual(mp3InNode);
});

test('a copy of dist/web serves as the worker', async (context) => {
  cpSync(join(app.folder, 'node_modules/decant-audio/dist/web'), join(site.folder, 'decant'), { recursive: true });
  const page = await openQuietPage(browser, site.url, context);
  await configure(page, { workerUrl: 'decant/worker.js' });
  expect(await decodeMp3(page)).toEqual(mp3InNode);
  expect(site.requests.map(({ path }) => path)).toContain('/decant/mp3.js');
});

describe('a decoder of the application', () => {
  async function openWithToy(context, options) {
    const page = await openQuietPage(browser, site.url, context);
    await configure(page, options);
    await page.evaluate((toy) => decant.registerDecoder(toy), { ...TOY, moduleUrl: '/toy.js' });
    return page;
  }
  const failWith = (page, command) =>
    page.evaluate((args) => outcomes.ofFailure(outcomes.ofPackets(...args)), ['toy', MONO, [toyPacket(command)]]);

  test.for([1, 0])('decodes with maxThreads: %i', async (maxThreads, context) => {
    const page = await openWithToy(context, { maxThreads });
    const actual = await page.evaluate(
      (args) => outcomes.ofPackets(...args),
      ['toy', MONO, [toyPacket(0, [1, -2, 3])]],
    );
    const pcm = { data: new Uint8Array(Int16Array.of(1, -2, 3).buffer) };
    expect(actual).toEqual(await inNode.ofPackets('pcm', { ...MONO, bitsPerCodedSample: 16 }, [pcm]));
  });

  test.for([
    ['traps', Command.trap, /toy crashed/],
    ['hangs', Command.spin, /did not answer/],
  ])('fails alone when it %s', async ([, command, message], context) => {
    const page = await openWithToy(context, { maxThreads: 1, watchdogMs: 3000 });
    expect(await failWith(page, command)).toMatchObject({
      code: 'SERVICE_DIED',
      message: expect.stringMatching(message),
    });
    expect(await decodeMp3(page)).toEqual(mp3InNode);
  });
});

describe('a worker that fails', () => {
  test.for([
    ['is missing', () => '/missing.js', /could not be loaded.*workerUrl/],
    ['is a page', () => '/index.html', /could not be loaded.*workerUrl/],
    ['does not parse', () => '/syntax.js', /could not be loaded|SyntaxError/],
    ['throws', () => '/throws.js', /out of luck/],
    ['closes itself', () => '/closes.js', /did not answer/],
    ['is on another origin', () => `${site.url.replace('127.0.0.1', 'localhost')}worker.js`, /maxThreads: 0/],
  ])('because its script %s gives a clear error, and the remedy works', async ([, workerUrl, message], context) => {
    site.routes.set('/syntax.js', script('(]'));
    site.routes.set('/throws.js', script('throw new Error("out of luck")'));
    site.routes.set('/closes.js', script('close()'));
    // The browser itself logs a failed fetch.
    const page = await openPage(browser, site.url);
    context.onTestFinished(() => page.close());
    await configure(page, { workerUrl: workerUrl(), watchdogMs: 3000 });
    const failure = { name: 'DecantError', code: 'SERVICE_DIED', message: expect.stringMatching(message) };
    expect(await failToDecodeMp3(page)).toEqual(failure);
    await configure(page, { maxThreads: 0 });
    expect(await decodeMp3(page)).toEqual(mp3InNode);
  });

  test('to fetch a decoder once gets it the next time', async (context) => {
    const page = await openPage(browser, site.url);
    context.onTestFinished(() => page.close());
    const isDecoder = (file) => file.startsWith('mp3-');
    const paths = readdirSync(join(site.folder, 'assets')).filter(isDecoder);
    for (const path of paths) site.routes.set(`/assets/${path}`, (_request, response) => response.writeHead(503).end());
    await configure(page, { maxThreads: 1 });
    const failure = await failToDecodeMp3(page);
    for (const path of paths) site.routes.delete(`/assets/${path}`);
    expect(failure).toMatchObject({
      code: 'SERVICE_DIED',
      message: expect.stringMatching(/mp3 could not be loaded/),
    });
    expect(await decodeMp3(page)).toEqual(mp3InNode);
  });
});

test.for(['build', 'dev'])("the library works inside the application's own worker (%s)", async (mode, context) => {
  const own = await servePage('in-worker', { mode });
  context.onTestFinished(own.close);
  const page = await openQuietPage(browser, own.url, context);
  const { channelData } = await decode(fixture('mpeg/cbr.mp3').path);
  for (const maxThreads of [2, 0]) {
    const actual = await page.evaluate((args) => decodeInWorker(...args), [MP3, maxThreads]);
    expect(
      actual.map((channel, index) =>
        Buffer.from(channel.buffer).equals(Buffer.from(channelData[index].slice().buffer)),
      ),
    ).toEqual([true, true]);
  }
});
