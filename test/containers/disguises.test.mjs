// Files whose headers mislead about what they hold, or about how much.
import { decode, openAudio, probe } from 'decant-audio';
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
import { fixtureBytes } from '../support/fixtures.mjs';
import { blocksOf, integer, matroskaFile } from '../support/matroska-builder.mjs';
import { esds, fragmentedFile, mp4File, soundEntry } from '../support/mp4-builder.mjs';
import { joinPages, splitPages } from '../support/ogg-pages.mjs';
import { seededRandom } from '../support/signals.mjs';
import { decodeBothWays, expectFrames, repeated, takeApart } from './stamped-support.mjs';
import { codesOf, framesOf } from './stream-support.mjs';

const random = seededRandom(9);
const noise = (length) => Buffer.from(Array.from({ length }, () => random() * 256));
const CD = { channelCount: 2, sampleRate: 48_000 };
const pcmWav = (data, format = CD) => wavFile([wavFormat(format), wavChunk('data', data)]);
const refusal = (name) => ({ code: 'UNSUPPORT', message: expect.stringContaining(name) });

describe('coded audio under a PCM header', async () => {
  const ac3 = fixtureBytes('ac3/stereo.ac3');
  const burst = (type, payload) =>
    Buffer.concat(
      [bytesOf([0xf872, 0x4e1f, type, 8 * payload.length].map(le.u16)), Buffer.from(payload).swap16()],
      6144,
    );
  const bursts = bytesOf((await takeApart(ac3)).packets.map(({ data }) => burst(1, data)));
  const dts = (words) => bytesOf(repeated([0], 20).map(() => [words.map(le.u16), noise(4096 - 6)]));
  const [dts16, dts14] = [dts([0x7ffe, 0x8001, 0xfc3c]), dts([0x1fff, 0xe800, 0x07f1])];

  test.each([
    ['AC-3 in bursts', bursts, ac3],
    ['AC-3 in bursts, after silence', bytesOf(Buffer.alloc(4000), bursts), ac3],
    ['bare AC-3', ac3, ac3],
    ['MP3', fixtureBytes('mpeg/no-header.mp3'), fixtureBytes('mpeg/no-header.mp3')],
    ['ADTS', fixtureBytes('raw/stereo.aac'), fixtureBytes('raw/stereo.aac')],
  ])('%s is decoded', async (_, data, bare) => {
    expectFrames(await decodeBothWays(pcmWav(Buffer.from(data)), { strict: true }), await decode(bare));
  });

  const dolbyE = bytesOf(Buffer.alloc(600), Buffer.from('72f8961f4ea5005c00', 'hex'), noise(30_000 - 9));
  const act = bytesOf(Buffer.alloc(212), Buffer.of(0x84, 22, 3, 5, 1), Buffer.alloc(251), noise(9000));
  test.each([
    ['DTS in 16 bits', pcmWav(dts16), 'dts'],
    ['DTS in 14 bits', pcmWav(dts14), 'dts'],
    ['DTS in the other byte order', pcmWav(Buffer.from(dts14).swap16()), 'dts'],
    ['DTS after two seconds of silence', pcmWav(bytesOf(Buffer.alloc(384_000), dts14)), 'dts'],
    ['DTS in bursts', pcmWav(bytesOf(repeated([burst(11, noise(2000))], 9))), 'dts'],
    ['DTS in AIFF', aiffFile([aiffCommon(2, dts14.length / 4), aiffChunk('SSND', [be.u64(0), dts14])]), 'dts'],
    [
      'DTS in MOV',
      mp4File({
        timescale: 48_000,
        entries: [soundEntry('sowt', CD, [])],
        samples: [{ data: dts14, duration: dts14.length / 4 }],
      }),
      'dts',
    ],
    ['Dolby E in 24 bits', pcmWav(dolbyE, { ...CD, bits: 24 }), 'dolby-e'],
    ["an ACT recorder's G.729", pcmWav(act, {}), 'g729'],
    ['AMR', pcmWav(Buffer.from(fixtureBytes('amr/nb.amr')), {}), 'amr'],
  ])('%s is refused by name', async (_, file, name) => {
    await expect(decode(file)).rejects.toMatchObject(refusal(name));
  });

  test('true noise is not', async () => {
    expect((await decode(pcmWav(noise(400_000)), { strict: true })).frameCount).toBe(100_000);
  });
});

