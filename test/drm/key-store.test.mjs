import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createBrowserKeyStore, createFolderKeyStore, createMemoryKeyStore } from 'decant-audio/drm';
import { describe, expect, test } from 'vitest';
import {
  bytesOf,
  canDecrypt,
  hexOf,
  OTHER_KEY,
  OTHER_KID,
  openSystem,
  parsed,
  persistentLicense,
  scratchFolder,
  thrownBy,
} from './support.mjs';

const [UNKNOWN, USABLE, INACTIVE] = [0, 1, 2];
const CLEAR_KEY_UUID = '1077efecc0b24d02ace33c1e52e2fb4b';
const nameOf = (mediaKeyId) => `${CLEAR_KEY_UUID}-${hexOf(mediaKeyId)}`;

const newFolder = () => join(scratchFolder(), 'my licences');

function fakeStorage(items = new Map()) {
  return {
    get length() {
      return items.size;
    },
    key: (index) => [...items.keys()][index] ?? null,
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => items.set(key, value),
    removeItem: (key) => items.delete(key),
  };
}

const systemOn = (keyStore) => openSystem('org.w3.clearkey', keyStore);
const storeIn = (system, keys) => system.createMediaKeySession().processMediaKeyResponse(persistentLicense(keys));

async function restored(system, mediaKeyId) {
  const session = system.createMediaKeySession();
  await session.restoreOfflineMediaKeys(mediaKeyId);
  return session;
}

