// An editor's view: decode, with keys or a session.
import { inspect } from 'node:util';
import { decode, openDemuxer } from 'decant-audio';
import { expect, test } from 'vitest';
import {
  bytesOf,
  CLEAR_FILE,
  ENCRYPTED_FILE,
  KEY,
  KID,
  license,
  ONLINE,
  OTHER_KEY,
  OTHER_KID,
  openSystem,
  record,
  showsKey,
  statisticsOf,
} from './support.mjs';

const clear = await decode(CLEAR_FILE);
const pcmOf = ({ channelData }) => Buffer.concat(channelData.map((samples) => Buffer.from(samples.slice().buffer)));

function expectClearAudio(audio) {
  expect(audio).toMatchObject({ frameCount: 44100, warnings: [] });
  expect(pcmOf(audio).equals(pcmOf(clear))).toBe(true);
}

async function failureOf(options) {
  const error = await decode(ENCRYPTED_FILE, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(Error);
  expect([showsKey(inspect(error)), showsKey(inspect(error), OTHER_KEY)]).toEqual([false, false]);
  return error;
}

test.each([
  { [KID]: KEY },
  {
    [OTHER_KID]: OTHER_KEY,
    [KID.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-').toUpperCase()]: KEY.toUpperCase(),
  },
])('a file that FFmpeg encrypted decodes to exactly the clear PCM with %j', async (keys) => {
  expectClearAudio(await decode(ENCRYPTED_FILE, { keys }));
});

test.each([
  ['a short key', { [KID]: KEY.slice(2) }],
  ['a key as the ID', { [`${KEY}00`]: KID }],
  ['bytes', { [KID]: bytesOf(KEY) }],
  ['a Map', new Map([[KID, KEY]])],
  ['text', `${KID}:${KEY}`],
  ['two keys for one ID', { [KID]: KEY, [KID.toUpperCase()]: OTHER_KEY }],
])('keys with %s are refused', async (_what, keys) => {
  expect((await failureOf({ keys })).code).toBe('INVALID_VAL');
});

test('where nobody can supply the key, decode fails with its ID', async () => {
  const session = openSystem().createMediaKeySession();
  for (const options of [{}, { keys: { [OTHER_KID]: OTHER_KEY } }, { session }]) {
    expect(await failureOf(options)).toMatchObject({
      code: 'DRM_DECRYPT_FAILED',
      message: expect.stringContaining(KID),
    });
  }
});

test('a wrong key is suspected', async () => {
  expect((await failureOf({ keys: { [KID]: OTHER_KEY } })).message).toMatch(/key .* wrong/);
});

test('a session is asked for the key once, and counts every packet', async () => {
  const system = openSystem();
  const session = system.createMediaKeySession();
  const required = record(session, 'keyRequired');
  session.on('keyRequired', () => setTimeout(() => session.processMediaKeyResponse(license()), 20));
  expectClearAudio(await decode(ENCRYPTED_FILE, { session }));
  expect(required).toEqual([[{ info: bytesOf(KID), extraInfo: KID }]]);

  let packetCount = 0;
  const demuxer = await openDemuxer(CLEAR_FILE);
  for await (const _packet of demuxer.packets()) packetCount++;
  await demuxer.close();
  // The first few are decrypted twice, because decode tries them to learn the true format.
  expect(Number(statisticsOf(system).decryptNumber)).toBeGreaterThanOrEqual(packetCount);
});

test('decode waits for an exchange that is under way', async () => {
  const system = openSystem();
  const session = system.createMediaKeySession();
  await session.generateMediaKeyRequest('webm', bytesOf(KID), ONLINE);
  const decoding = decode(ENCRYPTED_FILE, { session });
  await expect.poll(() => statisticsOf(system).errorDecryptNumber, { timeout: 30_000 }).not.toBe('0');
  await session.processMediaKeyResponse(license());
  expectClearAudio(await decoding);
});

test('decode stops waiting when the exchange ends without the key', async () => {
  const system = openSystem();
  const session = system.createMediaKeySession();
  await session.generateMediaKeyRequest('webm', bytesOf(KID), ONLINE);
  const failure = failureOf({ session });
  await expect.poll(() => statisticsOf(system).errorDecryptNumber, { timeout: 30_000 }).not.toBe('0');
  await session.processMediaKeyResponse(license({ [OTHER_KID]: OTHER_KEY }));
  expect(await failure).toMatchObject({ code: 'DRM_DECRYPT_FAILED', message: expect.stringContaining(KID) });
});

test('waiting for a key ends with an abort, or with the session', async () => {
  const session = openSystem().createMediaKeySession();
  const controller = new AbortController();
  const reason = new Error('The licence server is down');
  session.on('keyRequired', () => controller.abort(reason));
  expect(await failureOf({ session, signal: controller.signal })).toBe(reason);

  session.on('keyRequired', () => session.destroy());
  expect(await failureOf({ session })).toMatchObject({ code: 'DRM_DECRYPT_FAILED' });
});
