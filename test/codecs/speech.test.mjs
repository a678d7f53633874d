// GSM 06.10, G.722 and G.726. Their fixtures are compared with the reference decoders in extraction/fixtures.test.mjs.
import { createHash } from 'node:crypto';
import { configureWorkers, decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { extremeBytes } from '../fixtures/speech/extremes.mjs';
import { wavChunk, wavFile, wavFormat } from '../support/chunk-files.mjs';
import { demux, playOnce } from '../support/codec.mjs';
import { inChunks, maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { Random } from '../support/random.mjs';
import { snrDb } from '../support/signals.mjs';
import { decodePackets, distance, FLUSH, LOST, peakOf } from './packet-driver.mjs';

configureWorkers({ maxThreads: 3 });

const MONO = { sampleRate: 8000, channelCount: 1 };
const EXTREMES = JSON.parse(Buffer.from(fixtureBytes('speech/extremes.json')));
const GSM_BLOCK_BYTES = { 'audio/gsm': 33, 'audio/gsm_ms': 65 };

function split(bytes, nextSize) {
  const pieces = [];
  for (let start = 0; start < bytes.length; start += pieces.at(-1).length) {
    pieces.push(bytes.subarray(start, start + nextSize()));
  }
  return pieces;
}

async function streamOf(file) {
  const { track, packets } = await demux(fixtureBytes(`speech/${file}`));
  return { format: track.format, bytes: new Uint8Array(Buffer.concat(packets.map(({ data }) => data))) };
}

const wavOf = (format, bytes) => wavFile([wavFormat(format), wavChunk('data', bytes)]);

describe.each(EXTREMES)('$mime $bitsPerCodedSample', ({ mime, bitsPerCodedSample, frameCount, md5S16 }) => {
  const bytes = extremeBytes(mime);
  const random = new Random(frameCount);

  test.each([
    ['one packet', () => bytes.length],
    ['packets of any size', () => (GSM_BLOCK_BYTES[mime] ?? 1) * random.size(200)],
  ])('matches the reference decoder on input that saturates it, in %s', async (_, nextSize) => {
    const packets = split(bytes, nextSize).map((data) => ({ data }));
    const result = await playOnce(mime, { ...MONO, bitsPerCodedSample, sampleFormat: 's16' }, packets);
    expect(result.errors).toEqual([]);
    expect(result.bytes.length / 2).toBe(frameCount);
    expect(createHash('md5').update(result.bytes).digest('hex')).toBe(md5S16);
  });
});

describe.each([
  ['gsm', 'gsm.aifc', 33, 160],
  ['gsm-ms', 'wav49.w64', 65, 320],
  ['g722', 'g722.au', 160, 320],
  ['g726', 'g726-3.wav', 60, 160],
  ['g726le', 'g726-5.au', 100, 160],
])('%s', async (decoder, file, packetBytes, packetFrames) => {
  const { format, bytes } = await streamOf(file);
  const packets = split(bytes, () => packetBytes);
  const [whole] = (await decodePackets(decoder, format, packets)).channels;

  test('is like new after a flush', async () => {
    const before = extremeBytes(`audio/${decoder}`).subarray(0, decoder.startsWith('gsm') ? 33 * 65 : 1001);
    const { channels } = await decodePackets(decoder, format, [before, FLUSH, ...packets]);
    expect(distance(channels[0], whole)).toBe(0);
  });

  test('conceals a lost packet at its length, and recovers', async () => {
    const { channels, errors } = await decodePackets(decoder, format, packets.with(3, LOST));
    expect(errors).toEqual([]);
    expect(channels[0].length).toBe(whole.length);
    expect(distance(channels[0].subarray(0, 3 * packetFrames), whole.subarray(0, 3 * packetFrames))).toBe(0);
    expect(snrDb(channels[0].subarray(-800), whole.subarray(-800))).toBeGreaterThan(20);
  });
});

describe('GSM', async () => {
  const { bytes } = await streamOf('gsm.aifc');
  const frames = split(bytes, () => 33);
  const decodeFrames = (packets) => decodePackets('gsm', MONO, packets);
  const [whole] = (await decodeFrames(frames)).channels;
  const frameOf = (samples, index) => samples.subarray(160 * index, 160 * (index + 1));

  test('a frame without its signature is reported and concealed, and the rest of its packet is kept', async () => {
    const { channels, errors } = await decodeFrames([bytes.with(33 * 10, bytes[33 * 10] & 0xf)]);
    expect(errors).toEqual([expect.stringMatching(/signature is missing from 1 /)]);
    expect(distance(channels[0], (await decodeFrames(frames.with(10, LOST))).channels[0])).toBe(0);
  });

  test('a file with such a frame warns, and fails in strict mode', async () => {
    const file = fixtureBytes('speech/gsm.aifc');
    file[file.length - 33 * 7] = 0;
    expect(await decode(file)).toMatchObject({ frameCount: 6400, warnings: [{ code: 'DAMAGED_PACKET' }] });
    await expect(decode(file, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });

  test('a block that is cut short is reported, and concealed after the whole ones', async () => {
    const { channels, errors } = await decodeFrames([bytes.subarray(0, 33 * 5 + 20)]);
    expect(errors).toEqual([expect.stringMatching(/20 of its 33 bytes/)]);
    expect(distance(channels[0], (await decodeFrames([...frames.slice(0, 5), LOST])).channels[0])).toBe(0);
  });

  test('lost frames repeat the last, fade, and end in silence', async () => {
    const [samples] = (await decodeFrames([...frames.slice(0, 10), ...new Array(20).fill(LOST)])).channels;
    const lastPeak = peakOf(frameOf(whole, 9));
    expect(samples.length).toBe(30 * 160);
    expect(peakOf(frameOf(samples, 10))).toBeGreaterThan(lastPeak / 3);
    expect(peakOf(samples.subarray(10 * 160))).toBeLessThan(lastPeak * 2);
    expect(peakOf(frameOf(samples, 20))).toBeLessThan(lastPeak / 4);
    expect(peakOf(samples.subarray(26 * 160))).toBe(0);
  });

  test.each([0, 1, 65, 130])('a WAV file may state blocks of %i bytes', async (blockAlign) => {
    const file = wavOf({ tag: 0x31, bits: 0, blockAlign }, (await streamOf('wav49.w64')).bytes);
    expect(maxDifference(await streamSamples(file), await streamSamples(fixtureBytes('speech/wav49.w64')))).toBe(0);
  });

  test('AudioCodec refuses blocks of another size', async () => {
    const error = { code: 'UNSUPPORT', message: expect.stringContaining('blockAlign') };
    await expect(decodePackets('gsm-ms', { ...MONO, blockAlign: 41 }, [])).rejects.toMatchObject(error);
  });

  test.each([
    ['GSM', 'gsm.aifc'],
    ['GSM_MS', 'wav49.w64'],
  ])("OpenHarmony's name %s finds the decoder", async (name, file) => {
    const packets = [(await streamOf(file)).bytes];
    const { channels } = await decodePackets(`OH.Media.Codec.Decoder.Audio.${name}`, MONO, packets);
    expect(distance(channels[0], await streamSamples(fixtureBytes(`speech/${file}`)))).toBe(0);
  });
});

describe('G.726', async () => {
  const { format, bytes } = await streamOf('g726-3.wav');
  const [whole] = (await decodePackets('g726', format, [bytes])).channels;

  test('takes the size of a code from the bitrate, where nothing else gives it', async () => {
    for (const bitsPerCodedSample of [undefined, 16]) {
      const { channels } = await decodePackets('g726', { ...MONO, bitsPerCodedSample, bitrate: 24_000 }, [bytes]);
      expect(distance(channels[0], whole)).toBe(0);
    }
  });

  test('does not guess the size of a code', async () => {
    const error = { code: 'INVALID_VAL', message: expect.stringContaining('bitsPerCodedSample') };
    await expect(decodePackets('g726', MONO, [bytes])).rejects.toMatchObject(error);
  });

  test('finds its codes again after losing a packet that split one', async () => {
    const { channels } = await decodePackets('g726', format, split(bytes, () => 50).with(3, LOST));
    expect(Math.abs(channels[0].length - whole.length)).toBeLessThanOrEqual(1);
    expect(snrDb(channels[0].subarray(-800), whole.subarray(-800))).toBeGreaterThan(20);
  });

  test('decodes the whole codes of a file that ends within one', async () => {
    const samples = await streamSamples(wavOf({ tag: 0x64, bits: 3, blockAlign: 3 }, bytes.subarray(0, 1001)));
    expect(maxDifference(samples, whole.subarray(0, 2669))).toBe(0);
  });
});

test.each([
  ['gsm.mov', 'audio/gsm', 'plain'],
  ['wav49.wav', 'audio/gsm_ms', 'wav49'],
  ['g722.wav', 'audio/g722', undefined],
  ['g726-2.wav', 'audio/g726', '2-bit'],
  ['g726-4.au', 'audio/g726le', '4-bit-le'],
])('probe names the variant of %s', async (file, mime, profile) => {
  const [track] = (await probe(fixtureBytes(`speech/${file}`))).tracks;
  expect([track.mime, track.profile]).toEqual([mime, profile]);
});

test.each([
  ['2-channel-gsm', { tag: 0x31, channelCount: 2, bits: 0, blockAlign: 65 }],
  ['2-channel-g722', { tag: 0x28f, channelCount: 2, bits: 4 }],
  ['2-channel-g726', { tag: 0x45, channelCount: 2, bits: 4 }],
  ['gsm-in-41-byte-blocks', { tag: 0x31, bits: 0, blockAlign: 41 }],
  ['8-bit-g726', { tag: 0x45, bits: 8 }],
])('a WAV file of %s is listed, and refused by name', async (codec, format) => {
  const file = wavOf(format, new Uint8Array(650));
  expect((await probe(file)).tracks).toMatchObject([{ codec }]);
  await expect(decode(file)).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringContaining(codec) });
});

describe.each([
  ['wav49.w64', { tag: 0x31, bits: 0, blockAlign: 65 }],
  ['g722.au', { tag: 0x28f, bits: 4, blockAlign: 1 }],
  ['g726-4.wav', { tag: 0x45, bits: 4, blockAlign: 1 }],
  ['g726-5.wav', { tag: 0x64, bits: 5, blockAlign: 5 }],
])('a long file of %s', async (name, wavFields) => {
  const { bytes } = await streamOf(name);
  // The pre-roll must be counted in frames, so the rate is not the codec's own.
  const sampleRate = 44_100;
  const file = wavOf({ ...wavFields, sampleRate }, repeated(bytes, 200));
  const whole = await streamSamples(file, { threads: 0 });

  test('is the very same for any threads and chunks', async () => {
    const random = new Random(1);
    const chunks = inChunks(file, () => random.size(20_000));
    expect(whole.length).toBeGreaterThanOrEqual(800_000);
    expect(maxDifference(await streamSamples(file, { threads: 3 }), whole)).toBe(0);
    expect(maxDifference(await streamSamples(chunks, { threads: 1 }), whole)).toBe(0);
  });

  test('gives ranges that are close to slices of the whole', async () => {
    for (let start = 100_001; start < 790_000; start += 98_765) {
      const part = await streamSamples(file, { start: start / sampleRate, end: (start + 4000) / sampleRate });
      expect(maxDifference(part, whole.subarray(start, start + 4000)), `from ${start}`).toBeLessThanOrEqual(2 ** -10);
    }
  });
});
