import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { be, bytesOf } from '../support/chunk-files.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import * as mp4 from '../support/mp4-builder.mjs';
import { music, snrDb } from '../support/signals.mjs';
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
import { codesOf } from './stream-support.mjs';

const { mp4File, fragmentedFile, soundEntry, esds } = mp4;
const aac = await takeApart(fixtureBytes('mp4/aac.m4a'));
const aacEntry = (config = aac.format.codecConfig, shape = aac.format) => soundEntry('mp4a', shape, esds(config));
const track = { timescale: 44_100, entries: [aacEntry()], samples: aac.packets };
/** Every decoded frame, priming and padding included. */
const whole = await decode(fixtureBytes('mp4/aac.m4a'), { gapless: false });

const slowAac = await takeApart(fixtureBytes('mp4/aac-22k.m4a'));

const opus = await takeApart(fixtureBytes('mp4/opus.mp4'));
const opusEntry = soundEntry('Opus', opus.format, mp4.dOps(opus.format.codecConfig));
const opusTrack = { timescale: 48_000, entries: [opusEntry], samples: opus.packets };
const withDurations = (samples, durationOf) =>
  samples.map((sample, index) => ({ ...sample, duration: durationOf(index) }));

describe('priming and padding', () => {
  test('gapless: false gives every packet whole, and the edit list starts where the encoder input did', async () => {
    expect(whole.frameCount).toBe(aac.packets.length * 1024);
    const played = await decode(fixtureBytes('mp4/aac.m4a'));
    expectFrames(played, whole, 1024, 1024 + 43_217);
    const [source] = music({ sampleRate: 44_100, channelCount: 2, frameCount: 43_217 });
    const snrAt = (lag) => snrDb(played.channelData[0].subarray(1 + lag), source.subarray(1, -1));
    expect(snrAt(0)).toBeGreaterThan(Math.max(6, snrAt(-1), snrAt(1)));
  });

  test.each([
    ['nothing', {}, 0, whole.frameCount],
    ['an edit longer than a packet at each end', { edits: [[30_000, 2112]] }, 2112, 32_112],
    ['an edit in a coarse timescale', { movieTimescale: 600, edits: [[300, 1024]] }, 1024, 23_074],
    ['an edit that rounding leaves short of the end', { movieTimescale: 600, edits: [[599, 1024]] }, 1024, 45_056],
    ['an edit of duration 0', { edits: [[0, 1024]] }, 1024, whole.frameCount],
    [
      'an empty edit first',
      {
        edits: [
          [5000, -1],
          [30_000, 1024],
        ],
      },
      1024,
      31_024,
    ],
    [
      'edits that follow on',
      {
        edits: [
          [10_000, 1024],
          [20_000, 11_024],
        ],
      },
      1024,
      31_024,
    ],
    ['iTunSMPB', { moovBoxes: mp4.iTunSmpb(2112, 944, 42_000) }, 2112, 44_112],
    [
      'iTunSMPB beside an edit that trims nothing',
      { edits: [[45_056, 0]], moovBoxes: mp4.iTunSmpb(2112, 944, 42_000) },
      2112,
      44_112,
    ],
    [
      'iTunSMPB beside a coarser edit',
      { movieTimescale: 600, edits: [[571, 2112]], moovBoxes: mp4.iTunSmpb(2112, 944, 42_000) },
      2112,
      44_112,
    ],
    [
      'an edit that cuts a tagged file',
      { edits: [[9000, 20_000]], moovBoxes: mp4.iTunSmpb(2112, 944, 42_000) },
      20_000,
      29_000,
    ],
    ['iTunSMPB of another encode', { moovBoxes: mp4.iTunSmpb(2112, 0, 900) }, 0, whole.frameCount],
  ])('%s', async (_, facts, start, end) => {
    const file = mp4File({ ...track, ...facts });
    expectFrames(await decodeBothWays(file), whole, start, end);
    expect((await probe(file)).tracks[0]).toMatchObject({ frameCount: end - start, gapless: start > 0 });
  });

  test.each([
    ['a table', mp4File],
    ['fragments', (facts) => fragmentedFile(facts, 7)],
  ])('a short last duration cuts the end of %s, and one of 0 does not', async (_, build) => {
    for (const [lastFrames, cutFrames] of [
      [100, 924],
      [0, 0],
    ]) {
      const samples = withDurations(aac.packets, (index) => (index === aac.packets.length - 1 ? lastFrames : 1024));
      expectFrames(await decodeBothWays(build({ ...track, samples })), whole, 0, whole.frameCount - cutFrames);
    }
  });

  test('edits that cut, reorder and repeat are played as they are listed, ranges too', async () => {
    const spans = [
      [30_000, 5000],
      [2000, 7001],
      [30_000, 5000],
    ];
    const file = mp4File({ ...track, edits: spans.map(([start, length]) => [length, start]) });
    const joined = (samples) =>
      Float32Array.from(spans.flatMap(([start, length]) => [...samples.subarray(start, start + length)]));
    const expected = { ...whole, frameCount: 17_001, channelData: whole.channelData.map(joined) };
    expectFrames(await decodeBothWays(file), expected);
    for (const [start, end] of [
      [4000, 6000],
      [5000, 5001],
      [11_000, 17_001],
      [12_500, 13_000],
    ]) {
      expectFrames(await decode(file, { start: start / 44_100, end: end / 44_100 }), expected, start, end);
    }
  });

  test("Opus loses its pre-skip once, with or without an edit list's help", async () => {
    const untrimmed = await decode(mp4File(opusTrack), { gapless: false });
    for (const edits of [undefined, [[0, 0]], [[0, 312]]])
      expectFrames(await decode(mp4File({ ...opusTrack, edits })), untrimmed, 312);
  });

  // The same packets under a config that announces SBR are only upsampled, by the same filters and with the same delay.
  test.each([
    ['leaves out', 1024],
    ['includes', 1024 + 481],
  ])("HE-AAC lines up with the encoder's input when its priming %s the delay of SBR", async (_, priming) => {
    const shape = { sampleRate: 22_050, channelCount: 2 };
    const slow = (config, facts) =>
      mp4File({ samples: slowAac.packets, timescale: 22_050, entries: [aacEntry(config, shape)], ...facts });
    const core = await decode(slow(Buffer.from('139056e500', 'hex'), { edits: [[40_000, 1024]] }), {
      sampleRate: 44_100,
    });
    for (const facts of [
      { edits: [[40_000, priming]] },
      { moovBoxes: mp4.iTunSmpb(priming, 5056 - priming, 40_000) },
    ]) {
      const { channelData, frameCount, sampleRate } = await decode(slow(Buffer.from('139056e5a0', 'hex'), facts));
      expect([sampleRate, frameCount]).toEqual([44_100, 80_000]);
      const snrAt = (lag) => snrDb(channelData[0].subarray(10 + lag), core.channelData[0].subarray(10, 79_000));
      expect(snrAt(0)).toBeGreaterThan(Math.max(20, snrAt(-2), snrAt(2)));
    }
  });
});

