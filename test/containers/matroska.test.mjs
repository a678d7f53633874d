import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { bytesOf } from '../support/chunk-files.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import * as mkv from '../support/matroska-builder.mjs';
import { keysOption, testKey } from '../support/mp4-protection.mjs';
import { seededRandom } from '../support/signals.mjs';
import {
  decodeBothWays,
  decodeCounting,
  decodeRemotely,
  expectExactSeeks,
  expectFrames,
  framesFromLiveInput,
  repeated,
  takeApart,
} from './stamped-support.mjs';
import { codesOf, maxDifference } from './stream-support.mjs';

const { matroskaFile, blocksOf, laced, integer } = mkv;

/** A fixture's packets, and how to put them, or others like them, into a new file. */
async function streamOf(name, codecId, options) {
  const { packets, format } = await takeApart(fixtureBytes(`matroska/${name}`), options);
  const blocks = blocksOf(packets, format.sampleRate);
  const build = ({ extra, ...facts } = {}) => matroskaFile({ tracks: [{ codecId, format, extra }], blocks, ...facts });
  return { packets, format, blocks, build, whole: await decode(build()) };
}

const opus = await streamOf('opus.webm', 'A_OPUS');
const vorbis = await streamOf('vorbis.webm', 'A_VORBIS');
const aac = await streamOf('aac.mka', 'A_AAC');
const mp3 = await streamOf('video-two-tracks.mkv', 'A_MPEG/L3', { track: 1 });
const nanoseconds = (frames, { format }) => Math.round((frames * 1e9) / format.sampleRate);

describe('structure', () => {
  test.each([
    ['Xiph lacing', { blocks: laced(opus.blocks, 8, 'xiph') }],
    ['EBML lacing', { blocks: laced(opus.blocks, 8, 'ebml') }],
    ['block groups', { blocks: opus.blocks.map((block) => ({ ...block, inGroup: true })) }],
    ['unknown sizes', { isLive: true }],
    ['the tracks after the clusters', { tracksLast: true }],
    [
      'times that do not start at 0',
      { blocks: opus.blocks.map((block) => ({ ...block, time: block.time + 7_000_000 })) },
    ],
  ])('%s', async (_, facts) => {
    expectFrames(await decodeBothWays(opus.build(facts), { strict: true }), opus.whole);
  });

  test('fixed lacing', async () => {
    const bytes = Buffer.from(Int16Array.from({ length: 800 }, (_, index) => index * 40).buffer);
    const frames = [0, 1, 2, 3].map((index) => bytes.subarray(index * 400, index * 400 + 400));
    const tracks = [{ codecId: 'A_PCM/INT/LIT', format: { sampleRate: 8000, channelCount: 1 } }];
    const file = matroskaFile({ tracks, blocks: [{ time: 0, frames, lacing: 'fixed' }] });
    expect((await takeApart(file)).packets.map(({ data }) => Buffer.from(data))).toEqual(frames);
  });

  test('header stripping', async () => {
    const prefix = mp3.packets[0].data.subarray(0, 2);
    const blocks = mp3.blocks.map(({ time, frames }) => ({ time, frames: [frames[0].subarray(2)] }));
    const file = mp3.build({
      blocks: laced(blocks, 4, 'ebml'),
      extra: mkv.contentEncodings(mkv.headerStripping(prefix)),
    });
    expectFrames(await decodeBothWays(file), mp3.whole);
  });

  test('AAC that names its profile in the CodecID', async () => {
    const tracks = [{ codecId: 'A_AAC/MPEG4/LC', format: { ...aac.format, codecConfig: undefined } }];
    expectFrames(await decode(matroskaFile({ tracks, blocks: aac.blocks })), aac.whole);
  });

  test('joined recordings are played one after the other, each without its pre-skip', async () => {
    const result = await decodeBothWays(bytesOf(opus.build({ isLive: true }), opus.build()), { strict: true });
    expect(result.frameCount).toBe(2 * opus.whole.frameCount);
    expect(maxDifference(result, opus.whole, { shift: opus.whole.frameCount })).toBe(0);
  });

  test('output begins before a recording ends', async () => {
    expect(await framesFromLiveInput(opus.build({ isLive: true, clusterMs: 30_000 }))).toBe(opus.whole.frameCount);
  });

  test("a film's default track is decoded, though it is AC-3", async () => {
    const file = fixtureBytes('matroska/video-two-tracks.mkv');
    expect((await probe(file)).tracks).toMatchObject([{ codec: 'ac3', supported: true }, { codec: 'mp3' }]);
    expectFrames(await decode(file), await decode(file, { track: 0 }));
  });

  test('what we lack is passed over, or refused by name', async () => {
    const file = Buffer.from(fixtureBytes('matroska/video-two-tracks.mkv'));
    file.write('A_DTS', file.indexOf('A_AC3'));
    expectFrames(await decode(file), await decode(file, { track: 1 }));
    expect((await probe(file)).tracks).toMatchObject([
      { codec: 'dts', supported: false },
      { codec: 'mp3', language: 'fin' },
    ]);
    await expect(decode(file, { track: 0 })).rejects.toThrow(/dts/);
    await expect(decode(opus.build({ extra: mkv.contentEncodings(mkv.element('5034')) }))).rejects.toThrow(/zlib/);
  });

  test.each([false, true])('video is not read (in groups: %s)', async (inGroup) => {
    const video = { track: 2, frames: [Buffer.alloc(40_000)], inGroup };
    const blocks = opus.blocks.flatMap((block) => [{ ...video, time: block.time }, block]);
    const tracks = [
      { codecId: 'V_VP9', format: opus.format, number: 2, type: 1 },
      { codecId: 'A_OPUS', format: opus.format },
    ];
    const result = await decodeCounting(matroskaFile({ tracks, blocks }));
    expectFrames(result, opus.whole);
    expect(result.readShare).toBeGreaterThan(0);
    expect(result.readShare).toBeLessThan(0.08);
  });
});

