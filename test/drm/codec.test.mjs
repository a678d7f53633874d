// A player's view: the callback API, with cencInfo set by hand.
import { createCipheriv } from 'node:crypto';
import { AudioCodec, BufferFlags } from 'decant-audio';
import { afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fixture, fixtureBytes, referenceSamples, thinOut } from '../support/fixtures.mjs';
import { snrDb } from '../support/signals.mjs';
import { encryptPacket } from './encryptor.mjs';
import {
  bytesOf,
  hexOf,
  KEY,
  KID,
  license,
  OTHER_KEY,
  OTHER_KID,
  openSystem,
  record,
  statisticsOf,
  thrownBy,
} from './support.mjs';
import { acquire, HOUR_MS, provisionedSystem } from './vendor.mjs';

const FIXTURE = fixture('raw/stereo.aac');
const KEYS = { [KID]: KEY, [OTHER_KID]: OTHER_KEY };
const PCM_BYTES_PER_PACKET = 1024 * FIXTURE.channelCount * Float32Array.BYTES_PER_ELEMENT;

/** The fixture's ADTS frames, headers and all. */
const frames = [];
for (let rest = fixtureBytes(FIXTURE.name); rest.length > 0; rest = rest.subarray(frames.at(-1).length)) {
  frames.push(rest.subarray(0, ((rest[3] & 3) << 11) | (rest[4] << 3) | (rest[5] >> 5)));
}

/** `infoOf(frame, index)` gives each frame's cencInfo, or nothing to leave it clear. */
const encrypted = (infoOf) =>
  frames.map((frame, index) => {
    const cencInfo = infoOf(frame, index);
    return { data: cencInfo ? encryptPacket(frame, bytesOf(KEYS[hexOf(cencInfo.keyId)]), cencInfo) : frame, cencInfo };
  });

const infoFor = (keyId, index, scheme = 'cenc') => ({
  scheme,
  keyId: bytesOf(keyId),
  iv: new Uint8Array(16).fill(index),
});

/** A started codec that is fed what `feed` is given, and collects what comes out. */
async function startPlayer(session, cleanUp = onTestFinished) {
  const codec = AudioCodec.createByMime('audio/mp4a-latm');
  cleanUp(() => codec.destroy());
  const queue = [];
  const offered = [];
  const player = { codec, chunks: [], errors: [], hasEnded: false };
  const pump = () => {
    while (queue.length > 0 && offered.length > 0) {
      const [[index, buffer], { data = [], cencInfo, flags = BufferFlags.NONE }] = [offered.shift(), queue.shift()];
      buffer.data.set(data);
      buffer.attr = { pts: 0, offset: 0, size: data.length, flags };
      buffer.cencInfo = cencInfo;
      codec.pushInputBuffer(index);
    }
  };
  codec.registerCallback({
    onNeedInputBuffer(index, buffer) {
      offered.push([index, buffer]);
      pump();
    },
    onNewOutputBuffer(index, { data, attr }) {
      player.chunks.push(data.slice(attr.offset, attr.offset + attr.size));
      player.hasEnded ||= (attr.flags & BufferFlags.EOS) !== 0;
      codec.freeOutputBuffer(index);
    },
    onStreamChanged() {},
    onError: (error) => player.errors.push(error),
  });
  if (session) codec.setDecryptionConfig(session);
  const { sampleRate, channelCount } = FIXTURE;
  codec.configure({ sampleRate, channelCount, sampleFormat: 'f32', aacIsAdts: true });
  await codec.prepare();
  await codec.start();

  return Object.assign(player, {
    feed(packets, { end = true } = {}) {
      queue.push(...packets, ...(end ? [{ flags: BufferFlags.EOS }] : []));
      pump();
    },
    async flush() {
      await codec.flush();
      queue.length = 0;
      offered.length = 0;
      await codec.start();
    },
    packetsHeard: () => player.chunks.reduce((sum, chunk) => sum + chunk.length, 0) / PCM_BYTES_PER_PACKET,
    async finish() {
      await until(() => player.hasEnded);
      return Buffer.concat(player.chunks);
    },
  });
}

async function until(isDone) {
  while (!isDone()) await new Promise((resolve) => setTimeout(resolve, 2));
}

