import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { codingLabel, d10Element, ENCRYPTED_KEY, essenceKey, mxfParts } from '../support/mxf-builder.mjs';
import { bytesOf, cutUp, sparseSource } from '../support/sparse-file.mjs';
import { expectRange, expectRightOrSilent, offsetOf, pcmOf, randomBytes } from './interleaved-support.mjs';
import { decodeBothWays, expectFrames, framesFromLiveInput, takeApart } from './stamped-support.mjs';
import { codesOf, inChunks, join } from './stream-support.mjs';

const RATE = 48_000;
const NTSC = [30_000, 1001];
const [PICTURE, LEFT, RIGHT, CLIP, D10] = [0x15010500, 0x16020300, 0x16020301, 0x16010201, 0x06011000];

const ntscFrames = (unit) => [1602, 1601, 1602, 1601, 1602][unit % 5];
const inPartitions = (units, count) => units.flatMap((_, at) => (at % count ? [] : [units.slice(at, at + count)]));

/** Two mono tracks at 29.97 pictures a second. */
function twoTracks(unitCount, picture, options) {
  const samples = [1, 2].map((seed) => randomBytes((unitCount / 5) * 8008 * 2, seed));
  const [left, right] = samples.map((bytes) => cutUp(bytes, (unit) => 2 * ntscFrames(unit)));
  const units = left.map((_, unit) => [
    [PICTURE, picture(unit)],
    [LEFT, left[unit]],
    [RIGHT, right[unit]],
  ]);
  const tracks = [{ number: LEFT, type: '47' }, { number: RIGHT }];
  const parts = mxfParts({ tracks, editRate: NTSC, partitions: inPartitions(units, 23), ...options });
  return { parts, sounds: samples.map((bytes) => pcmOf(bytes)) };
}

const smallPicture = (unit) => randomBytes(unit % 12 ? 300 : 9000, unit);

describe('frame wrapping', () => {
  test.each([
    ['several partitions', {}],
    ['no index', { hasIndex: false }],
    ['track numbers left at 0', { tracks: [LEFT, RIGHT].map((number) => ({ number, statedNumber: 0 })) }],
  ])('each track of a file with %s decodes, whole and in ranges', async (_, options) => {
    const { parts, sounds } = twoTracks(60, smallPicture, options);
    for (const [track, sound] of sounds.entries()) {
      expectFrames(await decodeBothWays(bytesOf(parts), { track, strict: true }), sound);
      for (const share of [0.1, 0.8, 0.999]) await expectRange(parts, sound, RATE, share, { track, strict: true });
    }
    expect(await framesFromLiveInput(bytesOf(parts))).toBe(sounds[0].frameCount);
  });

  test("an open header gives way to the footer's metadata", async () => {
    const { parts, sounds } = twoTracks(10, smallPicture, { headerTracks: [{ number: LEFT, sampleRate: 0 }] });
    expectFrames(await decode(bytesOf(parts), { track: 1, strict: true }), sounds[1]);
  });

  test('a file past 4 GiB decodes without its video being read, and is sought by its index', async () => {
    const { parts, sounds } = twoTracks(1000, (unit) => 5_000_000 + unit);
    const source = sparseSource(parts);
    expect(source.size).toBeGreaterThan(2 ** 32);
    expectFrames(await decode(source, { strict: true }), sounds[0]);
    expect(source.readBytes / source.size).toBeLessThan(0.003);
    expect(await expectRange(parts, sounds[1], RATE, 0.95, { track: 1 })).toBeLessThan(300_000);
  });

  test('elements whose lengths do not follow the edit rate are counted', async () => {
    const samples = randomBytes(400_000);
    const units = cutUp(samples, (unit) => 3800 + 2 * (unit % 9)).map((piece) => [[LEFT, piece]]);
    await expectRange(mxfParts({ tracks: [{ number: LEFT }], partitions: [units] }), pcmOf(samples), RATE, 0.9);
  });

  test.each([
    [2, 16],
    [4, 24],
    [8, 24],
  ])('D-10 with %i channels of %i bits decodes', async (channelCount, bits) => {
    const frameBytes = (channelCount * bits) / 8;
    const samples = randomBytes(3 * 8008 * frameBytes);
    const pieces = cutUp(samples, (unit) => frameBytes * ntscFrames(unit));
    const units = pieces.map((piece) => [
      [0x05010100, 5000],
      [D10, d10Element(piece, channelCount, bits / 8, 1602)],
    ]);
    const parts = mxfParts({
      tracks: [{ number: D10, type: '42', channelCount, bits }],
      editRate: NTSC,
      partitions: [units],
    });
    const sound = pcmOf(samples, channelCount, bits / 8);
    expectFrames(await decodeBothWays(bytesOf(parts), { strict: true }), sound);
    await expectRange(parts, sound, RATE, 0.75);
    const cut = bytesOf(parts).subarray(0, offsetOf(bytesOf(parts), essenceKey(D10), 5) + 25 + 4 + 100 * 32 + 9);
    const result = await decodeBothWays(cut);
    expectFrames(result, sound, 0, 8008 + 100);
    expect(codesOf(result)).toEqual(['TRUNCATED']);
  });

  test('A-law gives the PCM that it gives in another container', async () => {
    const { packets } = await takeApart(fixtureBytes('video/alaw.flv'));
    const units = cutUp(join(...packets.map(({ data }) => data)), () => 320).map((piece) => [[0x16010800, piece]]);
    const track = {
      number: 0x16010800,
      type: '42',
      sampleRate: 8000,
      bits: 8,
      coding: codingLabel('04020202 03010100'),
    };
    const bytes = bytesOf(mxfParts({ tracks: [track], partitions: [units] }));
    expectFrames(await decodeBothWays(bytes, { strict: true }), await decode(fixtureBytes('video/alaw.flv')));
  });
});

