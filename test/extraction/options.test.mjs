// pickChannels, chunkFrames, and options that are not known.
import { decode, decodeStream, openDemuxer, peaks } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { interleave } from '../support/signals.mjs';
import { wavOf } from '../support/wav-builder.mjs';

const longMp3 = repeated(fixtureBytes('mpeg/cbr.mp3'), 60);
const surround = fixtureBytes('ogg/speakers-6.ogg');
const joined = (...names) => new Uint8Array(Buffer.concat(names.map(fixtureBytes)));

async function chunksOf(source, options) {
  const chunks = [];
  for await (const chunk of decodeStream(source, options)) chunks.push(chunk);
  return chunks;
}

describe('pickChannels', () => {
  test.each([
    [[3], 0x4],
    [[5, 0], 0x3],
    [[1, 1], 0x3],
    [[0, 1, 4, 5], 0x33],
    [[0, 2, 1, 5, 3, 4], 0x3f],
    [[2, 0, 1], 0],
  ])('%j gives those channels, exactly, with the layout %i', async (pickChannels, channelLayout) => {
    const { channelData } = await decode(surround);
    const picked = await decode(surround, { pickChannels });
    expect(picked).toMatchObject({ channelCount: pickChannels.length, channelLayout, warnings: [] });
    expect(
      maxDifference(interleave(picked.channelData), interleave(pickChannels.map((channel) => channelData[channel]))),
    ).toBe(0);
  });

  test('keeps all 32 bits of an integer', async () => {
    const channels = [Int32Array.of(1, 2), Int32Array.of(2 ** 31 - 1, -(2 ** 30) - 1)];
    expect(await streamSamples(wavOf(channels, { bits: 32 }), { pickChannels: [1], sampleFormat: 's32' })).toEqual(
      channels[1],
    );
  });

  test.each([0, 2])('goes with a range and resampling on %i threads', async (threads) => {
    const options = { start: 2.5, end: 55, sampleRate: 16000 };
    const [, right] = (await decode(longMp3, options)).channelData;
    expect(maxDifference(await streamSamples(longMp3, { ...options, pickChannels: [1], threads }), right)).toBe(0);
  });

  test('comes before mixing', async () => {
    const { channelData } = await decode(surround);
    const mean = channelData[4].map((sample, frame) => (sample + channelData[3][frame]) / 2);
    expect(maxDifference(await streamSamples(surround, { pickChannels: [4, 3], channelCount: 1 }), mean)).toBeLessThan(
      1e-7,
    );
  });

  test('takes the one channel where a stream turns mono, with a warning', async () => {
    const [stereo, mono] = await Promise.all(
      ['ogg/stereo.ogg', 'ogg/mono-8k.ogg'].map((name) => decode(fixtureBytes(name))),
    );
    const warnings = [];
    const options = { pickChannels: [1], onWarning: ({ code }) => warnings.push(code) };
    const samples = await streamSamples(joined('ogg/stereo.ogg', 'ogg/mono-8k.ogg'), options);
    expect(maxDifference(samples, [...stereo.channelData[1], ...mono.channelData[0]])).toBe(0);
    expect(warnings).toEqual(['FORMAT_CHANGED']);
  });

  test.each([[[2]], [[]], [[-1]], [[0.5]], [1], ['0']])('%j is refused for stereo', async (pickChannels) => {
    await expect(decode(longMp3, { pickChannels })).rejects.toMatchObject({
      code: 'INVALID_VAL',
      message: expect.stringMatching(/pick/),
    });
  });
});

describe('chunkFrames', () => {
  test.each([
    [160, { sampleRate: 16000, channelCount: 1, sampleFormat: 's16' }],
    [1001, { start: 1.5, sampleFormat: 's24' }],
    [400_000, { speed: 1.5 }],
  ])('%i is the length of all but the last, with %j', async (chunkFrames, options) => {
    const chunks = await chunksOf(longMp3, { ...options, chunkFrames });
    expect(new Set(chunks.slice(0, -1).map(({ frameCount }) => frameCount))).toEqual(new Set([chunkFrames]));
    expect(chunks.every(({ position }, index) => position === chunks[0].position + index * chunkFrames)).toBe(true);
    const expected = await streamSamples(longMp3, options);
    expect(Buffer.concat(chunks.map(({ data }) => Buffer.from(data.buffer))).equals(Buffer.from(expected.buffer))).toBe(
      true,
    );
  });

  test('cuts planes, the last too', async () => {
    const { channelData } = await decode(longMp3);
    for (const { data, position, frameCount } of await chunksOf(longMp3, {
      chunkFrames: 99_999,
      sampleFormat: 'f32-planar',
    })) {
      const planes = channelData.flatMap((samples) => [...samples.subarray(position, position + frameCount)]);
      expect(maxDifference(data, planes)).toBe(0);
    }
  });

  test('ends a chunk where the format changes, and where the source fails', async () => {
    const chunks = await chunksOf(joined('ogg/stereo.ogg', 'ogg/mono-8k.ogg'), { chunkFrames: 1_000_000 });
    expect(chunks.map(({ channelCount }) => channelCount)).toEqual([2, 1]);
    async function* breakingOff() {
      yield fixtureBytes('mpeg/no-header.mp3');
      throw new Error('The cable is out');
    }
    const stream = decodeStream(breakingOff(), { chunkFrames: 1_000_000 });
    expect((await stream.next()).value.frameCount).toBeGreaterThan(10_000);
    await expect(stream.next()).rejects.toMatchObject({ code: 'IO' });
  });

  test.each([0, 1.5, 2 ** 30])('%d is refused', async (chunkFrames) => {
    await expect(chunksOf(longMp3, { chunkFrames })).rejects.toThrow(/chunkFrames must be/);
  });
});

describe('an unknown option', () => {
  const clip = fixtureBytes('mpeg/cbr.mp3');

  test.each([
    ['rate', 'sampleRate'],
    ['channels', 'channelCount'],
    ['duration', 'end'],
    ['sample_rate', 'sampleRate'],
    ['pickChanels', 'pickChannels'],
    ['strcit', 'strict'],
    ['mono', 'channelCount: 1'],
  ])('%s is ignored, even if strict, with a warning that names %s', async (name, meant) => {
    const { warnings, ...result } = await decode(clip, { [name]: 1, strict: true });
    expect(warnings).toEqual([
      { code: 'UNKNOWN_OPTION', message: expect.stringMatching(`'${name}'.*did you mean ${meant}`) },
    ]);
    expect(result).toMatchObject({ sampleRate: 44100, channelCount: 2 });
  });

  test('is reported by each call that can warn, and no guess is made of a strange one', async () => {
    const messages = [];
    const options = { constructor: 1, onWarning: ({ message }) => messages.push(message) };
    await Promise.all([
      streamSamples(clip, options),
      peaks(clip, options),
      openDemuxer(clip, options).then((demuxer) => demuxer.close()),
    ]);
    expect(messages).toEqual(new Array(3).fill("The option 'constructor' is not known, and is ignored"));
  });

  test("is not one that is undefined, or another call's", async () => {
    expect((await decode(clip, { rate: undefined, sampleFormat: 's16', bits: 8 })).warnings).toEqual([]);
  });
});
