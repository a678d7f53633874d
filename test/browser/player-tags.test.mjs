// Level, fades, titles and the media session.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { maxDifference } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { ICY, INTERVAL, titled, withMetadata } from '../support/icy.mjs';
import { frame, id3, TAGS, tagged } from '../support/tags.mjs';
import { wavOf } from '../support/wav-builder.mjs';
import { decoded, joinedSamples, RATE, song, trimmed, usePlayerPages, withoutSilence } from './player-support.mjs';

const rig = usePlayerPages();
const scaled = (samples, gain) => samples.map((sample) => sample * gain);
const gainOfDb = (db) => 10 ** (db / 20);
const peakOf = (samples) => samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
const withTags = (bytes, tags) =>
  Buffer.concat([
    id3(
      3,
      Object.entries(tags).map(([name, value]) => frame('TXXX', `\0REPLAYGAIN_${name}\0${value}`)),
    ),
    bytes,
  ]);

function expectClose(recording, expected) {
  const heard = withoutSilence(recording);
  expect(heard.length).toBe(withoutSilence(expected).length);
  expect(maxDifference(heard, withoutSilence(expected))).toBeLessThan(2 ** -20);
}

describe('level', () => {
  test.each([
    ['v4.mp3', 'track', -6.5],
    ['tagged.flac', 'album', 1.25],
    ['r128.opus', 'track', -6.5],
    ['tagged.flac', undefined, 0],
  ])('%s with replayGain %s is played at %d dB', async (name, replayGain, db) => {
    const page = await rig.open({}, { replayGain });
    await page.queue([[`/fixtures/tags/${name}`, { end: 0.5 }]]);
    expectClose(await page.finish(), scaled(await decoded(tagged(name), { end: 0.5 }), gainOfDb(db)));
  });

  test('each item has its own gain from its first frame, on top of its tags', async () => {
    const [a, b] = [song(0.5, 1), song(0.5, 2)];
    const page = await rig.open({ a: a.bytes, b: withTags(b.bytes, { ALBUM_GAIN: '-3 dB' }) }, { replayGain: 'track' });
    await page.queue([['/a', { gain: 0.5 }], ['/b', { gain: 0.25 }], '/a']);
    const parts = [scaled(a.samples, 0.5), scaled(b.samples, 0.25 * gainOfDb(-3)), a.samples];
    expectClose(await page.finish(), joinedSamples(parts));
  });

  test.each(['true', 'too low', 'missing'])('a high gain does not clip where the stated peak is %s', async (kind) => {
    const { bytes, samples } = song(1);
    const peak = { true: { TRACK_PEAK: peakOf(samples) }, 'too low': { TRACK_PEAK: 0.01 } }[kind];
    const page = await rig.open({ loud: withTags(bytes, { TRACK_GAIN: '+20 dB', ...peak }) }, { replayGain: 'track' });
    await page.queue(['/loud']);
    const heard = withoutSilence(await page.finish());
    expect(peakOf(heard)).toBeCloseTo(1, 5);
    expect(maxDifference(heard.subarray(-1000), scaled(samples.subarray(-1000), 1 / peakOf(samples)))).toBeLessThan(
      1e-5,
    );
  });
});

test('fadeSeconds takes the step out of a pause and a seek', async () => {
  const level = new Float32Array(4 * RATE).fill(0.5);
  const page = await rig.open(
    { level: wavOf([level, level], { sampleRate: RATE }) },
    { fadeSeconds: 0.05, leadSeconds: 10 },
  );
  await page.queue(['/level']);
  await page.untilLead(3.99);
  await page.playTo(0.2);
  await page.evaluate(async () => {
    await new Promise((resolve) => setTimeout(resolve, 300));
    await player.play();
    await until(() => player.currentTime > 0.6);
    await player.seek(3.7);
  });
  const heard = trimmed(await page.finish());
  const fadeStep = 0.5 / (0.05 * RATE);
  expect(maxDifference(heard.subarray(2), heard.subarray(0, -2))).toBeLessThan(1.01 * fadeStep);
  const dips = heard.filter((sample, index) => index % 2 === 0 && sample === 0 && heard[index - 2] > 0);
  expect(dips).toHaveLength(2);
});