describe('clip wrapping', () => {
  const samples = randomBytes(3_000_000);
  const sound = pcmOf(samples, 2, 3);
  const track = { number: CLIP, channelCount: 2, bits: 24 };
  const bytes = bytesOf(mxfParts({ tracks: [track], partitions: [[[[CLIP, samples]]]], hasSerials: false }));
  const start = offsetOf(bytes, essenceKey(CLIP), 0) + 25;

  test('is streamed, and measured and sought with little reading', async () => {
    expect(await framesFromLiveInput(bytes)).toBe(sound.frameCount);
    expectFrames(await decode(inChunks(bytes, 7001), { strict: true }), sound);
    expect(await expectRange([bytes], sound, RATE, 0.9)).toBeLessThan(150_000);
    expect((await probe(sparseSource([bytes]))).tracks[0]).toMatchObject({
      frameCount: 500_000,
      durationIsExact: true,
    });
  });

  test('has its true length when it is cut', async () => {
    const cut = bytes.subarray(0, start + 60_004);
    const result = await decodeBothWays(cut);
    expectFrames(result, sound, 0, 10_000);
    expect(codesOf(result)).toEqual(['TRUNCATED']);
    expect((await probe(sparseSource([cut]))).tracks[0]).toMatchObject({ frameCount: 10_000, durationIsExact: true });
  });

  test('is kept where its length was never filled in', async () => {
    const result = await decodeBothWays(bytes.slice(0, start + 60_000).fill(0, start - 8, start));
    expectFrames(result, sound, 0, 10_000);
    expect(codesOf(result)).toContain('TRUNCATED');
  });
});

describe('damage', () => {
  const at = (bytes, number) => offsetOf(bytes, essenceKey(number), 31);
  test.each([
    ["an element's key", (bytes) => bytes.set([0], at(bytes, LEFT) + 1)],
    ["an element's track number", (bytes) => bytes.set([0x41], at(bytes, LEFT) + 15)],
    ["an element's length", (bytes) => bytes.set([1], at(bytes, LEFT) + 22)],
    ["a picture's length", (bytes) => bytes.set([1], at(bytes, PICTURE) + 20)],
    ['several packages', (bytes) => bytes.fill(0, at(bytes, LEFT), at(bytes, LEFT) + 16_000)],
  ])('to %s is passed and the timeline kept, by the index or by the continuity count', async (_, damage) => {
    for (const options of [{}, { hasIndex: false }]) {
      const { parts, sounds } = twoTracks(60, smallPicture, options);
      const bytes = bytesOf(parts);
      damage(bytes);
      for (const source of [bytes, inChunks(bytes, 1000)]) {
        const result = await decode(source);
        expect(codesOf(result)).toEqual(['DAMAGED_CONTAINER']);
        expect(expectRightOrSilent(result, sounds[0])).toBeLessThanOrEqual(3 * 1602);
      }
      for (const share of [0.51, 0.9]) await expectRange([bytes], await decode(bytes), RATE, share);
    }
  });

  test.each([0, 7, -50])('a file cut %i bytes from an element gives what it has', async (shift) => {
    const { parts, sounds } = twoTracks(60, smallPicture);
    const result = await decodeBothWays(bytesOf(parts).subarray(0, at(bytesOf(parts), LEFT) + shift));
    expectFrames(result, sounds[0], 0, 6 * 8008 + 1602);
    expect(codesOf(result)).toEqual(['TRUNCATED']);
  });
});

test.each([
  ['dolby-e', { coding: codingLabel('04020202 03021c00') }, LEFT],
  ['ac3', { coding: codingLabel('04020202 03020100') }, LEFT],
  ['encrypted', {}, ENCRYPTED_KEY],
])('%s is refused by name', async (name, track, key) => {
  const bytes = bytesOf(mxfParts({ tracks: [{ number: LEFT, ...track }], partitions: [[[[key, 3840]]]] }));
  await expect(decode(bytes)).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringContaining(name) });
});
