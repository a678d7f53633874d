// A player on a real page, and ways to compare what it rendered with what Node decodes.
import { decode } from 'decant-audio';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { maxDifference } from '../support/extraction.mjs';
import { serve } from '../support/server.mjs';
import { interleave, music } from '../support/signals.mjs';
import { firstDifference, wavOf } from '../support/wav-builder.mjs';
import { launchBrowser, openPage, servePage } from './support.mjs';

export const RATE = 48_000;
const CORS = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Expose-Headers': '*' };

/** `{ bytes, samples }`: a float WAV file that never repeats and has no silent frame, and its interleaved samples. */
export function song(seconds, seed = 1) {
  const channels = music({ sampleRate: RATE, channelCount: 2, frameCount: seconds * RATE, seed });
  return { bytes: wavOf(channels, { sampleRate: RATE }), samples: interleave(channels) };
}

export async function decoded(bytes, options) {
  return interleave((await decode(bytes, { sampleRate: RATE, channelCount: 2, ...options })).channelData);
}

/** A busy machine may make a player wait at any time, so most tests leave out the frames that are all zero. */
export function withoutSilence(samples, channelCount = 2) {
  const kept = [];
  for (let at = 0; at < samples.length; at += channelCount) {
    const frame = samples.subarray(at, at + channelCount);
    if (frame.some((sample) => sample !== 0)) kept.push(...frame);
  }
  return Float32Array.from(kept);
}

export const joinedSamples = (parts) =>
  new Float32Array(new Uint8Array(Buffer.concat(parts.map(bytesOfSamples))).buffer);
const bytesOfSamples = ({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength);

/** Keeps the silence between the first and the last sound, so that a gap shows. */
export const trimmed = (samples) => fromFirstSound(samples.subarray(0, (samples.findLastIndex(Boolean) | 1) + 1));

export const from = (samples, seconds, rate = RATE) => samples.subarray(2 * Math.round(seconds * rate));

export const fromFirstSound = (samples) => samples.subarray(samples.findIndex((sample) => sample !== 0) & ~1);

export function expectSame(actual, expected) {
  expect(actual.length).toBe(expected.length);
  expect(firstDifference(actual, expected)).toBe(-1);
}

/** Expects some frames from the start of `whole`, and then just `rest`, to within `tolerance`. */
export function expectJump(recording, whole, rest, tolerance = 0) {
  const [heard, after] = [withoutSilence(recording), withoutSilence(rest)];
  const jumpAt = heard.length - after.length;
  expect(jumpAt).toBeGreaterThan(0);
  expectSame(heard.subarray(0, jumpAt), withoutSilence(whole).subarray(0, jumpAt));
  expect(maxDifference(heard.subarray(jumpAt), after)).toBeLessThanOrEqual(tolerance);
}

/** Sets up the hooks of a test file. Each test must leave the console clean, unless it empties `consoleLines`. */
export function usePlayerPages(pageOptions) {
  const pages = [];
  const servers = [];
  const rig = {
    /** Opens the page with a player in a context at `RATE`. Each of `files` is served under its name. */
    async open(files = {}, options = {}) {
      for (const [name, bytes] of Object.entries(files)) rig.site.routes.set(`/${name}`, bytes);
      const page = await rig.openBare();
      await page.waitForFunction(() => 'setUp' in globalThis);
      await page.evaluate((settings) => setUp(settings), { sampleRate: RATE, ...options });
      return page;
    },
    async openBare(query = '') {
      const page = await openPage(rig.browser, rig.site.url + query);
      pages.push(page);
      return Object.assign(page, {
        events: (name) => page.evaluate((wanted) => events.filter((event) => event.name === wanted), name),
        /** Each item is a URL, or a URL and its options. */
        queue: (items) =>
          page.evaluate((all) => {
            for (const item of all) player.enqueue(...[item].flat());
          }, items),
        /** Waits until so much is ready to be rendered that a busy machine cannot make a gap. */
        untilLead: (seconds) => page.evaluate((least) => until(() => player.stats.leadSeconds >= least), seconds),
        /** Plays a little and pauses, so that the test decides where playing stands however slow the machine is. */
        playTo: (seconds = 0) =>
          page.evaluate(async (least) => {
            const stop = () => player.currentTime > least && player.pause();
            player.addEventListener('timeupdate', stop);
            await player.play();
            await until(() => player.paused);
            player.removeEventListener('timeupdate', stop);
          }, seconds),
        /** Plays on to the end, and returns all that has been rendered since the last call. */
        finish: () =>
          page.evaluate(async () => {
            if (player.state !== 'ended') await player.play();
            await until(() => player.state === 'ended' || player.error);
            if (player.error) throw player.error;
            return takeRecording();
          }),
      });
    },
    /** A server of another origin, which behaves as test/support/server.mjs describes. */
    async serve(bytes, behaviour) {
      const behave = typeof behaviour === 'function' ? behaviour : () => behaviour;
      servers.push(await serve(bytes, (...request) => ({ ...behave(...request), headers: CORS })));
      return servers.at(-1);
    },
  };
  beforeAll(async () => {
    rig.site = await servePage('player', pageOptions);
    rig.browser = await launchBrowser(['--autoplay-policy=document-user-activation-required']);
  });
  afterEach(async () => {
    const lines = pages.flatMap((page) => page.consoleLines);
    await Promise.all([...pages.splice(0), ...servers.splice(0)].map((opened) => opened.close()));
    expect(lines).toEqual([]);
  });
  afterAll(() => Promise.all([rig.browser?.close(), rig.site?.close()]));
  return rig;
}
