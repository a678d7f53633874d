// Stations that speak ICY. Titles are read from the source itself, since their offsets are in bytes.
import { decode, openAudio } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { openSource } from '../../dist/containers/sources/open-source.js';
import { fixtureBytes } from '../support/fixtures.mjs';
import { ICY, INTERVAL, titled, withMetadata } from '../support/icy.mjs';
import { failure, piecesOf } from './clip.mjs';
import { serveFile, summaryOf } from './network.mjs';

const SONG = Buffer.from(fixtureBytes('mpeg/no-header.mp3'));
const AUDIO = Buffer.concat(new Array(60).fill(SONG));
const EXPECTED = summaryOf(await decode(AUDIO));
const STREAM = withMetadata(AUDIO, [titled('One'), '', titled('Two')]);

/** Sends `body` with no length. A drop waits a moment, since `fetch` throws away what is unread when it fails. */
const station = (body, headers = ICY, end = 'end') => ({
  respond(response) {
    response.writeHead(200, headers).write(body, () => setTimeout(() => response[end](), end === 'end' ? 0 : 400));
  },
});

async function readAll(source) {
  const chunks = [];
  for (let at = 0; chunks.at(-1)?.length !== 0; at += chunks.at(-1).length) chunks.push(await source.read(at, 65536));
  await source.close();
  return Buffer.concat(chunks);
}

function responseOf(body, pieceBytes, headers = ICY) {
  return new Response(ReadableStream.from(piecesOf(body, pieceBytes)), { headers });
}

test('metadata is not decoded, from a URL or a Response', async () => {
  const server = await serveFile(station(STREAM));
  expect(summaryOf(await decode(server.url))).toEqual(EXPECTED);
  expect(summaryOf(await decode(await fetch(server.url)))).toEqual(EXPECTED);
  expect(server.requests.map((headers) => headers['icy-metadata'])).toEqual([undefined, undefined]);
});

test('a station that offers ranges is not sought in', async () => {
  const file = await openAudio((await serveFile({ content: AUDIO, headers: { 'icy-name': 'Test' } })).url);
  expect(file.seekable).toBe(false);
  expect(summaryOf(await decode(file))).toEqual(EXPECTED);
});

describe('titles', () => {
  test.each([1, 7, 100_000])('are placed in the audio, from chunks of %i bytes', async (pieceBytes) => {
    const texts = [
      `${titled('')}StreamUrl='';`,
      `${titled("Guns N' Roses - It's; so 'easy';")}StreamUrl='http://a.example/?b=c;d';`,
      '',
      titled('Björk – Jóga'),
      titled('Björk – Jóga'),
      Buffer.from(titled('Café'), 'latin1'),
      "StreamUrl='alone';",
      `${titled('Advert')}adw_ad='true';`,
      titled('x'.repeat(4065)),
      titled(''),
    ];
    const audio = AUDIO.subarray(0, 1050);
    const source = await openSource(responseOf(withMetadata(audio, texts, 100), pieceBytes, { 'icy-metaint': 100 }));
    expect((await readAll(source)).equals(audio)).toBe(true);
    expect(source.titles).toEqual([
      { byteOffset: 200, title: "Guns N' Roses - It's; so 'easy';", url: 'http://a.example/?b=c;d' },
      { byteOffset: 400, title: 'Björk – Jóga' },
      { byteOffset: 600, title: 'Café' },
      { byteOffset: 800, title: 'Advert' },
      { byteOffset: 900, title: 'x'.repeat(4065) },
      { byteOffset: 1000, title: '' },
    ]);
  });

  test('do not pile up', async () => {
    const texts = Array.from({ length: 1000 }, (_, index) => titled(index));
    const body = withMetadata(AUDIO.subarray(0, 10_000), texts, 10);
    const source = await openSource(responseOf(body, 999, { 'icy-metaint': 10 }));
    await readAll(source);
    expect([source.titles.length, source.titles.at(-1).title]).toEqual([256, '999']);
  });

  const asking = (refusal) => (_, request) => (request.headers['icy-metadata'] === '1' ? refusal : station(AUDIO, {}));

  test.each([
    ['gives them', station(STREAM), ['One', 'Two']],
    ['refuses the header', { status: 400 }, undefined],
    ['hangs up on it', { hangUp: true }, undefined],
  ])('are asked of a server that %s', async (_, behaviour, titles) => {
    const { url } = await serveFile(asking(behaviour));
    const source = await openSource(url, { wantsTitles: true, retries: 1 });
    expect((await readAll(source)).equals(AUDIO)).toBe(true);
    expect(source.titles?.map(({ title }) => title)).toEqual(titles);
  });

  test('are done without if another origin hides their interval', async () => {
    const { url } = await serveFile(asking(station(STREAM)));
    const acrossOrigins = async (...call) =>
      Object.defineProperty(new Response((await fetch(...call)).body), 'type', { value: 'cors' });
    const source = await openSource(url, { wantsTitles: true, fetch: acrossOrigins });
    expect((await readAll(source)).equals(AUDIO)).toBe(true);
  });
});

