import { inspect } from 'node:util';
import * as drm from 'decant-audio/drm';
import { describe, expect, test, vi } from 'vitest';
import {
  bytesOf,
  canDecrypt,
  decryptorOf,
  KID,
  license,
  nextTurn,
  ONLINE,
  OTHER_KID,
  openSystem,
  record,
  samplePacket,
  statisticsOf,
  thrownBy,
} from './support.mjs';

const CLEAR_KEY = 'org.w3.clearkey';
const { CONTENT_PROTECTION_LEVEL_SW_CRYPTO: SOFTWARE, CONTENT_PROTECTION_LEVEL_HW_CRYPTO: HARDWARE } =
  drm.ContentProtectionLevel;
const BAD_ARGUMENT = { name: 'DecantError', code: 'INVALID_VAL', errno: 401 };

describe('the module', () => {
  test('lists the built-in systems', () => {
    expect(drm.getMediaKeySystems()).toEqual([
      { name: CLEAR_KEY, uuid: '1077efecc0b24d02ace33c1e52e2fb4b' },
      { name: 'com.clearplay.drm', uuid: '47a10ff0ca3c49c69c12a764ffde091f' },
    ]);
    expect(drm.getMediaKeySystemUuid(CLEAR_KEY)).toBe('1077efecc0b24d02ace33c1e52e2fb4b');
  });

  test.each([
    [[CLEAR_KEY], true],
    [[CLEAR_KEY, 'Audio/MP4; codecs="mp4a.40.2"'], true],
    [[CLEAR_KEY, 'keyids', SOFTWARE], true],
    [[CLEAR_KEY, 'audio/mp4', HARDWARE], false],
    [[CLEAR_KEY, 'audio/wav'], false],
    [['com.widevine.alpha'], false],
  ])('isMediaKeySystemSupported(%j) is %s', (args, expected) => {
    expect(drm.isMediaKeySystemSupported(...args)).toBe(expected);
  });

  test('an unknown system is refused with the names that exist', () => {
    const error = thrownBy(() => drm.createMediaKeySystem('com.widevine.alpha'));
    expect(error).toMatchObject({ code: 'UNSUPPORT', errno: 24700101, message: expect.stringContaining(CLEAR_KEY) });
  });

  test('there can be 64 systems of a name, and 64 sessions of a system', () => {
    const systems = Array.from({ length: 64 }, () => openSystem());
    expect(thrownBy(openSystem)).toMatchObject({ code: 'MAX_SYSTEM_NUM_REACHED', errno: 24700103 });
    openSystem('com.clearplay.drm');
    systems[0].destroy();
    systems[0].destroy();
    const system = openSystem();
    expect(thrownBy(openSystem).errno).toBe(24700103);

    const sessions = Array.from({ length: 64 }, () => system.createMediaKeySession());
    const error = thrownBy(() => system.createMediaKeySession());
    expect(error).toMatchObject({ code: 'MAX_SESSION_NUM_REACHED', errno: 24700104 });
    sessions[0][Symbol.dispose]();
    expect(system.getConfigurationString('currentSessionNum')).toBe('63');
    system.createMediaKeySession();
  });
});

test.each([
  () => drm.isMediaKeySystemSupported(''),
  () => drm.isMediaKeySystemSupported('é'.repeat(2049)),
  () => drm.isMediaKeySystemSupported(CLEAR_KEY, 'cenc', 9),
  () => drm.createMediaKeySystem(),
  () => drm.createMediaKeySystem(CLEAR_KEY, { keyStore: './licenses' }),
  () => drm.createFolderKeyStore(''),
  () => drm.registerKeySystem(),
  (system) => system.getConfigurationString(''),
  (system) => system.getConfigurationString('deviceUniqueId'),
  (system) => system.getConfigurationByteArray('vendor'),
  (system) => system.setConfigurationString('name', 1),
  (system) => system.setConfigurationString('maxSessionNum', '100'),
  (system) => system.setConfigurationByteArray('name', 'text'),
  (system) => system.createMediaKeySession('1'),
  (system) => system.getOfflineMediaKeyStatus(new Uint8Array(65)),
  (system) => system.clearOfflineMediaKeys('00'),
  (system) => system.processKeySystemResponse(new Uint8Array()),
  (system) => system.on('keyRequired', () => {}),
  (_, session) => session.on('keyRequired'),
  (_, session) => session.generateMediaKeyRequest('webm', bytesOf(KID), 2),
  (_, session) => session.generateMediaKeyRequest('webm', KID, ONLINE),
  (_, session) => session.generateMediaKeyRequest('webm', bytesOf(KID), ONLINE, [{ name: 'a' }]),
  (_, session) => session.processMediaKeyResponse('{}'),
  (_, session) => session.restoreOfflineMediaKeys(),
  (_, session) => session.requireSecureDecoderModule(),
])('a bad argument gives 401: %s', async (call) => {
  const system = openSystem();
  await expect(async () => call(system, system.createMediaKeySession())).rejects.toMatchObject(BAD_ARGUMENT);
});

