import { join } from 'node:path';
import { inspect } from 'node:util';
import { decode, openDemuxer, probe } from 'decant-audio';
import { createMediaKeySystem, MediaKeyType } from 'decant-audio/drm';
import { expect, onTestFinished, test } from 'vitest';
import { encryptPacket } from '../drm/encryptor.mjs';
import { license, serveKeys, showsKey } from '../drm/support.mjs';
import {
  adtsFrames,
  decodeSource,
  encrypt,
  expectRanges,
  expectSameAudio,
  FOLDER,
  inGroups,
  joined,
  KEY,
  KID,
  opened,
  PACKET_SECONDS,
  packed,
  playlist,
  ROTATING_KEYS,
  serveSite,
  textOf,
} from './support.mjs';

const FRAMES = await adtsFrames(600);
const whole = await decode(joined(FRAMES));
const ivOf = (number) => Buffer.from(number.toString(16).padStart(32, '0'), 'hex');
const keyOf = (index) => Buffer.alloc(16, 0xa0 + index);

const METHODS = {
  'AES-128': (frames, seconds, key, iv) => encrypt(packed(frames, seconds), key, iv),
  'SAMPLE-AES'(frames, seconds, key, iv) {
    const subsamplesOf = ({ length }) => [
      { clearBytes: Math.min(23, length), protectedBytes: Math.max(length - 23, 0) },
    ];
    return packed(
      frames.map((frame) => encryptPacket(frame, key, { scheme: 'cbcs', iv, subsamples: subsamplesOf(frame) })),
      seconds,
    );
  },
};

test.each(Object.keys(METHODS))('%s keys rotate, with every kind of IV and key URI', async (method) => {
  const tag = (attributes) => `#EXT-X-KEY:METHOD=${method},${attributes}`;
  const stretches = [
    [tag('URI="key0"'), 0, (number) => number],
    [tag('URI="key1",IV=0x1F'), 1, () => 0x1f],
    ['#EXT-X-KEY:METHOD=NONE'],
    [
      `${tag(`URI="data:;base64,${keyOf(2).toString('base64')}"`)}\n${tag('URI="skd://a",KEYFORMAT="com.apple.streamingkeydelivery"')}`,
      2,
      (number) => number,
    ],
  ];
  const segments = inGroups(FRAMES, 75).map((frames, index) => {
    const [, keyIndex, ivNumberOf] = stretches[index >> 1];
    const seconds = 75 * index * PACKET_SECONDS;
    return ivNumberOf
      ? METHODS[method](frames, seconds, keyOf(keyIndex), ivOf(ivNumberOf(300 + index)))
      : packed(frames, seconds);
  });
  const entries = stretches.flatMap(([line], index) => [line, [2 * index, 1.74], [2 * index + 1, 1.74]]);
  const site = await serveSite({
    ...segments,
    key0: keyOf(0),
    key1: keyOf(1),
    index: playlist(entries, { first: 300 }),
  });
  const stream = await opened(site.at('index'));
  expect(stream.tracks[0].protection).toEqual({ scheme: method.toLowerCase(), keyIds: [], systems: [] });
  await expectRanges(stream, whole, [12, 3.4]);
  expectSameAudio(await decode(stream, { strict: true }), whole, 2 ** -15);
});

const PLAIN_KEY_PLAYLISTS = ['ffmpeg-aes/index.m3u8', 'shaka-sample-aes/ts-aac.m3u8', 'shaka-cbcs/index.m3u8'];

test.each(
  PLAIN_KEY_PLAYLISTS.flatMap((path) => [
    [path, 'is wrong', keyOf(0), /probably wrong/],
    [path, 'is refused', { status: 403 }, /403/],
    [path, 'is text', KEY, /32 bytes/],
  ]),
)('%s fails as DRM if its key %s', async (path, _, answer, message) => {
  const site = await serveSite({ 'key.bin': answer });
  const error = await opened(site.at(path))
    .then(decode)
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'DRM_DECRYPT_FAILED', message: expect.stringMatching(message) });
  for (const key of [KEY, keyOf(0).toString('hex')]) expect(showsKey(inspect(error), key)).toBe(false);
});

test("a DRM system's segments do not pass for clear", async () => {
  const path = 'shaka-sample-aes/packed-aac.m3u8';
  const site = await serveSite({ [path]: textOf(path).replace('"identity"', '"com.apple.streamingkeydelivery"') });
  const stream = await opened(site.at(path));
  await expect(decode(stream)).rejects.toMatchObject({
    code: 'DRM_DECRYPT_FAILED',
    message: expect.stringContaining('com.apple'),
  });
  expect(site.paths).not.toContain('key.bin');
});

