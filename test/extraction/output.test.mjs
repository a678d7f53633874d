// decodeTo and toWav. test/references reads the same kinds of output with FFmpeg and sox.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { decode, decodeTo, toAudioBuffer, toWav } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { delay, until } from '../support/codec.mjs';
import { maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { decant, runProgram, scratchFolder, start } from '../support/process.mjs';
import { listen } from '../support/server.mjs';
import { wavOf } from '../support/wav-builder.mjs';

const MP3 = fixture('mpeg/cbr.mp3');
const longMp3 = repeated(fixtureBytes(MP3.name), 60);
const bytesOf = (samples) => Buffer.from(samples.buffer, samples.byteOffset, samples.byteLength);

async function* breakingOff() {
  yield longMp3;
  throw new Error('The cable is out');
}

/** Each gives `[destination, a function that resolves to what arrived]`. */
const DESTINATIONS = {
  'a path': (path) => [path, () => fs.readFileSync(path)],
  'a file: URL': (path) => [pathToFileURL(path), () => fs.readFileSync(path)],
  'a file stream': (path) => [fs.createWriteStream(path), () => fs.readFileSync(path)],
  'a Node stream that keeps its chunks'() {
    const stream = new PassThrough({ highWaterMark: 2 ** 26 });
    return [stream, () => buffer(stream)];
  },
  'a WritableStream'() {
    const { readable, writable } = new TransformStream();
    const arriving = buffer(readable);
    return [writable, () => arriving];
  },
};

describe.each(Object.keys(DESTINATIONS))('to %s', (kind) => {
  test.each([false, true])('go the samples of decodeStream (raw: %s)', async (raw) => {
    const [destination, arrived] = DESTINATIONS[kind](join(scratchFolder(), 'out'));
    const options = { start: 1, sampleRate: 32000, sampleFormat: 's24' };
    const result = await decodeTo(longMp3, destination, { ...options, raw });
    const expected = bytesOf(await streamSamples(longMp3, options));
    const shape = { sampleRate: 32000, channelCount: 2, channelLayout: 3 };
    expect(result).toEqual({ ...shape, sampleFormat: 's24', frameCount: expected.length / 6, warnings: [] });
    const bytes = await arrived();
    expect(bytes.subarray(raw ? 0 : bytes.indexOf('data') + 8).equals(expected)).toBe(true);
    if (!raw) expect(bytes.readUInt32LE(4)).toBe(/path|file/.test(kind) ? bytes.length - 8 : 0xffffffff);
  });
});

test('the command writes the same file, and lossless audio keeps its depth', async () => {
  const path = join(scratchFolder(), 'out.wav');
  const { path: input } = fixture('pcm/s24le.wav');
  expect((await decodeTo(input, path)).sampleFormat).toBe('s24');
  await decant(['decode', input, '-o', `${path}.wav`]);
  expect(fs.readFileSync(path).equals(fs.readFileSync(`${path}.wav`))).toBe(true);
});

describe('a failure', () => {
  test.each([
    ['of the source', breakingOff, {}, 'IO'],
    ['to open', () => new Uint8Array(100), {}, 'UNSUPPORTED_FORMAT'],
    ['of an option', () => longMp3, { sampleFormat: 'f32-planar' }, 'INVALID_VAL'],
  ])('%s leaves the old file, and no other', async (_, sourceOf, options, code) => {
    const folder = scratchFolder();
    fs.writeFileSync(join(folder, 'out.wav'), 'old');
    await expect(decodeTo(sourceOf(), join(folder, 'out.wav'), options)).rejects.toMatchObject({ code });
    expect([fs.readdirSync(folder), fs.readFileSync(join(folder, 'out.wav'), 'utf8')]).toEqual([['out.wav'], 'old']);
  });

  test('reaches the reader of a stream, so that a part cannot pass for the whole', async () => {
    const { readable, writable } = new TransformStream();
    const stream = new PassThrough();
    const outcomes = await Promise.allSettled([
      decodeTo(breakingOff(), writable),
      buffer(readable),
      decodeTo(breakingOff(), stream),
      buffer(stream),
    ]);
    expect(outcomes.map(({ reason }) => reason?.code)).toEqual(['IO', 'IO', 'IO', 'IO']);
  });

  test.each([
    ['a missing folder', () => join(scratchFolder(), 'none/out.wav'), /no such file/],
    ['a folder', scratchFolder, /directory/],
    ['a Node stream', () => new Writable({ write: (_, __, done) => done(new Error('Full')) }), /Full/],
    ['a closed stream', () => new PassThrough().destroy(), /destroyed|closed/],
    ['a WritableStream', () => new WritableStream({ write: () => Promise.reject(new Error('Full')) }), /Full/],
  ])('of %s is IO, and closes the source', async (_, destinationOf, message) => {
    let isClosed = false;
    const read = async (offset, length) => longMp3.subarray(offset, offset + length);
    const source = { size: longMp3.length, read, close: () => (isClosed = true) };
    await expect(decodeTo(source, destinationOf())).rejects.toMatchObject({
      code: 'IO',
      message: expect.stringMatching(message),
    });
    expect(isClosed).toBe(true);
  });

  test('to open an upload leaves the response free for an error page', async () => {
    const server = await listen((request, response) =>
      decodeTo(request, response).catch(() => response.writeHead(415).end()),
    );
    onTestFinished(() => server.close());
    expect((await fetch(server.url, { method: 'POST', body: 'Not audio. '.repeat(9) })).status).toBe(415);
    const answer = await fetch(server.url, { method: 'POST', body: fixtureBytes(MP3.name) });
    expect((await decode(answer)).frameCount).toBe(MP3.frameCount);
  });

  test.each([42, null, {}, new URL('https://example.com/')])('%s is no destination', async (destination) => {
    await expect(decodeTo(longMp3, destination)).rejects.toMatchObject({ code: 'INVALID_VAL' });
  });
});

test.each([
  ['a Node stream', () => new PassThrough()],
  ['a WritableStream', () => new TransformStream().writable],
])('%s that nobody reads holds decoding back, and an abort ends the wait', async (_, destinationOf) => {
  const control = new AbortController();
  let seconds = 0;
  const onProgress = (progress) => ({ seconds } = progress);
  const writing = decodeTo(longMp3, destinationOf(), { signal: control.signal, onProgress });
  await until(() => seconds > 0);
  await delay(300);
  expect(seconds).toBeLessThan(5);
  control.abort('enough');
  await expect(writing).rejects.toBe('enough');
});

test.runIf(process.platform === 'linux')('a thousand calls at once need few file handles', async () => {
  const folder = scratchFolder();
  const code = `import { decodeTo } from 'decant-audio';
    const [input, folder] = process.argv.slice(1);
    await Promise.all(Array.from({ length: 1000 }, (_, index) => decodeTo(input, folder + '/' + index, { end: 0.1 })));`;
  const limited = ['-c', 'ulimit -n 128; exec "$@"', 'sh', process.execPath, '--input-type=module', '-e', code];
  expect(await start('sh', [...limited, MP3.path, folder]).done).toMatchObject({ status: 0, stderr: '' });
  expect(fs.readdirSync(folder)).toHaveLength(1000);
});

test("writing a file leaves the program's signals alone", async () => {
  const [input, output] = [MP3.path, join(scratchFolder(), 'out.wav')].map((path) => JSON.stringify(path));
  const { stdout } = await runProgram(`import { decodeTo } from 'decant-audio';
    await decodeTo(${input}, ${output});
    console.log(process.listenerCount('SIGINT') + process.listenerCount('SIGTERM'));`);
  expect(stdout).toBe('0');
});

describe('toWav', () => {
  test.each(['u8', 's16', 's24', 's32', 'f32'])('in %s gives the file of decodeTo', async (sampleFormat) => {
    for (const [name, options] of [
      ['ogg/speakers-6.ogg'],
      [MP3.name, { channelCount: 1, end: 101 / 44100 }],
      [MP3.name, { end: 0 }],
    ]) {
      const path = join(scratchFolder(), 'out.wav');
      await decodeTo(fixture(name).path, path, { ...options, sampleFormat });
      expect(fs.readFileSync(path).equals(toWav(await decode(fixture(name).path, options), { sampleFormat }))).toBe(
        true,
      );
    }
  });

  test('takes edited audio, clamps it, and writes 16 bits by default', async () => {
    const wav = toWav({ channelData: [Float32Array.of(0.5, -2, 2, Number.NaN)], sampleRate: 8000 });
    expect([...new Int16Array(wav.slice(-8).buffer)]).toEqual([16384, -32768, 32767, 0]);
    const expected = wavOf([Int32Array.of(16384, -32768, 32767, 0)], { sampleRate: 8000, bits: 16 });
    expect(maxDifference(await streamSamples(wav), await streamSamples(expected))).toBe(0);
  });

  test.each([
    [undefined],
    [{ channelData: [], sampleRate: 8000 }],
    [{ channelData: [new Int16Array(2)], sampleRate: 8000 }],
    [{ channelData: [new Float32Array(2), new Float32Array(3)], sampleRate: 8000 }],
    [{ channelData: [new Float32Array(2)] }],
  ])('refuses %j', (audio) => {
    expect(() => toWav(audio)).toThrow(expect.objectContaining({ code: 'INVALID_VAL' }));
  });
});

test('toAudioBuffer says that it needs a page', async () => {
  const audio = await decode(MP3.path);
  expect(() => toAudioBuffer(audio)).toThrow(expect.objectContaining({ code: 'UNSUPPORT' }));
});
