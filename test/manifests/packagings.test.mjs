// Each packaging of FFmpeg and Shaka Packager gives the PCM of the packets that went into it.
import { join } from 'node:path';
import { decode, peaks, probe } from 'decant-audio';
import { expect, test } from 'vitest';
import { id3v2 } from '../containers/stream-support.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import {
  decodeSource,
  expectRanges,
  expectSameAudio,
  FOLDER,
  framesOf,
  joined,
  opened,
  ROTATING_KEYS,
  serveSite,
} from './support.mjs';

const WHOLE_PACKETS = { gapless: false };
const STARTS = [0, 0.9, 1.02, 2.05];

test.each([
  ['ffmpeg-ts/index.m3u8', 'high.m4a', WHOLE_PACKETS],
  ['ffmpeg-ranges/index.m3u8', 'high.m4a', WHOLE_PACKETS],
  ['ffmpeg-adts/index.m3u8', 'high.m4a', WHOLE_PACKETS],
  ['ffmpeg-video/index.m3u8', 'high.m4a', WHOLE_PACKETS],
  ['ffmpeg-aes/index.m3u8', 'high.m4a', WHOLE_PACKETS],
  ['ffmpeg-timeline/index.mpd', 'high.m4a'],
  ['ffmpeg-number/index.mpd', 'high.m4a'],
  ['ffmpeg-list/index.mpd', 'high.m4a'],
  ['shaka-packed/index.m3u8', 'high.m4a', WHOLE_PACKETS],
  ['shaka-renditions/index.m3u8', 'high.m4a'],
  ['shaka-renditions/index.mpd', 'high.m4a'],
  ['shaka-cbcs/index.m3u8', 'high.m4a'],
  ...['packed', 'ts'].flatMap((carrier) => [
    [`shaka-sample-aes/${carrier}-aac.m3u8`, 'high.m4a', WHOLE_PACKETS],
    [`shaka-sample-aes/${carrier}-ac3.m3u8`, 'ac3.mp4', WHOLE_PACKETS],
    [`shaka-sample-aes/${carrier}-ec3.m3u8`, 'eac3.mp4', WHOLE_PACKETS],
  ]),
  ...['base/index.m3u8', 'base/index.mpd', 'cbcs/index.mpd', 'rotation/index.m3u8', 'rotation/index.mpd'].map(
    (name) => [`shaka-${name}`, 'high.m4a', {}, ROTATING_KEYS],
  ),
])('%s decodes as %s, whole and in ranges', async (path, source, sourceOptions = {}, keys = undefined) => {
  const stream = await opened((await serveSite()).at(path), { keys });
  const expected = await decodeSource(source, sourceOptions);
  const audio = await decode(stream, { strict: true });
  expectSameAudio(audio, expected);
  expect(audio.warnings).toEqual([]);
  expect([stream.container, stream.seekable]).toEqual([path.endsWith('mpd') ? 'dash' : 'hls', true]);
  expect(Math.abs(stream.tracks[0].duration - expected.frameCount / expected.sampleRate)).toBeLessThan(0.05);
  await expectRanges(stream, expected, STARTS);

  const untrimmed = await decodeSource(source, WHOLE_PACKETS);
  await expectRanges(stream, untrimmed, [2.05], WHOLE_PACKETS);
  expectSameAudio(await decode(stream, WHOLE_PACKETS), untrimmed);
});

test.each([
  ['ffmpeg-fmp4', 'index.m3u8', ['init.mp4', ...[0, 1, 2, 3].map((index) => `index${index}.m4s`)], 2 ** -15],
  ['ffmpeg-webm', 'index.mpd', ['init-stream0.webm', ...[1, 2, 3].map((n) => `chunk-stream0-0000${n}.webm`)], 2 ** -10],
])('%s, whose muxer changes the trims, decodes as its files put end to end', async (folder, name, files, tolerance) => {
  const stream = await opened((await serveSite()).at(`${folder}/${name}`));
  const expected = await decode(joined(files.map((file) => fixtureBytes(`manifests/${folder}/${file}`))));
  expectSameAudio(await decode(stream, { strict: true }), expected);
  await expectRanges(stream, expected, [...STARTS, 1.9], {}, tolerance);
});

test.each(['index.m3u8', 'index.mpd'])('the tracks of %s are its renditions, each at one bitrate', async (name) => {
  const site = await serveSite();
  const stream = await opened(site.at(`shaka-renditions/${name}`));
  expect(stream.tracks).toMatchObject([
    { language: 'en', codec: 'aac', sampleRate: 44_100, channelCount: 2, durationIsExact: false },
    { language: 'fr', codec: 'aac', sampleRate: 48_000, channelCount: 1 },
  ]);
  const [english, french] = await Promise.all([decode(stream), decode(stream, { track: 1 })]);
  expectSameAudio(english, await decodeSource('high.m4a'));
  expectSameAudio(french, await decodeSource('other.m4a'));
  expect(site.paths.filter((path) => path.includes('low'))).toEqual([]);

  for (const maxBitrate of [30_000, 1]) {
    const capped = await opened(site.at(`shaka-renditions/${name}`), { maxBitrate });
    expectSameAudio(await decode(capped), await decodeSource('low.m4a'));
  }
});

test('the titles in packed audio are reported at their times', async () => {
  const title = id3v2([['TIT2', '\0Second']]);
  const segment = fixtureBytes('manifests/shaka-packed/2.aac');
  const site = await serveSite({ 'shaka-packed/2.aac': joined([title, segment]) });
  const titles = [];
  await decode(await opened(site.at('shaka-packed/index.m3u8')), { onMetadata: (metadata) => titles.push(metadata) });
  expect(titles).toEqual([{ title: 'Second', time: expect.closeTo(1.04, 1) }]);
});

test('a local manifest is a source for every call, and probe counts its packets', async () => {
  const stream = await opened(join(FOLDER, 'ffmpeg-list/index.mpd'));
  const expected = await decodeSource('high.m4a');
  expect((await probe(stream)).tracks).toMatchObject([{ frameCount: expected.frameCount, durationIsExact: true }]);
  expect(await peaks(stream)).toEqual(await peaks(join(FOLDER, 'high.m4a')));
  expectSameAudio(await decode(stream, { start: 3 }), framesOf(expected, 3 * 44_100), 2 ** -15);
  await expect(decode(stream, { start: 9 })).rejects.toMatchObject({ code: 'INVALID_VAL' });
});
