// HLS and DASH with one damaged part. `fetch` is a mock that serves the fixtures, so nothing is contacted.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openManifest } from 'decant-audio/streaming';
import { KEY, ROTATING_KEYS } from '../../fixtures/manifests/keys.mjs';
import { FIXTURE_DIR } from '../../support/fixtures.mjs';
import { mutate, mutateText } from '../mutations.mjs';
import { checkMessage, checkNumbers } from '../verdicts.mjs';
import { listen, optionsFor } from './files.mjs';

const FOLDER = join(FIXTURE_DIR, 'manifests');
const FILES = new Map(
  readdirSync(FOLDER, { recursive: true })
    .filter((name) => /\.\w+$/.test(name))
    .sort()
    .map((name) => [`/${name.replaceAll('\\', '/')}`, readFileSync(join(FOLDER, name))]),
);
const isText = (path) => /\.(m3u8|mpd)$/.test(path);
const MANIFESTS = [...FILES.keys()].filter(isText);
/** Damage can make a stream live, and then it is waited for until it is given up. */
const PATIENCE_MS = 1000;

async function manifest(random, _, keep) {
  const path = random.pick(MANIFESTS);
  const folder = path.slice(0, path.lastIndexOf('/') + 1);
  const victim = random.oneIn(2) ? path : random.pick([...FILES.keys()].filter((name) => name.startsWith(folder)));
  const damaged = keep(isText(victim) ? mutateText(`${FILES.get(victim)}`, random) : mutate(FILES.get(victim), random));
  const waiting = new AbortController();
  let timer;
  let loadCount = 0;
  async function fetch(url) {
    assert.match(url, /^https?:/);
    const { pathname } = new URL(url);
    if (pathname === victim && isText(victim) && ++loadCount > 1) waiting.abort();
    const bytes = pathname === victim ? damaged : FILES.get(pathname);
    return new Response(bytes, { status: bytes ? 200 : 404 });
  }

  try {
    timer = setTimeout(() => waiting.abort(), PATIENCE_MS);
    const options = { fetch, retries: 0, keys: ROTATING_KEYS, signal: waiting.signal };
    const stream = await openManifest(`https://audio.invalid${path}`, options);
    // What is not live must end by itself.
    if (stream.tracks.every(({ duration }) => duration !== null)) clearTimeout(timer);
    try {
      checkNumbers(stream.tracks, 'A track');
      const range = random.oneIn(2) ? { start: random.below(30) / 10, end: 3 } : {};
      await listen(stream, { ...optionsFor({}, random), ...range, track: random.below(stream.tracks.length) });
    } finally {
      await stream.close();
    }
  } catch (error) {
    if (error === waiting.signal.reason) return;
    assert.ok(!error.message.includes(KEY.slice(0, 12)), 'A message shows a key');
    // Damage can lead to a file that is not there.
    if (error.code !== 'IO') throw error;
    checkMessage(error.message);
  } finally {
    clearTimeout(timer);
  }
}

export const MANIFEST_TARGETS = {
  manifest: { run: manifest, needsNoSample: true, blamedArguments: /^start, .* is after the end/ },
};
