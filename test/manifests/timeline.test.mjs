// Joins, holes and seeks, in packagings that are built here.
import { decode, decodeStream } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { delay } from '../support/codec.mjs';
import {
  adtsFrames,
  decodeSource,
  entriesOf,
  expectRanges,
  expectSameAudio,
  framesOf,
  inGroups,
  joined,
  opened,
  PACKET_SECONDS,
  packed,
  playlist,
  RATE,
  serveSite,
  straddlingSegments,
  textOf,
} from './support.mjs';

const FRAMES = await adtsFrames(6000);
const whole = await decode(joined(FRAMES));
const WRAP_SECONDS = 2 ** 33 / 90_000;
const packedSegments = (stampOf = (seconds) => seconds + 10) =>
  inGroups(FRAMES, 100).map((frames, index) => packed(frames, stampOf(100 * index * PACKET_SECONDS, index)));

async function siteOf(segments, seconds, change = (entries) => entries) {
  const entries = change(segments.map((_, index) => [index, seconds]));
  const site = await serveSite({ ...segments, index: playlist(entries) });
  return { site, stream: await opened(site.at('index'), { retries: 0 }) };
}

describe.each([
  ['frames that straddle transport segments', straddlingSegments(FRAMES, 60, 1.4), 2.322],
  ['a transport clock that wraps', straddlingSegments(FRAMES, 60, WRAP_SECONDS - 50), 2.322],
  ['packed audio whose clock wraps', packedSegments((seconds) => WRAP_SECONDS - 50 + seconds), 2.322],
  ['durations in whole seconds', packedSegments(), 2],
  ['no stamps, but exact durations', inGroups(FRAMES, 100).map(joined), 2.321995],
])('with %s', (_, segments, seconds) => {
  test('nothing is lost at a join, on one thread or several', async () => {
    const { stream } = await siteOf(segments, seconds);
    for (const threads of [0, 2]) expectSameAudio(await decode(stream, { threads, strict: true }), whole, 2 ** -15);
  });

  test.each([30.1, 69.6, 110.3, 139])('a range at %d s is exact, and fetches few segments', async (start) => {
    const { site, stream } = await siteOf(segments, seconds);
    site.paths.length = 0;
    await expectRanges(stream, whole, [start], { strict: true });
    expect(site.paths.length, `${site.paths}`).toBeLessThanOrEqual(seconds === 2 ? 4 : 2);
  });
});

test.each([
  ['stamps that begin again in each segment', packedSegments(() => 1), 2.322],
  ['no stamps, and rounded durations', inGroups(FRAMES, 100).map(joined), 2.3],
])('with %s, a range is counted out', async (_, segments, seconds) => {
  const { site, stream } = await siteOf(segments, seconds);
  await expectRanges(stream, whole, [21.7]);
  site.paths.length = 0;
  expect((await decode(stream, { start: 100, end: 101, exactSeek: false })).frameCount).toBe(RATE);
  expect(site.paths.length).toBeLessThanOrEqual(3);
});

test('only a few segments are fetched ahead of a consumer, and none after it leaves', async () => {
  const { site, stream } = await siteOf(packedSegments(), 2.322);
  for await (const _chunk of decodeStream(stream, { threads: 1 })) {
    await delay(300);
    break;
  }
  const count = site.paths.length;
  expect(count).toBeGreaterThan(4);
  expect(count).toBeLessThan(20);
  await delay(100);
  expect(site.paths.length).toBe(count);
});