test.each([
  ['under a byte of 0', (sample) => sample & 0xff_ffff],
  ['under their sign', (sample) => sample],
  ['at the high end', (sample) => sample << 8],
])('24 bits in slots of 32, %s', async (_, store) => {
  const samples = Array.from({ length: 9000 }, (_, index) =>
    index < 2000 ? 0 : Math.round(2 ** 22 * Math.sin(index / 7)),
  );
  const file = pcmWav(Buffer.from(Int32Array.from(samples, store).buffer), { bits: 24, blockAlign: 4 });
  expect(Array.from((await decodeBothWays(file)).channelData[0], (sample) => sample * 2 ** 23 + 0)).toEqual(
    samples.map((sample) => sample + 0),
  );
});

test('flat video is not taken for MPEG audio', async () => {
  // Each pixel is the header of a frame of 384 bytes.
  const picture = bytesOf(noise(999), repeated([Buffer.of(0xff, 0xfb, 0x94, 0x10)], 9000));
  const table = bytesOf(
    'FILM',
    repeated([Buffer.concat([Buffer.of(0xff, 0xff, 0, 0), noise(36).map((byte) => byte >> 1)])], 999),
  );
  await expect(probe(table)).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
  await expect(decode(picture)).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
  await expect(decode(bytesOf('\0\0\x01\xb3', noise(99), fixtureBytes('mpeg/no-header.mp3')))).rejects.toThrow(/video/);
});

describe('AAC', async () => {
  const aac = await takeApart(fixtureBytes('mp4/aac.m4a'));
  const trackWith = (config, samples = aac.packets) => ({
    timescale: 44_100,
    entries: [soundEntry('mp4a', aac.format, esds(config))],
    samples,
  });

  test("may announce a core coder's delay and lack it", async () => {
    const [first, second] = aac.format.codecConfig;
    expectFrames(
      await decode(mp4File(trackWith(Uint8Array.of(first, second | 2)))),
      await decode(mp4File(trackWith(Uint8Array.of(first, second)))),
    );
  });

  test('under ADTS headers that say SSR is LC', async () => {
    const frames = await framesOf(fixtureBytes('raw/stereo.aac'));
    const labelled = bytesOf(frames.map((frame) => Buffer.from(frame.with(2, (frame[2] & 0x3f) | 0x80))));
    expectFrames(await decodeBothWays(labelled, { strict: true }), await decode(fixtureBytes('raw/stereo.aac')));
  });

  test('with gain control is true SSR', async () => {
    // A single channel with no bands, whose last flag announces gain control.
    const frame = Buffer.from('fff18c40019ffc00c8000f00', 'hex');
    await expect(decode(bytesOf(repeated([frame], 20)))).rejects.toMatchObject(refusal('SSR'));
  });

  test("in fragments, behind a first sample that is stretched to the video's start, has the length that probe gives", async () => {
    const file = fragmentedFile(
      trackWith(aac.format.codecConfig, aac.packets.with(0, { ...aac.packets[0], duration: 3528 })),
      99,
    );
    expect((await probe(file)).tracks[0].frameCount).toBe((await decode(file)).frameCount);
  });
});

