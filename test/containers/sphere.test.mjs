import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { be, bytesOf, le, wavChunk, wavFile, wavFormat } from '../support/chunk-files.mjs';
import { inChunks, streamSamples } from '../support/extraction.mjs';

const SAMPLES = [0, 1, -1, 32_767, -32_768, 12_345];
const DATA = bytesOf(SAMPLES.map(le.u16));
const FIELDS = { sample_rate: 8000, channel_count: 1, sample_n_bytes: 2, sample_byte_format: '01', sample_count: 6 };

function sphereFile(changes = {}, data = DATA, { size = 1024, statedSize = size, ending = 'end_head\n' } = {}) {
  const lines = Object.entries({ ...FIELDS, ...changes })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name} ${typeof value === 'number' ? '-i' : `-s${value.length}`} ${value}\n`);
  return bytesOf(`NIST_1A\n${String(statedSize).padStart(7)}\n${lines.join('')}${ending}`.padEnd(size), data);
}

describe.each([
  ['memory', (bytes) => bytes],
  ['a pipe', (bytes) => inChunks(bytes, () => 5)],
])('from %s', (_, sourceOf) => {
  async function expectSamples(file, samples, warningCodes = []) {
    const { channelData, warnings } = await decode(sourceOf(file));
    expect(Array.from(channelData[0], (sample) => sample * 32_768)).toEqual(samples);
    expect(warnings.map(({ code }) => code)).toEqual(warningCodes);
  }

  test.each([
    [1, '1'],
    [1, undefined],
    [2, '01'],
    [2, '10'],
    [3, '012'],
    [3, '210'],
    [3, '01'],
    [4, '0123'],
    [4, '3210'],
    [4, '10'],
  ])('reads samples of %i bytes in the order %s', async (sampleBytes, order) => {
    const stored = SAMPLES.map((sample) => be.u32(sample * 65_536).subarray(0, sampleBytes));
    const data = bytesOf(order?.startsWith('0') ? stored.map((bytes) => bytes.reverse()) : stored);
    const expected = sampleBytes === 1 ? SAMPLES.map((sample) => sample & ~0xff) : SAMPLES;
    await expectSamples(sphereFile({ sample_n_bytes: sampleBytes, sample_byte_format: order }, data), expected);
  });

  test.each([
    [7, { sample_coding: 'ulaw', sample_byte_format: '1' }],
    [7, { sample_coding: 'mu-law', sample_byte_format: undefined }],
    [7, { sample_byte_format: 'mu-law' }],
    [6, { sample_coding: 'alaw', sample_byte_format: '1' }],
  ])('reads G.711 as WAV format %i does, given %o', async (tag, fields) => {
    const file = sphereFile({ ...fields, sample_n_bytes: '1', channel_count: 3, sample_count: 4 });
    const wav = wavFile([wavFormat({ tag, channelCount: 3, bits: 8 }), wavChunk('data', DATA)]);
    expect(await streamSamples(sourceOf(file), { strict: true })).toEqual(await streamSamples(wav));
  });

  test('reads a longer header, and passes over other fields and comments', async () => {
    const fields = { prompt: 'sample_rate -i 1 '.repeat(80), '; sample_count': 1 };
    await expectSamples(sphereFile(fields, DATA, { size: 2048 }), SAMPLES);
  });

  test.each([undefined, 0])('reads to the end where sample_count is %s', async (count) => {
    await expectSamples(sphereFile({ sample_count: count }), SAMPLES);
  });

  test('says that there is more than sample_count', async () => {
    await expectSamples(sphereFile({ sample_count: 4 }), SAMPLES.slice(0, 4), ['DAMAGED_CONTAINER']);
    await expectSamples(sphereFile({}, [DATA, '\n']), SAMPLES);
    const strictly = decode(sourceOf(sphereFile({ sample_count: 4 })), { strict: true });
    await expect(strictly).rejects.toMatchObject({ message: expect.stringContaining('stated size') });
  });

  test('says that a file with less than its sample_count is cut', async () => {
    await expectSamples(sphereFile({ sample_count: 7 }), SAMPLES, ['TRUNCATED']);
    const samples = await streamSamples(sourceOf(sphereFile({ sample_count: 2 ** 53 - 1 })), { sampleFormat: 's16' });
    expect([...samples]).toEqual(SAMPLES);
  });

  test('gives exact ranges far into a file', async () => {
    const ramp = Int16Array.from({ length: 20_000 }, (_, index) => index);
    const file = sphereFile({ channel_count: 2, sample_count: 10_000 }, Buffer.from(ramp.buffer));
    const options = { start: 8765 / 8000, end: 8800 / 8000, sampleFormat: 's16', strict: true };
    expect(await streamSamples(sourceOf(file), options)).toEqual(ramp.slice(2 * 8765, 2 * 8800));
  });
});

test.each([
  ['shorten', { sample_coding: 'pcm,embedded-shorten-v2.00' }],
  ['shorten', { sample_coding: 'ulaw,embedded-shorten-v1.09' }],
  ['wavpack', { sample_coding: 'pcm,embedded-wavpack-1.0' }],
  ['shortpack', { sample_byte_format: 'shortpack-v0' }],
  ['sphere-coding-pculaw', { sample_coding: 'pculaw' }],
  ['pcm-in-byte-order-1032', { sample_n_bytes: 4, sample_byte_format: '1032' }],
  ['64-bit-integer-pcm', { sample_n_bytes: 8 }],
  ['non-interleaved-sphere', { channel_count: 2, channels_interleaved: 'FALSE' }],
])('lists %s, and refuses it by name', async (codec, fields) => {
  const file = sphereFile(fields);
  expect(await probe(file)).toMatchObject({ container: 'sphere', tracks: [{ codec, sampleRate: 8000 }] });
  await expect(decode(file)).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringContaining(codec) });
});

test.each([
  ['a huge header', sphereFile({}, DATA, { statedSize: 99_999_999 }), 'LIMIT_EXCEEDED', 'headerBytes'],
  ['no size', sphereFile({}, DATA, { statedSize: 'many' }), 'INPUT_DATA_ERROR', 'size'],
  ['a size that ends among the fields', sphereFile({}, DATA, { statedSize: 40 }), 'INPUT_DATA_ERROR', 'end_head'],
  ['no end to its fields', sphereFile({}, DATA, { ending: '' }), 'INPUT_DATA_ERROR', 'end_head'],
  ['a cut header', sphereFile().subarray(0, 500), 'INPUT_DATA_ERROR', 'cut short'],
  ['no rate', sphereFile({ sample_rate: undefined }), 'INPUT_DATA_ERROR', 'sample_rate'],
  ['no byte order', sphereFile({ sample_byte_format: undefined }), 'INPUT_DATA_ERROR', 'sample_byte_format'],
  ['a negative count', sphereFile({ sample_count: -1 }), 'INPUT_DATA_ERROR', 'sample_count'],
  ['half a channel', sphereFile({ channel_count: 1.5 }), 'INPUT_DATA_ERROR', 'channel_count'],
  ['no channels', sphereFile({ channel_count: 0 }), 'INPUT_DATA_ERROR', 'no channels'],
  ['too many channels', sphereFile({ channel_count: 999 }), 'LIMIT_EXCEEDED', 'channelCount'],
])('refuses a file with %s', async (_, bytes, code, cause) => {
  await expect(decode(bytes)).rejects.toMatchObject({ code, message: expect.stringContaining(cause) });
});