describe('a system', () => {
  test('has every predefined configuration, and keeps what is set', () => {
    const system = openSystem();
    const { CONFIG_DEVICE_UNIQUE_ID, ...strings } = drm.PreDefinedConfigName;
    for (const name of Object.values(strings)) expect(system.getConfigurationString(name)).not.toBe('');
    expect(system.getConfigurationString('maxSessionNum')).toBe('64');
    expect(system.getConfigurationByteArray(CONFIG_DEVICE_UNIQUE_ID)).toHaveLength(16);

    const bytes = Uint8Array.of(1, 2);
    system.setConfigurationString('region', 'north');
    system.setConfigurationByteArray('token', bytes);
    bytes.fill(0);
    system.getConfigurationByteArray('token').fill(0);
    expect(system.getConfigurationString('region')).toBe('north');
    expect(system.getConfigurationByteArray('token')).toEqual(Uint8Array.of(1, 2));
    expect(thrownBy(() => openSystem().getConfigurationString('region')).errno).toBe(24700101);
    expect(thrownBy(() => system.getConfigurationString('constructor')).code).toBe('UNSUPPORT');
  });

  test('offers software protection only, and needs no certificate', async () => {
    const system = openSystem();
    expect(system.getMaxContentProtectionLevel()).toBe(SOFTWARE);
    expect(system.createMediaKeySession().getContentProtectionLevel()).toBe(SOFTWARE);
    expect(system.createMediaKeySession(SOFTWARE).requireSecureDecoderModule('audio/mp4')).toBe(false);
    expect(thrownBy(() => system.createMediaKeySession(HARDWARE)).code).toBe('UNSUPPORT');
    expect(system.getCertificateStatus()).toBe(drm.CertificateStatus.CERT_STATUS_PROVISIONED);
    await expect(system.generateKeySystemRequest()).rejects.toMatchObject({ code: 'UNSUPPORT', errno: 24700101 });
  });

  test('counts what its sessions decrypt', async () => {
    const system = openSystem();
    const session = system.createMediaKeySession();
    expect(statisticsOf(system)).toMatchObject({ decryptNumber: '0', errorDecryptNumber: '0', maxDecryptTimes: '' });
    await session.processMediaKeyResponse(license());
    for (let call = 0; call < 4; call++) decryptorOf(session).decrypt([samplePacket(), samplePacket()]);
    decryptorOf(session).decrypt([samplePacket(), samplePacket(OTHER_KID)]);
    const { maxDecryptTimes, ...counts } = statisticsOf(system);
    expect(counts).toEqual({ version: '1', currentSessionNum: '1', decryptNumber: '9', errorDecryptNumber: '1' });
    expect(maxDecryptTimes).toMatch(/^[\d.]+,[\d.]+,[\d.]+$/);
  });

  test('takes its sessions with it when it is destroyed', async () => {
    const system = openSystem();
    const session = system.createMediaKeySession();
    await session.processMediaKeyResponse(license());
    system.destroy();
    const destroyed = { code: 'INVALID_STATE', errno: 24700101 };
    expect(thrownBy(() => system.createMediaKeySession())).toMatchObject(destroyed);
    expect(thrownBy(() => session.checkMediaKeyStatus())).toMatchObject(destroyed);
    await expect(session.processMediaKeyResponse(license())).rejects.toMatchObject(destroyed);
    expect(thrownBy(() => canDecrypt(session))).toMatchObject({ code: 'DRM_DECRYPT_FAILED', errno: 201 });
  });
});