describe('MP3', () => {
  test('of two frames, and then junk, decodes', async () => {
    const frames = await framesOf(fixtureBytes('mpeg/no-header.mp3'));
    const result = await decodeBothWays(
      bytesOf(
        frames.slice(0, 2).map((frame) => Buffer.from(frame)),
        'tag',
        Buffer.alloc(125),
      ),
    );
    expectFrames(result, await decode(fixtureBytes('mpeg/no-header.mp3')), 0, 2304);
  });

  test('in MP4, with each sample holding its own main data, decodes', async () => {
    const source = fixtureBytes('mpeg/no-header.mp3');
    const frames = (await framesOf(source)).map((frame) => Buffer.from(frame));
    const headBytes = frames[0][3] >> 6 === 3 ? 21 : 36;
    const mainData = Buffer.concat(frames.map((frame) => frame.subarray(headBytes)));
    let ownOffset = 0;
    const starts = frames.map((frame) => {
      ownOffset += frame.length - headBytes;
      return ownOffset - (frame.length - headBytes) - (frame.readUInt16BE(4) >> 7);
    });
    const samples = frames.map((frame, index) => {
      const head = Buffer.from(frame.subarray(0, headBytes));
      head.writeUInt16BE(head.readUInt16BE(4) & 0x7f, 4); // main_data_begin
      return { data: Buffer.concat([head, mainData.subarray(starts[index], starts[index + 1])]), duration: 1152 };
    });
    expect(new Set(samples.map(({ data }) => data.length)).size).toBeGreaterThan(5);
    const file = mp4File({ timescale: 48_000, entries: [soundEntry('mp4a', CD, esds(undefined, 0x6b))], samples });
    expectFrames(await decodeBothWays(file, { strict: true }), await decode(source));
  });
});

test('a later chunk of a WebM recording is refused as such', async () => {
  const file = Buffer.from(fixtureBytes('matroska/opus-live.webm'));
  await expect(decode(file.subarray(file.indexOf('1f43b675', 0, 'hex')))).rejects.toThrow(/WebM header is missing/);
});

describe('a length is called exact only if decoding gives it', () => {
  const cut = (name) => fixtureBytes(name).subarray(0, fixtureBytes(name).length * 0.7);
  async function countingItself() {
    const frames = await framesOf(fixtureBytes('mpeg/no-header.mp3'));
    const fields = [
      'VBRI',
      be.u16(1),
      be.u32(0),
      be.u32(frames[0].length * (frames.length + 1)),
      be.u32(frames.length + 1),
    ];
    return bytesOf(
      Buffer.concat([frames[0].subarray(0, 4), Buffer.alloc(32), bytesOf(fields)], frames[0].length),
      fixtureBytes('mpeg/no-header.mp3'),
    );
  }

  test.each([
    ...['mpeg/cbr.mp3', 'mpeg/vbr.mp3', 'flac/16-bit.flac', 'pcm/s24le.wav', 'ogg/stereo.opus'].map((name) => [
      `cut ${name}`,
      () => cut(name),
    ]),
    ['a VBRI header that counts itself', countingItself],
    [
      'Ogg without its closing flag',
      () => joinPages(splitPages(fixtureBytes('ogg/stereo.opus')).map((page) => ({ ...page, flags: page.flags & ~4 }))),
    ],
  ])('%s', async (name, build) => {
    const bytes = await build();
    const { frameCount } = await decode(bytes, { strict: !name.startsWith('cut') });
    expect((await probe(bytes)).tracks[0]).toMatchObject({ frameCount, durationIsExact: true });
    const file = await openAudio(bytes);
    expect(file.tracks[0].durationIsExact ? file.tracks[0].frameCount : frameCount).toBe(frameCount);
    await file.close();
  });
});

test('a track that is taken in place of the one marked to play is reported', async () => {
  const { packets, format } = await takeApart(fixtureBytes('matroska/opus.webm'));
  const tracks = [
    { codecId: 'A_OPUS', format, extra: integer('88', 0) },
    { codecId: 'A_DTS', format: CD, number: 2 },
  ];
  const file = matroskaFile({ tracks, blocks: blocksOf(packets, 48_000) });
  const result = await decode(file, { strict: true });
  expect(result.warnings).toEqual([
    { code: 'TRACK_SUBSTITUTED', message: expect.stringMatching(/Track 1 .* dts .* track 0/) },
  ]);
  expect(codesOf(await decode(file, { track: 0 }))).toEqual([]);
});
