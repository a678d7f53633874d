// What a program ported from OpenHarmony's guide does.
import { AudioCodec, openDemuxer } from 'decant-audio';
import { decryptPackets, getMediaKeySystemUuid, isSameUuid } from 'decant-audio/drm';
import { describe, expect, test } from 'vitest';
import { splitVorbisHeaders } from '../../dist/codec-core/codecs/vorbis/headers.js';
import { demux, play, playOnce } from '../support/codec.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { encryptPacket } from './encryptor.mjs';
import { bytesOf, KEY, KID, license, openSystem, PLAINTEXT, thrownBy } from './support.mjs';

const part = (clearBytes, protectedBytes) => ({ clearBytes, protectedBytes });
const infoFor = (scheme) => ({ scheme, keyId: bytesOf(KID), iv: bytesOf(KID) });

describe.each(['cenc', 'cbcs'])('firstEncryptedOffset in %s', (scheme) => {
  const decrypt = (data, more) =>
    decryptPackets([{ data, cencInfo: { ...infoFor(scheme), ...more } }], () => bytesOf(KEY));

  test.each([
    ['alone', 7, undefined, [part(7, 43)]],
    ['before subsamples of the rest', 7, [part(2, 16), part(1, 24)], [part(9, 16), part(1, 24)]],
    ['beside subsamples of the whole', 9, [part(9, 16), part(1, 24)], [part(9, 16), part(1, 24)]],
    ['at the end', 50, undefined, [part(50, 0)]],
  ])('%s', (_, firstEncryptedOffset, subsamples, meaning) => {
    const data = encryptPacket(PLAINTEXT, bytesOf(KEY), { ...infoFor(scheme), subsamples: meaning });
    decrypt(data, { firstEncryptedOffset, subsamples });
    expect([...data]).toEqual([...PLAINTEXT]);
  });

  test.each([[51], [-1], [1.5], [10, [part(9, 41)]], [10, [part(9, 40)]]])(
    'refuses %s with %j',
    (offset, subsamples) => {
      const error = thrownBy(() => decrypt(PLAINTEXT.slice(), { firstEncryptedOffset: offset, subsamples }));
      expect(error).toMatchObject({ code: 'INVALID_VAL' });
    },
  );

  test('reaches the decryptor through a codec', async () => {
    const { track, packets } = await demux(fixtureBytes('mp4/aac.m4a'));
    const session = openSystem().createMediaKeySession();
    await session.processMediaKeyResponse(license());
    const sealed = packets.map((packet) => {
      const subsamples = [part(3, packet.data.length - 3)];
      const data = encryptPacket(packet.data, bytesOf(KEY), { ...infoFor(scheme), subsamples });
      return { ...packet, data, cencInfo: { ...infoFor(scheme), firstEncryptedOffset: 3 } };
    });
    const codec = AudioCodec.createByMime(track.mime);
    codec.setDecryptionConfig(session, false);
    codec.configure(track.format);
    const { bytes } = await play(codec, sealed);
    await codec.destroy();
    expect(Buffer.compare(bytes, (await playOnce(track.mime, track.format, packets)).bytes)).toBe(0);
  });
});

test("Vorbis's three headers may simply be joined, whatever the comments hold", async () => {
  const { track, packets } = await demux(fixtureBytes('ogg/stereo.ogg'));
  const { identification, setup } = splitVorbisHeaders(track.format.codecConfig);
  const comment = Buffer.from('\x03vorbis\x01\0\0\0x\x01\0\0\0\x09\0\0\0A=\x05vorbis\x01', 'latin1');
  const codecConfig = Buffer.concat([identification, comment, setup]);
  const joined = await playOnce(track.mime, { ...track.format, codecConfig }, packets);
  expect(joined.bytes.length).toBeGreaterThan(0);
  expect(Buffer.compare(joined.bytes, (await playOnce(track.mime, track.format, packets)).bytes)).toBe(0);
});

test('an encoder is refused', async () => {
  expect(thrownBy(() => AudioCodec.createByMime('audio/mpeg', true))).toMatchObject({ code: 'UNSUPPORT' });
  await AudioCodec.createByMime('audio/mpeg', false).destroy();
});

test("a file's DRM system can be told among the key systems", async () => {
  const demuxer = await openDemuxer(fixtureBytes('mp4/rotating-keys.mp4'));
  const [{ uuid }] = demuxer.protectionSystems;
  await demuxer.close();
  expect(isSameUuid(uuid.toUpperCase(), getMediaKeySystemUuid('org.w3.clearkey'))).toBe(true);
  expect(isSameUuid(uuid, getMediaKeySystemUuid('com.clearplay.drm'))).toBe(false);
});
