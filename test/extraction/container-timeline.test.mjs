import { decode, openAudio, probe, toWav } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { randomBytes } from '../containers/interleaved-support.mjs';
import { expectFrames, repeated, takeApart } from '../containers/stamped-support.mjs';
import { inChunks, join, maxDifference } from '../containers/stream-support.mjs';
import { aac as adts } from '../containers/systems-support.mjs';
import { opened, playlist, serveSite, textOf } from '../manifests/support.mjs';
import { audioStream, aviParts, VIDEO_STREAM } from '../support/avi-builder.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { audioTags, flvHeader, legacyAac, tag } from '../support/flv-builder.mjs';
import { packetsOf } from '../support/long-files.mjs';
import { blocksOf, element, integer, matroskaFile } from '../support/matroska-builder.mjs';
import * as mp4 from '../support/mp4-builder.mjs';
import { mxfParts } from '../support/mxf-builder.mjs';
import { serve } from '../support/server.mjs';
import { bytesOf } from '../support/sparse-file.mjs';
import { interleaveStreams, multiplex, program, programTables } from '../support/ts-builder.mjs';

const ALIGNED = { timeline: 'container' };
const pipe = (bytes) => inChunks(bytes, 1021);
const startsOf = async (source, options) => (await probe(source, options)).tracks.map(({ startTime }) => startTime);
const near = (seconds) => expect.closeTo(seconds, 6);

/** `parts` are seconds of silence, and `[start, end]` in seconds of `audio`. */
function spliced(audio, ...parts) {
  const frameAt = (seconds) => Math.round(seconds * audio.sampleRate);
  const channelData = audio.channelData.map((samples) => {
    const pieces = parts.map((part) =>
      Array.isArray(part)
        ? samples.subarray(frameAt(part[0]), frameAt(part[1] ?? Infinity))
        : new Float32Array(frameAt(part)),
    );
    const bytes = pieces.map((piece) => new Uint8Array(piece.buffer, piece.byteOffset, piece.byteLength));
    return new Float32Array(new Uint8Array(Buffer.concat(bytes)).buffer);
  });
  return { ...audio, channelData, frameCount: channelData[0].length };
}

function expectClose(actual, expected, tolerance = 2 ** -15) {
  expect(actual.frameCount).toBe(expected.frameCount);
  expect(maxDifference(actual, expected)).toBeLessThanOrEqual(tolerance);
}

/** From memory, from a pipe and from both as open files, the track is its plain decode, moved. */
async function expectStart(bytes, seconds, options = {}) {
  const plain = await decode(bytes, options);
  const expected = seconds < 0 ? spliced(plain, [-seconds]) : spliced(plain, seconds, [0]);
  for (const sourceOf of [() => bytes, () => pipe(bytes)]) {
    expectFrames(await decode(sourceOf(), { ...options, ...ALIGNED }), expected);
  }
  for (const source of options.track ? [bytes] : [bytes, pipe(bytes)]) {
    const file = await openAudio(source, { gapless: options.gapless });
    onTestFinished(() => file.close());
    expectFrames(await decode(file, { ...options, ...ALIGNED }), expected);
  }
  expect((await startsOf(bytes, { gapless: options.gapless }))[options.track ?? 0]).toBeCloseTo(seconds, 6);
}

const aac = await packetsOf('aac', 130);
const RATE = aac.format.sampleRate;
const aacTrack = ({ format, packets } = aac) => ({
  timescale: format.sampleRate,
  movieTimescale: 1000,
  entries: [mp4.soundEntry('mp4a', format, mp4.esds(format.codecConfig))],
  samples: packets,
});
const aacMp4 = (edits, audio) => mp4.mp4File({ ...aacTrack(audio), edits });
const EMPTY = -1;

describe("FFmpeg's files", () => {
  const beeps = Object.entries(JSON.parse(Buffer.from(fixtureBytes('late/beeps.json'))));

  test.each(beeps)('the beep of %s is where FFmpeg plays it, at %d s', async (name, seconds) => {
    const bytes = fixtureBytes(`late/${name}`);
    for (const gapless of [true, false]) {
      const { channelData, sampleRate, warnings } = await decode(bytes, { ...ALIGNED, gapless });
      const beepSeconds = channelData[0].findIndex((sample) => Math.abs(sample) > 0.25) / sampleRate;
      // Matroska and FLV round their stamps to milliseconds.
      expect(Math.abs(beepSeconds - seconds)).toBeLessThan(/mkv|flv/.test(name) ? 0.001 : 1 / sampleRate);
      expect(warnings).toEqual([]);
    }
    const [track] = (await probe(bytes)).tracks;
    await expectStart(bytes, track.startTime);
    expect(await startsOf(pipe(bytes))).toEqual([track.startTime]);
    expect([track.title, track.isDefault]).toEqual([/mp4|mov|mkv|ogv/.test(name) ? 'Mic é' : undefined, true]);
  });
});

