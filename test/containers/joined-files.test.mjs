// Audio that lies outside what a file's header owns up to.
import { decode, decodeStream, openAudio, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import {
  aiffChunk,
  aiffCommon,
  aiffFile,
  be,
  bytesOf,
  le,
  wavChunk,
  wavFile,
  wavFormat,
} from '../support/chunk-files.mjs';
import { fixtureBytes, fixtures } from '../support/fixtures.mjs';
import * as mp4 from '../support/mp4-builder.mjs';
import { seededRandom } from '../support/signals.mjs';
import { decodeBothWays, expectFrames, takeApart } from './stamped-support.mjs';
import { codesOf, maxDifference } from './stream-support.mjs';

const tone = Int16Array.from({ length: 12_001 }, (_, index) => 12_000 * Math.sin(index / 3));
const pcm = Buffer.from(tone.buffer);
const expectTone = (result, samples = [...tone]) =>
  expect(Array.from(result.channelData[0], (sample) => sample * 32_768 + 0)).toEqual(samples);
const wav = (body, size) => wavFile([wavFormat(), wavChunk('data', body, { size })], size && size + 36);
const tags = wavChunk('LIST', ['INFO', wavChunk('INAM', 'A title of some length')]);
const id3v1 = 'TAG'.padEnd(128, 'x');
const noise = Buffer.from(
  Array.from(
    { length: 9000 },
    (
      (random) => () =>
        random() * 256
    )(seededRandom(1)),
  ),
);

const aac = await takeApart(fixtureBytes('mp4/aac.m4a'));
const aacTrack = {
  timescale: 44_100,
  entries: [mp4.soundEntry('mp4a', aac.format, mp4.esds(aac.format.codecConfig))],
  samples: aac.packets,
};

describe('joined files', () => {
  const firstOf = (container, codec) =>
    fixtures.find((entry) => entry.container === container && entry.codec === codec).name;
  const FILES = {
    WAV: wav(pcm),
    'WAV with tags': wavFile([wavFormat(), wavChunk('data', pcm), tags]),
    'WAV with an ID3v1 tag': bytesOf(wav(pcm), id3v1),
    'WAV without sizes': wavFile([wavFormat(), wavChunk('data', pcm, { size: -1 })], -1),
    'WAV with sizes of 0': wavFile([wavFormat(), wavChunk('data', pcm, { size: 0 })], 36),
    'M4A with its index last': fixtureBytes('mp4/aac.m4a'),
    'M4A with its index first': mp4.mp4File(aacTrack),
    ...Object.fromEntries(
      [
        ['wav', 'adpcm'],
        ['wav', 'mp3'],
        ['w64', 'pcm'],
        ['aiff', 'pcm'],
        ['ape', 'ape'],
        ['au', 'pcm'],
        ['caf', 'pcm'],
        ['caf', 'alac'],
        ['sphere', 'pcm'],
      ].map(([container, codec]) => [`${codec} in ${container}`, fixtureBytes(firstOf(container, codec))]),
    ),
  };

  test.each(Object.keys(FILES))('%s, three times over, decodes as each does alone', async (name) => {
    const one = await decode(FILES[name]);
    const joined = bytesOf(FILES[name], FILES[name], FILES[name]);
    const result = await decodeBothWays(joined, { strict: true });
    expect(result.frameCount).toBe(3 * one.frameCount);
    for (const index of [0, 1, 2]) {
      const channelData = result.channelData.map((samples) => samples.subarray(index * one.frameCount));
      // AAC's substituted noise follows the position.
      expect(
        maxDifference({ channelData, frameCount: one.frameCount }, one, { end: one.frameCount }),
      ).toBeLessThanOrEqual(name.startsWith('M4A') ? 2 ** -5 : 0);
    }
    expect((await probe(joined)).tracks[0]).toMatchObject({ frameCount: result.frameCount, durationIsExact: true });

    const file = await openAudio(joined);
    expect(file.tracks[0].durationIsExact).toBe(false);
    for (const share of [2.5, 0.9, 1.9, 0]) {
      const [start, end] = [share, share + 0.3].map((parts) => Math.round(parts * one.frameCount));
      expectFrames(
        await decode(file, { start: start / one.sampleRate, end: end / one.sampleRate }),
        result,
        start,
        end,
      );
    }
    await file.close();
  });

  test('may differ in format and in kind', async () => {
    const faster = wavFile([wavFormat({ sampleRate: 16_000 }), wavChunk('data', pcm.subarray(0, 16_000))]);
    const result = await decodeBothWays(
      bytesOf(wav(pcm), faster, fixtureBytes('mp4/aac.m4a'), fixtureBytes('mpeg/cbr.mp3')),
    );
    const [m4a, mp3] = await Promise.all(
      ['mp4/aac.m4a', 'mpeg/cbr.mp3'].map((name) => decode(fixtureBytes(name), { sampleRate: 8000 })),
    );
    expect(Math.abs(result.frameCount - (tone.length + 4000 + m4a.frameCount + mp3.frameCount))).toBeLessThanOrEqual(1);
    expect(codesOf(result)).toEqual(['FORMAT_CHANGED']);
  });

  test.each([
    ['one in a codec that is lacking', wav(pcm), wavFile([wavFormat({ tag: 0x161 }), wavChunk('data', noise)])],
    ['one that is cut in its header', fixtureBytes('mp4/aac.m4a'), fixtureBytes('mp4/aac.m4a').subarray(0, 999)],
    ['an MP4 without fragments after one with them', mp4.fragmentedFile(aacTrack, 10), mp4.mp4File(aacTrack)],
  ])('%s is reported', async (_, first, second) => {
    const result = await decodeBothWays(bytesOf(first, second));
    expectFrames(result, await decode(first));
    expect(result.warnings).toMatchObject([
      { code: 'DAMAGED_CONTAINER', message: expect.stringContaining('joined on') },
    ]);
  });

  test("a phone's trailer after an MP4 is passed over", async () => {
    const file = fixtureBytes('mp4/aac.m4a');
    expect(await decodeBothWays(bytesOf(file, noise), { strict: true })).toEqual(await decode(file));
  });

  test('each is played to its end before the next arrives', async () => {
    let release;
    const isPlayed = new Promise((resolve) => {
      release = resolve;
    });
    async function* server() {
      yield wav(pcm);
      await isPlayed;
      yield wav(pcm);
    }
    let frameCount = 0;
    for await (const chunk of decodeStream(server())) {
      frameCount += chunk.frameCount;
      if (frameCount === tone.length) release();
    }
    expect(frameCount).toBe(2 * tone.length);
  });
});

describe('a size that is too small', () => {
  const bigEndian = Buffer.from(pcm).swap16();
  const aiff = (frameCount, size) =>
    aiffFile([aiffCommon(1, frameCount), aiffChunk('SSND', [be.u64(0), bigEndian], { size })]);

  test.each([
    ['WAV', wav(pcm, 8000)],
    ['WAV with tags after its audio', bytesOf(wav(pcm, 8000), tags)],
    ['WAV, in the middle of a frame', wav(pcm, 8001).subarray(0, 44 + pcm.length)],
    ["AIFF's COMM", aiff(4000)],
    ["AIFF's COMM and SSND", aiff(4000, 8008)],
  ])('in %s loses nothing, and is reported', async (_, file) => {
    const result = await decodeBothWays(file);
    expectTone(result);
    expect(result.warnings).toMatchObject([{ code: 'DAMAGED_CONTAINER', time: 0.5 }]);
    expect((await probe(file)).tracks[0].frameCount).toBe(tone.length);
    expectFrames(await decode(file, { start: 1, end: 1.25 }), result, 8000, 10_000);
    await expect(decode(file, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });

  test('is reported, where what follows is not plainly audio', async () => {
    const result = await decodeBothWays(bytesOf(wav(pcm), noise));
    expectTone(result);
    expect(codesOf(result)).toEqual(['DAMAGED_CONTAINER']);
  });

  test.each([
    ['chunks', [tags, wavChunk('iXML', noise), wavChunk('id3 ', 'ID3')]],
    ['an ID3v1 tag', id3v1],
    ['an ID3v2 tag', ['ID3\x04\0\0\0\0\x10\0', noise.subarray(0, 2048)]],
    ['zeros', Buffer.alloc(5000)],
    ['text', '<?xml version="1.0"?>'.repeat(100)],
  ])('is not taken from %s after the data', async (_, trailer) => {
    expectTone(await decodeBothWays(bytesOf(wav(pcm), trailer), { strict: true }));
  });

  test("AIFF's few frames of padding are cut", async () => {
    expectTone(await decodeBothWays(aiff(tone.length - 7), { strict: true }), [...tone.subarray(0, -7)]);
  });

  test('because it wrapped at 4 GiB loses nothing through a pipe', { timeout: 120_000 }, async () => {
    const format = wavFormat({ tag: 3, bits: 64, channelCount: 8, sampleRate: 192_000 });
    const piece = Buffer.from(Float64Array.from({ length: 2 ** 19 }, (_, index) => Math.sin(index >> 3) / 2).buffer);
    const pieceCount = 2 ** 32 / piece.length + 2;
    async function* pipe() {
      yield wavFile([format, 'data', le.u32(2 * piece.length)]);
      for (let index = 0; index < pieceCount; index++) yield piece;
      yield wavChunk('cue ', noise);
    }
    let frameCount = 0;
    for await (const chunk of decodeStream(pipe(), { sampleFormat: 'u8' })) frameCount += chunk.frameCount;
    expect(frameCount).toBe((pieceCount * piece.length) / 64);
  });
});

test('an edit list that was written before the fragments does not cut them off', async () => {
  const [inTable, later] = [aac.packets.slice(0, 12), aac.packets.slice(12)];
  const head = mp4.mp4File({
    ...aacTrack,
    samples: inTable,
    edits: [[12 * 1024, 0]],
    moovBoxes: mp4.mvex(),
  });
  const fragments = mp4.fragmentsOf(later, 11, () => ({ startTicks: undefined })).map(({ bytes }) => bytes);
  expectFrames(await decodeBothWays(bytesOf(head, fragments)), await decode(mp4.mp4File(aacTrack)));
});
