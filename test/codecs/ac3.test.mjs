// What no fixture shows: the parts of the syntax that FFmpeg lacks or reads otherwise, the noise, and changes of shape.
import { AudioCodec, configureWorkers, decode, probe } from 'decant-audio';
import * as webcodecs from 'decant-audio/webcodecs';
import { describe, expect, test } from 'vitest';
import { SEGMENT_SAMPLES } from '../../dist/bindings/lanes/job-planner.js';
import { expectFrames } from '../containers/stamped-support.mjs';
import { packetsOf, streamOf } from '../support/ac3/frames.mjs';
import { play, playOnce } from '../support/codec.mjs';
import { maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { interleave } from '../support/signals.mjs';
import {
  BLOCK_FRAMES,
  decodeSound,
  FRAMES,
  floatsOf,
  NOISY,
  powerOf,
  REAR_PAIRS,
  STEREO,
  SURROUND,
} from './ac3-support.mjs';

configureWorkers({ maxThreads: 3 });

const CONFIG = { sampleRate: 48_000, channelCount: 2, sampleFormat: 'f32' };
const quiet = (options) => ({ ...options, dither: false });

describe('the syntax', () => {
  test.each([...[0x3, 0x4, 0x3, 0x7, 0x103, 0x107, 0x603, 0x607].entries()])(
    'acmod %i has the layout %i',
    async (acmod, mask) => {
      for (const [bsid, hasLfe] of [
        [8, false],
        [8, true],
        [16, false],
        [16, true],
      ]) {
        const bytes = streamOf(2, { bsid, acmod, hasLfe, frameBytes: 2560 });
        const facts = { sampleRate: 48_000, channelLayout: mask + (hasLfe ? 0x8 : 0), frameCount: 2 * FRAMES };
        expect(await decodeSound(bytes)).toMatchObject(facts);
        const codec = bsid === 8 ? 'ac3' : 'eac3';
        expect(await probe(bytes)).toMatchObject({
          container: codec,
          tracks: [{ ...facts, codec, mime: `audio/${codec}` }],
        });
      }
    },
  );

  test.each([1, 2])('SNR offset strategy %i decodes as the same offsets in the header do', async (offsetStrategy) => {
    const options = { acmod: 3, hasLfe: true, coupling: true, frameBytes: 4096 };
    expectFrames(
      await decodeSound(streamOf(6, { ...options, offsetStrategy })),
      await decodeSound(streamOf(6, options)),
    );
  });

  test.each([
    [0, 24_000],
    [1, 22_050],
    [2, 16_000],
  ])('fscod2 %i gives the samples of the full rate at %i Hz', async (rateCode, sampleRate) => {
    const options = { rateCode, frameBytes: 4096 };
    const halved = await decodeSound(streamOf(6, { ...options, isHalfRate: true }));
    expect(halved.sampleRate).toBe(sampleRate);
    expectFrames(halved, await decodeSound(streamOf(6, options)));
  });

  test('enhanced coupling is refused by name, and in mid-stream is concealed', async () => {
    const enhanced = streamOf(4, { coupling: true, enhancedCoupling: true });
    const message = expect.stringContaining('enhanced coupling');
    await expect(decode(enhanced)).rejects.toMatchObject({ code: 'UNSUPPORT', message });
    const result = await decode(Buffer.concat([streamOf(8, {}), enhanced]));
    expect(result).toMatchObject({
      frameCount: 12 * FRAMES,
      warnings: expect.arrayContaining([expect.objectContaining({ message })]),
    });
    expect(powerOf(result.channelData[0].subarray(8 * FRAMES + BLOCK_FRAMES))).toBe(0);
  });
});

describe('substreams', () => {
  const core = quiet(SURROUND);
  const pair = (chanmap, seed) => ({ streamType: 1, chanmap, seed });
  const channelsOf = async (...substreams) => (await decodeSound(streamOf(4, ...substreams))).channelData;

  test.each([
    ['rear', 0x0200, 0x63f, [4, 5]],
    ['high front', 0x0010, 0x560f, [6, 7]],
    ['inner front', 0x0400, 0x6cf, [4, 5]],
    ['wide', 0x0020, 0x60f + 3 * 2 ** 31, [6, 7]],
  ])('a dependent %s pair is added in WAV order', async (_, chanmap, channelLayout, places) => {
    const bytes = streamOf(4, core, pair(chanmap, 1));
    const result = await decodeSound(bytes);
    expect(result).toMatchObject({ channelCount: 8, channelLayout });
    expect((await probe(bytes)).tracks).toMatchObject([{ codec: 'eac3', channelCount: 8, channelLayout }]);
    expect(result.channelData.filter((_, index) => !places.includes(index))).toEqual(await channelsOf(core));
    const replacing = await channelsOf(core, pair(0xa000, 1));
    expect(places.map((place) => result.channelData[place])).toEqual(replacing.slice(0, 2));
  });

  test('one without a map replaces the channels of its mode', async () => {
    const [alone, replaced] = [await channelsOf(core), await channelsOf(core, pair(0, 1))];
    expect(replaced.slice(2)).toEqual(alone.slice(2));
    expect(maxDifference(replaced[0], alone[0])).toBeGreaterThan(0.01);
  });

  test('several add up, as far as eight channels', async () => {
    const front = { acmod: 3, hasLfe: true };
    const dependents = [0x1800, 0x0200, 0x0010].map((chanmap, index) => ({ ...pair(chanmap), substreamId: index }));
    const bytes = streamOf(4, front, ...dependents);
    expect((await probe(bytes)).tracks).toMatchObject([{ channelCount: 8, channelLayout: 0x63f }]);
    expectFrames(await decodeSound(bytes), await decodeSound(streamOf(4, front, ...dependents.slice(0, 2))));
  });

  test('another programme is passed over with its dependents', async () => {
    const other = [{ substreamId: 1, acmod: 3 }, pair(0x0200)];
    expectFrames(await decodeSound(streamOf(5, NOISY, ...other)), await decodeSound(streamOf(5, NOISY)));
  });
});

describe('noise', () => {
  const empty = { blockSwitching: false, isMuted: true, exponent: 8, bandwidthCodes: [60, 60], frameBytes: 512 };
  const correlation = (a, b) =>
    a.reduce((sum, value, index) => sum + value * b[index], 0) / a.length / Math.sqrt(powerOf(a) * powerOf(b));
  const decibels = (ratio) => 10 * Math.log10(ratio);

  test('fills empty bins at the level that the standard gives, unless the flag is off', async () => {
    const [left, right] = (await decodeSound(streamOf(30, { ...empty, acmod: 0, dither: true }))).channelData;
    // Uniform within 0.707 steps, in 253 bins, through a transform that doubles the power.
    const expected = 2 * 253 * (0.5 / 3) * 4 ** -8;
    expect(Math.abs(decibels(powerOf(left) / expected))).toBeLessThan(0.15);
    expect(Math.abs(correlation(left, right))).toBeLessThan(0.03);
    for (const lag of [1, 2, 128, BLOCK_FRAMES, FRAMES]) {
      expect(Math.abs(correlation(left.subarray(lag), left))).toBeLessThan(0.03);
    }
    expect(powerOf((await decodeSound(streamOf(4, empty))).channelData[0])).toBe(0);
  });

  /** A band-pass within the bins from 109 to 133, which every random frame extends. */
  function aroundBin121(samples) {
    const taps = Array.from(
      { length: 128 },
      (_, tap) => Math.sin((Math.PI * tap) / 128) ** 2 * Math.cos((Math.PI * 121 * tap) / 256),
    );
    return samples
      .subarray(taps.length)
      .map((_, at) => taps.reduce((sum, tap, lag) => sum + tap * samples[at + lag], 0));
  }

  test('in spectral extension stands in for the copy at the same power', async () => {
    const options = { ...empty, acmod: 1, dither: true, extension: true };
    const [copied, blended] = await Promise.all(
      [31, 0].map((blend) => streamSamples(streamOf(40, { ...options, blend }))),
    );
    const [before, after] = [copied, blended].map(aroundBin121);
    expect(Math.abs(decibels(powerOf(after) / powerOf(before)))).toBeLessThan(0.6);
    expect(correlation(after, before)).toBeLessThan(0.7);
  });
});

describe.each([
  ['AC-3', () => streamOf(7, STEREO)],
  ['spectral extension', () => streamOf(7, NOISY)],
  ['frames of one block', () => streamOf(7, { ...NOISY, blockCount: 1, frameBytes: 200 })],
  ['the hybrid transform', () => fixtureBytes('ac3/random-hybrid.eac3')],
  ['7.1', () => streamOf(3, SURROUND, REAR_PAIRS)],
  [
    'ad breaks',
    () => Buffer.concat([streamOf(5, SURROUND), streamOf(2, STEREO), streamOf(1, { ...STEREO, acmod: 3 })]),
  ],
])('a long stream of %s', (_, build) => {
  test('is the same to the bit on any number of threads, and in ranges', async () => {
    const loop = build();
    const { frameCount, channelCount, sampleRate } = await decode(loop);
    const loopCount = Math.ceil((4 * SEGMENT_SAMPLES) / (frameCount * channelCount));
    const bytes = repeated(loop, loopCount);
    const whole = await decode(bytes, { threads: 1 });
    expect(whole.frameCount).toBe(loopCount * frameCount);
    expectFrames(await decode(bytes, { threads: 3 }), whole);
    for (const share of [0.13, 0.5, 0.91]) {
      const start = Math.floor(share * whole.frameCount);
      const range = { start: start / sampleRate, end: (start + 5000) / sampleRate };
      expectFrames(await decode(bytes, range), whole, start, start + 5000);
    }
  });
});

describe('AudioCodec', () => {
  const asPackets = (buffers) => buffers.map((data) => ({ data }));

  test.each(['ac3', 'eac3'])('%s takes one packet or several in a buffer, of either syntax', async (name) => {
    const packets = [...packetsOf(6, STEREO), ...packetsOf(6, NOISY)];
    const expected = await streamSamples(Buffer.concat(packets));
    const inThrees = [0, 3, 6, 9].map((start) => Buffer.concat(packets.slice(start, start + 3)));
    for (const buffers of [packets, inThrees]) {
      const codec = AudioCodec.createByName(name);
      codec.configure(CONFIG);
      const result = await play(codec, asPackets(buffers));
      await codec.destroy();
      expect(result.errors).toEqual([]);
      expect(maxDifference(floatsOf(result), expected)).toBe(0);
    }
  });

  test('reports changes of mode and rate, also inside a buffer, and channels that stay keep their overlap', async () => {
    const parts = [quiet(STEREO), quiet(SURROUND), quiet({ ...STEREO, rateCode: 2 })].map((options) =>
      streamOf(2, options),
    );
    const { changes, outputs, errors } = await playOnce('audio/ac3', CONFIG, [{ data: Buffer.concat(parts) }]);
    expect(errors).toEqual([]);
    expect(changes.slice(-2)).toMatchObject([
      { sampleRate: 48_000, channelCount: 6, channelLayout: 0x60f },
      { sampleRate: 32_000, channelCount: 2, channelLayout: 0x3 },
    ]);
    const samplesWhere = (isWanted) =>
      floatsOf({
        bytes: new Uint8Array(Buffer.concat(outputs.filter(({ format }) => isWanted(format)).map(({ data }) => data))),
      });
    const surround = samplesWhere(({ channelCount }) => channelCount === 6);
    const alone = await streamSamples(parts[1]);
    const differs = (channel) => alone.some((sample, index) => index % 6 === channel && sample !== surround[index]);
    expect([0, 1, 2, 3, 4, 5].map(differs)).toEqual([true, true, false, false, false, false]);
    expect(maxDifference(surround.subarray(6 * BLOCK_FRAMES), alone.subarray(6 * BLOCK_FRAMES))).toBe(0);
    expect(
      maxDifference(
        samplesWhere(({ sampleRate }) => sampleRate === 32_000),
        await streamSamples(parts[2]),
      ),
    ).toBe(0);
  });
});

test('a file keeps its first shape and its length through a change of rate', async () => {
  const result = await decode(Buffer.concat([streamOf(6, STEREO), streamOf(6, { ...SURROUND, rateCode: 2 })]));
  expect(result).toMatchObject({ sampleRate: 48_000, channelCount: 2, frameCount: 15 * FRAMES });
  expect(powerOf(result.channelData[0].subarray(-FRAMES))).toBeGreaterThan(1e-5);
});

test.each([
  ['ac-3', [SURROUND]],
  ['ec-3', [SURROUND, REAR_PAIRS]],
])('WebCodecs decodes %s, whatever shape is configured', async (codec, substreams) => {
  const packets = packetsOf(4, ...substreams);
  const parts = [];
  const errors = [];
  const output = (audio) => {
    parts.push(new Float32Array(audio.numberOfFrames * audio.numberOfChannels));
    audio.copyTo(parts.at(-1), { planeIndex: 0, format: 'f32' });
    audio.close();
  };
  const decoder = new webcodecs.AudioDecoder({ output, error: (error) => errors.push(error) });
  decoder.configure({ codec, sampleRate: 48_000, numberOfChannels: 2 });
  for (const [index, data] of packets.entries()) {
    decoder.decode(new webcodecs.EncodedAudioChunk({ type: 'key', timestamp: 32_000 * index, data }));
  }
  await decoder.flush();
  decoder.close();
  expect(errors).toEqual([]);
  const expected = interleave((await decodeSound(Buffer.concat(packets))).channelData);
  expect(
    maxDifference(
      parts.flatMap((part) => [...part]),
      expected,
    ),
  ).toBe(0);
});
