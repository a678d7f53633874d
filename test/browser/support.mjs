// What a browser test needs: Chromium, and a page of test/browser/pages served as a user's application would be.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { createApp } from './scratch-app.mjs';
import { serveFolder, serveViteDev } from './site.mjs';

const CHROMIUM_NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const FLAGS = [
  ...['--disable-gpu', '--disable-quic', '--no-first-run'],
  ...['--disable-background-networking', '--disable-component-update', '--disable-sync'],
];

function findBrowser(title, names, variable) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found =
    process.env[variable] || names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!found) throw new Error(`${title} is not on the PATH; install it, or set ${variable}`);
  return found;
}

const findChromium = () => findBrowser('Chromium', CHROMIUM_NAMES, 'CHROMIUM_PATH');
export const findFirefox = () => findBrowser('Firefox', ['firefox-esr', 'firefox'], 'FIREFOX_PATH');

/** Headless Chromium, as a Playwright browser. */
export function launchBrowser(extraFlags = []) {
  return chromium.launch({ executablePath: findChromium(), args: [...FLAGS, ...extraFlags] });
}

const SERVERS = {
  build: async (app) => serveFolder(await app.buildWithVite()),
  dev: (app) => serveViteDev(app.folder),
  esbuild: async (app) => serveFolder(await app.buildWithEsbuild()),
};

/**
 * Serves the folder `test/browser/pages/<name>`, which has an index.html, as an application that depends on the packed
 * package. `mode` is `build` or `dev`, for Vite without configuration, or `esbuild`. Returns a site: see site.mjs.
 */
export async function servePage(name, { mode = 'build' } = {}) {
  const app = await createApp(fileURLToPath(new URL(`pages/${name}`, import.meta.url)));
  try {
    const site = await SERVERS[mode](app);
    return { ...site, close: () => site.close().finally(app.remove) };
  } catch (error) {
    app.remove();
    throw error;
  }
}

/**
 * Opens `url` with an empty cache and storage. Returns the Playwright page, with `consoleLines`: all that it and its
 * workers have logged or left uncaught, but for the chatter of Vite's own client.
 */
export async function openPage(browser, url, contextOptions) {
  const page = await browser.newPage(contextOptions);
  const consoleLines = [];
  page.on('console', (message) => {
    if (!message.text().startsWith('[vite] connect')) consoleLines.push(message.text());
  });
  page.on('pageerror', (error) => consoleLines.push(`Uncaught ${error}`));
  await page.goto(String(url));
  return Object.assign(page, { consoleLines });
}

/** Opens a page for the length of a test, which fails if anything reaches the console. */
export async function openQuietPage(browser, url, { onTestFinished, expect }) {
  const page = await openPage(browser, url);
  onTestFinished(async () => {
    await page.close();
    expect(page.consoleLines, 'the console').toEqual([]);
  });
  return page;
}
