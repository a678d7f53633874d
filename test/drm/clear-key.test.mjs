import { inspect } from 'node:util';
import { createMediaKeySystem, createMemoryKeyStore, MediaKeyRequestType } from 'decant-audio/drm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  base64UrlOf,
  bytesOf,
  canDecrypt,
  hexOf,
  json,
  jwkSet,
  KEY,
  KID,
  license,
  nextTurn,
  OFFLINE,
  ONLINE,
  OTHER_KEY,
  OTHER_KID,
  openSystem,
  parsed,
  persistentLicense,
  record,
  showsKey,
  utf8,
} from './support.mjs';

const [UNKNOWN, USABLE, INACTIVE] = [0, 1, 2];
const COMMON_ID = '1077efecc0b24d02ace33c1e52e2fb4b';
const FOREIGN_ID = 'edef8ba979d64acea3c827dcd51d21ed';
const BAD_DATA = { code: 'INPUT_DATA_ERROR', errno: 24700101 };

const u32 = (value) => value.toString(16).padStart(8, '0');

/** A pssh box in hex: of version 1 if it has key IDs. */
function pssh(systemId, keyIds, data = '') {
  const head = keyIds ? `01000000${systemId}${u32(keyIds.length)}${keyIds.join('')}` : `00000000${systemId}`;
  const body = `${hexOf('pssh')}${head}${u32(data.length / 2)}${data}`;
  return u32(4 + body.length / 2) + body;
}

const openSession = (name) => openSystem(name).createMediaKeySession();

describe('a licence request', () => {
  test.each([
    ['cenc', bytesOf(pssh(COMMON_ID, [KID, OTHER_KID, KID])), [KID, OTHER_KID]],
    ['audio/mp4', bytesOf(pssh(FOREIGN_ID, [OTHER_KID], 'abcd') + pssh(COMMON_ID, [KID])), [KID]],
    ['video/mp4', bytesOf(pssh(FOREIGN_ID, undefined, 'abcd') + pssh(FOREIGN_ID, [KID])), [KID]],
    ['keyids', json({ kids: [base64UrlOf(KID), base64UrlOf(OTHER_KID)] }), [KID, OTHER_KID]],
    ['webm', bytesOf(KID), [KID]],
    ['audio/webm; codecs=opus', bytesOf(KID), [KID]],
  ])('lists the key IDs of %s init data', async (type, initData, keyIds) => {
    const request = await openSession().generateMediaKeyRequest(type, initData, ONLINE);
    expect(parsed(request.data)).toEqual({ kids: keyIds.map(base64UrlOf), type: 'temporary' });
    expect(request).toMatchObject({
      mediaKeyRequestType: MediaKeyRequestType.MEDIA_KEY_REQUEST_TYPE_INITIAL,
      defaultURL: '',
    });
  });

  test.each([
    ['a box that is cut short', 'cenc', bytesOf(pssh(COMMON_ID, [KID]).slice(0, -10))],
    ['a box of size 0', 'cenc', bytesOf(u32(0) + pssh(COMMON_ID, [KID]).slice(8))],
    ['a count that lies', 'cenc', bytesOf(pssh(COMMON_ID, [KID]).replace(u32(1) + KID, `ffffffff${KID}`))],
    ['boxes without key IDs', 'cenc', bytesOf(pssh(FOREIGN_ID, undefined, 'abcd'))],
    ['a bare key ID', 'cenc', bytesOf(KID)],
    ['an empty list', 'keyids', json({ kids: [] })],
    ['numbers', 'keyids', json({ kids: [1] })],
    ['too long an ID', 'webm', new Uint8Array(65)],
  ])('refuses %s', async (_what, type, initData) => {
    await expect(openSession().generateMediaKeyRequest(type, initData, ONLINE)).rejects.toMatchObject(BAD_DATA);
  });

  test('refuses an unknown type of init data', async () => {
    const request = openSession().generateMediaKeyRequest('skd', bytesOf(KID), ONLINE);
    await expect(request).rejects.toMatchObject({ code: 'UNSUPPORT' });
  });
});

