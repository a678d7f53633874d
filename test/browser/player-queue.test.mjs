// A queue as it is really rendered, against what Node decodes of its items.
import { describe, expect, test } from 'vitest';
import { maxDifference } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { keysWithWrong, mp4Under, webmUnder } from '../support/long-files.mjs';
import { testKey } from '../support/mp4-protection.mjs';
import { music } from '../support/signals.mjs';
import { wavOf } from '../support/wav-builder.mjs';
import {
  decoded,
  expectJump,
  expectSame,
  from,
  joinedSamples,
  RATE,
  song,
  trimmed,
  usePlayerPages,
  withoutSilence,
} from './player-support.mjs';

const rig = usePlayerPages();
const SONGS = [song(1, 1), song(2, 2), song(1, 3)];
const FILES = { a: SONGS[0].bytes, b: SONGS[1].bytes, c: SONGS[2].bytes };
const [A, B, C] = SONGS.map(({ samples }) => samples);
const secondsOf = (samples) => samples.length / 2 / RATE;
const indexesOf = async (page, name) => (await page.events(name)).map(({ queueIndex }) => queueIndex);

/** Renders a queue that is all decoded beforehand, so that any silence in it is the player's own. */
async function expectQueue(files, items, expected, tolerance = 0) {
  const page = await rig.open(files, { leadSeconds: 60 });
  await page.queue(items);
  await page.untilLead(secondsOf(expected) - 0.01);
  const heard = trimmed(await page.finish());
  expect(heard.length).toBe(trimmed(expected).length);
  expect(maxDifference(heard, trimmed(expected))).toBeLessThanOrEqual(tolerance);
  return page;
}

describe('the first frame of an item follows the last', () => {
  test('across codecs, rates and channel counts', async () => {
    const names = [
      'mpeg/cbr.mp3',
      'ogg/stereo.opus',
      'amr/nb.amr',
      'mp4/aac.m4a',
      'ogg/speakers-6.opus',
      'ogg/mono-8k.ogg',
    ];
    const parts = await Promise.all(names.map((name) => decoded(fixtureBytes(name))));
    const page = await expectQueue(
      {},
      names.map((name) => `/fixtures/${name}`),
      joinedSamples(parts),
    );
    expect(await indexesOf(page, 'trackchange')).toEqual([0, 1, 2, 3, 4, 5]);
    expect(await indexesOf(page, 'ended')).toEqual([5]);
  });

  test('across keys', async () => {
    const keys = [1, 2].map(testKey);
    const files = { one: await webmUnder(keys[0], 'opus', 60), two: await mp4Under([keys[1]], 'aac', 60), a: FILES.a };
    const options = keys.map((key) => ({ keys: keysWithWrong([key]) }));
    const parts = [await decoded(files.one, options[0]), await decoded(files.two, options[1]), A];
    await expectQueue(files, [['/one', options[0]], ['/two', options[1]], '/a'], joinedSamples(parts));
  });

  test.each([44_100, 22_050, 96_000, RATE])(
    'and pieces of a recording at %i Hz are resampled as the whole is',
    async (sampleRate) => {
      const channels = music({ sampleRate, channelCount: 2, frameCount: 2 * sampleRate });
      const cuts = [0, 10_007, 10_008, 10_050, 10_050, 30_001, 2 * sampleRate];
      const pieces = cuts.slice(1).map((end, index) =>
        wavOf(
          channels.map((samples) => samples.subarray(cuts[index], end)),
          { sampleRate },
        ),
      );
      const items = pieces.map((_, index) => `/${index}`);
      await expectQueue({ ...pieces }, items, await decoded(wavOf(channels, { sampleRate })), 2 ** -22);
    },
  );

  test('and so are the ranges of one lossy file', async () => {
    const items = [{ end: 0.3 }, { start: 0.3, end: 0.71 }, { start: 0.71 }].map((range) => [
      '/fixtures/mp4/aac.m4a',
      range,
    ]);
    await expectQueue({}, items, await decoded(fixtureBytes('mp4/aac.m4a')), 2 ** -20);
  });

  test('with the usual lead, and items that are far shorter', async () => {
    const short = Array.from({ length: 30 }, (_, index) => song(0.125, index + 1));
    const page = await rig.open(Object.fromEntries(short.map(({ bytes }, index) => [index, bytes])));
    await page.queue(short.map((_, index) => `/${index}`));
    expectSame(withoutSilence(await page.finish()), joinedSamples(short.map(({ samples }) => samples)));
    expect(await indexesOf(page, 'trackchange')).toEqual(short.map((_, index) => index));
  });

  test.each([RATE, 44_100])('when it is added after all before it is queued, at %i Hz', async (sampleRate) => {
    const channels = music({ sampleRate, channelCount: 2, frameCount: 3 * sampleRate });
    const [one, two] = [[0, 2 * sampleRate], [2 * sampleRate]].map((range) =>
      wavOf(
        channels.map((samples) => samples.subarray(...range)),
        { sampleRate },
      ),
    );
    const page = await rig.open({ one, two }, { leadSeconds: 10 });
    await page.queue(['/one']);
    await page.untilLead(1.99);
    await page.playTo(0.1);
    await page.queue(['/two']);
    await page.untilLead(2);
    const [heard, whole] = [withoutSilence(await page.finish()), await decoded(wavOf(channels, { sampleRate }))];
    expect(heard.length).toBe(whole.length);
    expect(maxDifference(heard, whole)).toBeLessThanOrEqual(2 ** -22);
  });
});

