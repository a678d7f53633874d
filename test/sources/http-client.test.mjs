// What manifests are read through. The rules that it shares with plain URLs are tested there.
import { describe, expect, test } from 'vitest';
import { HttpClient, statusOf } from '../../dist/containers/sources/http-client.js';
import { failure } from './clip.mjs';
import { bytes, redirectTo, serveFile, startOf } from './network.mjs';

const RANGE = { start: 100_000, end: 400_000 };
const download = ({ url }, request) =>
  new HttpClient({}, url.href).download(url.href, { limit: 'headerBytes', subject: 'The segment', ...request });
const chunked = (body, end = 'end') => ({ respond: (response) => response.write(body, () => response[end]()) });

describe.each([undefined, RANGE])('a download of the range %j', (range) => {
  test.each(
    Object.entries({
      'is sound': {},
      'ignores ranges': { ranges: false },
      'gives no length': chunked(bytes),
      'sends short ranges': { maxRangeBytes: 70_000 },
      'drops every connection': { dropAfterBytes: 200_000 },
      'loses every long answer': { loseBodiesOver: 100_000 },
      'loses an answer, without ranges': (index) => ({ ranges: false, ...(index === 0 && { loseBodiesOver: 0 }) }),
      'fails at first': (index) => (index < 2 ? { status: 502 } : {}),
      'drops once, without ranges': (index) => ({ ranges: false, ...(index === 0 && { dropAtByte: 200_000 }) }),
      'drops once, without a length': (index) =>
        chunked(...(index ? [bytes] : [bytes.subarray(0, 200_000), 'destroy'])),
    }),
  )('is exact from a server that %s', async (_, behaviour) => {
    const { bytes: received } = await download(await serveFile(behaviour), { range, retries: 2 });
    expect(Buffer.compare(received, bytes.subarray(range?.start, range?.end))).toBe(0);
  });

  test('gives up on a server that always drops at the same byte', async () => {
    const server = await serveFile({ ranges: false, dropAtByte: 200_000 });
    await expect(download(server, { range, retries: 1 })).rejects.toMatchObject({ code: 'IO' });
  });

  test('tells the status that it failed with', async () => {
    expect(await download(await serveFile({ status: 410 }), { range }).catch(statusOf)).toBe(410);
  });

  test('is ended by an abort', async () => {
    const signal = AbortSignal.timeout(100);
    const server = await serveFile({ stallAtByte: 200_000 });
    expect(await download(server, { range, signal }).catch((error) => error)).toBe(signal.reason);
  });
});

test('a resource that changes during a drop is not spliced', async () => {
  const changed = Buffer.from(bytes).reverse();
  const server = await serveFile((index) =>
    index ? { content: changed, headers: { ETag: '"b"' } } : { dropAtByte: 200_000, headers: { ETag: '"a"' } },
  );
  expect(Buffer.compare((await download(server)).bytes, changed)).toBe(0);
  expect(startOf(server.requests.at(-1))).toBe(0);
});

describe.each([{ loseBodiesOver: 0 }, { dropAtByte: 200_000 }])('after %j, the whole is asked for again', (fault) => {
  const sliceUnder = (status) => ({
    respond: (response, { start, end }) =>
      response.writeHead(status, { 'Content-Length': end - start }).end(bytes.subarray(start, end)),
  });

  test.each([
    ['comes as a slice under 200', sliceUnder(200)],
    ['does not say which it is', sliceUnder(206)],
    ['is refused', { status: 400 }],
  ])('if a range %s', async (_, answer) => {
    const server = await serveFile((index, { headers }) => (index === 0 ? fault : headers.range ? answer : {}));
    expect(Buffer.compare((await download(server)).bytes, bytes)).toBe(0);
  });
});

test.each([
  ['is past the end', {}, { start: bytes.length - 5, end: bytes.length + 5 }],
  ['comes as a slice under 200', chunked(bytes.subarray(RANGE.start, RANGE.end)), RANGE],
])('a range that %s is IO', async (_, behaviour, range) => {
  await expect(download(await serveFile(behaviour), { range })).rejects.toMatchObject(failure('IO', /the range/));
});

test.each([{ content: Buffer.alloc(2 ** 21) }, chunked(Buffer.alloc(2 ** 21))])('the limit holds: %#', async (big) => {
  const downloading = download(await serveFile(big), { limit: 'licenseBytes' });
  await expect(downloading).rejects.toMatchObject(failure('LIMIT_EXCEEDED', /The segment's size/));
});

test('an empty resource is no failure', async () => {
  expect((await download(await serveFile({ content: Buffer.alloc(0) }))).bytes).toHaveLength(0);
});

test('headers go to the trusted origin alone, and the final URL comes back', async () => {
  const other = await serveFile({ headers: { ETag: '"a"' } });
  const home = await serveFile(redirectTo(other.url));
  const client = new HttpClient({ headers: { 'X-Key': 's3cret' } }, `${home.url.origin}/list.m3u8`);
  for (const { url } of [home, other]) {
    const result = await client.download(url.href, { limit: 'headerBytes', subject: 'It' });
    expect([result.url, result.headers.get('ETag')]).toEqual([other.url.href, '"a"']);
    await (await client.open(url.href)).close();
  }
  expect(home.requests.map((headers) => headers['x-key'])).toEqual(['s3cret', 's3cret']);
  expect(JSON.stringify(other.requests)).not.toMatch(/s3cret/);
});

test.each(['data:,text', 'file:///audio.mp3', 'no URL'])('%s is refused', async (url) => {
  const client = new HttpClient({}, (await serveFile()).url.href);
  await expect(client.open(url)).rejects.toMatchObject(failure('IO', /only HTTP/));
  const downloading = client.download(url, { limit: 'headerBytes', subject: 'It' });
  await expect(downloading).rejects.toMatchObject(failure('IO', /only HTTP/));
});

test("the caller's own URL may be of any scheme that fetch takes", async () => {
  const source = await new HttpClient({}, 'data:,text').open('data:,text');
  expect(Buffer.from(await source.read(0, 9)).toString()).toBe('text');
});