describe.each([
  ['memory', createMemoryKeyStore],
  ['folder', () => createFolderKeyStore(newFolder())],
  ['browser', () => createBrowserKeyStore(fakeStorage(new Map([['theme', 'dark']])))],
])('the %s store', (_name, createStore) => {
  test('keeps licences for later systems of the same name only', async () => {
    const keyStore = createStore();
    expect(systemOn(keyStore).getOfflineMediaKeyIds()).toEqual([]);
    systemOn(keyStore).clearOfflineMediaKeys(bytesOf('01'));
    const mediaKeyId = await storeIn(systemOn(keyStore));
    expect(openSystem('com.clearplay.drm', keyStore).getOfflineMediaKeyIds()).toEqual([]);

    const later = systemOn(keyStore);
    expect(later.getOfflineMediaKeyIds()).toEqual([mediaKeyId]);
    expect(canDecrypt(await restored(later, mediaKeyId))).toBe(true);
    later.clearOfflineMediaKeys(mediaKeyId);
    expect(keyStore.list()).toEqual([]);
  });

  test.each([
    ['emptied', () => '', /damaged/],
    ['cut short', (text) => text.slice(0, 200), /damaged/],
    ['changed in one letter', (text) => text.replace(/("data": ".{70})./, '$1_'), /damaged/],
    ['replaced by another', (_text, other) => other, /damaged/],
    ['from a later version', (text) => text.replace('"version": 1', '"version": 2'), /upgrade/],
  ])('loses only the entry that is %s', async (_what, damage, message) => {
    const keyStore = createStore();
    const system = systemOn(keyStore);
    const [good, bad] = [await storeIn(system), await storeIn(system, { [OTHER_KID]: OTHER_KEY })];
    keyStore.write(nameOf(bad), damage(keyStore.read(nameOf(bad)), keyStore.read(nameOf(good))));

    expect(system.getOfflineMediaKeyIds()).toHaveLength(2);
    expect([good, bad].map((id) => system.getOfflineMediaKeyStatus(id))).toEqual([USABLE, UNKNOWN]);
    await expect(restored(system, bad)).rejects.toThrow(message);
    system.clearOfflineMediaKeys(bad);
    expect(system.getOfflineMediaKeyIds()).toEqual([good]);
    expect(canDecrypt(await restored(system, good))).toBe(true);
  });
});

// The files in stored-v1 stand for what users have on their disks. They are never to be edited or regenerated.
describe('format version 1', () => {
  const folder = new URL('stored-v1/', import.meta.url);
  const ids = ['a1', 'b2', 'c3'].map((byte) => bytesOf(byte.repeat(16)));
  const textOf = (id) => fs.readFileSync(new URL(`${nameOf(id)}.json`, folder), 'utf8');

  test.each([
    ['a folder', () => createFolderKeyStore(folder)],
    [
      'browser storage',
      () => createBrowserKeyStore(fakeStorage(new Map(ids.map((id) => [`decant-license:${nameOf(id)}`, textOf(id)])))),
    ],
  ])('opens whole from %s', async (_where, createStore) => {
    const system = systemOn(createStore());
    expect(system.getOfflineMediaKeyIds()).toEqual(ids);
    expect(ids.map((id) => system.getOfflineMediaKeyStatus(id))).toEqual([USABLE, INACTIVE, INACTIVE]);
    expect(canDecrypt(await restored(system, ids[0]))).toBe(true);
    await expect(restored(system, ids[1])).rejects.toThrow(/was released/);
    await expect(restored(system, ids[2])).rejects.toThrow(/has expired/);
  });

  test('is what is written, and a release begun in it can be finished', async () => {
    const keyStore = createMemoryKeyStore();
    const system = systemOn(keyStore);
    const mediaKeyId = await storeIn(system);
    const expected = { ...JSON.parse(textOf(ids[0])), mediaKeyId: hexOf(mediaKeyId), crc32: expect.any(String) };
    expect(JSON.parse(keyStore.read(nameOf(mediaKeyId)))).toEqual(expected);

    keyStore.write(nameOf(ids[1]), textOf(ids[1]));
    const session = system.createMediaKeySession();
    const request = await session.generateOfflineReleaseRequest(ids[1]);
    expect(parsed(request)).toEqual({ kids: ['----____ABEiM0RVZneImQ'] });
    await session.processOfflineReleaseResponse(ids[1], request);
    expect(system.getOfflineMediaKeyIds()).toEqual([mediaKeyId]);
  });
});

describe('a folder store', () => {
  test.skipIf(process.platform === 'win32')('is private to the user', async () => {
    const folder = newFolder();
    const mediaKeyId = await storeIn(systemOn(createFolderKeyStore(pathToFileURL(folder))));
    expect(fs.readdirSync(folder)).toEqual([`${nameOf(mediaKeyId)}.json`]);
    expect(fs.statSync(folder).mode & 0o777).toBe(0o700);
    expect(fs.statSync(join(folder, `${nameOf(mediaKeyId)}.json`)).mode & 0o777).toBe(0o600);
  });

  /** Rewrites an entry in a process that is killed when half of it is written. */
  function killInMidWrite(folder, name) {
    const script = `
      import fs from 'node:fs';
      import { syncBuiltinESMExports } from 'node:module';
      import { createFolderKeyStore } from 'decant-audio/drm';
      fs.writeFileSync = (file, text) => {
        fs.writeSync(file, text.slice(0, text.length / 2));
        process.kill(process.pid, 'SIGKILL');
      };
      syncBuiltinESMExports();
      const store = createFolderKeyStore(process.argv[1]);
      store.write(process.argv[2], store.read(process.argv[2]));`;
    spawnSync(process.execPath, ['--input-type=module', '-e', script, folder, name]);
    return fs.readdirSync(folder).filter((file) => file.endsWith('.partial'));
  }

  test('survives a kill in mid-write, and leaves no piece of a cleared licence', async () => {
    const folder = newFolder();
    const system = systemOn(createFolderKeyStore(folder));
    const mediaKeyId = await storeIn(system);
    expect(killInMidWrite(folder, nameOf(mediaKeyId))).toHaveLength(1);
    expect(system.getOfflineMediaKeyIds()).toEqual([mediaKeyId]);
    expect(canDecrypt(await restored(system, mediaKeyId))).toBe(true);
    system.clearOfflineMediaKeys(mediaKeyId);
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  test('sweeps up an interrupted write only once nobody can still be making it', async () => {
    const folder = newFolder();
    const system = systemOn(createFolderKeyStore(folder));
    const partial = join(folder, killInMidWrite(folder, nameOf(await storeIn(system)))[0]);
    await storeIn(system);
    expect(fs.existsSync(partial)).toBe(true);
    fs.utimesSync(partial, 0, 0);
    await storeIn(system);
    expect(fs.existsSync(partial)).toBe(false);
  });

  test('leaves other files alone', async () => {
    const folder = newFolder();
    fs.mkdirSync(folder);
    const others = ['.DS_Store', 'download.partial', 'notes.json'];
    for (const file of others) fs.writeFileSync(join(folder, file), '{}');
    const keyStore = createFolderKeyStore(folder);
    const system = systemOn(keyStore);
    const mediaKeyId = await storeIn(system);
    expect(system.getOfflineMediaKeyIds()).toEqual([mediaKeyId]);
    system.clearOfflineMediaKeys(mediaKeyId);
    expect(thrownBy(() => keyStore.remove('../notes')).code).toBe('INVALID_VAL');
    expect(fs.readdirSync(folder).sort()).toEqual(others);
  });

  test('that cannot be written refuses the licence whole', async () => {
    const folder = newFolder();
    fs.writeFileSync(folder, 'a file in the way');
    const session = systemOn(createFolderKeyStore(folder)).createMediaKeySession();
    await expect(session.processMediaKeyResponse(persistentLicense())).rejects.toMatchObject({ code: 'IO' });
    expect(canDecrypt(session)).toBe(false);
  });
});
