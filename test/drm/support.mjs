// What the DRM tests share.

import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { createMediaKeySystem, createMemoryKeyStore, MediaKeyType } from 'decant-audio/drm';
import { onTestFinished } from 'vitest';
import { encryptPacket } from './encryptor.mjs';
import { KEY, KID } from './keys.mjs';

export * from './keys.mjs';

export const { MEDIA_KEY_TYPE_OFFLINE: OFFLINE, MEDIA_KEY_TYPE_ONLINE: ONLINE } = MediaKeyType;

export const bytesOf = (hex) => new Uint8Array(Buffer.from(hex, 'hex'));
export const hexOf = (bytes) => Buffer.from(bytes).toString('hex');
export const base64UrlOf = (hex) => Buffer.from(hex, 'hex').toString('base64url');
export const utf8 = (text) => new TextEncoder().encode(text);
export const json = (value) => utf8(JSON.stringify(value));
export const parsed = (bytes) => JSON.parse(Buffer.from(bytes).toString());

export const CLEAR_FILE = fileURLToPath(new URL('files/clear.m4a', import.meta.url));
/** The same packets, which FFmpeg encrypted under `KID` and `KEY`. */
export const ENCRYPTED_FILE = fileURLToPath(new URL('files/encrypted.m4a', import.meta.url));

/** An empty folder for the length of the test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'decant-drm-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Whether some text gives away part of a key, in any usual spelling. */
export function showsKey(text, key = KEY) {
  const spellings = [key, key.toUpperCase(), base64UrlOf(key), Buffer.from(key, 'hex').toString('base64')];
  return spellings.some((spelling) => [0, 6, 12].some((start) => text.includes(spelling.slice(start, start + 8))));
}

export const jwkSet = (keys) => ({
  keys: Object.entries(keys).map(([keyId, key]) => ({ kty: 'oct', kid: base64UrlOf(keyId), k: base64UrlOf(key) })),
});
export const license = (keys = { [KID]: KEY }, type = undefined) => json({ ...jwkSet(keys), type });
export const persistentLicense = (keys) => license(keys, 'persistent-license');

/** A system with a store of its own, destroyed when the test ends. */
export function openSystem(name = 'org.w3.clearkey', keyStore = createMemoryKeyStore()) {
  const system = createMediaKeySystem(name, { keyStore });
  onTestFinished(() => system.destroy());
  return system;
}

/** What a codec gets from a session. */
export const decryptorOf = (session) => session[Symbol.for('decant-audio.decryptor')];

export const PLAINTEXT = Uint8Array.from({ length: 50 }, (_, index) => index * 5);

export function samplePacket(keyId = KID, key = KEY) {
  const cencInfo = { scheme: 'cenc', keyId: bytesOf(keyId), iv: bytesOf('0102030405060708') };
  return { data: encryptPacket(PLAINTEXT, bytesOf(key), cencInfo), cencInfo };
}

/** Whether the session turns a packet under this key back into its plaintext. */
export function canDecrypt(session, keyId = KID, key = KEY) {
  const packet = samplePacket(keyId, key);
  return decryptorOf(session).decrypt([packet]) === 1 && hexOf(packet.data) === hexOf(PLAINTEXT);
}

/** The arguments of each event of this type from now on. */
export function record(target, type) {
  const events = [];
  target.on(type, (...args) => events.push(args));
  return events;
}

export const statisticsOf = (system) =>
  Object.fromEntries(system.getStatistics().map(({ name, value }) => [name, value]));

export const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** What a function throws. Fails the test if it does not. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown');
}

/** A server on the loopback interface for the length of the test. `answer` gets the body and the response. */
export async function serve(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    requests.push({ method: request.method, url: request.url, headers: request.headers, body });
    answer(body, response, request);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => void server.close().closeAllConnections();
  onTestFinished(close);
  return { url: `http://127.0.0.1:${server.address().port}`, requests, close };
}

/** A Clear Key server that gives those of `keys` that it is asked for. */
export const serveKeys = (keys) =>
  serve((body, response) => {
    const asked = Object.entries(keys).filter(([keyId]) => parsed(body).kids.includes(base64UrlOf(keyId)));
    response.end(license(Object.fromEntries(asked)));
  });