describe('a segment with no audio', () => {
  const expectHole = (audio) => {
    expect(audio.frameCount).toBe(whole.frameCount);
    expectSameAudio(framesOf(audio, 0, 300 * 1024), framesOf(whole, 0, 300 * 1024), 2 ** -15);
    expect(framesOf(audio, 320 * 1024, 400 * 1024).channelData[0].every((sample) => sample === 0)).toBe(true);
    expectSameAudio(framesOf(audio, 402 * 1024), framesOf(whole, 402 * 1024), 2 ** -15);
  };

  test('is a gap if the playlist says so', async () => {
    const { site, stream } = await siteOf(packedSegments(), 2.322, (all) => all.toSpliced(3, 0, '#EXT-X-GAP'));
    const audio = await decode(stream, { strict: true });
    expectHole(audio);
    expect(audio.warnings).toMatchObject([{ code: 'GAP', time: expect.closeTo(300 * PACKET_SECONDS) }]);
    expect(site.paths).not.toContain('3');
    await expectRanges(stream, audio, [8, 9.5, 50]);
  });

  test('is closed up, with a warning, if the gap is too long to fill', async () => {
    const withGaps = (all) =>
      all.flatMap((entry, index) => (index >= 3 && index < 33 ? ['#EXT-X-GAP', entry] : [entry]));
    const { stream } = await siteOf(packedSegments(), 2.322, withGaps);
    const expected = await decode(joined(FRAMES.toSpliced(300, 3000)));
    await expectRanges(stream, expected, [20]);
    const audio = await decode(stream);
    expectSameAudio(audio, expected, 2 ** -15);
    expect(audio.warnings).toMatchObject([{ message: expect.stringContaining('gapSeconds') }]);
  });

  test('fails the read if it is one of twenty in a row', async () => {
    const { stream } = await siteOf(packedSegments().fill('Sorry', 3, 23), 2.322);
    await expect(decode(stream)).rejects.toThrow('20 segments in a row');
  });

  test('is damage if it is a web page', async () => {
    const { stream } = await siteOf(packedSegments().with(3, '<html>Sorry</html>'), 2.322);
    const audio = await decode(stream);
    expectHole(audio);
    expect(audio.warnings).toMatchObject([{ code: 'DAMAGED_CONTAINER', message: expect.stringContaining('web page') }]);
    await expect(decode(stream, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });

  test('fails a recording if it is missing', async () => {
    const { stream } = await siteOf(packedSegments().with(3, { status: 404 }), 2.322);
    await expect(decode(stream)).rejects.toMatchObject({ code: 'IO', message: expect.stringContaining('404') });
    await expectRanges(stream, whole, [50]);
  });
});

/** The samples of the first channel, in runs of one format. */
async function runsOf(stream) {
  const runs = [];
  for await (const { data, frameCount, sampleRate } of decodeStream(stream, {
    sampleFormat: 'f32-planar',
    strict: true,
  })) {
    if (runs.at(-1)?.sampleRate !== sampleRate) runs.push({ sampleRate, parts: [] });
    runs.at(-1).parts.push(Buffer.from(data.slice(0, frameCount).buffer));
  }
  return runs.map(({ sampleRate, parts }) => {
    const samples = new Float32Array(joined(parts).buffer);
    return { sampleRate, frameCount: samples.length, channelData: [samples] };
  });
}

async function expectParts(url, sources) {
  const runs = await runsOf(await opened(url));
  expect(runs).toHaveLength(sources.length);
  for (const [index, source] of sources.entries()) {
    expectSameAudio(runs[index], { ...source, channelData: source.channelData.slice(0, 1) });
  }
  const converted = await decode(await opened(url));
  expect(converted.warnings).toMatchObject([{ code: 'FORMAT_CHANGED' }]);
  // Each from a stream that has read nothing yet.
  const options = { sampleRate: RATE, channelCount: 2 };
  for (const start of [3.4, 4.8, 7.5]) await expectRanges(await opened(url), converted, [start], options);
}

test('a discontinuity may change the format and the container', async () => {
  const parts = [entriesOf('shaka-packed', 'aac'), entriesOf('ffmpeg-other'), entriesOf('shaka-renditions', 'low')];
  const site = await serveSite({
    index: playlist(parts.flatMap((part) => ['#EXT-X-DISCONTINUITY', ...part]).slice(1)),
  });
  const sources = [['high.m4a', { gapless: false }], ['other.m4a', { gapless: false }], ['low.m4a']];
  await expectParts(site.at('index'), await Promise.all(sources.map((source) => decodeSource(...source))));
});

test('a representation may be a plain file, with no index', async () => {
  const file = '<Representation id="a"><BaseURL>high.m4a</BaseURL></Representation>';
  const index = `<MPD mediaPresentationDuration="PT3.5S"><Period><AdaptationSet mimeType="audio/mp4">${file}</AdaptationSet></Period></MPD>`;
  const site = await serveSite({ index });
  const stream = await opened(site.at('index'));
  const expected = await decodeSource('high.m4a');
  expectSameAudio(await decode(stream), expected);
  await expectRanges(stream, expected, [2.2]);
  expect(site.paths).toEqual(['index', 'high.m4a']);
});

describe('periods', () => {
  const representations = textOf('shaka-renditions/index.mpd').match(/<Representation.*?<\/Representation>/gs);
  const representation = (name) => representations.find((text) => text.includes(`"${name}.mp4"`));
  const period = (attributes, text) =>
    `<Period ${attributes}><AdaptationSet contentType="audio">${text}</AdaptationSet></Period>`;
  const siteOfPeriods = (...periods) =>
    serveSite({ index: `<MPD><BaseURL>shaka-renditions/</BaseURL>${periods.join('')}</MPD>` });

  test('follow one another, each with its own trims and format', async () => {
    const site = await siteOfPeriods(
      period('duration="PT3.5S"', representation('high')),
      period('', representation('other')),
      period('start="PT6S"', representation('low')),
    );
    await expectParts(
      site.at('index'),
      await Promise.all(['high', 'other', 'low'].map((name) => decodeSource(`${name}.m4a`))),
    );
  });

  test('that cut one recording within a segment give it back whole', async () => {
    const resumed = representation('high').replace(
      '<SegmentTemplate',
      '<SegmentTemplate presentationTimeOffset="66150"',
    );
    const site = await siteOfPeriods(period('', representation('high')), period('start="PT1.5S"', resumed));
    const expected = await decodeSource('high.m4a');
    expectSameAudio(await decode(await opened(site.at('index')), { strict: true }), expected);
    for (const start of [1.4, 1.52, 2.9]) await expectRanges(await opened(site.at('index')), expected, [start]);
  });

  test('with time between them have a gap', async () => {
    const site = await siteOfPeriods(
      period('', representation('high')),
      period('start="PT5S"', representation('high')),
    );
    const audio = await decode(await opened(site.at('index')));
    expect(audio.warnings).toMatchObject([{ code: 'GAP', time: 3.5 }]);
    expectSameAudio(framesOf(audio, 5 * RATE), await decodeSource('high.m4a'));
  });
});
