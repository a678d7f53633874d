// decant-audio/drm in a page, with the browser build's own ciphers and key store.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { encryptPacket } from '../drm/encryptor.mjs';
import { bytesOf, CLEAR_FILE, ENCRYPTED_FILE, KEY, KID, license, persistentLicense } from '../drm/support.mjs';
import { demux } from '../support/codec.mjs';
import * as inNode from './pages/library/outcomes.js';
import { launchBrowser, openQuietPage, servePage } from './support.mjs';

let browser;
let site;
beforeAll(async () => {
  browser = await launchBrowser();
  site = await servePage('library');
  site.routes.set('/encrypted.m4a', readFileSync(ENCRYPTED_FILE));
});
afterAll(async () => {
  await browser?.close();
  await site?.close();
});

/** A handle to a session that fetches `answer` whenever it lacks a key. */
function sessionIn(page, answer, type = 'MEDIA_KEY_TYPE_ONLINE') {
  site.routes.set('/license', answer);
  return page.evaluateHandle((type) => {
    const system = drm.createMediaKeySystem('org.w3.clearkey', { keyStore: drm.createBrowserKeyStore() });
    const session = system.createMediaKeySession();
    session.on('keyRequired', async ({ info }) => {
      const { data } = await session.generateMediaKeyRequest('webm', info, drm.MediaKeyType[type]);
      await session.processMediaKeyResponse(await (await fetch('/license', { method: 'POST', body: data })).bytes());
    });
    return session;
  }, type);
}

const decodeWith = (session) => session.evaluate((session) => outcomes.ofDecode('/encrypted.m4a', { session }));

test('a licence exchange unlocks a file, and stores nothing', async (context) => {
  const page = await openQuietPage(browser, site.url, context);
  expect(await decodeWith(await sessionIn(page, license()))).toEqual(await inNode.ofDecode(CLEAR_FILE));
  expect(await page.evaluate(() => localStorage.length)).toBe(0);
});

test('an offline licence outlives the page, until it is cleared', async (context) => {
  const page = await openQuietPage(browser, site.url, context);
  await decodeWith(await sessionIn(page, persistentLicense(), 'MEDIA_KEY_TYPE_OFFLINE'));
  await page.reload();
  const system = await page.evaluateHandle(() =>
    drm.createMediaKeySystem('org.w3.clearkey', { keyStore: drm.createBrowserKeyStore() }),
  );
  const session = await system.evaluateHandle(async (system) => {
    const session = system.createMediaKeySession();
    await session.restoreOfflineMediaKeys(system.getOfflineMediaKeyIds()[0]);
    return session;
  });
  expect(await decodeWith(session)).toEqual(await inNode.ofDecode(CLEAR_FILE));

  await system.evaluate((system) => system.clearOfflineMediaKeys(system.getOfflineMediaKeyIds()[0]));
  expect(await page.evaluate(() => localStorage.length)).toBe(0);
  await expect(decodeWith(session)).rejects.toThrow(KID);
});

test('AudioCodec decrypts every scheme', async (context) => {
  const page = await openQuietPage(browser, site.url, context);
  const session = await sessionIn(page, license());
  const { track, packets } = await demux(CLEAR_FILE);
  const expected = await inNode.ofPackets('aac', track.format, packets);
  const format = { ...track.format, codecConfig: Uint8Array.from(track.format.codecConfig) };
  for (const scheme of ['cenc', 'cens', 'cbc1', 'cbcs', 'sm4t', 'sm4r', 'sm4c', 'sm4s']) {
    const encrypted = packets.map((packet, index) => {
      const cencInfo = { scheme, keyId: bytesOf(KID), iv: new Uint8Array(16).fill(index) };
      return { ...packet, cencInfo, data: encryptPacket(packet.data, bytesOf(KEY), cencInfo) };
    });
    const actual = await session.evaluate(
      (session, args) => outcomes.ofPackets('aac', ...args, session),
      [format, encrypted],
    );
    expect(actual, scheme).toEqual(expected);
  }
});