describe('a temporary licence', () => {
  test("adds to one session's keys until they are cleared", async () => {
    const system = openSystem();
    const session = system.createMediaKeySession();
    const changes = record(session, 'keysChange');
    await session.processMediaKeyResponse(license());
    await session.processMediaKeyResponse(license({ [OTHER_KID]: OTHER_KEY }));
    expect([canDecrypt(session), canDecrypt(session, OTHER_KID, OTHER_KEY)]).toEqual([true, true]);
    expect(canDecrypt(system.createMediaKeySession())).toBe(false);
    expect(session.checkMediaKeyStatus()).toEqual([KID, OTHER_KID].map((name) => ({ name, value: 'USABLE' })));
    expect(system.getOfflineMediaKeyIds()).toEqual([]);

    session.clearMediaKeys();
    expect(canDecrypt(session)).toBe(false);
    await nextTurn();
    const usable = (...keyIds) => keyIds.map((keyId) => ({ keyId: bytesOf(keyId), value: 'USABLE' }));
    expect(changes).toEqual([
      [usable(KID), true],
      [usable(KID, OTHER_KID), true],
      [[], false],
    ]);
  });

  test('may hold keys of other types, and may correct a key', async () => {
    const session = openSession();
    await session.processMediaKeyResponse(license({ [KID]: OTHER_KEY }));
    await session.processMediaKeyResponse(json({ keys: [{ kty: 'RSA' }, ...jwkSet({ [KID]: KEY }).keys] }));
    expect(canDecrypt(session)).toBe(true);
  });

  test.each([
    ['broken JSON', utf8(`{"keys":[{"k":${base64UrlOf(KEY)}}]}`)],
    ['no list', json({ keys: base64UrlOf(KEY) })],
    ['a long key', license({ [KID]: `${KEY}00` })],
    ['an unknown type', license({ [KID]: KEY }, base64UrlOf(KEY))],
    ['another type than was requested', persistentLicense()],
    ["clearplay's text", utf8(`0${base64UrlOf(KID)}:${base64UrlOf(KEY)}`)],
  ])('with %s is refused, changes nothing and shows no key', async (_what, response) => {
    const system = openSystem();
    const session = system.createMediaKeySession();
    await session.generateMediaKeyRequest('webm', bytesOf(KID), ONLINE);
    const error = await session.processMediaKeyResponse(response).catch((thrown) => thrown);
    expect(error).toMatchObject(BAD_DATA);
    expect(showsKey(inspect(error))).toBe(false);
    expect([session.checkMediaKeyStatus(), system.getOfflineMediaKeyIds()]).toEqual([[], []]);
  });

  test('over the size limit is refused by the name of the limit', async () => {
    await expect(openSession().processMediaKeyResponse(new Uint8Array(2 ** 20 + 1))).rejects.toThrow(/licenseBytes/);
  });
});