let clearPcm;
beforeAll(async () => {
  const player = await startPlayer(undefined, () => {});
  player.feed(encrypted(() => undefined));
  clearPcm = await player.finish();
  await player.codec.destroy();
});
afterEach(() => vi.useRealTimers());

async function expectClearPcm(player) {
  expect((await player.finish()).equals(clearPcm)).toBe(true);
  expect(player.errors).toEqual([]);
}

async function sessionWith(keys) {
  const session = openSystem().createMediaKeySession();
  await session.processMediaKeyResponse(license(keys));
  return session;
}

test('the clear stream, which the others are compared with, matches its reference', () => {
  const samples = new Float32Array(new Uint8Array(clearPcm).buffer);
  expect(samples.length).toBe(FIXTURE.frameCount * FIXTURE.channelCount);
  expect(snrDb(thinOut(samples, FIXTURE.channelCount), referenceSamples(FIXTURE))).toBeGreaterThan(FIXTURE.minSnrDb);
});

test.each(['cenc', 'cens', 'cbc1', 'cbcs', 'sm4t', 'sm4r', 'sm4c', 'sm4s'])(
  '%s decodes to the clear PCM, with clear packets in between',
  async (scheme) => {
    const player = await startPlayer(await sessionWith(KEYS));
    const layoutOf = ({ length }) => ({
      subsamples: [{ clearBytes: 7, protectedBytes: length - 7 }],
      pattern: { encryptedBlocks: 2, skippedBlocks: 1 },
    });
    player.feed(encrypted((frame, at) => (at % 5 ? { ...infoFor(KID, at, scheme), ...layoutOf(frame) } : undefined)));
    await expectClearPcm(player);
  },
);

test('keys that arrive late are each asked for once, and nothing is lost or out of order', async () => {
  const system = openSystem();
  const session = system.createMediaKeySession();
  const required = record(session, 'keyRequired');
  const player = await startPlayer(session);
  // Three clear packets, seven under one key, then another key with a clear packet now and then.
  const packets = encrypted((_, at) => (at < 3 || at % 6 === 5 ? undefined : infoFor(at < 10 ? KID : OTHER_KID, at)));
  player.feed(packets);

  await until(() => required.length === 1 && player.packetsHeard() === 3);
  await session.processMediaKeyResponse(license({ ['ee'.repeat(16)]: KEY }));
  await session.processMediaKeyResponse(license({ [KID]: KEY }));
  await until(() => required.length === 2 && player.packetsHeard() === 10);
  await session.processMediaKeyResponse(license({ [OTHER_KID]: OTHER_KEY }));

  await expectClearPcm(player);
  expect(required.map(([{ info }]) => hexOf(info))).toEqual([KID, OTHER_KID]);
  expect(statisticsOf(system).decryptNumber).toBe(String(packets.filter(({ cencInfo }) => cencInfo).length));
});

test('a cencInfo may be reused as soon as its buffer is pushed', async () => {
  const session = openSystem().createMediaKeySession();
  const player = await startPlayer(session);
  const packets = encrypted((_, at) => infoFor(KID, at));
  const required = record(session, 'keyRequired');
  player.feed(packets);
  await until(() => required.length === 1);
  packets[0].cencInfo.iv.fill(0xaa);
  packets[0].cencInfo.keyId.fill(0xaa);
  await session.processMediaKeyResponse(license());
  await expectClearPcm(player);
});

describe('while packets wait for a key', () => {
  async function waitingPlayer() {
    const system = openSystem();
    const session = system.createMediaKeySession();
    const required = record(session, 'keyRequired');
    const player = await startPlayer(session);
    player.feed(encrypted((_, at) => infoFor(KID, at)));
    await until(() => required.length === 1);
    return { system, session, player, required };
  }

  test('flush drops them, and the key is asked for again when it is needed again', async () => {
    const { session, player, required } = await waitingPlayer();
    await player.flush();
    player.feed(encrypted((_, at) => infoFor(KID, at)));
    await until(() => required.length === 2);
    await session.processMediaKeyResponse(license());
    await expectClearPcm(player);
  });

  test('the codec can be destroyed, and a key that comes after that is not used', async () => {
    const { system, session, player } = await waitingPlayer();
    await player.codec.destroy();
    await session.processMediaKeyResponse(license());
    await new Promise((resolve) => setImmediate(resolve));
    expect([player.chunks, player.errors, statisticsOf(system).decryptNumber]).toEqual([[], [], '0']);
  });

  test('destroying the session fails them, and the stream still ends', async () => {
    const { session, player } = await waitingPlayer();
    session.destroy();
    expect((await player.finish()).some((byte) => byte !== 0)).toBe(false);
    expect(player.errors[0]).toMatchObject({
      code: 'DRM_DECRYPT_FAILED',
      errno: 201,
      message: expect.stringMatching(/destroyed/),
    });
  });
});

