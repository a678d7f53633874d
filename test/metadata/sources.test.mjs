import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { decode, openAudio, probe } from 'decant-audio';
import { readMetadata } from 'decant-audio/metadata';
import { openManifest } from 'decant-audio/streaming';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { repairOggPages } from '../fuzz/checksums.mjs';
import { inChunks, repeated } from '../support/extraction.mjs';
import { FIXTURE_DIR } from '../support/fixtures.mjs';
import { decant } from '../support/process.mjs';
import { serve } from '../support/server.mjs';
import { AUDIO, CHAPTERS, frame, id3, TAGS, tagged } from '../support/tags.mjs';

const MIB = 2 ** 20;
const pathOf = (name) => join(FIXTURE_DIR, 'tags', name);
const streamOf = (bytes) => inChunks(bytes, () => 333);
const withPicture = (byteCount) =>
  Buffer.concat([
    id3(3, [frame('TIT2', '\0Large'), frame('APIC', `\0image/png\0\x03\0${'x'.repeat(byteCount)}`)]),
    AUDIO,
  ]);

async function served(bytes, behaviour) {
  const server = await serve(bytes, behaviour);
  onTestFinished(server.close);
  return server;
}

describe.each([
  'v3.mp3',
  'index-first.m4b',
  'index-last.m4b',
  'tagged.flac',
  'vorbis.ogg',
  'tagged.mka',
  'broadcast.wav',
])('%s', (name) => {
  const bytes = tagged(name);
  // A stream does not tell Ogg's length.
  const fromStream = (tags) =>
    name === 'vorbis.ogg' ? { ...tags, chapters: tags.chapters.with(2, { ...CHAPTERS[2], end: Infinity }) } : tags;

  test('is the same from every kind of source', async () => {
    const expected = await readMetadata(bytes);
    expect(expected.title).toBe(TAGS.title);
    const { url } = await served(bytes);
    const reader = { size: bytes.length, read: async (at, count) => bytes.subarray(at, at + count), close: vi.fn() };
    for (const source of [new Blob([bytes]), pathOf(name), url, new Request(url), reader]) {
      expect(await readMetadata(source)).toEqual(expected);
    }
    expect(reader.close).toHaveBeenCalledOnce();
    for (const source of [await fetch(url), streamOf(bytes), createReadStream(pathOf(name))]) {
      expect(await readMetadata(source)).toEqual(fromStream(expected));
    }
  });

  test.each([true, false])('an open file, seekable: %s, can be decoded afterwards', async (isSeekable) => {
    const file = await openAudio(isSeekable ? bytes : streamOf(bytes));
    const expected = await readMetadata(bytes);
    for (const _ of [1, 2]) expect(await readMetadata(file)).toEqual(isSeekable ? expected : fromStream(expected));
    expect((await decode(file)).channelData).toEqual((await decode(bytes)).channelData);
    expect(await readMetadata(file)).toEqual(isSeekable ? expected : { pictures: [], chapters: [] });
    await file.close();
    await expect(readMetadata(file)).rejects.toMatchObject({ code: 'INVALID_STATE' });
  });
});

test('a stream is read on to the titles of a chapter track', async () => {
  expect((await readMetadata(streamOf(tagged('track-only.m4b')))).chapters).toEqual(CHAPTERS);
});

test('only so much of a stream is kept, and its audio is whole', async () => {
  const opened = (byteCount) => openAudio(inChunks(withPicture(byteCount), () => 65_536));
  for (const [byteCount, lengths] of [
    [MIB, [MIB]],
    [17 * MIB, []],
  ]) {
    const file = await opened(byteCount);
    const { title, pictures } = await readMetadata(file);
    expect([title, pictures.map(({ data }) => data.length)]).toEqual(['Large', lengths]);
    expect((await decode(file)).channelData).toEqual((await decode(AUDIO)).channelData);
  }
});

/** The file with about 20 MiB more where its audio is. */
const ENLARGED = {
  'v4.mp3': (bytes) => Buffer.concat([bytes, repeated(AUDIO, 6000)]),
  'tagged.flac': (bytes) => Buffer.concat([bytes, repeated(bytes.subarray(-4096), 5000)]),
  'index-last.m4b'(bytes) {
    const [mdat, moov] = ['mdat', 'moov'].map((type) => bytes.indexOf(type) - 4);
    bytes.writeUInt32BE(moov - mdat + 20 * MIB, mdat);
    return Buffer.concat([bytes.subarray(0, moov), Buffer.alloc(20 * MIB), bytes.subarray(moov)]);
  },
  'broadcast.wav'(bytes) {
    for (const at of [4, bytes.indexOf('data') + 4]) bytes.writeUInt32LE(bytes.readUInt32LE(at) + 20 * MIB, at);
    return Buffer.concat([bytes, Buffer.alloc(20 * MIB, 128)]);
  },
  'vorbis.ogg'(bytes) {
    // Without chapters, the last of which needs the length.
    for (let at = bytes.indexOf('CHAPTER'); at >= 0; at = bytes.indexOf('CHAPTER')) bytes.write('X', at);
    const last = bytes.subarray(bytes.lastIndexOf('OggS'));
    last[5] = 0;
    const pages = Array.from({ length: (20 * MIB) / last.length }, (_, index) => {
      const page = Buffer.from(last);
      page.writeUInt32LE(last.readUInt32LE(6) + 8192 * (index + 1), 6);
      page.writeUInt32LE(last.readUInt32LE(18) + index + 1, 18);
      return page;
    });
    const whole = Buffer.concat([bytes, ...pages]);
    repairOggPages(whole);
    return whole;
  },
};

