// Runs the WebCodecs suite on Chromium's own classes, which proves the suite right, and on ours in the same page.
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { streamOf } from '../webcodecs/streams.mjs';
import { defineSuite } from '../webcodecs/suite.mjs';
import { createApp } from './scratch-app.mjs';
import { serveFolder } from './site.mjs';
import { launchBrowser, openPage } from './support.mjs';

const BEHAVIOURS = new URL('../webcodecs/behaviours/', import.meta.url);

let app;
let site;
let browser;
let page;

beforeAll(async () => {
  app = await createApp(fileURLToPath(new URL('webcodecs-page', import.meta.url)));
  site = await serveFolder(await app.buildWithVite());
  for (const name of readdirSync(BEHAVIOURS)) site.routes.set(`/${name}`, readFileSync(new URL(name, BEHAVIOURS)));
  browser = await launchBrowser();
  page = await openPage(browser, site.url);
  // As text, since Vitest rewrites `import()` in code.
  await page.evaluate("import('/index.mjs').then(({ subjectFor }) => void Object.assign(window, { subjectFor }))");
});

afterAll(async () => {
  await browser?.close();
  await site?.close();
  app?.remove();
});

/** `scope` names the global that holds the three classes. */
function subjectIn(scope) {
  const call = (method, args) =>
    page.evaluate(([scope, method, args]) => subjectFor(window[scope])[method](...args), [scope, method, args]);
  return { observe: (...args) => call('observe', args), decode: (...args) => call('decode', args) };
}

describe("Chromium's own", () => defineSuite(subjectIn('window'), { isChromium: true }));

describe("Decant's", () => {
  defineSuite(subjectIn('decant'));

  test("install leaves the browser's classes alone", async () => {
    const kept = await page.evaluate(() => {
      const names = ['AudioDecoder', 'AudioData', 'EncodedAudioChunk'];
      const before = names.map((name) => window[name]);
      decant.install();
      return names.map((name, index) => window[name] === before[index] && window[name] !== decant[name]);
    });
    expect(kept).toEqual([true, true, true]);
  });

  test("the decoder takes the browser's chunks", async () => {
    const stream = await streamOf('flac/16-bit.flac', 'flac');
    const mixed = await page.evaluate((stream) => subjectFor({ ...decant, EncodedAudioChunk }).decode(stream), stream);
    expect(mixed).toEqual(await subjectIn('decant').decode(stream));
  });
});