describe('tables', () => {
  test.each([
    ['a chunk for each sample', { chunkSamples: 1 }],
    ['one chunk', { chunkSamples: 1000 }],
    ['compact sizes', { sizeBits: 16 }],
    [
      'durations from a wall clock',
      { samples: withDurations(aac.packets, (index) => 1024 + [40, -90, 70][index % 3] * (index < 42)) },
    ],
    [
      'durations in milliseconds',
      { timescale: 1000, samples: withDurations(aac.packets, (index) => 23 + (index % 5 === 0)) },
    ],
    ['no AudioSpecificConfig', { entries: [soundEntry('mp4a', aac.format, esds(undefined, 0x67))] }],
    ['an entry that contradicts the config', { entries: [aacEntry(undefined, { sampleRate: 8000, channelCount: 1 })] }],
  ])('%s', async (_, facts) => {
    expectFrames(await decodeBothWays(mp4File({ ...track, ...facts }), { strict: true }), whole);
  });

  test('offsets past 4 GiB', async () => {
    const skippedBytes = 5 * 2 ** 30;
    const { head, body } = mp4.mp4Parts({ ...track, skippedBytes });
    const folder = await mkdtemp(join(tmpdir(), 'decant-mp4-'));
    try {
      const path = join(folder, 'sparse.mp4');
      const file = await open(path, 'w');
      await file.write(head);
      await file.write(body, 0, body.length, head.length + skippedBytes);
      await file.close();
      expectFrames(await decode(path), whole);
    } finally {
      await rm(folder, { recursive: true });
    }
  });

  test('a second sample description changes the format where it is first used', async () => {
    const slowEntry = aacEntry(Buffer.from('139056e500', 'hex'));
    const samples = [...aac.packets, ...slowAac.packets.map(({ data }) => ({ data, duration: 2048, entry: 2 }))];
    const file = mp4File({ ...track, entries: [aacEntry(), slowEntry], samples });
    const result = await decodeBothWays(file);
    expect(codesOf(result)).toEqual(['FORMAT_CHANGED']);
    expect(result.frameCount).toBe(3 * whole.frameCount);
    await expectExactSeeks(file, [2.5, 0.5]);
  });

  test("ISO's own PCM entries, and a rate that the entry cannot hold", async () => {
    const values = Int16Array.from({ length: 600 }, (_, index) => index * 100 - 30_000);
    const samples = Array.from(values, (value) => ({ data: be.u16(value), duration: 1 }));
    const entry = soundEntry(
      'ipcm',
      { sampleRate: 192_000, channelCount: 1 },
      mp4.fullBox('pcmC', 0, 0, Buffer.of(0, 16)),
    );
    const file = mp4File({ timescale: 192_000, entries: [entry], samples });
    const result = await decodeBothWays(file);
    expect(result.sampleRate).toBe(192_000);
    expect(result.channelData).toEqual([Float32Array.from(values, (value) => value / 32_768)]);
    expect((await takeApart(file)).packets).toHaveLength(1);
  });

  test('tracks are listed with their codec and language, and one that we lack is refused by name', async () => {
    const file = fixtureBytes('mp4/video-two-tracks.mp4');
    expect((await probe(file)).tracks).toMatchObject([
      { codec: 'ac3', supported: true },
      { codec: 'mp3', supported: true, language: 'fin' },
    ]);
    expectFrames(await decode(file), await decode(file, { track: 0 }));

    const withDts = Buffer.from(file);
    withDts.write('dtsc', withDts.indexOf('ac-3'));
    expect((await probe(withDts)).tracks).toMatchObject([{ codec: 'dts', supported: false }, { supported: true }]);
    expectFrames(await decode(withDts), await decode(file, { track: 1 }));
    await expect(decode(withDts, { track: 0 })).rejects.toThrow(/dts/);
  });

  test("video's bytes and tables are not read", async () => {
    const videoTable = mp4.fullBox('stsz', 0, 0, Buffer.alloc(1_000_000));
    const moovBoxes = mp4.trak({ id: 2, handler: 'vide', timescale: 25, entries: [] }, videoTable);
    const result = await decodeCounting(
      mp4File({ ...track, chunkSamples: 2, filler: () => Buffer.alloc(50_000), moovBoxes }),
    );
    expectFrames(result, whole);
    expect(result.readShare).toBeGreaterThan(0);
    expect(result.readShare).toBeLessThan(0.03);
  });
});