test.each(Object.keys(ENLARGED))('little of a large %s is fetched', async (name) => {
  const bytes = ENLARGED[name](tagged(name));
  const server = await served(bytes);
  expect((await readMetadata(server.url)).title).toBe(TAGS.title);
  expect(bytes.length).toBeGreaterThan(16 * MIB);
  expect(server.bytesSent).toBeLessThan(MIB / 4);
  await vi.waitFor(() => expect(server.openCount).toBe(0));
});

test('a picture that is not wanted is not fetched', async () => {
  const server = await served(withPicture(8 * MIB));
  expect((await readMetadata(server.url, { pictures: false })).title).toBe('Large');
  expect(server.bytesSent).toBeLessThan(MIB / 4);
});

test.each(Object.keys(ENLARGED).filter((name) => name !== 'index-last.m4b'))(
  'a stream of %s that never ends is cancelled',
  async (name) => {
    const start = ENLARGED[name](tagged(name)).subarray(0, 200_000);
    const cancel = vi.fn();
    const stream = new ReadableStream({ start: (controller) => controller.enqueue(start), cancel });
    expect((await readMetadata(stream)).title).toBe(TAGS.title);
    expect(cancel).toHaveBeenCalledOnce();
  },
);

test('a failure or an abort inside the tags comes through, and releases the source', async () => {
  const bytes = withPicture(MIB);
  const controller = new AbortController();
  const reason = new Error('Enough');
  for (const [fail, expected] of [
    [() => Promise.reject(new Error('Gone')), expect.objectContaining({ code: 'IO' })],
    [() => new Promise(() => controller.abort(reason)), reason],
  ]) {
    const read = async (at, count) => (at < MIB / 2 && at + count > MIB / 2 ? fail() : bytes.subarray(at, at + count));
    const source = { size: bytes.length, read, close: vi.fn() };
    await expect(readMetadata(source, { signal: controller.signal })).rejects.toEqual(expected);
    expect(source.close).toHaveBeenCalledOnce();
  }
});

test('a manifest has no tags', async () => {
  const stream = await openManifest(pathToFileURL(join(FIXTURE_DIR, 'manifests/ffmpeg-ts/index.m3u8')));
  expect(await readMetadata(stream)).toStrictEqual({ pictures: [], chapters: [] });
  await stream.close();
});

describe('decant probe', () => {
  const linesOf = async (...args) => (await decant(...args)).stdout.toString().trimEnd().split('\n');

  test('shows tags and chapters, from standard input too', async () => {
    const lines = await linesOf(['probe', pathOf('v4.mp3')]);
    expect(lines).toEqual(
      expect.arrayContaining([
        'Title: Größe 音',
        'Track gain: -6.50 dB, peak 0.5',
        'Chapter 2: 0:00.500 to 0:01.750, Two',
        expect.stringMatching(/^Picture: image\/png, \d+ bytes/),
      ]),
    );
    expect((await linesOf(['probe', '-'], { input: tagged('v4.mp3') })).slice(2)).toEqual(lines.slice(2));
    expect(await linesOf(['probe', pathOf('broadcast.wav')])).toContain('Time reference: 150:00:00.500');
  });

  test('keeps tags as text', async () => {
    const input = Buffer.concat([id3(3, [frame('TIT2', '\0a\x1b[2Jb\nTrack 1')]), AUDIO]);
    expect((await linesOf(['probe', '-'], { input })).slice(2)).toEqual(['Title: a?[2Jb Track 1']);
  });

  test('succeeds though the tags cannot be fetched', async () => {
    const isInPicture = (request) => /^bytes=[1-9]\d{4,5}-/.test(request.headers.range);
    const { url } = await served(withPicture(2 * MIB), (_, request) => (isInPicture(request) ? { status: 403 } : {}));
    const { status, stdout, stderr } = await decant(['probe', url.href]);
    expect([status, `${stdout}`, `${stderr}`]).toEqual([
      0,
      expect.stringContaining('Track 0'),
      expect.stringContaining('tags'),
    ]);
  });

  test('--json is still the result of probe', async () => {
    const lines = await linesOf(['probe', '--json', pathOf('v4.mp3')]);
    expect(JSON.parse(lines.join(''))).toEqual(await probe(pathOf('v4.mp3')));
  });
});