test.each(['aac-2.mpegts', '2.aac', 'ac3-2.mpegts', '2.ec3'])(
  'the SAMPLE-AES segment %s, alone, is called encrypted',
  async (name) => {
    const path = join(FOLDER, 'shaka-sample-aes', name);
    expect((await probe(path)).tracks).toMatchObject([{ supported: true, protection: { scheme: 'sample-aes' } }]);
    for (const call of [decode, openDemuxer]) {
      await expect(call(path)).rejects.toMatchObject({
        code: 'DRM_DECRYPT_FAILED',
        message: expect.stringContaining('openManifest'),
      });
    }
  },
);

test('Common Encryption needs no key to open, and takes keys from a read too', async () => {
  const site = await serveSite();
  const stream = await opened(site.at('shaka-base/index.mpd'));
  expect(stream.tracks[0].protection).toEqual({
    scheme: 'cenc',
    keyIds: [KID],
    systems: ['1077efec-c0b2-4d02-ace3-3c1e52e2fb4b'],
  });
  await expect(decode(stream)).rejects.toMatchObject({
    code: 'DRM_DECRYPT_FAILED',
    message: expect.stringContaining(KID),
  });
  expectSameAudio(await decode(stream, { keys: { [KID]: KEY } }), await decodeSource('high.m4a'));
  expect(
    showsKey(inspect(await opened(site.at('shaka-base/index.mpd'), { keys: { [KID]: KEY } }), { depth: 99 }), KEY),
  ).toBe(false);
});

test.each(['shaka-base/index.mpd', 'shaka-rotation/index.mpd'])(
  'a session is handed the init data of %s',
  async (path) => {
    const system = createMediaKeySystem('org.w3.clearkey');
    onTestFinished(() => system.destroy());
    const session = system.createMediaKeySession();
    session.on('keyRequired', async ({ initData }) => {
      const { data } = await session.generateMediaKeyRequest('cenc', initData, MediaKeyType.MEDIA_KEY_TYPE_ONLINE);
      const keyIds = JSON.parse(Buffer.from(data)).kids.map((kid) => Buffer.from(kid, 'base64url').toString('hex'));
      await session.processMediaKeyResponse(license(Object.fromEntries(keyIds.map((id) => [id, ROTATING_KEYS[id]]))));
    });
    const stream = await opened((await serveSite()).at(path), { session });
    expectSameAudio(await decode(stream), await decodeSource('high.m4a'));
  },
);

test('a licence server is asked only if the caller names it, through its fetch and without its headers', async () => {
  const server = await serveKeys(ROTATING_KEYS);
  const path = 'shaka-rotation/index.mpd';
  const named = `<ContentProtection schemeIdUri="urn:uuid:e2719d58-a985-b3c9-781a-b030af78d30e"><Laurl>${server.url}</Laurl></ContentProtection>`;
  const site = await serveSite({ [path]: textOf(path).replace('<Representation', `${named}$&`) });
  const posts = [];
  const spy = (url, init) => {
    if (!url.startsWith(site.at(''))) posts.push(init);
    return fetch(url, init);
  };
  const options = { fetch: spy, headers: { 'X-Token': 'hush' } };
  await expect(decode(await opened(site.at(path), options))).rejects.toMatchObject({ code: 'DRM_DECRYPT_FAILED' });
  expect(posts).toEqual([]);
  expectSameAudio(
    await decode(await opened(site.at(path), { ...options, licenseUrl: server.url })),
    await decodeSource('high.m4a'),
  );
  expect(posts.length).toBeGreaterThan(1);
  expect(posts.filter(({ headers }) => headers.has('X-Token'))).toEqual([]);
});

test('a licence that could not be had fails the reads that wait for it, and is asked for again by the next', async () => {
  const server = await serveKeys(ROTATING_KEYS);
  let isDown = true;
  const flaky = async (url, init) =>
    isDown && init.method === 'POST' ? new Response(null, { status: 503 }) : fetch(url, init);
  const stream = await opened((await serveSite()).at('shaka-rotation/index.mpd'), {
    fetch: flaky,
    licenseUrl: server.url,
  });
  const failure = { code: 'DRM_DECRYPT_FAILED', message: expect.stringContaining('503') };
  expect(await Promise.all([1, 2].map(() => decode(stream).catch((error) => error)))).toMatchObject([failure, failure]);
  isDown = false;
  expectSameAudio(await decode(stream), await decodeSource('high.m4a'));
});

test('a licence that fails after its read was aborted does not fail the next', async () => {
  const server = await serveKeys(ROTATING_KEYS);
  const controller = new AbortController();
  let refuse;
  const flaky = (url, init) => {
    if (init.method !== 'POST' || refuse) return fetch(url, init);
    return new Promise((resolve) => {
      refuse = () => resolve(new Response(null, { status: 503 }));
      controller.abort();
    });
  };
  const stream = await opened((await serveSite()).at('shaka-rotation/index.mpd'), {
    fetch: flaky,
    licenseUrl: server.url,
  });
  expect(await decode(stream, { signal: controller.signal }).catch((error) => error)).toBe(controller.signal.reason);
  refuse();
  await new Promise(setImmediate);
  expectSameAudio(await decode(stream), await decodeSource('high.m4a'));
});