describe('a key that is lost in mid-stream holds the rest until it is back', () => {
  async function playAround(session, loseKey, regainKey) {
    const required = record(session, 'keyRequired');
    const player = await startPlayer(session);
    const packets = encrypted((_, at) => infoFor(KID, at));
    player.feed(packets.slice(0, 6), { end: false });
    await until(() => player.packetsHeard() === 6);
    loseKey();
    player.feed(packets.slice(6));
    await until(() => required.length === 1);
    expect(player.packetsHeard()).toBe(6);
    await regainKey();
    await expectClearPcm(player);
  }

  test('when it is cleared', async () => {
    const session = await sessionWith(KEYS);
    await playAround(
      session,
      () => session.clearMediaKeys(),
      () => session.processMediaKeyResponse(license()),
    );
  });

  test('when it expires', async () => {
    const session = (await provisionedSystem()).createMediaKeySession();
    await acquire(session);
    await playAround(
      session,
      () => vi.setSystemTime(Date.now() + HOUR_MS),
      () => acquire(session),
    );
  });
});

test('HLS SAMPLE-AES frames decode when they are described as docs/drm.md says', async () => {
  function sampleAesInfo(frame, keyId, iv) {
    const headerBytes = frame[1] & 1 ? 7 : 9;
    const clearBytes = Math.min(frame.length, headerBytes + 16);
    return { scheme: 'cbcs', keyId, iv, subsamples: [{ clearBytes, protectedBytes: frame.length - clearBytes }] };
  }
  const iv = bytesOf('2a'.padStart(32, '0'));
  const packets = frames.map((frame) => {
    // Encrypted by HLS's own rule, which knows nothing of subsamples.
    const data = frame.slice();
    const blocks = data.subarray(7 + 16, data.length - ((data.length - 7) % 16));
    blocks.set(createCipheriv('aes-128-cbc', bytesOf(KEY), iv).update(blocks));
    return { data, cencInfo: sampleAesInfo(data, bytesOf(KID), iv) };
  });
  expect(packets[5].data).not.toEqual(frames[5]);
  const player = await startPlayer(await sessionWith(KEYS));
  player.feed(packets);
  await expectClearPcm(player);
});

test('without a session, ciphertext is not decoded', async () => {
  const player = await startPlayer();
  player.feed(encrypted((_, at) => infoFor(KID, at)));
  expect((await player.finish()).some((byte) => byte !== 0)).toBe(false);
  expect(player.errors[0]).toMatchObject({ code: 'DRM_DECRYPT_FAILED', message: expect.stringContaining(KID) });
});

test('sizes that do not add up are refused at the push', async () => {
  const player = await startPlayer(await sessionWith(KEYS));
  await new Promise((resolve) => setImmediate(resolve));
  const cencInfo = { ...infoFor(KID, 0), subsamples: [{ clearBytes: 7, protectedBytes: frames[0].length }] };
  expect(thrownBy(() => player.feed([{ data: frames[0], cencInfo }])).code).toBe('INVALID_VAL');
});

test('secure audio is refused, and so is anything but a session', async () => {
  const codec = AudioCodec.createByMime('audio/mp4a-latm');
  onTestFinished(() => codec.destroy());
  const session = await sessionWith(KEYS);
  expect(() => codec.setDecryptionConfig(session, true)).toThrow(/secure/);
  expect(thrownBy(() => codec.setDecryptionConfig(openSystem())).code).toBe('INVALID_VAL');
});
