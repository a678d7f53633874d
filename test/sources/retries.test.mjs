// Servers and networks that fail, and answers that are not what they seem.
import { decode } from 'decant-audio';
import { describe, expect, test, vi } from 'vitest';
import { mp4Under } from '../support/long-files.mjs';
import { runProgram } from '../support/process.mjs';
import { failure } from './clip.mjs';
import {
  bytes,
  expectLate,
  expectWhole,
  LATE,
  LATE_AUDIO,
  redirectTo,
  serveFile,
  startOf,
  summaryOf,
  WHOLE_AUDIO,
} from './network.mjs';

const at = (indexes, behaviour) => (index) => (indexes.includes(index) ? behaviour : {});
const later = (behaviour) => (index) => (index > 0 ? behaviour : {});

describe.concurrent('waiting', () => {
  test.for([
    ['in a body', at([2], { stallAtByte: 250_000 })],
    ['before a later answer', at([2], { respond() {} })],
    ['before the first answer', at([0], { respond() {} })],
  ])('a range that stalls %s is asked for again', async ([, behaviour], { onTestFinished }) => {
    const server = await serveFile(behaviour, onTestFinished);
    const startMs = performance.now();
    await expectWhole(server.url, { retries: 1 });
    expect(performance.now() - startMs).toBeGreaterThan(9900);
    await vi.waitFor(() => expect(server.openCount).toBe(0), 5000);
  });

  test('a station that stalls is rejoined', async ({ onTestFinished }) => {
    const station = { ranges: false, headers: { 'icy-name': 'Test' } };
    const answers = [{ stallAtByte: 250_000 }, { content: bytes.subarray(250_000) }];
    await expectWhole((await serveFile((index) => ({ ...station, ...answers[index] }), onTestFinished)).url);
  });

  test.for([
    ['without ranges', { ranges: false }, {}],
    ['with retries: 0', {}, { retries: 0 }],
  ])('a stall %s is sat out', async ([, behaviour, options], { onTestFinished }) => {
    const resume = new Promise((resolve) => setTimeout(resolve, 11_000));
    const server = await serveFile({ ...behaviour, stallAtByte: 250_000, resume }, onTestFinished);
    await expectWhole(server.url, options);
    expect(server.requests.map(startOf)).not.toContain(250_000);
  });

  test.for([
    ['seconds', () => ({ 'Retry-After': '1' })],
    // The server's clock is years behind.
    ['a date', () => ({ Date: new Date(1e12).toUTCString(), 'Retry-After': new Date(1e12 + 1000).toUTCString() })],
  ])('Retry-After in %s is waited for', async ([, headersOf], { onTestFinished }) => {
    const timesMs = [];
    const server = await serveFile((index) => {
      timesMs.push(performance.now());
      return index === 1 ? { status: 429, headers: headersOf() } : {};
    }, onTestFinished);
    await expectLate(server.url);
    expect(timesMs[2] - timesMs[1]).toBeGreaterThan(990);
  });

  test.for(['controller.abort()', 'file.close()'])('%s ends a back-off and its timer', async (end, context) => {
    const server = await serveFile({}, context.onTestFinished);
    const { status, stdout } = await runProgram(`
      import { decode, openAudio } from 'decant-audio';
      const controller = new AbortController();
      const timers = () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;
      let isDown = false;
      const failing = async (url, init) => {
        if (!isDown) return fetch(url, init);
        setImmediate(() => { const before = timers(); ${end}; console.log(before - timers()); });
        return new Response(null, { status: 503, headers: { 'Retry-After': '3600' } });
      };
      const file = await openAudio(new URL('${server.url}'), { fetch: failing, signal: controller.signal });
      isDown = true;
      await decode(file).catch((error) => console.log(error.name === 'AbortError' || error.code));`);
    expect(status).toBe(0);
    expect(stdout).toMatch(/^1\n(true|INVALID_STATE)$/);
  });
});

test('Retry-After is capped', async () => {
  const server = await serveFile({ status: 503, headers: { 'Retry-After': '86400' } });
  const timers = vi.spyOn(globalThis, 'setTimeout');
  const controller = new AbortController();
  const decoding = decode(server.url, { signal: controller.signal }).catch((error) => error);
  await vi.waitFor(() => expect(timers).toHaveBeenCalledWith(expect.any(Function), 30_000), 5000);
  timers.mockRestore();
  controller.abort();
  expect(await decoding).toBe(controller.signal.reason);
});