describe('a persistent licence', () => {
  async function store(system) {
    const session = system.createMediaKeySession();
    const request = await session.generateMediaKeyRequest('webm', bytesOf(KID), OFFLINE);
    expect(parsed(request.data).type).toBe('persistent-license');
    return { session, mediaKeyId: await session.processMediaKeyResponse(persistentLicense()) };
  }

  test('outlives its system in the default store', async () => {
    const first = createMediaKeySystem('org.w3.clearkey');
    const { mediaKeyId } = await store(first);
    first.destroy();

    const second = createMediaKeySystem('org.w3.clearkey');
    expect(second.getOfflineMediaKeyIds()).toEqual([mediaKeyId]);
    expect(second.getOfflineMediaKeyStatus(mediaKeyId)).toBe(USABLE);
    const session = second.createMediaKeySession();
    await session.restoreOfflineMediaKeys(mediaKeyId);
    expect(canDecrypt(session)).toBe(true);
    second.destroy();
  });

  test('is out of use and out of the store from the release request, and gone with the response', async () => {
    const keyStore = createMemoryKeyStore();
    const system = openSystem(undefined, keyStore);
    const { session, mediaKeyId } = await store(system);
    const elsewhere = openSystem(undefined, keyStore).createMediaKeySession();
    await elsewhere.restoreOfflineMediaKeys(mediaKeyId);
    const acknowledgement = json({ kids: [base64UrlOf(KID)] });
    const acknowledge = (response) => session.processOfflineReleaseResponse(mediaKeyId, response);
    await expect(acknowledge(acknowledgement)).rejects.toMatchObject({ code: 'INVALID_STATE' });

    expect(await session.generateOfflineReleaseRequest(mediaKeyId)).toEqual(acknowledgement);
    expect([canDecrypt(session), canDecrypt(elsewhere)]).toEqual([false, false]);
    expect(showsKey(Buffer.from(JSON.parse(keyStore.read(keyStore.list()[0])).data, 'base64').toString())).toBe(false);
    await expect(session.restoreOfflineMediaKeys(mediaKeyId)).rejects.toThrow(/was released/);
    expect(await elsewhere.generateOfflineReleaseRequest(mediaKeyId)).toEqual(acknowledgement);

    await expect(acknowledge(json({ kids: [base64UrlOf(OTHER_KID)] }))).rejects.toMatchObject(BAD_DATA);
    expect(system.getOfflineMediaKeyStatus(mediaKeyId)).toBe(INACTIVE);
    await acknowledge(acknowledgement);
    expect(system.getOfflineMediaKeyIds()).toEqual([]);
    expect(system.getOfflineMediaKeyStatus(mediaKeyId)).toBe(UNKNOWN);
    await expect(session.restoreOfflineMediaKeys(mediaKeyId)).rejects.toThrow(hexOf(mediaKeyId));
  });

  test('stays stored when its keys are cleared from a session', async () => {
    const { session, mediaKeyId } = await store(openSystem());
    session.clearMediaKeys();
    await session.restoreOfflineMediaKeys(mediaKeyId);
    expect(canDecrypt(session)).toBe(true);
  });

  test('takes its keys with it when it is cleared, unless another licence gave them too', async () => {
    const system = openSystem();
    const { session, mediaKeyId } = await store(system);
    const secondId = await session.processMediaKeyResponse(persistentLicense());
    system.clearOfflineMediaKeys(secondId);
    expect(canDecrypt(session)).toBe(true);
    system.clearOfflineMediaKeys(mediaKeyId);
    expect(canDecrypt(session)).toBe(false);
    expect(system.getOfflineMediaKeyIds()).toEqual([]);
  });
});