test('time, duration and track follow what is heard, and not what is decoded', async () => {
  const page = await expectQueue(FILES, ['/a', '/b', '/c'], joinedSamples([A, B, C]));
  const changes = await page.events('trackchange');
  expect(changes.map(({ duration }) => duration)).toEqual([1, 2, 1]);
  // All was queued at the start, so what is left of the lead tells what has been rendered.
  const starts = [0, 1, 3];
  for (const { queueIndex, currentTime, leadSeconds } of (await page.events('timeupdate')).slice(1)) {
    expect(starts[queueIndex] + currentTime).toBeCloseTo(4 - leadSeconds, 4);
  }
  expect(await page.evaluate(() => player.queue.map(({ source }) => source))).toEqual(['/a', '/b', '/c']);
});

describe('moving about', () => {
  async function pausedInQueue() {
    const page = await rig.open(FILES, { leadSeconds: 10 });
    await page.queue(['/a', '/b', '/c']);
    await page.untilLead(3.99);
    await page.playTo();
    return page;
  }

  test('a seek stays in the item that is heard, though later ones have been decoded', async () => {
    const page = await pausedInQueue();
    await page.evaluate(() => player.seek(0.75));
    expectJump(await page.finish(), A, joinedSamples([from(A, 0.75), B, C]));
  });

  test('next goes to the start of the next item, and does nothing in the last', async () => {
    const page = await pausedInQueue();
    const indexes = await page.evaluate(async () => {
      const seen = [];
      for (let count = 0; count < 3; count++) seen.push(await player.next().then(() => player.queueIndex));
      return seen;
    });
    expect(indexes).toEqual([1, 2, 2]);
    expectJump(await page.finish(), A, C);
  });

  test('previous works after the end, and play then starts the queue over', async () => {
    const page = await pausedInQueue();
    await page.finish();
    await page.evaluate(() => player.previous().then(() => player.seek(1.5)));
    expectSame(withoutSilence(await page.finish()), joinedSamples([from(B, 1.5), C]));
    await page.evaluate(() => player.play());
    expectSame(withoutSilence(await page.finish()), joinedSamples([A, B, C]));
  });

  test('a burst of calls ends at the last, and every promise resolves', async () => {
    const page = await pausedInQueue();
    await page.evaluate(async () => {
      const calls = [player.play()];
      for (let index = 0; index < 60; index++) {
        calls.push(index % 5 < 3 ? player.next() : player.previous());
        player.playbackRate = index % 2 ? 1 : 1.5;
        await new Promise((resolve) => setTimeout(resolve, index % 13));
      }
      player.pause();
      await Promise.all([...calls, player.previous(), player.previous(), player.next()]);
    });
    const rest = joinedSamples([B, C]);
    expectSame(withoutSilence(await page.finish()).subarray(-rest.length), rest);
  });

  test('load replaces the queue, and an item that is added after the end is loaded', async () => {
    const page = await pausedInQueue();
    await page.evaluate(() => player.load('/c'));
    expectJump(await page.finish(), A, C);
    await page.queue(['/a']);
    expectSame(withoutSilence(await page.finish()), A);
    expect(await page.evaluate(() => [player.queueIndex, player.queue.length])).toEqual([1, 2]);
  });
});

describe('an item that fails', () => {
  const BAD = '/fixtures/raw/refused.dts';

  test('is reported when its turn comes, and passed over without a gap', async () => {
    const page = await expectQueue(FILES, [BAD, '/a', BAD, BAD, '/c', BAD], joinedSamples([A, C]));
    expect(await indexesOf(page, 'error')).toEqual([0, 2, 3, 5]);
    expect(await indexesOf(page, 'trackchange')).toEqual([1, 4]);
    expect(await page.evaluate(() => [player.state, player.error])).toEqual(['ended', null]);
    await page.evaluate(() => player.previous());
    expect(await page.evaluate(() => player.queueIndex)).toBe(1);
  });

  test('halfway is heard up to there', async () => {
    const server = await rig.serve(FILES.b, { dropAtByte: RATE * 8 });
    const page = await rig.open(FILES);
    await page.queue([[server.url.href, { retries: 0 }], '/c']);
    expectJump(await page.finish(), B, C);
    expect(await page.events('error')).toMatchObject([{ code: 'IO', queueIndex: 0 }]);
    page.consoleLines.length = 0;
  });

  test('and damage in one, which is concealed as decode conceals it, moves no later item', async () => {
    const holed = fixtureBytes('mpeg/cbr.mp3');
    holed.fill(0x55, holed.length >> 1, (holed.length >> 1) + 700);
    const page = await expectQueue(
      { ...FILES, holed },
      ['/a', '/holed', '/c'],
      joinedSamples([A, await decoded(holed), C]),
    );
    expect(await page.events('warning')).not.toEqual([]);
  });
});

test('only a few items of a long queue are open at a time', async () => {
  const server = await rig.serve(song(0.5).bytes);
  const page = await rig.open();
  await page.queue(Array.from({ length: 1000 }, (_, index) => `${server.url}?${index}`));
  await page.evaluate(() =>
    player
      .play()
      .then(() => until(() => player.queueIndex >= 6))
      .then(() => player.pause()),
  );
  const index = await page.evaluate(() => player.queueIndex);
  // Each is asked for in a few ranges.
  expect(new Set(server.urls).size).toBeLessThanOrEqual(index + 10);
});
