import { decode, decodeStream, openAudio, openDemuxer, peaks, probe } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { delay, readPackets } from '../support/codec.mjs';
import { inChunks, maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { packetsOf, webmUnder } from '../support/long-files.mjs';
import { esds, fragmentedFile, mp4File, soundEntry } from '../support/mp4-builder.mjs';
import { joinPages, splitPages } from '../support/ogg-pages.mjs';
import { serve } from '../support/server.mjs';
import { music, seededRandom } from '../support/signals.mjs';
import { wavOf } from '../support/wav-builder.mjs';

const MAX_READ_BYTES = 400_000;
const mp3 = repeated(fixtureBytes('mpeg/no-header.mp3'), 30);
const closed = { code: 'INVALID_STATE', message: 'The file has been closed' };

/** A `{ size, read }` that counts. */
function countingSource(bytes) {
  const source = {
    ...{ size: bytes.length, byteCount: 0, closeCount: 0 },
    async read(offset, length) {
      expect(offset + length).toBeLessThanOrEqual(bytes.length);
      source.byteCount += length;
      return bytes.subarray(offset, offset + length);
    },
    close: () => source.closeCount++,
  };
  return source;
}

async function opened(source, options) {
  const file = await openAudio(source, options);
  onTestFinished(() => file.close());
  return file;
}

async function aacTrack() {
  const { format, packets } = await packetsOf('aac', 12_000);
  return { timescale: 44_100, entries: [soundEntry('mp4a', format, esds(format.codecConfig))], samples: packets };
}

const chainOf = (name, count) =>
  joinPages(
    Array.from({ length: count }, (_, serial) =>
      splitPages(fixtureBytes(name)).map((page) => ({ ...page, serial })),
    ).flat(),
  );

/** Each is some megabytes, and goes with how far a range may be from the whole. */
const LONG_FILES = {
  MP3: [() => repeated(fixtureBytes('mpeg/no-header.mp3'), 250), 0],
  ADTS: [() => repeated(fixtureBytes('raw/stereo.aac'), 300), 2 ** -15],
  'MPEG-TS': [() => repeated(fixtureBytes('raw/aac.mpegts'), 250), 2 ** -15],
  MP4: [async () => mp4File(await aacTrack()), 2 ** -15],
  'MP4 in fragments': [async () => fragmentedFile(await aacTrack(), 90), 2 ** -15],
  'Opus in WebM': [() => webmUnder(undefined, 'opus', 15_000), 2 ** -10],
  'Vorbis in WebM': [() => webmUnder(undefined, 'vorbis', 15_000), 2 ** -15],
  'an Ogg chain': [() => chainOf('ogg/stereo.ogg', 200), 2 ** -15],
  WAV: [() => wavOf(music({ sampleRate: 48_000, channelCount: 2, frameCount: 48_000 * 20 }), { bits: 16 }), 0],
};

test.each(Object.keys(LONG_FILES))(
  'reads of %s are slices of the whole, and cheap once it is indexed',
  async (name) => {
    const [build, tolerance] = LONG_FILES[name];
    const bytes = await build();
    expect(bytes.length).toBeGreaterThan(5 * MAX_READ_BYTES);
    const { channelData, sampleRate, frameCount } = await decode(bytes);
    const source = countingSource(bytes);
    const file = await opened(source);
    const random = seededRandom(frameCount);
    const expectRead = async (start = Math.floor(random() * (frameCount - sampleRate))) => {
      const end = start + sampleRate / 2;
      const part = await decode(file, { start: start / sampleRate, end: end / sampleRate });
      expect(maxDifference(part.channelData[0], channelData[0].subarray(start, end))).toBeLessThanOrEqual(tolerance);
    };
    // These overlap, and build the index together.
    await Promise.all([frameCount - sampleRate, ...new Array(6)].map((start) => expectRead(start)));
    for (let count = 0; count < 12; count++) {
      source.byteCount = 0;
      await expectRead();
      expect(source.byteCount).toBeLessThan(MAX_READ_BYTES);
    }
    expect(source.closeCount).toBe(0);
    await Promise.all([file.close(), file.close()]);
    expect(source.closeCount).toBe(1);
  },
);

test.each(['raw/tracks.mpegts', 'ogg/two-tracks.ogv', 'mp4/video-two-tracks.mp4', 'matroska/video-two-tracks.mkv'])(
  'the tracks of %s are read at the same time',
  async (name) => {
    const { path } = fixture(name);
    const file = await opened(path);
    const { container, tracks } = await probe(path);
    expect([file.container, file.seekable, file.tracks.length]).toEqual([container, true, tracks.length]);
    expect(tracks.length).toBeGreaterThan(1);
    const reads = tracks
      .filter(({ supported }) => supported)
      .flatMap(({ index }) => [0.25, 0, 0.1].map((start) => ({ track: index, start })));
    const results = await Promise.all(reads.map((options) => streamSamples(file, options)));
    for (const [index, options] of reads.entries()) {
      expect(maxDifference(results[index], await streamSamples(path, options))).toBe(0);
    }
  },
);

test('every call takes it, and leaves it open', async () => {
  const file = await opened(mp3);
  expect(await probe(file)).toEqual(await probe(mp3));
  expect(await peaks(file)).toEqual(await peaks(mp3));
  const demuxer = await openDemuxer(file);
  const { length } = await readPackets(demuxer);
  await demuxer.close();
  for await (const _chunk of decodeStream(file)) break;
  await expect(decode(file, { signal: AbortSignal.abort('No') })).rejects.toBe('No');
  expect((await decode(file)).frameCount).toBe(length * 1152);
  await expect(openAudio(file)).rejects.toMatchObject({ code: 'INVALID_VAL' });
});

test('each read has its own warnings, strictness and gapless', async () => {
  const bytes = fixtureBytes('mpeg/cbr.mp3').fill(0, 12_000, 12_700);
  const file = await opened(bytes);
  await expect(decode(file, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  for (const options of [{}, { gapless: false }, {}, { end: 0.1 }]) {
    const [actual, expected] = await Promise.all([file, bytes].map((source) => decode(source, options)));
    expect([actual.frameCount, actual.warnings]).toEqual([expected.frameCount, expected.warnings]);
  }
  const untrimmed = await opened(bytes, { gapless: false });
  expect((await decode(untrimmed)).frameCount).toBe((await decode(bytes, { gapless: false })).frameCount);
});

test('a track that cannot be read does not keep the file from opening', async () => {
  const { name, options } = fixture('mp4/video-two-tracks.mp4');
  const withDts = Buffer.from(fixtureBytes(name));
  withDts.write('dtsc', withDts.indexOf('ac-3'));
  const file = await opened(withDts);
  await expect(decode(file, { track: 0 })).rejects.toMatchObject({ code: 'UNSUPPORT' });
  expect((await decode(file, options)).frameCount).toBe(fixture('mp4/video-two-tracks.mp4').frameCount);
});

test('a reader that falls behind reads no further ahead', async () => {
  const source = countingSource(repeated(mp3, 60));
  const chunks = decodeStream(await opened(source));
  await chunks.next();
  await delay(300);
  expect(source.byteCount).toBeLessThan(source.size / 8);
  await chunks.return();
});

test('over HTTP, reads overlap and a repeated one fetches little', async () => {
  const bytes = repeated(mp3, 8);
  const server = await serve(bytes);
  onTestFinished(server.close);
  const file = await opened(server.url);
  const ranges = [200, 30, 120].map((start) => ({ start, end: start + 0.5 }));
  const parts = await Promise.all(ranges.map((range) => streamSamples(file, range)));
  for (const [index, range] of ranges.entries())
    expect(maxDifference(parts[index], await streamSamples(bytes, range))).toBe(0);
  await expect.poll(() => server.openCount).toBe(0);
  server.bytesSent = 0;
  await decode(file, { start: 170, end: 170.5 });
  expect(server.bytesSent).toBeLessThan(MAX_READ_BYTES);
});

describe('closing', () => {
  test('fails the reads under way, and later ones', async () => {
    const file = await openAudio(repeated(mp3, 30));
    const chunks = decodeStream(file);
    await chunks.next();
    const demuxer = await openDemuxer(file);
    await file.close();
    const drain = async () => {
      for await (const _chunk of chunks);
    };
    await expect(drain()).rejects.toMatchObject(closed);
    await expect(readPackets(demuxer)).rejects.toMatchObject(closed);
    for (const call of [decode, probe, peaks, openDemuxer]) await expect(call(file)).rejects.toMatchObject(closed);
  });

  test('ends a read that hangs in the source', async () => {
    let hangs = false;
    const read = async (offset, length) => (hangs ? new Promise(() => {}) : mp3.subarray(offset, offset + length));
    const file = await openAudio({ size: mp3.length, read });
    hangs = true;
    const failure = decode(file).catch((error) => error);
    await delay(50);
    await file.close();
    expect(await failure).toMatchObject(closed);
  });

  test('is done by the signal, and by a failure to open', async () => {
    const [source, junk] = [mp3, new Uint8Array(5000)].map(countingSource);
    const controller = new AbortController();
    const file = await openAudio(source, { signal: controller.signal });
    controller.abort('Enough');
    await expect(decode(file)).rejects.toBe('Enough');
    await expect(openAudio(junk)).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
    expect([source.closeCount, junk.closeCount]).toEqual([1, 1]);
  });
});

describe('an unseekable source', () => {
  test.each(['mpeg/cbr.mp3', 'aac/he-v2.aac', 'mp4/aac.m4a', 'ogg/chained.ogg', 'raw/tracks.mpegts'])(
    'gives %s once, and then says why not',
    async (name) => {
      const { sampleRate, channelCount } = fixture(name);
      const file = await opened(inChunks(fixtureBytes(name), () => 1000));
      expect(file).toMatchObject({ seekable: false });
      expect((await probe(file)).tracks[0]).toMatchObject({ sampleRate, channelCount });
      expect(maxDifference(await streamSamples(file), await streamSamples(fixtureBytes(name)))).toBe(0);
      await expect(decode(file)).rejects.toMatchObject({ code: 'IO', message: expect.stringContaining('only once') });
    },
  );

  test('is not disturbed by a second read while the first runs', async () => {
    const file = await opened(inChunks(mp3, () => 1000));
    const [first, second] = await Promise.allSettled([decode(file), decode(file)]);
    expect(first.value.frameCount).toBe((await decode(mp3)).frameCount);
    expect(second.reason.code).toBe('IO');
  });
});

describe('the source { size, read }', () => {
  test('may give short answers, in a buffer that it reuses', async () => {
    const scratch = new Uint8Array(777);
    const read = async (offset, length) => {
      const part = mp3.subarray(offset, offset + Math.min(length, scratch.length));
      scratch.set(part);
      return scratch.subarray(0, part.length);
    };
    expect(maxDifference(await streamSamples({ size: mp3.length, read }), await streamSamples(mp3))).toBe(0);
  });

  test.each([
    [{ size: -1, read() {} }, 'INVALID_VAL', /size/],
    [{ size: 100, read: async () => 'text' }, 'INVALID_VAL', /must give bytes/],
    [{ size: 100, read: () => Promise.reject(new Error('No such bucket')) }, 'IO', /No such bucket/],
    [{ size: mp3.length * 2, read: async (at, count) => mp3.subarray(at, at + count) }, 'IO', /ended after/],
  ])('number %# fails clearly', async (source, code, message) => {
    await expect(decode(source)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test('that fails once spoils only that read', async () => {
    let isDown = false;
    const read = async (at, count) =>
      isDown && at > 200_000 ? Promise.reject(new Error('Down')) : mp3.subarray(at, at + count);
    const file = await opened({ size: mp3.length, read });
    isDown = true;
    await expect(decode(file, { start: 25 })).rejects.toMatchObject({ code: 'IO' });
    isDown = false;
    expect(maxDifference(await streamSamples(file, { start: 25 }), await streamSamples(mp3, { start: 25 }))).toBe(0);
  });
});