describe('priming and padding', () => {
  test("Opus's CodecDelay is its pre-skip, not a second trim", async () => {
    const untrimmed = await decode(opus.build(), { gapless: false });
    expect(untrimmed.frameCount).toBe(opus.packets.length * 960);
    expectFrames(opus.whole, untrimmed, 312);
    expectFrames(await decode(opus.build({ extra: integer('56aa', 6_500_000) })), opus.whole);
  });

  test('CodecDelay and DiscardPadding may each be longer than a packet', async () => {
    const blocks = laced(aac.blocks, 4, 'xiph');
    blocks.at(-1).discardNs = nanoseconds(2500, aac);
    const file = aac.build({ blocks, extra: integer('56aa', nanoseconds(2112, aac)) });
    expectFrames(await decodeBothWays(file), aac.whole, 2112, aac.whole.frameCount - 2500);
    expectFrames(await decode(file, { gapless: false }), aac.whole);
  });

  test("negative padding trims a block's start, and padding in mid-stream leaves no gap", async () => {
    const discards = { 0: -300, 20: 100 };
    const file = aac.build({
      blocks: aac.blocks.map((block, index) => ({ ...block, discardNs: nanoseconds(discards[index] ?? 0, aac) })),
    });
    const cut = (samples) =>
      Float32Array.from([...samples.subarray(300, 21 * 1024 - 100), ...samples.subarray(21 * 1024)]);
    const expected = {
      ...aac.whole,
      frameCount: aac.whole.frameCount - 400,
      channelData: aac.whole.channelData.map(cut),
    };
    expectFrames(await decodeBothWays(file, { strict: true }), expected);
    expectFrames(await decode(file, { start: 0.8 }), expected, 35_280);
  });

  test('neither rounding nor the jitter of a wall clock is a gap', async () => {
    const random = seededRandom(5);
    const blocks = opus.blocks.map((block) => ({ ...block, time: block.time + Math.floor(random() * 19) }));
    expectFrames(await decodeBothWays(opus.build({ blocks }), { strict: true }), opus.whole);
  });
});

describe('damage', () => {
  test.each([
    ['one Opus packet', opus, 1],
    ['many Opus packets', opus, 15],
    ['one AAC packet', aac, 1],
    ['Vorbis packets', vorbis, 12],
  ])('the place of %s that were left out is kept', async (_, stream, lostCount) => {
    const file = stream.build({ blocks: stream.blocks.toSpliced(15, lostCount) });
    const result = await decodeBothWays(file);
    expect(result.frameCount).toBe(stream.whole.frameCount);
    expect(result.warnings).toMatchObject([{ code: 'GAP', time: expect.closeTo(stream.packets[15].pts / 1e6, 4) }]);
    expect(maxDifference(result, stream.whole, { start: result.frameCount - 3000 })).toBeLessThan(2 ** -8);
    expect(await decode(file, { strict: true })).toEqual(result);
  });

  test('a hole over the limit is reported and closed up', async () => {
    const blocks = opus.blocks.map((block, index) => ({ ...block, time: block.time + (index < 20 ? 0 : 10 ** 9) }));
    const result = await decodeBothWays(opus.build({ blocks }));
    expectFrames(result, opus.whole);
    expect(result.warnings).toMatchObject([{ message: expect.stringMatching(/gapSeconds/) }]);
  });

  test.each([false, true])('overwritten bytes cost only the blocks that they touch (live: %s)', async (isLive) => {
    const file = aac.build({ isLive, clusterMs: 30_000 });
    const start = file.indexOf(aac.packets[20].data) - 7;
    const result = await decodeBothWays(file.fill(0, start, start + 250));
    expect(codesOf(result)).toEqual(['DAMAGED_CONTAINER']);
    expect(result.frameCount).toBe(aac.whole.frameCount);
    expect(maxDifference(result, aac.whole, { start: 24 * 1024 })).toBe(0);
  });

  test.each([false, true])('a cut anywhere gives the packets before it, and a warning (live: %s)', async (isLive) => {
    const file = aac.build({ isLive });
    const ends = aac.packets.map(({ data }) => file.indexOf(data) + data.length);
    for (let length = 700; length < file.length; length += 701) {
      const result = await decodeBothWays(file.subarray(0, length));
      expectFrames(result, aac.whole, 0, ends.filter((end) => end <= length).length * 1024);
      // A recording that ends between two blocks is complete.
      expect(codesOf(result), `${length} bytes`).toEqual(isLive && ends.includes(length) ? [] : ['TRUNCATED']);
    }
  });
});

