import { decode, decodeStream, openAudio } from 'decant-audio';
import { expect, onTestFinished, test } from 'vitest';
import { framesOf, id3v2, inChunks, join } from '../containers/stream-support.mjs';
import { bytesOf, le } from '../support/chunk-files.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { joinPages, splitPages } from '../support/ogg-pages.mjs';
import { listen } from '../support/server.mjs';
import { program } from '../support/ts-builder.mjs';

/** From memory and from a pipe alike. */
async function titlesOf(bytes, options) {
  const [titles, piped] = [[], []];
  await decode(bytes, { ...options, strict: true, onMetadata: (metadata) => titles.push(metadata) });
  for await (const _ of decodeStream(inChunks(bytes, 333), {
    ...options,
    onMetadata: (metadata) => piped.push(metadata),
  }));
  if (!options) expect(piped).toEqual(titles);
  return titles;
}

const utf8 = (text) => Buffer.from(text);
const id3Of = (title) =>
  id3v2(
    [
      ['TIT2', join([3], utf8(title))],
      ['TPE1', '\0A band'],
      ['PRIV', 'x'.repeat(500)],
    ],
    { version: 4 },
  );

function opusWith(...comments) {
  const pages = splitPages(fixtureBytes('ogg/stereo.opus'));
  const sized = (text) => [le.u32(utf8(text).length), utf8(text)];
  return joinPages(
    pages.with(1, {
      ...pages[1],
      segments: [bytesOf('OpusTags', sized('v'), le.u32(comments.length), comments.map(sized))],
    }),
  );
}

test("each link of an Ogg chain has its own, at the link's start", async () => {
  const seconds = fixture('ogg/stereo.opus').frameCount / 48_000;
  const chain = join(opusWith('TITLE=One', 'ARTIST=Ünï'), opusWith(), opusWith('title=<b>Three</b>', 'ALBUM=Last'));
  const third = { time: 2 * seconds, title: '<b>Three</b>', album: 'Last' };
  expect(await titlesOf(chain)).toEqual([{ time: 0, title: 'One', artist: 'Ünï' }, third]);
  expect(await titlesOf(chain, { start: 2.9 * seconds })).toEqual([third]);
  expect(await titlesOf(chain, { end: seconds / 2 })).toHaveLength(1);
});

test('ID3 tags between frames are heard with the next frame, and one that is repeated only once', async () => {
  const frames = await framesOf(fixtureBytes('raw/stereo.aac'));
  const stream = join(
    ...frames.toSpliced(30, 0, id3Of('Två')).toSpliced(20, 0, id3Of('Ett')).toSpliced(12, 0, id3Of('Ett')),
  );
  expect(await titlesOf(stream)).toEqual([
    { time: (12 * 1024) / 48_000, title: 'Ett', artist: 'A band' },
    { time: (30 * 1024) / 48_000, title: 'Två', artist: 'A band' },
  ]);
});

test("a transport stream's timed ID3 is heard at its time stamp", async () => {
  const units = (await framesOf(fixtureBytes('raw/stereo.aac'))).map((bytes, index) => ({
    bytes,
    seconds: 10 + (index * 1024) / 48_000,
  }));
  const tags = [
    { bytes: id3Of('First'), seconds: 10 },
    { bytes: id3Of('Second'), seconds: 10.61 },
  ];
  const stream = program([
    { pid: 0x100, type: 0x0f, units },
    { pid: 0x101, type: 0x15, streamId: 0xbd, units: tags },
  ]);
  expect(await titlesOf(stream)).toMatchObject([
    { time: expect.closeTo(0, 3), title: 'First' },
    { time: expect.closeTo(0.61, 3), title: 'Second' },
  ]);
});

test('damaged tags give no title, and stop nothing', async () => {
  const pages = splitPages(fixtureBytes('ogg/stereo.opus'));
  expect(
    await titlesOf(joinPages(pages.with(1, { ...pages[1], segments: [bytesOf('OpusTags', le.u32(-9))] }))),
  ).toEqual([]);
});

test.each([
  ['a URL', (url, onMetadata) => decode(url, { onMetadata })],
  ['an open file', async (url, onMetadata) => decode(await openAudio(url, { onMetadata }))],
  [
    'an open response',
    async (url, onMetadata) =>
      decode(await openAudio(await fetch(url, { headers: { 'Icy-MetaData': '1' } })), { onMetadata }),
  ],
])("a station's titles come with their times, from %s", async (_, listenTo) => {
  const INTERVAL_BYTES = 8000;
  const audio = Buffer.concat(new Array(30).fill(fixtureBytes('mpeg/no-header.mp3')));
  const titles = new Map([
    [1, 'A band - One'],
    [25, 'Två'],
  ]);
  const station = await listen((request, response) => {
    const wantsTitles = request.headers['icy-metadata'] === '1';
    response.writeHead(200, { 'icy-name': 'Test', ...(wantsTitles && { 'icy-metaint': INTERVAL_BYTES }) });
    for (let index = 1, start = 0; start < audio.length; index++, start += INTERVAL_BYTES) {
      response.write(audio.subarray(start, start + INTERVAL_BYTES));
      const text = titles.has(index) ? Buffer.concat([utf8(`StreamTitle='${titles.get(index)}';`)], 48) : Buffer.of();
      if (wantsTitles && start + INTERVAL_BYTES <= audio.length)
        response.write(Buffer.concat([Buffer.of(text.length / 16), text]));
    }
    response.end();
  });
  onTestFinished(station.close);
  const heard = [];
  const result = await listenTo(station.url, (metadata) => heard.push(metadata));
  expect(result).toEqual(await decode(audio));
  const timeOf = (index) => ((index * INTERVAL_BYTES) / audio.length) * (result.frameCount / result.sampleRate);
  expect(heard).toEqual([...titles].map(([index, title]) => ({ time: expect.closeTo(timeOf(index), 1), title })));
});
