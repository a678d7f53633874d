import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { END_CODE, pack, sliceFrames, streamMap } from '../support/ps-builder.mjs';
import { descriptor, pesPacket } from '../support/ts-builder.mjs';
import { codesOf, framesOf, inChunks, join, maxDifference } from './stream-support.mjs';
import { aac, ac3, decodeEveryWay, expectMended, expectSounds, mp2, pcmClip } from './systems-support.mjs';

const packsOf = (clip, options, start) => sliceFrames(clip.units(start), options).map(pack);
const AC3_STREAM = { substreamId: 0x80 };
/** Video that looks just like audio. */
const video = packsOf(aac, { streamId: 0xe0 });
/** Takes from each list in turn. */
const weave = (...lists) =>
  Array.from({ length: Math.max(...lists.map(({ length }) => length)) }, (_, index) => lists.map((list) => list[index]))
    .flat()
    .filter(Boolean);

/** Audio frames of 80 PCM frames. The packets split them, and the blocks too. */
function lpcm(channelCount, bits, payloadBytes = 2003) {
  const { samples, sound } = pcmClip(channelCount, 24_000, bits);
  const groupSamples = channelCount === 1 ? 2 : 4;
  const storeGroup = (group) => {
    const nibbles = group.flatMap((sample, index) =>
      index % 2 ? [] : (sample & 0xf0) | ((group[index + 1] & 0xf0) >> 4),
    );
    return [...group.flatMap((sample) => [sample >> 16, sample >> 8]), ...{ 16: [], 20: nibbles, 24: group }[bits]];
  };
  const frames = Array.from({ length: 300 }, (_, frame) => {
    const groups = Array.from({ length: (80 * channelCount) / groupSamples }, (_, index) => {
      const start = 80 * channelCount * frame + groupSamples * index;
      return storeGroup(samples.slice(start, start + groupSamples));
    });
    return { bytes: join(groups.flat()), seconds: 10 + frame / 600 };
  });
  const format = [0, ((bits / 4 - 4) << 6) | (channelCount - 1), 0x80];
  return { packs: sliceFrames(frames, { substreamId: 0xa0, format, payloadBytes }).map(pack), sound };
}

describe('codecs', () => {
  test.each([
    ['MPEG audio', mp2, {}],
    ['AAC', aac, {}],
    ['AC-3', ac3, AC3_STREAM],
    ['AC-3 as on HD DVD', ac3, { substreamId: 0xc0 }],
    ['AC-3 with no substream', ac3, { streamId: 0xbd }],
  ])('%s, between video', async (_, clip, options) => {
    const file = join(...weave(video, packsOf(clip, options)), END_CODE);
    expect(await probe(file)).toMatchObject({ container: 'ps', tracks: [{ frameCount: clip.sound.frameCount }] });
    expectSounds(await decodeEveryWay(file, { strict: true }), [clip.sound]);
  });

  test.each([
    [1, 20],
    [2, 16],
    [2, 20],
    [3, 24],
    [6, 20],
    [8, 24],
  ])('LPCM of %i channels and %i bits', async (channelCount, bits) => {
    const { packs, sound } = lpcm(channelCount, bits);
    expectSounds(await decodeEveryWay(join(...packs), { strict: true }), [sound]);
  });

  test.each([
    ['dts', [0x88, 1, 0, 1]],
    ['mlp', [0xa1, 0, 0, 6, 0, 5, 0, 0]],
    ['truehd', [0xb0, 0, 0, 0]],
    ['pcm-dvd-audio', [0xa0, 0, 0, 11, 0, 10, 0x10, 0x0f]],
  ])('%s is listed and refused by name', async (codec, prefix) => {
    const file = pack({ streamId: 0xbd, seconds: 0, bytes: join(prefix, new Uint8Array(1000)) });
    expect((await probe(file)).tracks).toMatchObject([{ codec }]);
    await expect(decode(file)).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringContaining(codec) });
  });

  test('CSS is refused as such, though it spares some packets', async () => {
    const packs = sliceFrames(ac3.units(), AC3_STREAM).map((unit, index) => pack({ ...unit, isScrambled: index > 3 }));
    const refusal = { code: 'UNSUPPORT', message: expect.stringContaining('scrambled') };
    await expect(decode(join(...packs))).rejects.toMatchObject(refusal);
  });

  test('video alone has no track', async () => {
    await expect(decode(join(...video))).rejects.toMatchObject({ message: expect.stringContaining('no audio track') });
  });
});

