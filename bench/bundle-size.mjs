// node bench/bundle-size.mjs
// Prints the gzipped script that Chromium fetches to play or decode a file, in a Vite production build.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { launchBrowser, openPage, servePage } from '../test/browser/support.mjs';

const PAGES = { 'To play': 'only-play', 'To decode': 'only-decode' };
const FILES = { MP3: 'mpeg/cbr.mp3', FLAC: 'flac/16-bit.flac', 'AAC in MP4': 'mp4/aac.m4a' };

async function gzippedBytes(browser, site, file) {
  site.requests.length = 0;
  const page = await openPage(browser, site.url);
  await page.evaluate((url) => run(url), `/fixtures/${file}`);
  await page.close();
  const scripts = new Set(site.requests.map(({ path }) => path).filter((path) => path.endsWith('.js')));
  return [...scripts].reduce(
    (sum, path) => sum + gzipSync(readFileSync(join(site.folder, path)), { level: 9 }).length,
    0,
  );
}

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);

const browser = await launchBrowser(['--autoplay-policy=no-user-gesture-required']);
try {
  printRow(['', ...Object.keys(FILES)]);
  console.log(`|${'---|'.repeat(Object.keys(FILES).length + 1)}`);
  for (const [title, name] of Object.entries(PAGES)) {
    const site = await servePage(name);
    try {
      const sizes = [];
      for (const file of Object.values(FILES)) sizes.push(await gzippedBytes(browser, site, file));
      printRow([title, ...sizes.map((bytes) => `${(bytes / 1000).toFixed(1)} kB`)]);
    } finally {
      await site.close();
    }
  }
} finally {
  await browser.close();
}