describe('a passing fault costs no audio', () => {
  test.each(
    Object.entries({
      'hang-ups at first': at([0, 1], { hangUp: true }),
      '503 at first': at([0, 1], { status: 503 }),
      '429 at first': at([0], { status: 429 }),
      'a drop in the first range': at([0], { dropAfterBytes: 100 }),
      'later hang-ups': at([1, 2], { hangUp: true }),
      'later errors': at([1, 3], { status: 500 }),
      'a drop on every connection': { dropAfterBytes: 150_000 },
      'a drop before the body, without ranges': (index) => ({ ranges: false, ...(index === 0 && { dropAtByte: 0 }) }),
      'a drop from a cache that had no ranges yet': at([0], { ranges: false, dropAtByte: 300_000 }),
    }),
  )('%s', async (_, behaviour) => {
    await expectWhole((await serveFile(behaviour)).url, { retries: 2 });
    await expectLate((await serveFile(behaviour)).url);
  });

  test.each(
    Object.entries({
      'shorter than the first range': { loseBodiesOver: 40_000 },
      'longer than the first range': { loseBodiesOver: 100_000 },
      'from a cache that had no ranges yet': (index) =>
        index ? { loseBodiesOver: 100_000 } : { ranges: false, dropAtByte: 300_000 },
    }),
  )('a link that loses every answer over a length, %s', async (_, behaviour) => {
    await expectWhole((await serveFile(behaviour)).url);
    await expectLate((await serveFile(behaviour)).url);
  });

  test('ranges grow long again after one was lost', async () => {
    const [sound, lossy] = [await serveFile(), await serveFile(at([0], { loseBodiesOver: 0 }))];
    for (const { url } of [sound, lossy]) await expectWhole(url);
    expect(lossy.requests.length).toBeLessThanOrEqual(sound.requests.length + 5);
  });

  test('a drop at first does not cost the seeking', async () => {
    const server = await serveFile(at([0], { hangUp: true }));
    await expectLate(server.url);
    expect(server.requests.every(({ range }) => range)).toBe(true);
  });

  test('faults at ranges of a few bytes do not add up', async () => {
    // Reading this file starts with a look at its last 16 bytes.
    const content = await mp4Under(new Array(20).fill(undefined), 'aac', 100);
    const server = await serveFile((index) => ([1, 3].includes(index) ? { status: 503 } : { content }));
    expect(summaryOf(await decode(server.url, { retries: 1 }))).toEqual(summaryOf(await decode(content)));
    expect(startOf(server.requests[1])).toBe(content.length - 16);
  });

  test('the retry starts at the first byte that is missing', async () => {
    // `fetch` throws away what is unread when it fails, so the drop waits a moment.
    const dropping = {
      respond(response, { start, end }) {
        response.writeHead(206, {
          'Content-Range': `bytes ${start}-${end - 1}/${bytes.length}`,
          'Content-Length': end - start,
        });
        response.write(bytes.subarray(start, start + 1001), () => setTimeout(() => response.destroy(), 500));
      },
    };
    const server = await serveFile(at([1], dropping));
    await expectWhole(server.url);
    expect(startOf(server.requests[2])).toBe(startOf(server.requests[1]) + 1001);
  });
});

describe('a lasting fault is IO after a known number of requests', () => {
  test.each(
    Object.entries({
      '503 at first': [{ status: 503 }, 2, /503/, 3],
      '503 at first, by default': [{ status: 503 }, undefined, /503/, 4],
      '503 later': [later({ status: 503 }), 2, /503/, 4],
      '403 later': [later({ status: 403 }), 2, /403/, 2],
      '404 at first': [{ status: 404 }, 2, /404/, 1],
      'one byte a connection': [later({ dropAfterBytes: 1 }), 2, /Cannot download/, 4],
      'no byte a connection': [later({ loseBodiesOver: 0 }), 2, /Cannot download/, 4],
      'a drop without ranges': [{ ranges: false, dropAtByte: 300_000 }, 2, /cannot resume/, 2],
      '503 with no retries': [at([1], { status: 503 }), 0, /503/, 2],
      'a drop with no retries': [at([1], { dropAfterBytes: 9000 }), 0, /Cannot download/, 2],
    }),
  )('%s', async (_, [behaviour, retries, message, requestCount]) => {
    const server = await serveFile(behaviour);
    await expect(decode(server.url, { retries }).then(summaryOf)).rejects.toMatchObject(failure('IO', message));
    expect(server.requests).toHaveLength(requestCount);
  });
});

