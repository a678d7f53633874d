// What the player downloads, keeps and plays when the network fails.
import { expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { webmUnder } from '../support/long-files.mjs';
import {
  decoded,
  expectJump,
  expectSame,
  from,
  RATE,
  song,
  usePlayerPages,
  withoutSilence,
} from './player-support.mjs';

const rig = usePlayerPages();
const long = song(60);
const byteAt = (seconds) => seconds * RATE * 8;
const untilBuffered = (page, seconds) =>
  page.evaluate((least) => until(() => player.buffered.length > 0 && player.buffered.end(0) >= least), seconds);
const bufferedOf = (page) => page.evaluate(() => [player.buffered.start(0), player.buffered.end(0)]);

test.each([5, 30])('bufferSeconds of %d is kept ahead, apart from the lead', async (bufferSeconds) => {
  const server = await rig.serve(long.bytes);
  const page = await rig.open({}, { bufferSeconds, leadSeconds: 1 });
  await page.queue([server.url.href]);
  await untilBuffered(page, bufferSeconds);
  await page.playTo(1.5);
  await untilBuffered(page, bufferSeconds + 1.5);
  const [start, end] = await bufferedOf(page);
  const { currentTime, leadSeconds } = await page.evaluate(() => ({
    currentTime: player.currentTime,
    ...player.stats,
  }));
  expect(start).toBe(0);
  // It is passed by at most one read.
  expect(end - currentTime).toBeLessThan(bufferSeconds + 10);
  expect(leadSeconds).toBeLessThanOrEqual(1.05);
});

test('a seek inside what is buffered fetches nothing, forward or back', async () => {
  const bytes = await webmUnder(undefined, 'vorbis', 1000);
  const whole = await decoded(bytes);
  const seconds = whole.length / 2 / RATE;
  const server = await rig.serve(bytes);
  const page = await rig.open();
  await page.queue([server.url.href]);
  await untilBuffered(page, seconds - 0.01);
  await page.playTo();
  const { length: requestCount } = server.requests;
  const last = Math.floor(seconds - 1);
  for (const time of [9, 2, last]) await page.evaluate((to) => player.seek(to), time);
  expectJump(await page.finish(), whole, from(whole, last));
  expect(server.requests).toHaveLength(requestCount);
});

test('a seek outside it does not wait for a read that has stalled', async () => {
  const server = await rig.serve(long.bytes, (_, { headers }) => ({
    stallAtByte: Number(/\d+/.exec(headers.range)) < byteAt(30) ? byteAt(3) : Infinity,
  }));
  const page = await rig.open();
  await page.queue([server.url.href]);
  await page.playTo();
  expect((await bufferedOf(page))[1]).toBeLessThanOrEqual(3);
  await page.evaluate(() => player.seek(59.5));
  expectJump(await page.finish(), long.samples, from(long.samples, 59.5));
});

test.each([true, false])('what has arrived is played before the error (ranges: %s)', async (ranges) => {
  // A browser throws away what it has not handed over when a connection fails, so the server waits until it has.
  let drop;
  const resume = new Promise((resolve) => {
    drop = resolve;
  });
  const server = await rig.serve(long.bytes, { ranges, stallAtByte: byteAt(4), resume, dropAtByte: byteAt(4) + 1 });
  const page = await rig.open({}, { leadSeconds: 0.5 });
  await page.queue([[server.url.href, { retries: 0 }]]);
  await untilBuffered(page, 3.8);
  drop();
  await expect(page.finish()).rejects.toThrow();
  const heard = withoutSilence(await page.evaluate(() => takeRecording()));
  const [{ code, state, currentTime }] = await page.events('error');
  expect([code, state, Math.round(currentTime * RATE)]).toEqual(['IO', 'error', heard.length / 2]);
  expect(currentTime).toBeGreaterThanOrEqual(3.8);
  expectSame(heard, long.samples.subarray(0, heard.length));
  page.consoleLines.length = 0;
});

// A page that is slow to read an answer gets none of it once its connection has dropped.
test.each([0, 200])('dropped connections are resumed, and no frame is lost (read %d ms late)', async (lateMs) => {
  const bytes = await webmUnder(undefined, 'opus', 200);
  const server = await rig.serve(bytes, { dropAfterBytes: Math.ceil(bytes.length / 3) });
  const page = await rig.open();
  await page.evaluate((ms) => {
    const { fetch } = globalThis;
    const wait = () => new Promise((resolve) => setTimeout(resolve, ms));
    if (ms) globalThis.fetch = (...request) => fetch(...request).finally(wait);
  }, lateMs);
  await page.queue([server.url.href]);
  expectSame(withoutSilence(await page.finish()), withoutSilence(await decoded(bytes)));
  expect(server.requests.length).toBeGreaterThan(2);
  page.consoleLines.length = 0;
});

test('after a pause of ten minutes, in which the server went away and came back, playing goes on', async () => {
  const { bytes, samples } = song(7);
  let isDown = true;
  const server = await rig.serve(bytes, (_, { headers }) => {
    const start = Number(/\d+/.exec(headers.range));
    return !isDown ? {} : start < byteAt(5) ? { maxRangeBytes: byteAt(5) - start } : { status: 404 };
  });
  const page = await rig.open({}, { leadSeconds: 0.5 });
  await page.queue([server.url.href]);
  await page.playTo();
  await expect.poll(() => page.consoleLines.join(), { timeout: 60_000 }).toContain('404');
  await page.evaluate(async () => {
    await new Promise((resolve) => setTimeout(resolve, 200));
    const now = performance.now.bind(performance);
    performance.now = () => now() + 600_000;
  });
  isDown = false;
  expectSame(withoutSilence(await page.finish()), samples);
  page.consoleLines.length = 0;
});

test.each([
  ['mp4/aac.m4a', { end: 0.61 }],
  ['ogg/stereo.ogg', { start: 0.2, end: 0.7 }],
  ['amr/nb.amr', { end: 99 }],
])('%s with %j is that range of decode', async (name, range) => {
  const page = await rig.open();
  await page.queue([[`/fixtures/${name}`, range]]);
  expectSame(withoutSilence(await page.finish()), withoutSilence(await decoded(fixtureBytes(name), range)));
  expect(await page.evaluate(() => player.currentTime)).toBe(
    Math.min(range.end, await page.evaluate(() => player.duration)),
  );
});

test('headers are sent, and a mistaken option is pointed out', async () => {
  const { bytes, samples } = song(1);
  const guarded = (request, response) =>
    response.writeHead(request.headers.authorization === 'Bearer a' ? 200 : 401).end(bytes);
  const page = await rig.open({ guarded });
  await page.queue([['/guarded', { headers: { Authorization: 'Bearer a' }, gain: 1, duration: 2 }]]);
  expectSame(withoutSilence(await page.finish()), samples);
  expect(await page.events('warning')).toMatchObject([
    { code: 'UNKNOWN_OPTION', message: expect.stringContaining('end') },
  ]);
});