describe('tracks', () => {
  const subtitles = packsOf(mp2, { substreamId: 0x20 });

  test('are listed by their numbers, with the languages of the map', async () => {
    const map = streamMap([
      { type: 0x03, streamId: 0xc2, language: 'fra' },
      { type: 0x0f, streamId: 0xc1, language: 'deu' },
    ]);
    const streams = [packsOf(mp2, { streamId: 0xc2 }), packsOf(ac3, AC3_STREAM), packsOf(aac, { streamId: 0xc1 })];
    const file = join(map, ...weave(video, subtitles, ...streams));
    const expected = [{ codec: 'ac3' }, { codec: 'aac', language: 'deu' }, { codec: 'mp2', language: 'fra' }];
    expect((await probe(file)).tracks).toMatchObject(expected);
    for (const [track, { sound }] of [ac3, aac, mp2].entries()) {
      expectSounds(await decode(inChunks(file, 500), { track, strict: true }), [sound]);
    }
  });

  test('that begin late are reported', async () => {
    const file = join(...packsOf(mp2), ...packsOf(mp2, {}, 10 + mp2.seconds), ...packsOf(ac3, AC3_STREAM, 15));
    const result = await decodeEveryWay(file);
    expect(result.frameCount).toBe(2 * mp2.sound.frameCount);
    expect(result.warnings).toMatchObject([{ code: 'DAMAGED_CONTAINER', message: expect.stringContaining('0xbd80') }]);
  });
});

describe('cameras', async () => {
  const file = fixtureBytes('systems/camera.mpg');
  const sound = await decode(file);
  const packs = (await framesOf(file)).map((bytes, index) => pack({ bytes, seconds: 0.04 * index }));
  const mapOf = (type, descriptors) => streamMap([{ type, streamId: 0xc0, descriptors }]);

  test.each([
    ['comes after the first packets', join(...packs.slice(0, 5), mapOf(0x90), ...packs.slice(5))],
    ['has no CRC', join(mapOf(0x90).slice(0, -4), [0, 0, 0, 0], ...packs)],
    ['is repeated with damage', join(mapOf(0x90), ...packs.slice(0, 9), mapOf(0x90).with(26, 0x91), ...packs.slice(9))],
  ])('a map that %s', async (_, bytes) => {
    expectSounds(await decodeEveryWay(bytes, { strict: true }), [sound]);
  });

  test('mu-law at a stated rate', async () => {
    const map = mapOf(0x91, [descriptor(0x43, [0, 0, 0xfe, 0x00, 0xfa, 0x03, 0x03, 0xe8, 0x03, 0xff])]);
    expect((await probe(join(map, ...packs))).tracks).toMatchObject([{ codec: 'mulaw', sampleRate: 16_000 }]);
  });

  test('a new map changes the codec', async () => {
    const joined = join(mapOf(0x0f), ...packsOf(aac), mapOf(0x90), ...packs, mapOf(0x0f), ...packsOf(aac, {}, 0));
    const result = await decodeEveryWay(joined, { sampleRate: 48_000, channelCount: 2 });
    expect(result.frameCount).toBe(2 * aac.sound.frameCount + 48_000);
    expect(maxDifference(result, aac.sound, { shift: aac.sound.frameCount + 48_000 })).toBe(0);
  });
});