describe('encryption', () => {
  const key = testKey(5);
  const options = { keys: keysOption(key) };

  test("a clear lead, whole frames and partitions decode to exactly the clear file's PCM", async () => {
    const file = fixtureBytes('matroska/encrypted.webm');
    expectFrames(await decode(file, options), await decode(fixtureBytes('matroska/opus.webm')));
    expect((await probe(file)).tracks[0].protection).toMatchObject({
      scheme: 'webm',
      keyIds: [key.keyId.toString('hex')],
    });
  });

  test("encrypted Vorbis takes its packets' lengths from their times", async () => {
    const blocks = vorbis.blocks.map(({ time, frames }, index) => ({
      time,
      frames: [mkv.webmFrame(frames[0], index, key)],
    }));
    const file = vorbis.build({ blocks, extra: mkv.contentEncodings(mkv.aesEncryption(key.keyId)) });
    expectFrames(await decodeBothWays(file, options), vorbis.whole);
    const timesOf = ({ packets }) => packets.map(({ pts }) => pts);
    expect(timesOf(await takeApart(file))).toEqual(timesOf(vorbis));
  });

  test('a range of encrypted Vorbis is exact even where the times mislead', async () => {
    const blocks = vorbis.blocks.map(({ time, frames }, index) => ({
      time: index < 2 ? time : time + 10,
      frames: [mkv.webmFrame(frames[0], index, key)],
    }));
    const file = vorbis.build({ blocks, extra: mkv.contentEncodings(mkv.aesEncryption(key.keyId)) });
    const { sampleRate, frameCount, channelData } = vorbis.whole;
    const start = Math.floor(frameCount / 2);
    const part = await decode(file, { ...options, start: start / sampleRate, end: (start + 999) / sampleRate });
    expect(part.channelData[0]).toEqual(channelData[0].slice(start, start + 999));
  });
});

describe('long files', () => {
  /** A Vorbis packet's length depends on the one before, so the lengths are counted again once they are repeated. */
  async function longBlocks(stream, packetCount) {
    const blocks = repeated(stream.blocks, packetCount).map(({ frames }) => ({ time: 0, frames }));
    return blocksOf((await takeApart(stream.build({ blocks }))).packets, stream.format.sampleRate);
  }

  test.each([
    ['Opus with cues', opus, { hasCues: true }],
    ['Opus as browsers record it', opus, { isLive: true }],
    ['Vorbis without cues', vorbis, {}],
  ])('one second from the end of an hour of %s takes under a twentieth of the file', async (_, stream, facts) => {
    const roundFrames = stream.packets.reduce((sum, { frameCount }) => sum + frameCount, 0);
    const roundCount = Math.ceil((3600 * stream.format.sampleRate) / roundFrames);
    const file = stream.build({
      blocks: await longBlocks(stream, roundCount * stream.packets.length),
      clusterMs: 5000,
      ...facts,
    });
    const { frameCount } = (await probe(file)).tracks[0];
    const tailFrames = 20_000;
    const result = await decodeRemotely(file, { start: (frameCount - tailFrames) / stream.format.sampleRate });
    expect(result.frameCount).toBe(tailFrames);
    expect(maxDifference(stream.whole, result, { shift: stream.whole.frameCount - tailFrames })).toBeLessThan(2 ** -10);
    expect(result.sentShare).toBeLessThan(0.05);
  });

  const random = seededRandom(9);
  const restamp = (timeOf) => (blocks) => blocks.map((block, index) => ({ ...block, time: timeOf(block.time, index) }));
  describe.each([
    ['Opus', opus],
    ['Vorbis', vorbis],
    ['AAC', aac],
  ])('seeks in %s are exact', (_, stream) => {
    test.each([
      ['rounded times', (blocks) => blocks],
      ['lacing', (blocks) => laced(blocks, 8, 'ebml')],
      ['a lost packet', (blocks) => blocks.toSpliced(3015, 1)],
      ['a long hole', (blocks) => blocks.toSpliced(3000, 100)],
      ['jitter', restamp((time) => time + Math.floor(random() * 12))],
      ['a clock that drifts', restamp((time) => Math.round(time * 1.003))],
      ['times that start again', restamp((time) => time % 71_000)],
    ])('with %s', async (_, change) => {
      const blocks = change(await longBlocks(stream, 10_000));
      await expectExactSeeks(stream.build({ blocks, clusterMs: 2000 }), [110.01, 30.5, 99.999, 3, 73.3]);
    });
  });
});
