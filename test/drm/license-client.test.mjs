import { inspect } from 'node:util';
import { afterEach, expect, test, vi } from 'vitest';
import { sessionForLicenseUrl } from '../../dist/drm/license-client.js';
import {
  base64UrlOf,
  bytesOf,
  canDecrypt,
  decryptorOf,
  KEY,
  KID,
  license,
  OTHER_KEY,
  OTHER_KID,
  parsed,
  serve,
  serveKeys,
  showsKey,
  thrownBy,
} from './support.mjs';

afterEach(() => vi.useRealTimers());

/** Asks for the key as a codec does, and waits for the outcome. */
function requestKey(session) {
  const decryptor = decryptorOf(session);
  const changed = new Promise((resolve) => decryptor.onChange(resolve));
  decryptor.requestKey(bytesOf(KID));
  expect(decryptor.expectsKey).toBe(true);
  return changed;
}

async function failureOf(url, signal) {
  const session = sessionForLicenseUrl(new URL(`${url}/license?token=hush`), {}, signal);
  await requestKey(session);
  const error = thrownBy(() => canDecrypt(session));
  expect(error).toMatchObject({ code: 'DRM_DECRYPT_FAILED', message: expect.stringContaining(KID) });
  expect([showsKey(inspect(error)), inspect(error).includes('hush')]).toEqual([false, false]);
  return error.message;
}

test('known keys need no request, and another needs one however often it is asked for', async () => {
  const { url, requests } = await serveKeys({ [KID]: KEY });
  const session = sessionForLicenseUrl(new URL(url), { [OTHER_KID]: OTHER_KEY });
  expect([canDecrypt(session, OTHER_KID, OTHER_KEY), canDecrypt(session)]).toEqual([true, false]);
  await Promise.all([requestKey(session), requestKey(session)]);
  expect(canDecrypt(session)).toBe(true);
  expect(requests).toMatchObject([{ method: 'POST', headers: { 'content-type': 'application/json' } }]);
  expect(parsed(requests[0].body)).toEqual({ kids: [base64UrlOf(KID)], type: 'temporary' });
});

test('credentials in the URL become a header, and a redirect is followed with the body', async () => {
  const { url, requests } = await serve((_body, response, request) => {
    if (request.url === '/old') response.writeHead(307, { location: '/new' }).end();
    else response.end(license());
  });
  const session = sessionForLicenseUrl(new URL(`${url.replace('//', '//editor:p%40ss@')}/old`), {});
  await requestKey(session);
  expect(canDecrypt(session)).toBe(true);
  expect(requests[1]).toMatchObject({ url: '/new', body: requests[0].body });
  expect(requests[0].headers.authorization).toBe(`Basic ${btoa('editor:p@ss')}`);
});

function sendForEver(response) {
  while (response.write(Buffer.alloc(65536, ' ')));
  response.once('drain', () => sendForEver(response));
}

test.each([
  ['refuses', (response) => response.writeHead(403).end(KEY), /HTTP status 403/],
  ['sends a page', (response) => response.end(`<p>${KEY}</p>`), /not a JSON Web Key set/],
  ['sends other keys', (response) => response.end(license({ [OTHER_KID]: KEY })), /only other keys/],
  ['never stops sending', sendForEver, /licenseBytes/],
  ['hangs up', (response) => response.destroy(), /connection failed/],
])('a server that %s gives a clear error', async (_what, answer, message) => {
  const { url } = await serve((_body, response) => answer(response));
  expect(await failureOf(url)).toMatch(message);
});

test.each([
  ['before its answer', () => {}],
  ['in the middle of its answer', (response) => response.write('{')],
])('a server that stalls %s is given ten seconds', async (_when, begin) => {
  const { setTimeout: realTimeout } = globalThis;
  const { url } = await serve((_body, response) => {
    begin(response);
    realTimeout(() => vi.advanceTimersByTime(10_000), 50);
  });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  expect(await failureOf(url)).toMatch(/timed out after 10 seconds/);
});

test('an abort ends the exchange', async () => {
  const controller = new AbortController();
  const { url } = await serve(() => controller.abort(new Error('Stopped by the user')));
  expect(await failureOf(url, controller.signal)).toMatch(/Stopped by the user/);
});

test('only HTTP and HTTPS are spoken', () => {
  expect(thrownBy(() => sessionForLicenseUrl(new URL('data:,{}'), {})).code).toBe('INVALID_VAL');
});