describe('titles', () => {
  test("a station's come as they are heard, though they are read far ahead", async () => {
    const audio = Buffer.concat(new Array(4).fill(fixtureBytes('mpeg/no-header.mp3')));
    const seconds = (await decoded(audio)).length / 2 / RATE;
    const texts = Object.assign([], { 0: titled('One'), 3: titled('Two') });
    const station = (_, response) => response.writeHead(200, ICY).end(withMetadata(audio, texts));
    const page = await rig.open({ station }, { hearsTitles: true, leadSeconds: 30 });
    await page.queue(['/station']);
    await page.untilLead(seconds - 0.01);
    expect(await page.events('metadata')).toEqual([]);
    await page.finish();
    const titles = await page.events('metadata');
    expect(titles.map(({ title }) => title)).toEqual(['One', 'Two']);
    expect(titles[1].time).toBeCloseTo((seconds * 4 * INTERVAL) / audio.length, 1);
    for (const { time, currentTime } of titles) expect(currentTime).toBeGreaterThanOrEqual(time);
  });

  test("a file's comes as it begins", async () => {
    const page = await rig.open({ a: song(0.5).bytes }, { hearsTitles: true });
    await page.queue([
      '/a',
      ['/fixtures/tags/index-last.m4b', { end: 0.3 }],
      ['/fixtures/tags/vorbis.ogg', { end: 0.3 }],
    ]);
    await page.finish();
    expect(await page.events('metadata')).toMatchObject(
      [1, 2].map((queueIndex) => ({ queueIndex, title: TAGS.title })),
    );
  });

  test.each([
    [{}, false],
    [{ replayGain: 'track' }, true],
  ])('with the options %j, a tag reader is fetched: %s', async (options, isFetched) => {
    rig.site.requests.length = 0;
    const page = await rig.open({}, options);
    await page.queue([
      ['/fixtures/tags/v4.mp3', { end: 0.1 }],
      ['/fixtures/tags/vorbis.ogg', { end: 0.1 }],
    ]);
    await page.finish();
    const scripts = rig.site.requests.filter(({ path }) => /^\/assets\/.*\.js$/.test(path));
    const code = scripts.map(({ path }) => readFileSync(join(rig.site.folder, path), 'latin1')).join();
    expect(code.includes('APETAGEX') && code.includes('replaygain_')).toBe(isFetched);
  });
});

test('mediaSession shows the title and the cover, and obeys the keys', async () => {
  const page = await rig.openBare();
  await page.waitForFunction(() => 'setUp' in globalThis);
  await page.evaluate(async () => {
    const { mediaSession } = navigator;
    const setHandler = mediaSession.setActionHandler.bind(mediaSession);
    const handlers = {};
    mediaSession.setActionHandler = (action, handler) =>
      setHandler(action, Object.assign(handlers, { [action]: handler })[action]);
    const { play } = HTMLMediaElement.prototype;
    HTMLMediaElement.prototype.play = function () {
      globalThis.element = this;
      return play.call(this);
    };
    Object.assign(globalThis, { handlers });
    await setUp({ mediaSession: true });
  });
  await page.queue(['/fixtures/tags/v4.mp3', '/fixtures/tags/tagged.flac']);
  const shown = await page.evaluate(async () => {
    await until(() => navigator.mediaSession.metadata?.artwork.length && handlers.nexttrack);
    const { title, artist, album, artwork } = navigator.mediaSession.metadata;
    return { title, artist, album, type: artwork[0].type };
  });
  expect(shown).toEqual({ title: TAGS.title, artist: TAGS.artist, album: TAGS.album, type: 'image/png' });
  const seen = await page.evaluate(async () => {
    const states = [];
    for (const [action, details] of [['play'], ['pause'], ['nexttrack'], ['seekto', { seekTime: 2 }]]) {
      await handlers[action]({ action, ...details });
      states.push([navigator.mediaSession.playbackState, element.paused, player.queueIndex].join());
    }
    const last = [player.currentTime, handlers.nexttrack];
    await player.destroy();
    return [...states, ...last, navigator.mediaSession.metadata, handlers.play];
  });
  expect(seen).toEqual(['playing,false,0', 'paused,true,0', 'paused,true,1', 'paused,true,1', 2, null, null, null]);
});