describe('fragments', () => {
  const pieces = (optionsOf) => mp4.fragmentsOf(aac.packets, 11, optionsOf).map(({ bytes }) => bytes);

  test.each([
    ['without times', () => ({ startTicks: undefined })],
    ['that start in mid-stream', (_, index) => ({ startTicks: 2 ** 33 + index * 11 * 1024 })],
    ['whose times start again', (_, index) => ({ startTicks: (index % 2) * 11 * 1024 })],
  ])('%s', async (_, optionsOf) => {
    expectFrames(await decodeBothWays(bytesOf(mp4.initSegment(track), pieces(optionsOf)), { strict: true }), whole);
  });

  test('a joined stream goes on with its own description', async () => {
    const result = await decodeBothWays(bytesOf(fragmentedFile(track, 11), fragmentedFile(opusTrack, 11)));
    expect(codesOf(result)).toEqual(['FORMAT_CHANGED']);
    expect(result.frameCount).toBe(whole.frameCount + (opus.packets.length * 960 * 44_100) / 48_000);
  });

  test.each([
    ['fragments', fragmentedFile(track, 5)],
    ['a table', mp4File(track)],
  ])('output from %s begins before the input ends', async (_, file) => {
    expect(await framesFromLiveInput(file)).toBe(whole.frameCount);
  });

  test('a media segment alone says what it lacks', async () => {
    await expect(decode(bytesOf(pieces()))).rejects.toThrow(/initialization segment/);
  });

  test.each([
    ['is missing', () => Buffer.alloc(0)],
    ['is overwritten', (bytes) => Buffer.alloc(bytes.length, 0xee)],
    [
      'claims more samples than it lists',
      (bytes) => Buffer.from(bytes).fill(0x7f, bytes.indexOf('trun') + 8, bytes.indexOf('trun') + 9),
    ],
  ])('a fragment that %s keeps its place', async (_, spoil) => {
    const file = bytesOf(
      mp4.initSegment(track),
      pieces().map((bytes, index) => (index === 1 ? spoil(bytes) : bytes)),
    );
    const result = await decodeBothWays(file);
    expect(result.frameCount).toBe(whole.frameCount);
    expect(result.warnings).toMatchObject([{ code: 'DAMAGED_CONTAINER', time: (11 * 1024) / 44_100 }]);
    expect(result.channelData[0].subarray(24 * 1024)).toEqual(whole.channelData[0].subarray(24 * 1024));
    await expect(decode(file, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });
});

describe('damage', () => {
  test.each([
    ['a table', mp4File(track)],
    ['fragments', fragmentedFile(track, 11)],
  ])('a cut anywhere in %s gives the packets before it, and a warning', async (_, file) => {
    for (let length = 1500; length < file.length; length += 701) {
      const result = await decodeBothWays(file.subarray(0, length));
      const wholePackets = aac.packets.filter(({ data }) => file.indexOf(data) + data.length <= length).length;
      expectFrames(result, whole, 0, wholePackets * 1024);
      expect(codesOf(result), `${length} bytes`).toEqual(['TRUNCATED']);
    }
  });

  test('a file whose index was never written says so', async () => {
    const file = fixtureBytes('mp4/aac.m4a');
    await expect(decode(file.subarray(0, 5000))).rejects.toMatchObject({
      code: 'INPUT_DATA_ERROR',
      message: expect.stringMatching(/moov/),
    });
  });

  test('audio that is said to be in another file is refused', async () => {
    const dinf = mp4.box('dinf', mp4.table('dref', [mp4.fullBox('url ', 0, 0, 'other.mp4\0')]));
    await expect(decode(mp4File({ ...track, dinf }))).rejects.toThrow(/another file/);
  });

  test('a chunk that lies outside the file keeps its place, and is reported by its time in the play', async () => {
    const result = await decode(
      mp4File({ ...track, edits: [[0, 2048]], mapOffset: (offset, index) => (index === 2 ? 2 ** 31 : offset) }),
    );
    expect(result.frameCount).toBe(whole.frameCount - 2048);
    expect(result.warnings).toMatchObject([
      { code: 'DAMAGED_CONTAINER', time: expect.closeTo((18 * 1024) / 44_100, 9) },
    ]);
  });

  test.each(['stts', 'stsc', 'stsz', 'stco'])('a count of billions in %s is held to what is there', async (type) => {
    const file = mp4File(track);
    file.writeUInt32BE(0xffff_fff0, file.indexOf(type) + (type === 'stsz' ? 12 : 8));
    expectFrames(await decodeBothWays(file), whole);
  });

  test('a few bytes that claim hours of samples end promptly', async () => {
    const file = mp4File({ ...track, chunkSamples: 1000 });
    file.set(bytesOf(be.u32(200), be.u32(40_000_000)), file.indexOf('stsz') + 8);
    file.writeUInt32BE(40_000_000, file.indexOf('stsc') + 16);
    const { packets } = await takeApart(file);
    expect(packets.length).toBeLessThan(file.length / 200);
    expect((await probe(file)).tracks[0].frameCount).toBe(packets.length * 1024);
  });
});

describe('long files', () => {
  const hour = { ...track, chunkSamples: 500, samples: repeated(aac.packets, 44 * 3524) };
  const fragments = mp4.fragmentsOf(hour.samples, 88);
  const init = mp4.initSegment(hour);
  const media = Buffer.concat(fragments.map(({ bytes }) => bytes));

  test.each([
    ['a table', () => mp4File(hour)],
    ['sidx', () => bytesOf(init, mp4.sidx(fragments, 44_100), media)],
    ['mfra', () => bytesOf(init, media, mp4.mfra(fragments, init.length))],
    ['no index', () => bytesOf(init, media)],
  ])('one second from the end of an hour with %s takes under a twentieth of the file', async (_, build) => {
    const lastRound = (hour.samples.length - 44) * 1024;
    const result = await decodeRemotely(build(), { start: (lastRound + 2000) / 44_100 });
    expectFrames(result, whole, 2000);
    expect(result.sentShare).toBeLessThan(0.05);
  });

  const jittered = withDurations(repeated(opus.packets, 9000), (index) => 960 + [48, -96, 0, 53][index % 4]);
  const rounded = withDurations(repeated(opus.packets, 9000), (index) => (index === 0 ? 1008 : 960));
  test.each([
    ['drifting durations in a table', () => mp4File({ ...opusTrack, samples: jittered })],
    ['drifting durations in fragments', () => fragmentedFile({ ...opusTrack, samples: jittered }, 50)],
    ['durations that were once milliseconds', () => mp4File({ ...opusTrack, samples: rounded })],
    [
      'fragments without times',
      () => fragmentedFile({ ...opusTrack, samples: rounded }, 50, () => ({ startTicks: undefined })),
    ],
    [
      'times that start again',
      () =>
        fragmentedFile({ ...opusTrack, samples: rounded }, 50, (_, index) => ({ startTicks: (index % 93) * 48_000 })),
    ],
    [
      'a lost fragment',
      () =>
        bytesOf(
          init,
          fragments
            .slice(0, 90)
            .toSpliced(20, 1)
            .map(({ bytes }) => bytes),
        ),
    ],
  ])('seeks are exact with %s', async (_, build) => {
    await expectExactSeeks(build(), [170.01, 30.5, 99.999, 3, 179]);
  });
});