describe('under the name com.clearplay.drm', () => {
  const NAME = 'com.clearplay.drm';
  const base64Of = (hex) => Buffer.from(hex, 'hex').toString('base64');
  const entry = (digit, keyId, key) => `${digit}${base64Of(keyId)}:${base64Of(key)}`;
  const looseBox = (hex) => bytesOf(`${u32(0).repeat(2)}${hex.slice(16)}`);

  test('provisioning goes through', async () => {
    const system = openSystem(NAME);
    expect(parsed((await system.generateKeySystemRequest()).data).signedRequest).toBe('KEYREQUESTTYPE_DOWNLOADCERT');
    await expect(system.processKeySystemResponse(utf8('anything'))).resolves.toBeUndefined();
  });

  test.each([
    ['version 0', bytesOf(pssh(FOREIGN_ID, undefined, hexOf(json({ kids: [base64Of(KID)] }))))],
    ['version 0 with no size or type', looseBox(pssh(FOREIGN_ID, undefined, hexOf(`"kids": ["${base64Of(KID)}"]`)))],
    ['version 1 with no size or type', looseBox(pssh(FOREIGN_ID, [KID]))],
  ])('a box of %s gives a request in padded base64', async (_what, initData) => {
    const { data } = await openSession(NAME).generateMediaKeyRequest('video/mp4', initData, ONLINE);
    expect(parsed(data)).toEqual({ kids: [base64Of(KID)], type: 'temporary' });
  });

  test('both forms of licence are taken, and the last key ID is returned', async () => {
    const system = openSystem(NAME);
    const session = system.createMediaKeySession();
    const text = `${entry(0, KID, KEY)},${entry(0, 'abcdef', OTHER_KEY)}\n`;
    expect(await session.processMediaKeyResponse(utf8(text))).toEqual(bytesOf('abcdef'));
    await session.processMediaKeyResponse(license({ [OTHER_KID]: OTHER_KEY }));
    expect([canDecrypt(session), canDecrypt(session, OTHER_KID, OTHER_KEY)]).toEqual([true, true]);
    expect(system.getOfflineMediaKeyIds()).toEqual([]);
  });

  test('an offline licence is restored, and after its release is inactive until cleared', async () => {
    const system = openSystem(NAME);
    const mediaKeyId = await system.createMediaKeySession().processMediaKeyResponse(utf8(entry(1, KID, KEY)));
    const session = system.createMediaKeySession();
    await session.restoreOfflineMediaKeys(bytesOf(KID));
    expect(canDecrypt(session)).toBe(true);
    await session.generateOfflineReleaseRequest(mediaKeyId);
    await session.processOfflineReleaseResponse(mediaKeyId, utf8('anything'));
    expect(system.getOfflineMediaKeyStatus(mediaKeyId)).toBe(INACTIVE);
    system.clearOfflineMediaKeys(mediaKeyId);
    expect(system.getOfflineMediaKeyIds()).toEqual([]);
  });

  test('a licence does not replace another that ends with the same key ID', async () => {
    const system = openSystem(NAME);
    const take = (text) => system.createMediaKeySession().processMediaKeyResponse(utf8(text));
    const both = `${entry(1, OTHER_KID, OTHER_KEY)},${entry(1, KID, KEY)}`;
    const firstId = await take(both);
    expect(await take(both)).toEqual(firstId);
    expect(await take(entry(1, KID, KEY))).not.toEqual(firstId);
    const session = system.createMediaKeySession();
    await session.restoreOfflineMediaKeys(firstId);
    expect(canDecrypt(session, OTHER_KID, OTHER_KEY)).toBe(true);
  });

  test('damaged messages are taken or refused as bad data, and nothing else', async () => {
    const session = openSession(NAME);
    const request = (type) => (bytes) => session.generateMediaKeyRequest(type, bytes, ONLINE);
    const respond = (bytes) => session.processMediaKeyResponse(bytes);
    const samples = fc.constantFrom(
      [request('cenc'), bytesOf(pssh(COMMON_ID, [KID, OTHER_KID]))],
      [request('keyids'), json({ kids: [base64UrlOf(KID)] })],
      [respond, license()],
      [respond, utf8(`${entry(0, KID, KEY)},${entry(0, OTHER_KID, OTHER_KEY)}`)],
    );
    const changes = fc.array(fc.tuple(fc.nat(120), fc.nat(255)), { maxLength: 3 });
    const holds = async ([send, sample], edits, lostBytes) => {
      const bytes = sample.slice(0, sample.length - lostBytes);
      for (const [at, value] of edits) bytes[at % bytes.length] = value;
      await send(bytes).catch((error) => expect([error.code, showsKey(error.message)]).toEqual([BAD_DATA.code, false]));
    };
    await fc.assert(fc.asyncProperty(samples, changes, fc.oneof(fc.constant(0), fc.nat(30)), holds), { numRuns: 1000 });
  });
});

test.each([
  ['newer', 1, KEY, OTHER_KEY],
  ['older', 0, OTHER_KEY, KEY],
])('of two licences for one key ID, clearing the %s takes its key alone', async (_, clearedIndex, keptKey, goneKey) => {
  const system = openSystem();
  const session = system.createMediaKeySession();
  const ids = [];
  for (const key of [KEY, OTHER_KEY])
    ids.push(await session.processMediaKeyResponse(persistentLicense({ [KID]: key })));
  system.clearOfflineMediaKeys(ids[clearedIndex]);
  expect([canDecrypt(session, KID, keptKey), canDecrypt(session, KID, goneKey)]).toEqual([true, false]);
  system.clearOfflineMediaKeys(ids[1 - clearedIndex]);
  expect(session.checkMediaKeyStatus()).toEqual([]);
});