describe('silence and audio together', async () => {
  // The audio runs on across the first pause, which lies inside a packet. The second is at a cut.
  const edits = [
    [500, EMPTY],
    [1000, 0],
    [250, EMPTY],
    [500, RATE],
    [300, EMPTY],
    [500, 2 * RATE],
  ];
  const file = aacMp4(edits);
  const plain = await decode(file);
  const whole = spliced(plain, 0.5, [0, 1], 0.25, [1, 1.5], 0.3, [1.5]);
  // A WAV file of the expected audio has no timeline, and goes through the same stages.
  const wav = toWav(whole, { sampleFormat: 'f32' });

  test('empty edits are silence with the option, and nothing without', async () => {
    expectFrames(plain, await decode(aacMp4(edits.filter(([, start]) => start !== EMPTY))));
    expect(plain.frameCount).toBe(2 * RATE);
    expectClose(await decode(file, ALIGNED), whole);
    expectClose(await decode(pipe(file), ALIGNED), whole);
  });

  const RANGES = [
    [0.1, 0.3],
    [0.2, 0.8],
    [0.5, 0.6],
    [0.9, 1.2],
    [1.4, 1.6],
    [1.55, 1.7],
    [1.6, 2],
    [1.75, 1.8],
    [1.76, 2.4],
    [2.3, 2.7],
    [2.6, 9],
  ];
  test.each(RANGES)('the range from %d to %d s is that of the whole', async (start, end) => {
    for (const options of [{}, { sampleRate: 16_000, channelCount: 1 }]) {
      const expected = await decode(wav, { start, end, ...options });
      expectClose(await decode(file, { start, end, ...options, ...ALIGNED }), expected);
      expectClose(await decode(pipe(file), { start, end, ...options, ...ALIGNED }), expected);
    }
  });

  test('a start beyond the end is refused by the length with the silence', async () => {
    await expect(decode(file, { start: 3.1, ...ALIGNED })).rejects.toThrow('3.050 s');
  });

  test.each([{ sampleRate: 22_050 }, { speed: 1.5 }, { speed: 0.5, start: 0.2, end: 2 }])(
    'with %j',
    async (options) => {
      expectClose(await decode(file, { ...options, ...ALIGNED }), await decode(wav, options));
    },
  );

  test('without gapless, the pause is kept and nothing is cut', async () => {
    const untrimmed = aacMp4([
      [500, EMPTY],
      [1000, 1024],
      [250, EMPTY],
      [0, RATE + 1024],
    ]);
    const [lead, cut] = [0.5 - 1024 / RATE, 1 + 1024 / RATE];
    const expected = spliced(await decode(untrimmed, { gapless: false }), lead, [0, cut], 0.25, [cut]);
    expectClose(await decode(untrimmed, { gapless: false, ...ALIGNED }), expected);
  });

  test.each([{}, { sampleRate: 16_000 }])('several threads agree with one, on long input with %j', async (options) => {
    // Pauses of many lengths, so that segments begin inside them and just after them.
    const pauses = Array.from({ length: 16 }, (_, index) => 700 + 410 * index);
    const list = pauses.flatMap((ms, index) => [
      [ms, EMPTY],
      [4000, 4 * index * RATE],
    ]);
    const long = aacMp4(list, await packetsOf('aac', Math.ceil((65 * RATE) / 1024)));
    const parts = pauses.flatMap((ms, index) => [ms / 1000, [4 * index, 4 * index + 4]]);
    const reference = toWav(spliced(await decode(long), ...parts), { sampleFormat: 'f32' });
    const expected = await decode(reference, options);
    for (const threads of [1, 3]) expectClose(await decode(long, { threads, ...options, ...ALIGNED }), expected);
  });

  test('HE-AAC that is declared at half its rate has its silence at the full rate', async () => {
    const { format, packets } = await takeApart(fixtureBytes('aac/he.aac'));
    const coreRate = format.sampleRate / 2;
    const index = [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000].indexOf(coreRate);
    const codecConfig = Buffer.of(0x10 | (index >> 1), ((index & 1) << 7) | (format.channelCount << 3));
    const raw = packets.map(({ data }) => ({ data: data[0] === 0xff ? data.subarray(7) : data, duration: 1024 }));
    const he = aacMp4(
      [
        [333, EMPTY],
        [0, 0],
      ],
      { format: { ...format, sampleRate: coreRate, codecConfig }, packets: repeated(raw, 40) },
    );
    await expectStart(he, 0.333);
    const whole = await decode(he, ALIGNED);
    expect(whole.sampleRate).toBe(2 * coreRate);
    expectFrames(await decode(he, { start: 0.1, end: 0.6, ...ALIGNED }), spliced(whole, [0.1, 0.6]));
  });

  test('audio before time 0 is cut, in ranges too', async () => {
    const early = aacMp4([[0, RATE / 2]]);
    const options = { gapless: false, ...ALIGNED };
    await expectStart(early, -0.5, { gapless: false });
    const plain = await decode(early, { gapless: false });
    expectClose(await decode(early, { start: 0.2, end: 1, ...options }), spliced(plain, [0.7, 1.5]));
  });

  test('the limit pauseSeconds binds only the option', async () => {
    const endless = aacMp4([
      [500, 0],
      [86_401_000, EMPTY],
      [500, RATE],
    ]);
    await expect(decode(endless, ALIGNED)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
    expect((await decode(endless)).frameCount).toBe(RATE);
  });
});

describe('MP4', () => {
  test.each(['vorbis.mp4', 'opus.mp4', 'alac.m4a', 'mp2-mono.mp4', 'aac-22k.m4a'])(
    'a pause may lie inside a packet of %s',
    async (name) => {
      const bytes = Buffer.from(fixtureBytes(`mp4/${name}`));
      const { format, packets } = await takeApart(bytes, { gapless: false });
      const entryStart = bytes.indexOf('stsd') + 12;
      const entries = [bytes.subarray(entryStart, entryStart + bytes.readUInt32BE(entryStart))];
      const rate = format.sampleRate;
      const edits = [
        [3001, 1000],
        [rate / 10, EMPTY],
        [0, 4001],
      ];
      const file = mp4.mp4File({ timescale: rate, entries, samples: packets, edits });
      expectClose(await decode(file, ALIGNED), spliced(await decode(file), [0, 3001 / rate], 0.1, [3001 / rate]));
    },
  );

  const fragmented = (seconds, edits) =>
    join(mp4.initSegment({ ...aacTrack(), edits }), mp4.fragment(aac.packets, { startTicks: seconds * RATE }));

  test.each([true, false])("the first fragment's time counts, with gapless %s", async (gapless) => {
    await expectStart(fragmented(2), 2, { gapless });
    await expectStart(
      fragmented(2, [
        [250, EMPTY],
        [0, RATE],
      ]),
      1.25,
      { gapless },
    );
    await expectStart(fragmented(5000), 0, { gapless });
  });

  test.each([
    [0, 70],
    [5000, 1.5],
  ])('audio follows a fragment of video at %d s by %d s', async (videoSeconds, seconds) => {
    const tables = [
      mp4.table('stts', []),
      mp4.table('stsc', []),
      mp4.fullBox('stsz', 0, 0, Buffer.alloc(8)),
      mp4.table('stco', []),
    ];
    const video = mp4.trak({ id: 2, handler: 'vide', timescale: 25, entries: [] }, tables);
    const file = join(
      mp4.initSegment({ ...aacTrack(), moovBoxes: video }),
      mp4.fragment([{ data: Buffer.alloc(99), duration: 1 }], { id: 2, startTicks: videoSeconds * 25 }),
      mp4.fragment(aac.packets, { startTicks: (videoSeconds + seconds) * RATE }),
    );
    await expectStart(file, seconds);
  });

  test('a file that is joined on follows the first without a gap', async () => {
    const file = aacMp4([
      [500, EMPTY],
      [0, 0],
    ]);
    expect((await decode(join(file, file))).frameCount).toBe(2 * 130 * 1024);
    await expectStart(join(file, file), 0.5);
  });

  const titl = (text) => mp4.fullBox('titl', 0, 0, Buffer.of(0x55, 0xc4), text);
  test.each([
    ['Mic', { userData: mp4.box('name', 'Mic'), handlerName: 'Other\0' }],
    ['Mix', { userData: titl('Mix\0') }],
    ['Микс', { userData: titl(Buffer.from('\ufeffМикс\0', 'utf16le').swap16()) }],
    ['Desktop', { handlerName: 'Desktop\0' }],
    ['Counted', { handlerName: '\x07Counted' }],
    [undefined, { handlerName: 'SoundHandler\0' }],
    [undefined, { handlerName: 'Core Media Audio\0' }],
  ])('the title %s', async (title, boxes) => {
    expect((await probe(mp4.mp4File({ ...aacTrack(), ...boxes }))).tracks[0].title).toBe(title);
  });
});

describe('Matroska', () => {
  const audio = (number, ...extra) => ({ codecId: 'A_AAC', format: aac.format, number, extra });
  const VIDEO = { codecId: 'V_VP9', format: aac.format, number: 9, type: 1 };
  const blocksFrom = (ms, track) =>
    blocksOf(aac.packets, RATE).map((block) => ({ ...block, time: block.time + ms, track }));
  const pictures = (count, byteCount) =>
    Array.from({ length: count }, (_, index) => ({ track: 9, time: 500 * index, frames: [Buffer.alloc(byteCount)] }));
  const fileOf = (tracks, ...lists) => matroskaFile({ tracks, blocks: lists.flat().sort((a, b) => a.time - b.time) });

  test("a screen recorder's tracks can be told apart", async () => {
    const named = (number, name, flag) => audio(number, element('536e', name), integer('88', flag));
    const tracks = [VIDEO, named(1, 'Mic', 0), named(2, 'Mix', 1), named(3, 'Desktop', 0)];
    const file = fileOf(tracks, pictures(8, 10), blocksFrom(700, 1), blocksFrom(0, 2), blocksFrom(21, 3));
    for (const source of [file, pipe(file)]) {
      expect((await probe(source)).tracks).toMatchObject([
        { title: 'Mic', isDefault: false, startTime: near(0.7) },
        { title: 'Mix', isDefault: true, startTime: 0 },
        { title: 'Desktop', isDefault: false, startTime: near(0.021) },
      ]);
    }
    await expectStart(file, 0.021, { track: 2 });
  });

  test('where no track is marked, the first is the default', async () => {
    const file = fileOf(
      [1, 2].map((number) => audio(number, integer('88', 0))),
      blocksFrom(0, 1),
      blocksFrom(0, 2),
    );
    expect((await probe(file)).tracks.map(({ isDefault }) => isDefault)).toEqual([true, false]);
  });

  test('CodecDelay comes off the stamp, and the priming that it trims goes on again', async () => {
    const file = fileOf([audio(1, integer('56aa', 100_000_000))], blocksFrom(40, 1));
    await expectStart(file, 0.04);
    await expectStart(file, -0.06, { gapless: false });
  });

  describe('a track that starts minutes late', () => {
    const file = fileOf([VIDEO, audio(1)], pictures(240, 50_000), blocksFrom(120_000, 1));

    test('is lined up, and probed', () => expectStart(file, 120));

    test('is not read up to when the file is opened', async () => {
      const opus = { codecId: 'A_OPUS', format: { sampleRate: 48_000, channelCount: 2 } };
      const { format, packets } = await packetsOf('opus', 50);
      const blocks = blocksOf(packets, 48_000).map((block) => ({ ...block, time: block.time + 120_000 }));
      const late = fileOf([VIDEO, { ...opus, format }], pictures(240, 50_000), blocks);
      const server = await serve(late);
      onTestFinished(server.close);
      let pipedBytes = 0;
      async function* counted() {
        for await (const chunk of inChunks(late, 16_384)) {
          pipedBytes += chunk.length;
          yield chunk;
        }
      }
      for (const source of [new URL(server.url), counted()]) {
        const open = await openAudio(source);
        onTestFinished(() => open.close());
        expect(open.tracks[0]).toMatchObject({ startTime: 0, startTimeIsUnknown: true });
        expect(open.seekable ? server.bytesSent : pipedBytes).toBeLessThan(late.length / 4);
        const range = await decode(open, { start: 119.5, end: 120.5, ...ALIGNED });
        expectClose(range, spliced(await decode(late), 0.5, [0, 0.5]));
      }
    });
  });
});

describe('MPEG-TS', () => {
  const audio = (pid, seconds) => ({ pid, type: 0x0f, units: adts.units(seconds) });
  const video = (...times) => ({
    pid: 0x200,
    type: 0x1b,
    streamId: 0xe0,
    units: times.map((seconds) => ({ seconds, bytes: Buffer.alloc(9) })),
  });

  test('time 0 is the earliest of all the streams', async () => {
    const file = program([audio(0x100, 500.25), audio(0x101, 500), video(500.1, 500.6)]);
    expect(await startsOf(file)).toEqual([near(0.25), 0]);
    await expectStart(file, 0.25);
  });

  test('video that is stored after the audio has been recognised may be the earliest', async () => {
    const [sound, pictures] = [audio(0x100, 10), video(9.8)];
    const packets = multiplex(sound.units);
    const split = Math.floor((packets.length * 0.5) / adts.seconds);
    const file = join(
      programTables([sound, pictures]),
      ...packets.slice(0, split),
      interleaveStreams([pictures]),
      ...packets.slice(split),
    );
    await expectStart(file, 0.2);
  });

  test('video on another clock does not count', () =>
    expectStart(program([audio(0x100, 9000), video(10, 11, 8999)]), 1));

  test('HLS starts as its first segment does', async () => {
    const site = await serveSite({
      'a.m3u8': playlist([['a.ts', adts.seconds]]),
      'a.ts': program([audio(0x100, 10.5), video(10, 10.4)]),
    });
    const stream = await opened(site.at('a.m3u8'));
    expectFrames(await decode(stream, ALIGNED), spliced(adts.sound, 0.5, [0]));
  });
});

test("renditions have HLS's NAME and DASH's Label", async () => {
  const mpd = textOf('shaka-renditions/index.mpd').replace(/<AdaptationSet id="1".*>/, '$&<Label>Français</Label>');
  const site = await serveSite({ 'shaka-renditions/index.mpd': mpd });
  const titlesOf = async (name) => (await opened(site.at(`shaka-renditions/${name}`))).tracks.map(({ title }) => title);
  expect(await titlesOf('index.mpd')).toEqual([undefined, 'Français']);
  expect((await titlesOf('index.m3u8')).at(-1)).toBe('stream_2');
});

test("FLV's setup tags, which are stamped 0, do not start a track", async () => {
  const [setup] = audioTags(aac, legacyAac);
  const avc = (ms, type, offsetMs) => tag(9, ms, Buffer.of(0x17, type, 0, 0, offsetMs, 0));
  const fileFrom = (ms) =>
    bytesOf([
      flvHeader(),
      avc(0, 0, 0),
      setup,
      avc(ms, 1, 80),
      audioTags(aac, legacyAac, { startMs: ms + 300 }).slice(1),
    ]);
  await expectStart(fileFrom(0), 0.3);
  await expectStart(fileFrom(900_000), 0.22);
});

test('AVI streams have a start and a name, and only the first is the default', async () => {
  const sound = (start, name) => audioStream({ sampleRate: 8000, channelCount: 1, start, name });
  const riffs = [
    [
      [0, 10],
      [1, randomBytes(1600)],
      [2, randomBytes(1600, 2)],
    ],
  ];
  const file = bytesOf(aviParts({ streams: [VIDEO_STREAM, sound(0, 'Mix\0'), sound(2000, 'Mic\0')], riffs }));
  expect((await probe(file)).tracks).toMatchObject([
    { title: 'Mix', isDefault: true },
    { title: 'Mic', isDefault: false },
  ]);
  await expectStart(file, 0.25, { track: 1 });
});

test.each([
  [5, -0.2],
  [-5, 0.2],
])('an MXF track with the origin %d starts at %d s', async (origin, seconds) => {
  const number = 0x16010101;
  const units = Array.from({ length: 10 }, (_, index) => [[number, randomBytes(3840, index + 1)]]);
  const file = bytesOf(mxfParts({ tracks: [{ number, origin, name: 'Boom ①' }], partitions: [units] }));
  expect((await probe(file)).tracks[0].title).toBe('Boom ①');
  await expectStart(file, seconds);
});