describe('a session', () => {
  test('removes one listener, or all of a type', async () => {
    const session = openSystem().createMediaKeySession();
    const [first, second] = [vi.fn(), vi.fn()];
    session.on('keysChange', first);
    session.on('keysChange', second);
    session.off('keysChange', first);
    await session.processMediaKeyResponse(license());
    session.off('keysChange');
    await session.processMediaKeyResponse(license());
    expect([first.mock.calls.length, second.mock.calls.length]).toEqual([0, 1]);
  });

  test('expects a key only while somebody listens or an exchange is under way', async () => {
    const session = openSystem().createMediaKeySession();
    const expectsKey = () => {
      decryptorOf(session).requestKey(bytesOf(OTHER_KID));
      return decryptorOf(session).expectsKey;
    };
    expect(expectsKey()).toBe(false);
    await session.generateMediaKeyRequest('webm', bytesOf(KID), ONLINE);
    await session.generateMediaKeyRequest('webm', bytesOf(KID), ONLINE);
    expect(expectsKey()).toBe(true);
    await session.processMediaKeyResponse(license());
    expect(expectsKey()).toBe(false);

    const events = record(session, 'keyRequired');
    expect(expectsKey()).toBe(true);
    await nextTurn();
    expect(events).toEqual([[{ info: bytesOf(OTHER_KID), extraInfo: OTHER_KID }]]);
  });

  test('shows nothing of its state when it is logged', async () => {
    const system = openSystem();
    const session = system.createMediaKeySession();
    await session.processMediaKeyResponse(license());
    const shown = inspect([system, session, decryptorOf(session)], { depth: null, breakLength: Infinity });
    expect(shown).toBe('[ MediaKeySystem {}, MediaKeySession {}, SessionDecryptor {} ]');
  });
});

describe('a plugin', () => {
  let pluginCount = 0;

  /** Registers the smallest plugin there can be, and logs its life. */
  function register({ session = {}, ...changes } = {}) {
    const log = [];
    const createSession = () => ({ decryptModule: {}, destroy: () => log.push('session destroyed'), ...session });
    const plugin = {
      interfaceVersion: 1,
      name: `com.example.test${pluginCount++}`,
      uuid: 'AAAAAAAA-0000-0000-0000-000000000000',
      maxProtectionLevel: SOFTWARE,
      supportsMimeType: () => true,
      instantiate() {
        log.push('instantiated');
        return {
          createSystem: () => ({ configuration: {}, createSession, destroy: () => log.push('system destroyed') }),
          release: () => log.push('released'),
        };
      },
      ...changes,
    };
    drm.registerKeySystem(plugin);
    return { name: plugin.name, log };
  }

  const fail = () => {
    throw new RangeError('out of order');
  };

  test('is instantiated on first use and released with its last system', () => {
    const { name, log } = register();
    expect(drm.isMediaKeySystemSupported(name, 'cenc')).toBe(true);
    expect(drm.getMediaKeySystemUuid(name)).toBe('aaaaaaaa000000000000000000000000');
    expect(log).toEqual([]);
    const [first, second] = [openSystem(name), openSystem(name)];
    second.createMediaKeySession();
    first.destroy();
    expect(log.splice(0)).toEqual(['instantiated', 'system destroyed']);
    second.destroy();
    openSystem(name);
    expect(log).toEqual(['session destroyed', 'system destroyed', 'released', 'instantiated']);
  });

  test('must have a known version, a new name and its parts', () => {
    expect(thrownBy(() => register({ interfaceVersion: 2 })).code).toBe('UNSUPPORT');
    for (const change of [{ name: CLEAR_KEY }, { uuid: 'none' }, { instantiate: undefined }]) {
      expect(thrownBy(() => register(change))).toMatchObject(BAD_ARGUMENT);
    }
  });

  test('that fails to start is a fatal error of the service', () => {
    const { name } = register({ instantiate: fail });
    expect(thrownBy(() => openSystem(name))).toMatchObject({ code: 'SERVICE_DIED', errno: 24700201 });
  });

  test('has its errors reported as DecantErrors, and is released in spite of them', async () => {
    const { name, log } = register({
      session: { processKeyResponse: async () => fail(), decryptModule: { decrypt: fail }, destroy: fail },
    });
    const system = openSystem(name);
    const session = system.createMediaKeySession();
    const wrapped = { name: 'DecantError', errno: 24700101, cause: expect.any(RangeError) };
    await expect(session.processMediaKeyResponse(license())).rejects.toMatchObject(wrapped);
    await expect(session.restoreOfflineMediaKeys(bytesOf('01'))).rejects.toMatchObject({ code: 'UNSUPPORT' });
    expect(thrownBy(() => canDecrypt(session)).code).toBe('DRM_DECRYPT_FAILED');
    expect(statisticsOf(system).errorDecryptNumber).toBe('1');
    expect(thrownBy(() => system.destroy())).toMatchObject(wrapped);
    expect(log).toEqual(['instantiated', 'system destroyed', 'released']);
  });

  test.each([undefined, 2, -1])('whose decrypt module returns %s is not believed', (count) => {
    const { name } = register({ session: { decryptModule: { decrypt: () => count } } });
    expect(thrownBy(() => canDecrypt(openSystem(name).createMediaKeySession())).code).toBe('DRM_DECRYPT_FAILED');
  });
});