describe('a station that drops', () => {
  // The first connection ends inside a block of metadata, and the second has another interval.
  const FIRST = STREAM.subarray(0, 3 * INTERVAL + 34 + 5);
  const REST = AUDIO.subarray(3 * INTERVAL);
  const SECOND = withMetadata(REST, [titled('One'), titled('Three')], 5000);
  const dropping = (index) =>
    [station(FIRST, ICY, 'destroy'), { status: 503 }, station(SECOND, { 'icy-metaint': 5000 })][index];

  test.each([
    ['a URL', (url) => url],
    ['a Response', (url) => fetch(url)],
  ])('is rejoined from %s, but not after its clean end', async (_, sourceOf) => {
    const server = await serveFile(dropping);
    const source = await openSource(await sourceOf(server.url));
    expect((await readAll(source)).equals(AUDIO)).toBe(true);
    expect(source.titles).toEqual([
      { byteOffset: INTERVAL, title: 'One' },
      { byteOffset: 3 * INTERVAL + 10_000, title: 'Three' },
    ]);
    expect(server.requests.slice(1).map((headers) => headers['icy-metadata'])).toEqual(['1', '1']);
  });

  test('is decoded as the bytes that came, though they join in mid-frame', async () => {
    const parts = [AUDIO.subarray(0, 30_001), AUDIO.subarray(77_777)];
    const { url } = await serveFile((index) => station(withMetadata(parts[index], []), ICY, index ? 'end' : 'destroy'));
    expect(summaryOf(await decode(url))).toEqual(summaryOf(await decode(ReadableStream.from(parts))));
  });

  test.each([
    ['stays down', { status: 503 }, 2, /503/, 3],
    ['is gone', { status: 404 }, 2, /404/, 2],
    ['gives way to a page', station('<p>Off air', {}), 2, /no longer/, 2],
    ['may not be rejoined', station(STREAM), 0, /Cannot download/, 1],
  ])('and %s is IO', async (_, behaviour, retries, message, requestCount) => {
    const server = await serveFile((index) => (index ? behaviour : station(FIRST, ICY, 'destroy')));
    await expect(decode(server.url, { retries }).then(summaryOf)).rejects.toMatchObject(failure('IO', message));
    expect(server.requests).toHaveLength(requestCount);
  });

  test('is not rejoined if the caller aborted its own fetch', async () => {
    const server = await serveFile({ respond: (response) => response.writeHead(200, ICY).write(FIRST) });
    const response = await fetch(server.url, { signal: AbortSignal.timeout(300) });
    await expect(decode(response)).rejects.toMatchObject({ code: 'IO' });
    expect(server.requests).toHaveLength(1);
  });
});