describe('joins and cuts', () => {
  test.each([
    ['start again', [], 10],
    ['leap after an end code', [END_CODE], 30],
  ])('time stamps that %s lose and add nothing', async (_, between, start) => {
    const file = join(...packsOf(mp2), ...between, ...packsOf(aac, {}, start));
    expectSounds(await decodeEveryWay(file, { strict: true }), [mp2.sound, aac.sound]);
  });

  test('a hole in the time stamps is filled', async () => {
    const units = mp2.units();
    const parts = [units.slice(0, 30), units.slice(50)].flatMap((part) => sliceFrames(part).map(pack));
    expectMended(await decodeEveryWay(join(...parts)), mp2.sound, 'GAP');
  });

  test('the zeros of a Video CD are no damage', async () => {
    expectSounds(
      await decodeEveryWay(join(...packsOf(mp2).flatMap((unit) => [unit, new Uint8Array(20)])), { strict: true }),
      [mp2.sound],
    );
  });

  // At 28, the file begins with six whole frames of MPEG audio.
  test.each([28, 29, 100, 2027])('a file that lacks its first %i bytes is still a program stream', async (cutBytes) => {
    const file = join(...packsOf(mp2)).subarray(cutBytes);
    expect((await probe(inChunks(file, 7))).container).toBe('ps');
    const result = await decodeEveryWay(file, { strict: true });
    expect(result.frameCount).toBe(mp2.sound.frameCount - 7 * 1152);
    expect(maxDifference(mp2.sound, result, { shift: 7 * 1152, start: 1152 })).toBeLessThan(2 ** -15);
  });

  test('so is one whose packets share a pack header that is gone', async () => {
    const file = join(...sliceFrames(mp2.units()).map(pesPacket)).subarray(14);
    expect(await probe(file)).toMatchObject({
      container: 'ps',
      tracks: [{ frameCount: mp2.sound.frameCount - 7 * 1152 }],
    });
  });

  test('LPCM that begins within a block is put in step', async () => {
    const { packs, sound } = lpcm(2, 24);
    const result = await decode(join(...packs).subarray(100));
    expect(result.frameCount).toBe(24_000 - 334);
    expect(maxDifference(sound, result, { shift: 334 })).toBe(0);
  });

  test.each([
    ['audio', join(...packsOf(mp2)).subarray(0, -500)],
    ['video', join(...packsOf(mp2), video[0]).subarray(0, -500)],
    ['a block of LPCM', join(...lpcm(2, 24).packs.slice(0, 20))],
  ])('an end within %s is reported', async (_, file) => {
    expect(codesOf(await decodeEveryWay(file))).toEqual(['TRUNCATED']);
  });
});

describe('damage', () => {
  const streams = [
    ['MPEG audio', { packs: packsOf(mp2), sound: mp2.sound }],
    ['AC-3', { packs: packsOf(ac3, AC3_STREAM), sound: ac3.sound }],
    ['LPCM', lpcm(2, 24)],
  ];
  const damages = [
    ['zeroed', (unit) => new Uint8Array(unit.length)],
    ['overwritten', (unit) => unit.map(() => 0x55)],
    ['too long by its header', (unit) => unit.with(18, 0x40)],
  ];

  describe.each(streams)('in %s', (_, { packs, sound }) => {
    const middle = packs.length >> 1;

    test.each(damages)('a pack that is %s keeps its time', async (_, damage) => {
      expectMended(await decodeEveryWay(join(...packs.with(middle, damage(packs[middle])))), sound);
    });

    test('a damaged pack of video costs no audio', async () => {
      const result = await decodeEveryWay(
        join(
          ...packs.toSpliced(
            middle,
            0,
            video[0].map(() => 0x55),
          ),
        ),
      );
      expectSounds(result, [sound]);
      expect(codesOf(result)).toEqual(['DAMAGED_CONTAINER']);
    });

    test('a pack that is gone is reported', async () => {
      const result = await decodeEveryWay(join(...packs.toSpliced(middle, 1)));
      expect(result.warnings).not.toEqual([]);
      const shift = sound.frameCount - result.frameCount;
      expect(maxDifference(sound, result, { shift, start: result.frameCount - 2000 })).toBeLessThan(2 ** -15);
      expect(shift).toBe(0);
    });
  });

  test.each([8, 9])("LPCM whose pointers never move is put in step after FFmpeg's pack %i", async (index) => {
    const sound = await decode(fixtureBytes('systems/lpcm-24.vob'));
    const result = await decode(fixtureBytes('systems/lpcm-24.vob').fill(0x55, 2048 * index, 2048 * (index + 1)));
    expect(maxDifference(result, sound, { shift: result.frameCount - sound.frameCount, start: 4000 })).toBe(0);
  });
});
