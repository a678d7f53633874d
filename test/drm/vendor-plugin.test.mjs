import {
  CertificateStatus,
  ContentProtectionLevel,
  MediaKeyRequestType,
  OfflineMediaKeyStatus,
} from 'decant-audio/drm';
import { afterEach, expect, test, vi } from 'vitest';
import { vendorPlugin } from '../../examples/vendor-plugin/plugin.mjs';
import {
  bytesOf,
  canDecrypt,
  json,
  KID,
  nextTurn,
  OFFLINE,
  ONLINE,
  openSystem,
  record,
  showsKey,
  statisticsOf,
  thrownBy,
} from './support.mjs';
import { acquire, connectedSystem, HOUR_MS, provision, provisionedSystem, send } from './vendor.mjs';

afterEach(() => vi.useRealTimers());

const HARDWARE = ContentProtectionLevel.CONTENT_PROTECTION_LEVEL_HW_CRYPTO;

test('a device must be provisioned, and again when its certificate expires', async () => {
  const system = await connectedSystem({ certificateMs: HOUR_MS });
  const session = system.createMediaKeySession();
  const events = record(system, 'keySystemRequired');
  expect(system.getCertificateStatus()).toBe(CertificateStatus.CERT_STATUS_NOT_PROVISIONED);
  await expect(acquire(session)).rejects.toMatchObject({ code: 'INVALID_STATE', errno: 24700101 });
  await expect(system.processKeySystemResponse(json({ publicKey: '00' }))).rejects.toThrow(/another device/);
  expect(system.getCertificateStatus()).toBe(CertificateStatus.CERT_STATUS_INVALID);

  await provision(system);
  expect(openSystem(vendorPlugin.name).getCertificateStatus()).toBe(CertificateStatus.CERT_STATUS_PROVISIONED);
  await expect(system.generateKeySystemRequest()).rejects.toThrow(/already/);

  vi.setSystemTime(Date.now() + HOUR_MS);
  await expect(acquire(session)).rejects.toThrow(/needs a certificate/);
  await provision(system);
  await acquire(session);
  expect(canDecrypt(session)).toBe(true);
  expect(events.map(([{ extraInfo }]) => extraInfo)).toEqual(['CERT_STATUS_NOT_PROVISIONED', 'CERT_STATUS_EXPIRED']);
});

test("options, configuration, a vendor's event and its statistics pass through", async () => {
  const system = await provisionedSystem();
  expect(thrownBy(() => system.setConfigurationString('serverUrl', 'nowhere')).errno).toBe(401);
  const session = system.createMediaKeySession();
  const events = record(session, 'vendorDefined');
  const { response } = await acquire(session, ONLINE, [{ name: 'account', value: 'studio' }]);
  expect(events).toEqual([[{ info: bytesOf(KID), extraInfo: 'Licensed to studio' }]]);
  expect(showsKey(Buffer.from(response).toString())).toBe(false);
  expect(statisticsOf(system)).toMatchObject({ version: '1.0', licenseCount: '1' });
});

test('a licence asks for renewal, expires, and works again once renewed', async () => {
  const session = (await provisionedSystem()).createMediaKeySession();
  const [required, expired, updates, changes] = ['keyRequired', 'keyExpired', 'expirationUpdate', 'keysChange'].map(
    (type) => record(session, type),
  );
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  const first = await acquire(session);
  expect(first.request.mediaKeyRequestType).toBe(MediaKeyRequestType.MEDIA_KEY_REQUEST_TYPE_INITIAL);

  await vi.advanceTimersByTimeAsync(HOUR_MS - 1);
  expect(required).toEqual([[{ info: bytesOf(KID), extraInfo: 'renewal' }]]);
  expect([canDecrypt(session), expired.length]).toEqual([true, 0]);
  await vi.advanceTimersByTimeAsync(1);
  expect([canDecrypt(session), expired.length]).toEqual([false, 1]);
  expect(session.checkMediaKeyStatus()).toEqual([{ name: KID, value: 'EXPIRED' }]);

  const second = await acquire(session);
  expect(second.request.mediaKeyRequestType).toBe(MediaKeyRequestType.MEDIA_KEY_REQUEST_TYPE_RENEWAL);
  expect(second.mediaKeyId).toEqual(first.mediaKeyId);
  expect(canDecrypt(session)).toBe(true);
  expect(updates.map(([{ extraInfo }]) => Date.parse(extraInfo) - Date.now())).toEqual([0, HOUR_MS]);
  expect(changes.map(([[{ value }], isNew]) => `${value} ${isNew}`)).toEqual([
    'USABLE true',
    'EXPIRED false',
    'USABLE true',
  ]);
});

test('a licence that demands a higher level is of use only in a session of that level', async () => {
  const system = await provisionedSystem({ minLevel: HARDWARE });
  const [low, high] = [system.createMediaKeySession(), system.createMediaKeySession(HARDWARE)];
  await Promise.all([acquire(low), acquire(high)]);
  expect(low.checkMediaKeyStatus()).toEqual([{ name: KID, value: 'OUTPUT_NOT_ALLOWED' }]);
  expect([canDecrypt(low), canDecrypt(high)]).toEqual([false, true]);
  expect(high.getContentProtectionLevel()).toBe(HARDWARE);
  expect(high.requireSecureDecoderModule('audio/mp4a-latm')).toBe(false);
});

test('a licence can demand a secure decoder', async () => {
  const session = (await provisionedSystem({ minLevel: HARDWARE + 1 })).createMediaKeySession(HARDWARE);
  await acquire(session);
  expect([session.requireSecureDecoderModule('audio/mp4a-latm'), canDecrypt(session)]).toEqual([true, false]);
});

test('an offline licence is restored until it expires, and can then be released', async () => {
  const system = await provisionedSystem();
  const { mediaKeyId } = await acquire(system.createMediaKeySession(), OFFLINE);
  const session = system.createMediaKeySession();
  await session.restoreOfflineMediaKeys(mediaKeyId);
  expect(canDecrypt(session)).toBe(true);

  vi.setSystemTime(Date.now() + HOUR_MS);
  expect(canDecrypt(session)).toBe(false);
  expect(system.getOfflineMediaKeyStatus(mediaKeyId)).toBe(OfflineMediaKeyStatus.OFFLINE_MEDIA_KEY_STATUS_INACTIVE);
  await expect(session.restoreOfflineMediaKeys(mediaKeyId)).rejects.toThrow(/has expired/);

  const data = await session.generateOfflineReleaseRequest(mediaKeyId);
  const response = await send({ defaultURL: `${system.getConfigurationString('serverUrl')}/release`, data });
  await session.processOfflineReleaseResponse(mediaKeyId, response);
  await nextTurn();
  expect([system.getOfflineMediaKeyIds(), session.checkMediaKeyStatus()]).toEqual([[], []]);
});
