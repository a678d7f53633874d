import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { peaks, peaksToSvg } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from './sources/clip.mjs';
import { music } from './support/signals.mjs';
import { wavOf } from './support/wav-builder.mjs';

const sampleRate = 8000;
const frameCount = 100_003;
const channels = music({ sampleRate, channelCount: 3, frameCount }).map((samples) =>
  Int16Array.from(samples, (sample) => sample * 32767),
);
channels[0].set([32767, -32768], 5000);
const wav = wavOf(channels, { sampleRate, bits: 16 });

function extremesOf(signal, framesPerBucket) {
  const values = [];
  for (let start = 0; start < signal[0].length; start += framesPerBucket) {
    for (const samples of signal) {
      const sorted = samples.slice(start, start + framesPerBucket).sort();
      values.push(sorted[0], sorted.at(-1));
    }
  }
  return values;
}

/** The file as a recorder pipes it out, with no sizes. */
async function* ofUnknownLength() {
  const bytes = Buffer.from(wav);
  for (const id of ['RIFF', 'data']) bytes.writeUInt32LE(0xffffffff, bytes.indexOf(id) + 4);
  yield bytes;
}

describe('peaks', () => {
  test("gives audiowaveform's JSON, at 256 frames a bucket", async () => {
    expect(await peaks(wav)).toEqual({
      version: 2,
      channels: 3,
      sample_rate: sampleRate,
      samples_per_pixel: 256,
      bits: 16,
      length: 391,
      data: extremesOf(channels, 256),
    });
  });

  test.each([1, 7, 33_333, 1e9])('measures buckets of %i frames', async (framesPerBucket) => {
    const { data } = await peaks(wav, { framesPerBucket });
    expect(data.join()).toBe(extremesOf(channels, framesPerBucket).join());
  });

  test.each([1, 3, 100, 300])('gives %i buckets', async (bucketCount) => {
    const waveform = await peaks(wav, { bucketCount });
    expect(waveform.length).toBe(bucketCount);
    expect(waveform.data).toEqual(extremesOf(channels, waveform.samples_per_pixel));
  });

  test.each([1, 3, 100, 300])('comes close to %i buckets when the length is unknown', async (bucketCount) => {
    const waveform = await peaks(ofUnknownLength(), { bucketCount });
    expect(waveform.length).toBeLessThanOrEqual(bucketCount);
    expect(waveform.length).toBeGreaterThan(0.96 * bucketCount);
    expect(waveform.data).toEqual(extremesOf(channels, waveform.samples_per_pixel));
  });

  test('measures a range, which may be empty', async () => {
    const slices = channels.map((samples) => samples.subarray(2 * sampleRate, 3 * sampleRate));
    expect((await peaks(wav, { start: 2, end: 3, bucketCount: 80 })).data).toEqual(extremesOf(slices, 100));
    expect(await peaks(wav, { start: 2, end: 2, bucketCount: 80 })).toMatchObject({ length: 0, data: [] });
  });

  test('measures a mix', async () => {
    const stereo = wavOf([Int16Array.of(1000, -400), Int16Array.of(3000, -200)], { bits: 16 });
    expect(await peaks(stereo, { channelCount: 1 })).toMatchObject({ channels: 1, data: [-300, 2000] });
  });

  test('rounds and clamps to 8 bits', async () => {
    const mono = wavOf([Int16Array.of(32767, -32768, 400, -400)], { bits: 16 });
    expect(await peaks(mono, { bits: 8, framesPerBucket: 2 })).toMatchObject({ bits: 8, data: [-128, 127, -2, 2] });
  });

  test.each([{ framesPerBucket: 0 }, { bucketCount: 1.5 }, { bucketCount: 1, framesPerBucket: 1 }, { bits: 24 }])(
    'refuses %o',
    (options) => expect(peaks(wav, options)).rejects.toMatchObject({ code: 'INVALID_VAL' }),
  );
});

const textsOf = (svg) => [...svg.matchAll(/<text[^>]*>([^<]*)</g)].map(([, text]) => text);
const outlinesOf = (svg) => [...svg.matchAll(/<path[^>]* d="([^"]*)"/g)].map(([, outline]) => outline);

