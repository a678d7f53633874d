// The options `headers` and `fetch`, a `Request` as a source, and where secrets may go.
import { inspect } from 'node:util';
import { decode, openAudio } from 'decant-audio';
import { describe, expect, test, vi } from 'vitest';
import { failure } from './clip.mjs';
import { bytes, expectLate, expectWhole, LATE, redirectTo, serveFile } from './network.mjs';

const HEADERS = { Authorization: 'Bearer s3cret-one', 'X-Api-Key': 's3cret-two' };
const isLetIn = ({ headers }) =>
  headers.authorization === HEADERS.Authorization && headers['x-api-key'] === HEADERS['X-Api-Key'];
const guarded =
  (behaviourOf = () => ({})) =>
  (index, request) =>
    isLetIn(request) ? behaviourOf(index, request) : { status: 401 };

/** Each makes the source and the options for a URL. */
const WAYS = Object.entries({
  'a record': (url) => [url, { headers: HEADERS }],
  Headers: (url) => [url, { headers: new Headers(HEADERS) }],
  'an iterator': (url) => [url, { headers: Object.entries(HEADERS).values() }],
  'a Request': (url) => [new Request(url, { headers: { ...HEADERS, Range: 'bytes=5-6' } })],
  'a Request and the option': (url) => [
    new Request(url, { headers: { ...HEADERS, 'X-Api-Key': 'old' } }),
    { headers: { 'x-api-key': HEADERS['X-Api-Key'] } },
  ],
  "another library's Request": (url) => [
    { url: url.href, method: 'GET', headers: new Map(Object.entries(HEADERS)), arrayBuffer() {} },
  ],
});

describe.each(WAYS)('headers as %s', (_, argumentsFor) => {
  test('go with every range, and through a redirect within the origin', async () => {
    const server = await serveFile(guarded((_, { url }) => (url === '/audio' ? redirectTo('/moved') : {})));
    const file = await openAudio(...argumentsFor(server.url));
    await expectLate(file);
    await expectWhole(file);
    await file.close();
  });

  test('never reach another origin', async () => {
    const target = await serveFile((index) => (index === 2 ? { status: 403 } : {}));
    const link = await serveFile(guarded(() => redirectTo(target.url)));
    await expectWhole(...argumentsFor(link.url));
    expect(link.requests).toHaveLength(2);
    expect(JSON.stringify(target.requests)).not.toMatch(/s3cret/);
  });
});

test('a custom fetch makes every request, with headers that it can spread', async () => {
  const server = await serveFile(guarded());
  const custom = vi.fn((url, init) =>
    fetch(server.url + new URL(url).search, { ...init, headers: { ...init.headers, ...HEADERS } }),
  );
  await expectLate(new URL('/elsewhere?a', server.url), { fetch: custom });
  expect(custom.mock.calls.map(([url]) => url)).toEqual(server.requests.map(() => `${server.url.origin}/elsewhere?a`));
  expect(server.requests.length).toBeGreaterThan(1);
  expect(server.requests.every(({ range }) => range)).toBe(true);
});

test('an abort ends the wait for a fetch that ignores its signal', async () => {
  const { url } = await serveFile();
  const signal = AbortSignal.timeout(50);
  expect(await decode(url, { signal, fetch: () => new Promise(() => {}) }).catch((error) => error)).toBe(signal.reason);
});

describe('a Request', () => {
  test('gives its settings to every request', async () => {
    const settings = { credentials: 'omit', mode: 'cors', cache: 'no-store', referrerPolicy: 'no-referrer' };
    const custom = vi.fn(fetch);
    await expectLate(new Request((await serveFile()).url, settings), { fetch: custom });
    expect(custom.mock.calls.length).toBeGreaterThan(1);
    for (const [, init] of custom.mock.calls) expect(init).toMatchObject(settings);
  });

  test.each([
    ['the opening', { respond() {} }, decode],
    ['a read', { stallAtByte: 300_000 }, decode],
    ['a stream', { stallAtByte: 300_000, ranges: false }, decode],
    ['a read of an open file', { stallAtByte: 300_000 }, async (request) => decode(await openAudio(request))],
  ])('ends %s by its signal', async (_, behaviour, read) => {
    const server = await serveFile(behaviour);
    const signal = AbortSignal.timeout(300);
    expect(await read(new Request(server.url, { signal })).catch((error) => error)).toBe(signal.reason);
    await vi.waitFor(() => expect(server.openCount).toBe(0), 5000);
  });

  test.each([
    [{ method: 'POST', body: 'text' }, 'INVALID_VAL', /not a GET/],
    [{ integrity: 'sha256-abc' }, 'INVALID_VAL', /integrity/],
    [{ redirect: 'error' }, 'IO', /does not allow/],
  ])('with %j is not bent into something else', async (init, code, message) => {
    const target = await serveFile();
    const { url } = await serveFile(redirectTo(target.url));
    await expect(decode(new Request(url, init))).rejects.toMatchObject(failure(code, message));
    expect(target.requests).toEqual([]);
  });
});

describe('no secret is in an error', () => {
  const telling = (url, init) =>
    Object.assign(new Error(`${url} failed with ${JSON.stringify(init.headers)}`), { code: 'EFAIL', url, init });
  const signedRedirect = redirectTo('/moved?signature=s3cret-four');

  test.each(
    Object.entries({
      'a fetch that tells all': [{}, { fetch: async (...call) => Promise.reject(telling(...call)) }],
      'the same in a cause, after a redirect': [
        signedRedirect,
        {
          fetch: (url, init) =>
            url.includes('moved') ? Promise.reject(new Error('no', { cause: telling(url, init) })) : fetch(url, init),
        },
      ],
      'a body that tells all': [
        {},
        {
          fetch: async (...call) => new Response(new ReadableStream({ pull: (body) => body.error(telling(...call)) })),
        },
      ],
      'a status that echoes': [{ respond: (response) => response.writeHead(401, 'Bad s3cret-one s3cret-three').end() }],
      'a redirect to a password': [(_, { headers }) => redirectTo(`http://me:s3cret@${headers.host}/`)],
      'a redirect to no URL': [redirectTo('http://[?s3cret')],
      'a header that HTTP does not allow': [{}, { headers: { Authorization: 's3cret\nvalue' } }],
    }),
  )('%s', async (_, [behaviour, options]) => {
    const { url } = await serveFile(behaviour);
    url.search = '?token=s3cret-three';
    const error = await decode(url, { ...LATE, headers: HEADERS, retries: 0, ...options }).catch((thrown) => thrown);
    expect(error.name).toBe('DecantError');
    expect(inspect(error, { depth: null, showHidden: true })).not.toMatch(/s3cret/);
  });

  test('the cause keeps its code', async () => {
    const { url } = await serveFile({ dropAtByte: bytes.length >> 1 });
    await expect(decode(url, { retries: 0 })).rejects.toMatchObject({ cause: { cause: { code: 'UND_ERR_SOCKET' } } });
  });
});
