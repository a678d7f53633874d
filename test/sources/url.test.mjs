import { gzipSync } from 'node:zlib';
import { decode, decodeStream } from 'decant-audio';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { listen, serve } from '../support/server.mjs';
import { failure, noiseClip } from './clip.mjs';

const SECONDS = 100;
const clip = noiseClip(SECONDS);
const { bytes } = clip;

async function forThisTest(starting) {
  const server = await starting;
  onTestFinished(server.close);
  return server;
}
const serveClip = (behaviour) => forThisTest(serve(bytes, behaviour));
const expectAllClosed = (server) => vi.waitFor(() => expect(server.openCount).toBe(0), 5000);

describe('a server with ranges', () => {
  test('sends a whole file once, in a few requests', async () => {
    const server = await serveClip();
    clip.expectIn(await decode(server.url));
    expect(server.requests.length).toBeLessThan(10);
    expect(server.bytesSent).toBeLessThan(1.02 * bytes.length);
  });

  test.each([1, 50, 99])('sends under a twentieth of it for the second at %i', async (start) => {
    const server = await serveClip();
    clip.expectIn(await decode(server.url, { start, end: start + 1 }), start, start + 1);
    await expectAllClosed(server);
    expect(server.bytesSent).toBeLessThan(0.05 * bytes.length);
  });

  test('sends a short clip in one request', async () => {
    const short = noiseClip(0.5);
    const server = await forThisTest(serve(short.bytes));
    short.expectIn(await decode(server.url));
    expect(server.requests).toHaveLength(1);
  });
});

describe('servers as they come', () => {
  const gzipped = gzipSync(bytes, { level: 1 });

  test.each(
    Object.entries({
      'ignores ranges': { ranges: false },
      'stops honouring ranges': (index) => ({ ranges: index === 0 }),
      'sends less than it is asked for': { maxRangeBytes: 50_001 },
      'does not know the size': (index) => (index ? {} : { headers: { 'Content-Range': 'bytes 0-65535/*' } }),
      'compresses the whole': { content: gzipped, ranges: false, headers: { 'Content-Encoding': 'gzip' } },
      'gives ranges of the compressed file': { content: gzipped, headers: { 'Content-Encoding': 'gzip' } },
      'weakens its ETag': (index) => ({ headers: { ETag: index ? 'W/"a"' : '"a"' } }),
    }),
  )('one that %s gives the right audio', async (_, behaviour) => {
    clip.expectIn(await decode((await serveClip(behaviour)).url));
    clip.expectIn(await decode((await serveClip(behaviour)).url, { start: 70, end: 71 }), 70, 71);
  });

  test('a redirect is followed, ranges and all', async () => {
    const target = await serveClip();
    const { url } = await serveClip({ status: 302, headers: { Location: target.url.href } });
    clip.expectIn(await decode(url, { start: 70, end: 71 }), 70, 71);
    expect(target.bytesSent).toBeLessThan(0.05 * bytes.length);
  });

  test('a live stream without a length is read to its end', async () => {
    const { url } = await forThisTest(listen((_, response) => response.write(bytes, () => response.end())));
    clip.expectIn(await decode(url));
  });

  test('an empty file is called empty', async () => {
    const { url } = await serveClip({ content: new Uint8Array(0) });
    await expect(decode(url)).rejects.toMatchObject(failure('UNSUPPORTED_FORMAT', /empty/));
  });
});

describe('failures are IO, never the end', () => {
  test.each(
    Object.entries({
      'a missing file': [{ status: 404 }, /404 Not Found/],
      'a later server error': [(index) => (index > 1 ? { status: 503 } : {}), /503/],
      'a dropped connection': [{ dropAtByte: 1_000_000 }, /Cannot download/],
      'a dropped connection without ranges': [{ dropAtByte: 1_000_000, ranges: false }, /Cannot download/],
      'a new ETag': [(index) => ({ headers: { ETag: `"${index > 1}"` } }), /changed/],
      'a new date': [(index) => ({ headers: { 'Last-Modified': new Date(index * 1000).toUTCString() } }), /changed/],
      'a new size': [(index) => (index ? { content: bytes.subarray(2) } : {}), /changed/],
      'a file cut short': [(index) => (index ? { content: bytes.subarray(0, 100) } : {}), /changed/],
      'the wrong range': [{ headers: { 'Content-Range': `bytes 0-65535/${bytes.length}` } }, /did not send the range/],
    }),
  )('%s', async (_, [behaviour, message]) => {
    const server = await serveClip(behaviour);
    await expect(decode(server.url, { retries: 2 })).rejects.toMatchObject(failure('IO', message));
    await expectAllClosed(server);
  });

  test('a Response that failed or breaks off', async () => {
    const missing = await fetch((await serveClip({ status: 404 })).url);
    await expect(decode(missing)).rejects.toMatchObject(failure('IO', /404/));
    const dropped = await fetch((await serveClip({ dropAtByte: 1_000_000 })).url);
    await expect(decode(dropped)).rejects.toMatchObject(failure('IO', /Cannot download/));
  });

  test('a server that hangs up at once is named without the secrets in its URL', async () => {
    const { url } = await forThisTest(listen((request) => request.destroy()));
    url.search = '?token=secret';
    await expect(decode(url)).rejects.toMatchObject(failure('IO', /^Cannot download [^?]*\/audio: [^?]+$/));
    url.password = 'secret';
    await expect(decode(url)).rejects.toMatchObject(failure('INVALID_VAL', /^(?!.*secret).*credentials/));
  });
});

describe.each([true, false])('a stalled download, with ranges %s', (ranges) => {
  test('gives audio before it ends, and is cancelled by leaving the loop', async () => {
    const server = await serveClip({ ranges, stallAtByte: 500_000 });
    let frameCount = 0;
    for await (const chunk of decodeStream(server.url)) {
      frameCount += chunk.frameCount;
      if (frameCount > 200_000) break;
    }
    expect(frameCount).toBeLessThan(250_000);
    await expectAllClosed(server);
  });

  test('is cancelled by an abort', async () => {
    const server = await serveClip({ ranges, stallAtByte: 500_000 });
    const signal = AbortSignal.timeout(300);
    expect(await decode(server.url, { signal }).catch((error) => error)).toBe(signal.reason);
    await expectAllClosed(server);
  });
});

test('an abort ends the wait for a server that never answers', async () => {
  const { url } = await forThisTest(listen(() => {}));
  const signal = AbortSignal.timeout(100);
  expect(await decode(url, { signal }).catch((error) => error)).toBe(signal.reason);
});

test('a connection that the server drops during a long pause is made again', async () => {
  const server = await serveClip((index) => (index === 3 ? { dropAtByte: 400_000 } : {}));
  // A minute passes between any two reads.
  let nowMs = Date.now();
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => (nowMs += 60_000));
  onTestFinished(() => clock.mockRestore());
  clip.expectIn(await decode(server.url, { retries: 0 }));
  const resumedAt = Number(/\d+/.exec(server.requests[4].range));
  expect(resumedAt).toBeLessThanOrEqual(400_000);
});