describe('peaksToSvg', () => {
  /** One bucket of `seconds`: the left channel from -1/2 to full scale, the right silent. */
  const lasting = (seconds) => ({
    version: 2,
    channels: 2,
    sample_rate: 1000,
    samples_per_pixel: 1000 * seconds,
    bits: 8,
    length: 1,
    data: [-64, 128, 0, 0],
  });

  test('draws each channel to scale in its own lane, and silence as a line', () => {
    const heightsOf = (outline) => [...outline.matchAll(/V([\d.]+)/g)].map(([, y]) => Number(y));
    const [[top, bottom], [silentTop, silentBottom]] = outlinesOf(peaksToSvg(lasting(1), { laneHeight: 100 })).map(
      heightsOf,
    );
    expect(bottom - top).toBe(75);
    expect(silentBottom - silentTop).toBe(1);
    expect(silentTop).toBeGreaterThan(top + 100);
  });

  test.each([
    [0.3, 0, ['0:00.0', '0:00.1', '0:00.2', '0:00.3']],
    [100, 50, ['1:00', '1:30', '2:00', '2:30']],
    [7200, 0, ['0:00:00', '1:00:00', '2:00:00']],
  ])('labels %d s from %d s with round times', (seconds, start, labels) => {
    expect(textsOf(peaksToSvg(lasting(seconds), { width: 400, start }))).toEqual([...labels, 'L', 'R']);
  });

  test('stays small however many buckets there are', async () => {
    const svg = peaksToSvg(await peaks(wav, { framesPerBucket: 1 }), { width: 500 });
    expect(outlinesOf(svg)).toHaveLength(3);
    expect(svg.length).toBeLessThan(50_000);
  });

  test('draws an empty waveform', () => {
    expect(peaksToSvg({ ...lasting(1), length: 0, data: [] })).not.toMatch(/NaN|Infinity/);
  });

  test('keeps a title as text', () => {
    const svg = peaksToSvg(lasting(1), { title: '</title><script>&\u0000' });
    expect(svg).not.toContain('<script');
    expect(textsOf(svg)[0]).toBe('&#60;/title&#62;&#60;script&#62;&#38;\ufffd');
  });

  test.each([[null], [{ ...lasting(1), length: 2 }], [{ ...lasting(1), channels: '"><a' }]])(
    'refuses %j',
    (waveform) => {
      expect(() => peaksToSvg(waveform)).toThrow(expect.objectContaining({ code: 'INVALID_VAL' }));
    },
  );
});

describe('decant peaks', () => {
  const command = fileURLToPath(new URL('../dist/node/decant.cjs', import.meta.url));
  const folder = scratchFolder();
  writeFileSync(join(folder, 'a&b.wav'), wav);
  const run = (args, input) =>
    spawnSync(process.execPath, [command, 'peaks', ...args], { cwd: folder, input, encoding: 'utf8' });
  const read = (name) => readFileSync(join(folder, name), 'utf8');

  test('writes what peaks() gives', async () => {
    expect(run(['a&b.wav', '-o', 'a.json', '--frames-per-bucket', '5', '--bits', '8']).status).toBe(0);
    expect(read('a.json')).toBe(`${JSON.stringify(await peaks(wav, { framesPerBucket: 5, bits: 8 }))}\n`);
  });

  test('works between pipes', async () => {
    const { stdout } = run(['-', '-o', '-', '--buckets', '10', '--channels', '1'], wav);
    expect(JSON.parse(stdout)).toEqual(await peaks(wav, { bucketCount: 10, channelCount: 1 }));
  });

  test("draws a range with the file's name and times", () => {
    expect(run(['a&b.wav', '-o', 'a.SVG', '--start', '10', '--end', '12', '--width', '300']).status).toBe(0);
    expect(textsOf(read('a.SVG'))).toEqual(['a&#38;b.wav', '0:10', '0:11', '0:12', '1', '2', '3']);
  });

  test.each([
    [2, ['a&b.wav']],
    [2, ['a&b.wav', '-o', 'b.png']],
    [2, ['a&b.wav', '-o', 'b.json', '--buckets', '1', '--frames-per-bucket', '1']],
    [1, ['missing.wav', '-o', 'b.json']],
    [1, ['a&b.wav', '-o', 'a&b.wav', '--format', 'json', '--force']],
  ])('exits with %i for %j, in one line and leaving no file', (status, args) => {
    const before = readdirSync(folder);
    expect(run(args)).toMatchObject({ status, stderr: expect.stringMatching(/^[^\n]+\n$/) });
    expect(readdirSync(folder)).toEqual(before);
  });
});
