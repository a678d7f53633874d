import { decode, decodeStream, openDemuxer, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { maxDifference } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import {
  joinPages,
  PageFlag,
  renumber,
  shiftGranules,
  spanPages,
  splitPages,
  writePage,
} from '../support/ogg-pages.mjs';
import { snrDb, speakerToneHz, toneAmplitude } from '../support/signals.mjs';

const CODECS = [
  ['Vorbis', 'ogg/stereo.ogg'],
  ['Opus', 'ogg/stereo.opus'],
  ['FLAC', 'ogg/mono-8k.oga'],
];
const PADDED_CODECS = CODECS.slice(0, 2);

const pagesOf = (name) => splitPages(fixtureBytes(name));
const firstAudioPage = (pages) => pages.findIndex((page) => page.granule > 0);
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const lengthOf = async (bytes) => (await probe(bytes)).tracks[0].frameCount;

async function* streamOf(bytes) {
  for (let start = 0; start < bytes.length; start += 777) yield bytes.subarray(start, start + 777);
}

/** `toEqual` is slow on long arrays. */
function expectIdentical(actual, expected) {
  expect(actual.length).toBe(expected.length);
  expect(actual.findIndex((sample, frame) => sample !== expected[frame])).toBe(-1);
}

async function expectSameAudio(bytes, name) {
  const expected = await decode(fixtureBytes(name));
  for (const source of [bytes, streamOf(bytes)]) {
    const { channelData, warnings } = await decode(source);
    expect(warnings).toEqual([]);
    for (const [channel, samples] of expected.channelData.entries()) expectIdentical(channelData[channel], samples);
  }
  expect(await lengthOf(bytes)).toBe(expected.frameCount);
}

/** Compares a range of `bytes` with the same slice of `whole`. */
async function expectRange(bytes, whole, startFrame, endFrame) {
  const range = await decode(bytes, { start: startFrame / whole.sampleRate, end: endFrame / whole.sampleRate });
  expect(range.frameCount).toBe(endFrame - startFrame);
  expect(snrDb(range.channelData[0], whole.channelData[0].subarray(startFrame, endFrame))).toBeGreaterThan(50);
}

describe.each(CODECS)('%s in Ogg', (_, name) => {
  const { frameCount, sampleRate } = fixture(name);

  test('joins packets that span pages, after a seek too', async () => {
    const pages = spanPages(pagesOf(name));
    expect(pages.filter((page) => page.granule === -1).length).toBeGreaterThan(1);
    await expectSameAudio(joinPages(pages), name);
    await expectRange(joinPages(pages), await decode(fixtureBytes(name)), frameCount - 900, frameCount);
  });

  test('starts at frame 0 when joined late, as a radio stream is', async () => {
    const pages = pagesOf(name);
    const late = shiftGranules(pages, () => 2 ** 33 + 7).map((page, index) =>
      index >= firstAudioPage(pages) ? { ...page, sequence: page.sequence + 5000 } : page,
    );
    await expectSameAudio(joinPages(late), name);
    await expectRange(joinPages(late), await decode(fixtureBytes(name)), frameCount - 2000, frameCount - 100);
  });

  test.each([
    ['the first page of audio', (pages) => firstAudioPage(pages)],
    ['a page in the middle', (pages) => firstAudioPage(pages) + 2],
    ['the last page but one', (pages) => pages.length - 2],
  ])('keeps the timeline when %s fails its checksum', async (_, pick) => {
    const pages = pagesOf(name);
    const written = pages.map(writePage);
    const index = pick(pages);
    written[index][written[index].length - 1] ^= 1;
    const bytes = Buffer.concat(written);
    const [result, clean] = [await decode(bytes), await decode(fixtureBytes(name))];

    expect(result.frameCount).toBe(frameCount);
    expect(await lengthOf(bytes)).toBe(frameCount);
    const warning = result.warnings.find(({ code }) => code === 'DAMAGED_CONTAINER');
    expect(warning.time).toBeCloseTo(pages[index - 1].granule / sampleRate, 1);
    if (index < pages.length - 2) {
      const tail = ({ channelData }) => channelData[0].subarray(-frameCount / 8);
      expect(snrDb(tail(result), tail(clean))).toBeGreaterThan(40);
    }
    await expect(decode(bytes, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });

  test('reports a page that is simply absent', async () => {
    const pages = pagesOf(name);
    const result = await decode(joinPages(pages.toSpliced(firstAudioPage(pages) + 2, 1)));
    expect(result.frameCount).toBe(frameCount);
    expect(result.warnings[0]).toMatchObject({
      code: 'DAMAGED_CONTAINER',
      message: expect.stringContaining('missing'),
    });
  });

  test('passes over junk between pages, false headers included', async () => {
    const junk = Buffer.concat([Buffer.from('OgOggS\0'), Buffer.alloc(300, 0xff)]);
    const result = await decode(Buffer.concat(pagesOf(name).map(writePage).toSpliced(5, 0, junk)));
    expectIdentical(result.channelData[0], (await decode(fixtureBytes(name))).channelData[0]);
    expect(result.warnings).toMatchObject([{ message: expect.stringContaining(`${junk.length} bytes`) }]);
  });

  test('gives the whole pages of a cut file, and says if a page is cut', async () => {
    const whole = await decode(fixtureBytes(name));
    for (const [bytes, codes] of [
      [joinPages(pagesOf(name).slice(0, -3)), []], // As a live recording ends.
      [joinPages(pagesOf(name).slice(0, -2)).subarray(0, -9), ['TRUNCATED']],
    ]) {
      const result = await decode(bytes);
      expect(codesOf(result)).toEqual(codes);
      expect(result.frameCount).toBeGreaterThan(frameCount / 2);
      expect(result.frameCount).toBe(await lengthOf(bytes));
      expectIdentical(result.channelData[0], whole.channelData[0].subarray(0, result.frameCount));
    }
  });

  test('ignores a tag after the last page', async () => {
    await expectSameAudio(Buffer.concat([fixtureBytes(name), Buffer.from('TAG'.padEnd(128, 'O'))]), name);
  });

  test('decodes while a live input is still open', async () => {
    let hasOutput;
    const firstOutput = new Promise((resolve) => {
      hasOutput = resolve;
    });
    async function* live() {
      yield joinPages(pagesOf(name).slice(0, 5));
      await firstOutput;
      yield joinPages(pagesOf(name).slice(5));
    }
    let total = 0;
    for await (const chunk of decodeStream(live())) {
      hasOutput();
      total += chunk.frameCount;
    }
    expect(total).toBe(frameCount);
  });
});

describe('granule positions', () => {
  test.each(PADDED_CODECS)('rounded by a remuxer do not move %s', async (_, name) => {
    const pages = pagesOf(name);
    const isInner = (index) => index > firstAudioPage(pages) && index < pages.length - 1;
    const bytes = joinPages(shiftGranules(pages, (index) => (isInner(index) ? [21, -17][index % 2] : 0)));
    await expectSameAudio(bytes, name);
    await expectRange(bytes, await decode(bytes), 45_000, 47_000);
  });

  test.each(PADDED_CODECS)('trim nothing from %s with gapless off', async (_, name) => {
    const [trimmed, raw] = [await decode(fixtureBytes(name)), await decode(fixtureBytes(name), { gapless: false })];
    const primingFrames = name.endsWith('opus') ? 312 : 0;
    expect(raw.frameCount).toBeGreaterThan(trimmed.frameCount + primingFrames);
    expectIdentical(
      raw.channelData[0].subarray(primingFrames, primingFrames + trimmed.frameCount),
      trimmed.channelData[0],
    );
  });

  test('trim the start of Vorbis, by more than a packet', async () => {
    const whole = await decode(fixtureBytes('ogg/stereo.ogg'));
    const bytes = joinPages(shiftGranules(pagesOf('ogg/stereo.ogg'), () => -2345));
    expectIdentical((await decode(bytes)).channelData[0], whole.channelData[0].subarray(2345));
    expect(await lengthOf(bytes)).toBe(whole.frameCount - 2345);
  });

  test('that jump ahead leave a hole of that length, unless it is over the limit', async () => {
    const { frameCount } = fixture('ogg/stereo.opus');
    const jumping = (frames) =>
      joinPages(shiftGranules(pagesOf('ogg/stereo.opus'), (index) => (index > 5 ? frames : 0)));
    expect((await decode(jumping(96_000))).frameCount).toBe(frameCount + 96_000);
    const closed = await decode(streamOf(jumping(48_000 * 36_000)));
    expect(closed.frameCount).toBe(frameCount);
    expect(closed.warnings[0].message).toContain('gapSeconds');
  });
});

describe('the Opus header', () => {
  function withHeader(edit) {
    const pages = pagesOf('ogg/stereo.opus');
    edit(pages[0].segments[0]);
    return joinPages(pages);
  }

  test('may skip more than a page', async () => {
    const whole = await decode(fixtureBytes('ogg/stereo.opus'));
    const { channelData } = await decode(withHeader((head) => head.writeUInt16LE(312 + 7000, 10)));
    expectIdentical(channelData[0], whole.channelData[0].subarray(7000));
  });

  test('scales the output by its gain', async () => {
    const [whole] = (await decode(fixtureBytes('ogg/stereo.opus'))).channelData;
    const { channelData } = await decode(withHeader((head) => head.writeInt16LE(-1536, 16)));
    const expected = whole.map((sample) => sample * 10 ** (-1536 / 5120));
    expect(snrDb(channelData[0], expected)).toBeGreaterThan(80);
  });

  test('of family 255 leaves the channels in their order', async () => {
    const { channelData } = await decode(fixtureBytes('ogg/family-255.opus'));
    const amplitudes = channelData.map((samples, channel) => toneAmplitude(samples, speakerToneHz(channel), 48_000));
    expect(amplitudes).toEqual(Array(6).fill(expect.closeTo(0.3, 1)));
  });

  test('with an impossible mapping is refused', async () => {
    await expect(decode(withHeader((head) => head.writeUInt8(3, 9)))).rejects.toMatchObject({
      code: 'INPUT_DATA_ERROR',
      message: expect.stringContaining('3 channels'),
    });
  });

  test('may be followed by tags of any size', async () => {
    const [head, tags, ...audio] = pagesOf('ogg/stereo.opus');
    const full = Array(255).fill(Buffer.from('OpusTags'.padEnd(255)));
    const picture = Array.from({ length: 9 }, (_, index) => ({
      ...tags,
      flags: index > 0 ? PageFlag.continued : 0,
      granule: -1,
      segments: full,
    }));
    const pages = renumber([head, ...picture, { ...tags, flags: PageFlag.continued }, ...audio]);
    await expectSameAudio(joinPages(pages), 'ogg/stereo.opus');
  });
});

describe('several streams', () => {
  test('lists the audio tracks beside video, and decodes the one that is asked for', async () => {
    const bytes = fixtureBytes('ogg/two-tracks.ogv');
    expect((await probe(bytes)).tracks).toMatchObject([
      { codec: 'vorbis', sampleRate: 8000, frameCount: 8123 },
      { codec: 'opus', sampleRate: 48_000, frameCount: 14_007 },
    ]);
    const sameMusic = await decode(fixtureBytes('ogg/short.opus'));
    for (const source of [bytes, streamOf(bytes)]) {
      const { channelData, frameCount } = await decode(source, { track: 1 });
      expect(frameCount).toBe(14_007);
      expect(snrDb(channelData[0], sameMusic.channelData[0])).toBeGreaterThan(12);
    }
  });

  test.each([
    ['closes the stream', (pages) => pages.with(0, { ...pages[0], flags: PageFlag.first | PageFlag.last })],
    ['is repeated, with the tags', (pages) => [pages[0], pages[1], ...pages]],
  ])('gets past a first page that %s', async (_, edit) => {
    await expectSameAudio(joinPages(edit(pagesOf('ogg/short.opus'))), 'ogg/short.opus');
  });

  test('refuses Speex by name', async () => {
    expect((await probe(fixtureBytes('ogg/speech.spx'))).tracks).toMatchObject([{ codec: 'speex', sampleRate: 8000 }]);
    await expect(decode(fixtureBytes('ogg/speech.spx'))).rejects.toMatchObject({
      code: 'UNSUPPORT',
      message: expect.stringContaining('speex'),
    });
  });

  test('announces a link in another format where it begins', async () => {
    const bytes = Buffer.concat(['ogg/mono-8k.ogg', 'ogg/short.opus'].map(fixtureBytes));
    const starts = [];
    for await (const { sampleRate, channelCount, position } of decodeStream(bytes)) {
      if (starts.at(-1)?.sampleRate !== sampleRate) starts.push({ sampleRate, channelCount, position });
    }
    expect(starts).toEqual([
      { sampleRate: 8000, channelCount: 1, position: 0 },
      { sampleRate: 48_000, channelCount: 2, position: 8123 * 6 },
    ]);
  });

  test.each([
    ['first page', 0],
    ['setup header', 1],
  ])('skips a link that lacks its %s, and says so', async (_, index) => {
    const [sound, broken] = [fixtureBytes('ogg/short.opus'), joinPages(pagesOf('ogg/stereo.ogg').toSpliced(index, 1))];
    const bytes = Buffer.concat([sound, broken, sound]);
    const result = await decode(bytes);
    expect([result.frameCount, await lengthOf(bytes)]).toEqual([2 * 14_007, 2 * 14_007]);
    expect(codesOf(result)).toEqual(['DAMAGED_CONTAINER']);
  });
});

describe('long files', () => {
  const PAGE_FRAMES = 4800;

  /** Opus at 112 kb/s: the fixture's whole pages over and over. */
  function longOpus(seconds, serial) {
    const [head, tags, ...audio] = pagesOf('ogg/stereo.opus');
    const pageCount = (seconds * 48_000) / PAGE_FRAMES;
    const pages = Array.from({ length: pageCount }, (_, index) => ({
      ...audio[index % 7],
      flags: index === pageCount - 1 ? PageFlag.last : 0,
      granule: (index + 1) * PAGE_FRAMES,
    }));
    return joinPages(renumber([head, tags, ...pages]).map((page) => ({ ...page, serial })));
  }

  /** A Blob that counts the bytes read from it. */
  class CountingBlob extends Blob {
    readBytes = 0;
    slice(start, end) {
      const part = super.slice(start, end);
      this.readBytes += part.size;
      return part;
    }
  }

  const CHAINS = [
    ['one link', [[600, 1]]],
    [
      'a chain',
      [
        [250, 1],
        [3, 2],
        [200, 3],
        [147, 4],
      ],
    ],
    [
      'a chain that repeats its serial number',
      [
        [20, 1],
        [380, 1],
        [200, 1],
      ],
    ],
  ];

  test.each(CHAINS)('reads little of %s for its last second', async (_, links) => {
    const blob = new CountingBlob(links.map((link) => longOpus(...link)));
    const frameCount = 600 * 48_000 - 312 * links.length;
    const range = await decode(blob, { start: frameCount / 48_000 - 1 });
    expect(range.frameCount).toBe(48_000);
    expect(blob.readBytes).toBeGreaterThan(0);
    expect(blob.readBytes).toBeLessThan(blob.size * 0.05);
  });

  test('reads little of an hour of SILK for its last second, though its pre-roll is long', async () => {
    const [head, tags, ...audio] = pagesOf('ogg/silk.opus');
    const pages = Array.from({ length: 3600 }, (_, second) => ({
      ...audio[second % 7],
      granule: (second + 1) * 48_000,
    }));
    const blob = new CountingBlob([joinPages(renumber([head, tags, ...pages]))]);
    expect((await decode(blob, { start: 3598, end: 3599 })).frameCount).toBe(48_000);
    expect(blob.readBytes).toBeLessThan(blob.size * 0.05);
  });

  test("SILK's pre-roll goes back to the latest half second of CELT, and no further", async () => {
    const [head, tags, ...celt] = pagesOf('ogg/stereo.opus');
    const silk = pagesOf('ogg/silk.opus').slice(2);
    // Rounds of 0.6 s of CELT and 2 s of SILK.
    const round = [...celt.slice(0, 6).map((page) => [page, PAGE_FRAMES]), [silk[0], 48_000], [silk[1], 48_000]];
    let granule = 0;
    const pages = Array.from({ length: 20 * round.length }, (_, index) => {
      const [page, frameCount] = round[index % round.length];
      granule += frameCount;
      return { ...page, serial: head.serial, granule };
    });
    const bytes = joinPages(renumber([head, tags, ...pages]));
    const [whole] = (await decode(bytes)).channelData;
    const demuxer = await openDemuxer(bytes);
    const roundSeconds = 15 * 2.6;
    for (let tenths = 7; tenths < 26; tenths++) {
      const start = roundSeconds + tenths / 10;
      await demuxer.seek(start);
      const { pts } = (await demuxer.packets()[Symbol.asyncIterator]().next()).value;
      expect(pts / 1e6 - roundSeconds, `from ${start} s`).toSatisfy((lead) => lead > -0.01 && lead < 0.11);
      const [range] = (await decode(bytes, { start, end: start + 0.1 })).channelData;
      const expected = whole.subarray(Math.round(start * 48_000)).subarray(0, 4800);
      expect(maxDifference(range, expected)).toBeLessThanOrEqual(2 ** -10);
    }
    await demuxer.close();
  });

  test.each(CHAINS)('seeks in %s to the packets that reading through gives', async (_, links) => {
    const demuxer = await openDemuxer(Buffer.concat(links.map((link) => longOpus(...link))));
    const sizesByTime = new Map();
    for await (const { pts, data } of demuxer.packets()) sizesByTime.set(pts, data.length);
    for (const seconds of [599, 0.7, 251.9, 19.9, 450, 21, 300]) {
      await demuxer.seek(seconds);
      const { pts, data } = (await demuxer.packets()[Symbol.asyncIterator]().next()).value;
      expect(data.length).toBe(sizesByTime.get(pts));
      expect(seconds - pts / 1e6).toSatisfy((lead) => lead >= 0 && lead < 1);
    }
    await demuxer.close();
  });

  test('gives up on a flood of false page headers', async () => {
    const flood = Buffer.alloc(2 ** 20, Buffer.concat([Buffer.from('OggS\0'), Buffer.alloc(27, 0xff)]));
    await expect(decode(flood)).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });
});
