import { decode, openAudio, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { audioStream, aviParts, VIDEO_STREAM } from '../support/avi-builder.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { bytesOf, cutUp, sizeOf, sparseSource, text } from '../support/sparse-file.mjs';
import { expectRange, expectRightOrSilent, offsetOf, pcmOf, randomBytes } from './interleaved-support.mjs';
import { decodeBothWays, expectFrames, framesFromLiveInput, repeated, takeApart } from './stamped-support.mjs';
import { codesOf, inChunks, join, maxDifference } from './stream-support.mjs';

const RATE = 8000;
const PCM = audioStream({ sampleRate: RATE, channelCount: 1 });
const SAMPLES = randomBytes(80 * 1600);
const SOUND = pcmOf(SAMPLES);

/** Each piece of audio follows a picture. */
const withVideo = (pieces, picture = randomBytes(701, 9)) =>
  pieces.flatMap((piece) => [
    [0, picture],
    [1, piece],
  ]);
const partsOf = (stream, chunks, options) => aviParts({ streams: [VIDEO_STREAM, stream], riffs: [chunks], ...options });
const pcmFile = (options) => bytesOf(partsOf(PCM, withVideo(cutUp(SAMPLES, () => 1600)), options));
const dataOf = ({ packets }) => packets.map(({ data }) => data);

describe('layouts', () => {
  const uneven = withVideo(cutUp(SAMPLES, (index) => [1601, 0, 333, 4000][index % 4]));
  const padded = uneven.flatMap((chunk, index) => (index % 7 ? [chunk] : [['JUNK', 13], ['gps ', 20], chunk]));
  test.each([
    ['relative offsets', uneven, {}],
    ['absolute offsets', uneven, { index: 'absolute' }],
    ['an OpenDML index', uneven, { index: 'opendml' }],
    ['no index', uneven, { index: 'none' }],
    ['rec lists', uneven, { inRecords: true }],
    ['padding and private chunks', padded, {}],
    ['sizes of 0', uneven, { index: 'none', isUnfinished: true }],
    ['odd chunks without their padding', uneven, { index: 'none', isPadded: false }],
    ['all video before all audio', uneven.toSorted(([a], [b]) => a - b), {}],
  ])('a file with %s decodes, whole and in ranges', async (_, chunks, options) => {
    const parts = partsOf(PCM, chunks, options);
    expectFrames(await decodeBothWays(bytesOf(parts), { strict: true }), SOUND);
    for (const share of [0.1, 0.9, 0.999]) await expectRange(parts, SOUND, RATE, share, { strict: true });
    await expect(decode(bytesOf(parts), { start: 100 })).rejects.toThrow('end of the audio at 8.000 s');
  });

  test('bytes after the file are no damage, but a second file is not passed in silence', async () => {
    expectFrames(await decodeBothWays(join(pcmFile(), randomBytes(999)), { strict: true }), SOUND);
    const joined = await decodeBothWays(join(pcmFile(), pcmFile()));
    expectFrames(joined, SOUND);
    expect(joined.warnings[0].message).toContain('second AVI file');
  });

  test('a live input is decoded as it comes', async () => {
    expect(await framesFromLiveInput(pcmFile())).toBe(SOUND.frameCount);
  });

  test('an open file serves both of its tracks at once', async () => {
    const other = randomBytes(SAMPLES.length, 2);
    const chunks = cutUp(SAMPLES, () => 1600).flatMap((piece, at) => [
      [0, piece],
      [1, other.subarray(at * 1600, at * 1600 + 1600)],
    ]);
    const file = await openAudio(bytesOf(aviParts({ streams: [PCM, PCM], riffs: [chunks] })));
    const ranges = [0, 1].flatMap((track) => [7, 1, 5].map((start) => ({ track, start, end: start + 1 })));
    const results = await Promise.all(ranges.map((range) => decode(file, range)));
    for (const [at, { track, start, end }] of ranges.entries()) {
      expectFrames(results[at], track ? pcmOf(other) : SOUND, start * RATE, end * RATE);
    }
    await file.close();
  });

  test('OpenDML past 4 GiB decodes without its video being read', async () => {
    const samples = randomBytes(1000 * 1600);
    const chunks = withVideo(
      cutUp(samples, () => 1600),
      5_000_001,
    );
    const riffs = [0, 1, 2, 3, 4].map((at) => chunks.slice(at * 400, at * 400 + 400));
    const parts = aviParts({ streams: [VIDEO_STREAM, PCM], riffs, index: 'opendml' });
    const source = sparseSource(parts);
    expect(source.size).toBeGreaterThan(2 ** 32);
    expectFrames(await decode(source, { strict: true }), pcmOf(samples));
    expect(source.readBytes).toBeLessThan(2 * samples.length);
    for (const share of [0.3, 0.95]) {
      expect(await expectRange(parts, pcmOf(samples), RATE, share, { strict: true })).toBeLessThan(100_000);
    }
    const cut = await decode(sparseSource(parts.slice(0, 4)));
    expect([cut.frameCount, codesOf(cut)]).toEqual([800 * 800, ['TRUNCATED']]);
  });

  test('an index with a wrong size does not move a range', async () => {
    const bytes = pcmFile();
    bytes[offsetOf(bytes, '01wb', 80 + 10) + 12] -= 2;
    await expectRange([bytes], SOUND, RATE, 0.9, { strict: true });
  });
});

describe('coded audio', async () => {
  const stereo = { sampleRate: 44_100, channelCount: 2, bits: 0 };
  const mp3 = repeated(dataOf(await takeApart(fixtureBytes('video/mp3-vbr.avi'))), 1500);
  const mp3Stream = audioStream({ ...stereo, tag: 0x55, scale: 1152 });
  const vbr = await decode(join(...mp3));

  test('MP3 with a frame in each chunk is sought by the index', async () => {
    const parts = partsOf(mp3Stream, withVideo(mp3, 20_000));
    expectFrames(await decode(sparseSource(parts), { strict: true }), vbr);
    expect(await expectRange(parts, vbr, 44_100, 0.9)).toBeLessThan(sizeOf(mp3) / 2);
    await expectRange(parts, vbr, 44_100, 0.9999);
  });

  test.each([
    ['as a chunk for each frame', {}],
    ['as a constant bit rate', { scale: 1, rate: 16_000, unitBytes: 1 }],
  ])('MP3 at a variable rate whose frames straddle chunks decodes, though stated %s', async (_, header) => {
    const parts = partsOf({ ...mp3Stream, ...header }, withVideo(cutUp(join(...mp3), (index) => 900 + (index % 5))));
    expectFrames(await decode(inChunks(bytesOf(parts), 5000), { strict: true }), vbr);
    await expectRange(parts, vbr, 44_100, 0.9);
  });

  test('a constant bit rate is sought by arithmetic', async () => {
    // 48 kHz at 64 kbit/s has no padding. Only the lowest subbands have bits.
    const frames = Array.from({ length: 4000 }, (_, at) =>
      join(
        [0xff, 0xfd, 0x44, 0xc0],
        randomBytes(2, at),
        new Uint8Array(9),
        randomBytes(177, at).map((byte) => byte & 0x3f),
      ),
    );
    const stream = audioStream({ tag: 0x50, sampleRate: 48_000, channelCount: 1, bits: 0, rate: 8000, unitBytes: 1 });
    const parts = partsOf(
      stream,
      withVideo(
        cutUp(join(...frames), () => 333),
        20_000,
      ),
    );
    const whole = await decode(join(...frames));
    expect(whole.channelData[0].some((sample) => sample !== 0)).toBe(true);
    expect(await expectRange(parts, whole, 48_000, 0.9)).toBeLessThan(sizeOf(frames) / 2);
  });

  test('MP3 that begins too late to be seen at the opening decodes', async () => {
    const stream = audioStream({ sampleRate: 22_050, channelCount: 1, bits: 0, tag: 0x55 });
    const bytes = bytesOf(partsOf(stream, [[0, 5_000_000], ...withVideo(mp3.slice(0, 50))]));
    for (const source of [bytes, inChunks(bytes, 65_536)]) {
      expectFrames(await decode(source, { strict: true }), await decode(join(...mp3.slice(0, 50))));
    }
  });

  const aac = await takeApart(fixtureBytes('video/aac.flv'));
  const aacStream = (tag, extension = aac.format.codecConfig) =>
    audioStream({ ...stereo, tag, scale: 1024, extension });

  test.each([0xff, 0x706d, 0x1600])('AAC under the tag %i decodes, raw or as ADTS', async (tag) => {
    const raw = bytesOf(partsOf(aacStream(tag), withVideo(dataOf(aac))));
    expectFrames(await decodeBothWays(raw, { strict: true }), await decode(fixtureBytes('video/aac.flv')));
    const adts = fixtureBytes('raw/stereo.aac');
    const framed = bytesOf(partsOf(aacStream(tag, []), withVideo(cutUp(adts, () => 500))));
    expectFrames(await decodeBothWays(framed, { strict: true }), await decode(adts));
  });

  test.each([
    ['MP3', mp3Stream, mp3.slice(0, 400)],
    ['AAC', aacStream(0xff), repeated(dataOf(aac), 400)],
  ])('%s keeps its timeline over lost chunks, whole and in ranges', async (_, stream, packets) => {
    const bytes = bytesOf(partsOf(stream, withVideo(packets)));
    const whole = await decode(bytes);
    bytes.fill(0x55, offsetOf(bytes, '01wb', 50), offsetOf(bytes, '01wb', 57) + 20);
    const result = await decode(bytes);
    expect([result.frameCount, codesOf(result)]).toEqual([whole.frameCount, ['DAMAGED_CONTAINER']]);
    expect(maxDifference(result, whole, { start: 70 * 1152 })).toBe(0);
    await expectRange([bytes], whole, 44_100, 0.9, { strict: true });
    expect(codesOf(await decode(bytes.subarray(0, 30_000)))).toEqual(['TRUNCATED']);
  });
});

test.each([
  ['frames', 8, 100],
  ['chunks', 0, 1000],
])('MP2 whose first %s are damaged does not begin late in silence', async (_, start, end) => {
  const bytes = fixtureBytes('video/mp2.avi');
  const whole = await decode(bytes);
  const first = offsetOf(bytes, '01wb', 1);
  const result = await decode(bytes.fill(0x55, first + start, first + end));
  expect([result.frameCount, codesOf(result)]).toEqual([whole.frameCount, ['DAMAGED_CONTAINER']]);
});

describe('damage', () => {
  const at = (bytes, id) => offsetOf(bytes, id, 30);
  test.each([
    ["an audio chunk's header", (bytes) => bytes.fill(0, at(bytes, '01wb'), at(bytes, '01wb') + 8)],
    ["an audio chunk's name", (bytes) => bytes.set(text('xxxx'), at(bytes, '01wb'))],
    ["an audio chunk's number", (bytes) => bytes.set(text('03'), at(bytes, '01wb'))],
    ['the size of an audio chunk, a little', (bytes) => bytes.set([7], at(bytes, '01wb') + 5)],
    ['the size of an audio chunk, a lot', (bytes) => bytes.set([0x40], at(bytes, '01wb') + 7)],
    ['the size of a picture', (bytes) => bytes.set([0x40], at(bytes, '00dc') + 7)],
    ['several chunks', (bytes) => bytes.fill(0, at(bytes, '01wb'), at(bytes, '01wb') + 7000)],
  ])('to %s costs no more than that, with an index or without', async (_, damage) => {
    for (const index of ['relative', 'none']) {
      const bytes = pcmFile({ index });
      damage(bytes);
      for (const source of [bytes, inChunks(bytes, 211)]) {
        const result = await decode(source);
        expect(codesOf(result)).toEqual(['DAMAGED_CONTAINER']);
        expect(expectRightOrSilent(result, SOUND)).toBeLessThanOrEqual(4 * 800);
      }
      for (const share of [0.37, 0.39, 0.9]) await expectRange([bytes], await decode(bytes), RATE, share);
    }
  });

  test('the entries of an index without its header are not taken for chunks', async () => {
    const bytes = bytesOf(aviParts({ streams: [PCM], riffs: [cutUp(SAMPLES, () => 1600).map((piece) => [0, piece])] }));
    const start = offsetOf(bytes, 'idx1', 0);
    // The flag of a key frame stands where a chunk has its size.
    for (let entry = start + 8; entry < bytes.length; entry += 16) bytes[entry + 4] = 0x10;
    expectFrames(await decodeBothWays(bytes.fill(0, start, start + 8)), SOUND);
  });

  test('a flood of false headers is read about once', async () => {
    const bytes = pcmFile({ index: 'none', isUnfinished: true });
    const flood = Buffer.alloc(500_000, text('!01wb\x01\0\x02\0'));
    const source = sparseSource([bytes, flood]);
    expect(codesOf(await decode(source))).toContain('DAMAGED_CONTAINER');
    expect(source.readBytes).toBeLessThan(5 * source.size);
  });

  test('a hole in unsigned samples is silent', async () => {
    const stream = audioStream({ sampleRate: RATE, channelCount: 1, bits: 8 });
    const bytes = bytesOf(partsOf(stream, withVideo(cutUp(SAMPLES, () => 1600))));
    const whole = await decode(bytes);
    bytes.fill(0, at(bytes, '01wb'), at(bytes, '01wb') + 8);
    expect(expectRightOrSilent(await decode(bytes), whole)).toBeGreaterThan(1500);
  });

  test('video is not taken for audio where bytes were taken out', async () => {
    const silence = cutUp(new Uint8Array(SAMPLES.length), () => 1600);
    const bytes = bytesOf(partsOf(PCM, withVideo(silence, randomBytes(5000))));
    const result = await decodeBothWays(
      join(bytes.subarray(0, at(bytes, '01wb') + 500), bytes.subarray(at(bytes, '01wb') + 2000)),
    );
    expect(codesOf(result)).toEqual(['DAMAGED_CONTAINER']);
    expect(result.channelData[0].some((sample) => sample !== 0)).toBe(false);
  });

  test.each([
    ['in an audio chunk', 8 + 100, 50],
    ['in a header', 3, 0],
    ['between chunks', 0, 0],
    ['in a picture', -100, 0],
  ])('a file cut %s gives what it has, and probe agrees', async (_, shift, extraFrames) => {
    const bytes = pcmFile().subarray(0, at(pcmFile(), '01wb') + shift);
    const result = await decodeBothWays(bytes);
    expectFrames(result, SOUND, 0, 30 * 800 + extraFrames);
    expect(codesOf(result)).toEqual(['TRUNCATED']);
    expect((await probe(bytes)).tracks[0].frameCount).toBe(result.frameCount);
    expect((await probe(sparseSource([bytes]))).tracks[0].durationIsExact).toBe(false);
  });
});

test.each([
  ['Type 1 DV', { ...VIDEO_STREAM, type: 'iavs' }, /type-1-dv/],
  ['WMA', audioStream({ tag: 0x161, sampleRate: RATE, channelCount: 1 }), /wma/],
])('%s is refused by name', async (_, stream, name) => {
  const bytes = bytesOf(aviParts({ streams: [stream], riffs: [[[0, 1000]]] }));
  await expect(decode(bytes)).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringMatching(name) });
});
