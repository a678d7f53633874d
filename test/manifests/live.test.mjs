// Playlists that change while they are read.
import { decode, decodeStream, openDemuxer } from 'decant-audio';
import { expect, test } from 'vitest';
import { delay, demux, until } from '../support/codec.mjs';
import { esds, fragment, initSegment, soundEntry } from '../support/mp4-builder.mjs';
import {
  adtsFrames,
  expectRanges,
  expectSameAudio,
  FOLDER,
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
} from './support.mjs';

const FRAMES = await adtsFrames(140);
const SECONDS = 10 * PACKET_SECONDS;
const SEGMENT_FRAMES = 10 * 1024;
const PACKED = inGroups(FRAMES, 10).map((frames, index) => packed(frames, 7 + index * SECONDS));
const decodeFrom = (segmentIndex) => decode(joined(FRAMES.slice(10 * segmentIndex)));

/** Each load of the playlist shows the next of `windows`, each `[first, end]`, and the last ends it. */
function liveSite(segments, windows, tags = []) {
  let loadCount = 0;
  const index = () => {
    const [first, end, number = first] = windows[Math.min(loadCount++, windows.length - 1)];
    const entries = segments.map((_, name) => [name, SECONDS.toFixed(2)]).slice(first, end);
    return playlist([...tags, ...entries], { first: number, ends: loadCount >= windows.length });
  };
  return serveSite({ ...segments, index });
}

/** A reader joins three segments from the end of the playlist as it then is, so that stays put at first. */
const SLIDING = [
  [0, 5],
  [0, 5],
  [0, 5],
  [3, 8],
  [2, 7],
  [6, 11],
  [9, 14],
];

test('a live stream is joined near its end, and followed until it ends', async () => {
  const stream = await opened((await liveSite(PACKED, SLIDING)).at('index'));
  expect([stream.seekable, stream.tracks[0].duration]).toEqual([false, null]);
  expectSameAudio(await decode(stream, { strict: true }), await decodeFrom(2));
});

test('frames may straddle live transport segments', async () => {
  const segments = straddlingSegments(FRAMES, 7, 3);
  const site = await liveSite(segments, [
    [0, 3],
    [0, 3],
    [0, 3],
    [2, 5],
    [4, 7],
  ]);
  expectSameAudio(await decode(await opened(site.at('index')), { strict: true }), await decodeFrom(0));
});

test('sequence numbers may begin again', async () => {
  const site = await liveSite(PACKED, [
    [0, 3, 90],
    [0, 3, 90],
    [0, 3, 90],
    [3, 6, 0],
    [5, 14, 2],
  ]);
  expectSameAudio(await decode(await opened(site.at('index')), { strict: true }), await decodeFrom(0));
});

test.each([
  ['is not found', PACKED.with(7, { status: 404 }), SLIDING],
  ['fails', PACKED.with(7, { status: 500 }), SLIDING],
  [
    'leaves the playlist unseen',
    PACKED,
    [
      [0, 5],
      [0, 5],
      [0, 5],
      [2, 7],
      [8, 14],
    ],
  ],
])('a live segment that %s is a hole of its length, with a warning', async (_, segments, windows) => {
  const audio = await decode(await opened((await liveSite(segments, windows)).at('index'), { retries: 0 }));
  const expected = await decodeFrom(2);
  expect(audio.warnings).toMatchObject([{ code: 'DAMAGED_CONTAINER', time: expect.closeTo(5 * SECONDS) }]);
  expectSameAudio(framesOf(audio, 0, 5 * SEGMENT_FRAMES), framesOf(expected, 0, 5 * SEGMENT_FRAMES));
  expectSameAudio(framesOf(audio, 6.2 * SEGMENT_FRAMES), framesOf(expected, 6.2 * SEGMENT_FRAMES), 2 ** -15);
});

test('an event is read from its start, and can be sought in as it grows', async () => {
  const site = await liveSite(
    PACKED,
    [
      [0, 6],
      [0, 9],
      [0, 14],
    ],
    ['#EXT-X-PLAYLIST-TYPE:EVENT'],
  );
  const stream = await opened(site.at('index'));
  expect([stream.seekable, stream.tracks[0].duration]).toEqual([true, null]);
  const expected = await decodeFrom(0);
  await expectRanges(stream, expected, [0.8, 2.6]);
  expectSameAudio(await decode(stream, { strict: true }), expected);
});

test.each(['close', 'the signal of the stream', 'the signal of the read'])(
  '%s ends a wait, and all requests',
  async (way) => {
    const site = await serveSite({ ...PACKED, index: playlist([[0, 0.1]], { ends: false }) });
    const stopping = new AbortController();
    const stream = await opened(site.at('index'), way.endsWith('stream') ? { signal: stopping.signal } : {});
    const decoding = decode(stream, way.endsWith('read') ? { signal: stopping.signal } : {}).catch((error) => error);
    await until(() => site.paths.length > 3);
    stopping.abort();
    if (way === 'close') await stream.close();
    expect(await decoding).toMatchObject(way === 'close' ? { code: 'INVALID_STATE' } : { name: 'AbortError' });
    await delay(50);
    const count = site.paths.length;
    await delay(300);
    expect(site.paths.length).toBe(count);
  },
);