describe('redirects', () => {
  const once = (target) => (index) => (index ? { status: 403 } : redirectTo(target.url));

  test.each([
    ['is sound', {}],
    ['fails at first', at([0], { status: 503 })],
    ['fails for a while', at([1, 2, 3], { status: 503 })],
  ])('a link that redirects once, to a target that %s', async (_, behaviour) => {
    await expectWhole((await serveFile(once(await serveFile(behaviour)))).url);
  });

  test('of rotating mirrors, the first is kept, through a fault too', async () => {
    const mirrorOf = (ETag) => serveFile((index) => (index === 2 ? { status: 503 } : { headers: { ETag } }));
    const mirrors = [await mirrorOf('"a"'), await mirrorOf('"b"')];
    const link = await serveFile((index) => redirectTo(mirrors[index % 2].url));
    await expectWhole(link.url);
    expect(link.requests).toHaveLength(1);
  });

  test.each([
    ['expires', { status: 403 }, 0],
    [
      'asks for a login',
      { ranges: false, content: Buffer.from('<p>Log in'), headers: { 'Content-Type': 'text/html' } },
    ],
    ['goes down', { hangUp: true }],
    ['goes down, with no retries', { hangUp: true }, 0],
  ])('a target that %s is replaced', async (_, behaviour, retries) => {
    const targets = [await serveFile(later(behaviour)), await serveFile()];
    const link = await serveFile((index) => redirectTo(targets[index].url));
    await expectWhole(link.url, { retries });
    expect(link.requests).toHaveLength(2);
  });

  test.each([
    ['file:///audio.mp3', /only HTTP/],
    ['data:,audio', /only HTTP/],
    ['/audio', /more than 20/],
  ])('one to %s is refused', async (location, message) => {
    await expect(decode((await serveFile(redirectTo(location))).url)).rejects.toMatchObject(failure('IO', message));
  });
});

describe('answers that are not what they seem', () => {
  const PAGE = Buffer.from('<p>Please log in</p>'.repeat(bytes.length / 10));
  const rangeOf = ({ start, end }) => ({ 'Content-Range': `bytes ${start}-${end - 1}/${bytes.length}` });
  const slice = ({ start, end }) => bytes.subarray(start, end);
  /** `isMeasured` says whether there is a Content-Length. */
  const answering = (status, headersOf, bodyOf, isMeasured) => ({
    respond(response, range) {
      const body = bodyOf(range);
      response.writeHead(status, { ...headersOf(range), ...(isMeasured && { 'Content-Length': body.length }) });
      response.write(body, () => response.end());
    },
  });
  const none = () => ({});

  describe.each([true, false])('with a length: %s', (isMeasured) => {
    test.each([
      ['a slice under 200 that names its range', 200, rangeOf, slice],
      ['a slice under 200 that does not', 200, none, slice],
      ['a sound 206', 206, rangeOf, slice],
      ['the whole file under 200', 200, none, () => bytes],
    ])('%s gives the right audio', async (_, ...answer) => {
      const { url } = await serveFile(answering(...answer, isMeasured));
      await expectWhole(url);
      await expectLate(url);
    });

    test.each([
      ['a slice under 200', 200, none, slice],
      ['a short login page', 200, none, () => PAGE.subarray(0, 500)],
      ['a login page as long as the file', 200, none, () => PAGE.subarray(0, bytes.length)],
      ['a login page under 206', 206, rangeOf, () => PAGE.subarray(0, 500)],
      ['the whole file under 206', 206, rangeOf, () => bytes],
      ['a 206 that starts early', 206, rangeOf, ({ start, end }) => slice({ start: start - 1000, end })],
      ['a 206 that starts late', 206, rangeOf, ({ start, end }) => slice({ start: start + 1000, end })],
    ])('%s in answer to a later range is IO', async (_, ...answer) => {
      for (const range of [{}, LATE]) {
        const { url } = await serveFile(later(answering(...answer, isMeasured)));
        await expect(decode(url, { ...range, retries: 1 }).then(summaryOf)).rejects.toMatchObject(
          failure('IO', /Cannot download/),
        );
      }
    });
  });

  test('a first 206 whose length contradicts its range is replaced by the whole file', async () => {
    const { url } = await serveFile(
      at(
        [0, 2],
        answering(206, rangeOf, () => PAGE.subarray(0, 70_000), true),
      ),
    );
    expect(summaryOf(await decode(url))).toEqual(WHOLE_AUDIO);
    expect(summaryOf(await decode(url, LATE))).toEqual(LATE_AUDIO);
  });
});