test('a seek cuts short a download that stalls', async () => {
  const index = playlist(PACKED.map((_, name) => [name, SECONDS]));
  const site = await serveSite({ ...PACKED.with(5, { content: PACKED[5], stallAtByte: 9 }), index });
  const demuxer = await openDemuxer(await opened(site.at('index')));
  const stalled = demuxer.seek(6.1 * SECONDS);
  await until(() => site.paths.includes('5'));
  await Promise.all([demuxer.seek(12.05 * SECONDS), stalled]);
  const { value } = await demuxer.packets().next();
  expect(value.pts / 1e6).toBeCloseTo(12 * SECONDS - 2 * PACKET_SECONDS);
  await demuxer.close();
  await until(() => site.openCount === 0);
});

const { track, packets } = await demux(`${FOLDER}/high.m4a`);
const samples = packets.slice(0, 140).map(({ data }) => ({ data, duration: 1024 }));
const init = initSegment({ timescale: RATE, entries: [soundEntry('mp4a', track, esds(track.format.codecConfig))] });
const fragments = inGroups(samples, 10).map((group, index) => fragment(group, { startTicks: index * SEGMENT_FRAMES }));
const mpd = (attributes, template) =>
  `<MPD ${attributes}><Period start="PT0S"><AdaptationSet mimeType="audio/mp4"><Representation id="a" bandwidth="1">
    <SegmentTemplate timescale="${RATE}" initialization="init" media="$Number$" ${template}</SegmentTemplate>
  </Representation></AdaptationSet></Period></MPD>`;

test('a live DASH timeline is followed until it is static', async () => {
  let loadCount = 0;
  const index = () => {
    const [first, end] = SLIDING[Math.min(loadCount++, SLIDING.length - 1)];
    const row = `<S t="${first * SEGMENT_FRAMES}" d="${SEGMENT_FRAMES}" r="${end - first - 1}"/>`;
    const type = loadCount < SLIDING.length ? 'type="dynamic" minimumUpdatePeriod="PT0.1S"' : 'type="static"';
    return mpd(type, `startNumber="${first}"><SegmentTimeline>${row}</SegmentTimeline>`);
  };
  const stream = await opened((await serveSite({ ...fragments, init, index })).at('index'));
  expect(stream.seekable).toBe(false);
  expectSameAudio(await decode(stream, { strict: true }), await decodeFrom(2));
});

test('a live period that is announced late repeats nothing', async () => {
  const periodOf = (first, count, start) => {
    const row = `<S t="${first * SEGMENT_FRAMES}" d="${SEGMENT_FRAMES}" r="${count - 1}"/>`;
    const template = `presentationTimeOffset="${start * RATE}" startNumber="${first}"><SegmentTimeline>${row}</SegmentTimeline>`;
    return /<Period.*Period>/s.exec(mpd('', template))[0].replace('PT0S', `PT${start}S`);
  };
  let loadCount = 0;
  const index = () =>
    ++loadCount < 4
      ? `<MPD type="dynamic" minimumUpdatePeriod="PT0.1S">${periodOf(0, 3, 0)}</MPD>`
      : `<MPD>${periodOf(0, 3, 0)}${periodOf(2, 12, 0.6)}</MPD>`;
  const stream = await opened((await serveSite({ ...fragments, init, index })).at('index'));
  expectSameAudio(await decode(stream, { strict: true }), await decodeFrom(0), 2 ** -15);
});

test('numbered DASH segments are asked for when the clock says that they are there', async () => {
  const startMs = Date.now() - 2000;
  const early = [];
  const files = fragments.map((bytes, number) => () => {
    if (Date.now() < startMs + 1000 * (number + 1) * SECONDS) early.push(number);
    return bytes;
  });
  const times = `availabilityStartTime="${new Date(startMs).toISOString()}" mediaPresentationDuration="PT${14 * SECONDS}S"`;
  const index = mpd(`type="dynamic" ${times}`, `startNumber="0" duration="${SEGMENT_FRAMES}">`);
  const stream = await opened((await serveSite({ ...files, init, index })).at('index'));
  let frameCount = 0;
  for await (const chunk of decodeStream(stream, { strict: true })) frameCount += chunk.frameCount;
  const firstIndex = 14 - frameCount / SEGMENT_FRAMES;
  expect(firstIndex).toSatisfy((index) => Number.isInteger(index) && index >= 3 && index <= 11);
  expect(early).toEqual([]);
});
