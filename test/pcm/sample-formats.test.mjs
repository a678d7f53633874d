import { decodeStream } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../support/signals.mjs';
import { firstDifference, wavOf } from '../support/wav-builder.mjs';

const BITS = { u8: 8, s16: 16, s24: 24, s32: 32, f32: 32 };
const FORMATS = Object.keys(BITS).flatMap((type) => [type, `${type}-planar`]);

/** Each channel's samples as plain numbers, with u8 made signed. */
async function decodeAs(wav, sampleFormat, options) {
  const [type, planar] = sampleFormat.split('-');
  const sampleBytes = BITS[type] / 8;
  let channels;
  for await (const { data, frameCount, channelCount } of decodeStream(wav, { sampleFormat, ...options })) {
    const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
    expect(bytes.length).toBe(frameCount * channelCount * sampleBytes);
    channels ??= Array.from({ length: channelCount }, () => []);
    for (const [channel, samples] of channels.entries()) {
      for (let frame = 0; frame < frameCount; frame++) {
        const at = (planar ? channel * frameCount + frame : frame * channelCount + channel) * sampleBytes;
        if (type === 'f32') samples.push(bytes.readFloatLE(at));
        else samples.push(type === 'u8' ? bytes[at] - 128 : bytes.readIntLE(at, sampleBytes));
      }
    }
  }
  return channels;
}

/** What a level, with full scale at 1, must become. */
function expectedSample(level, sampleFormat) {
  const [type] = sampleFormat.split('-');
  if (type === 'f32') return Math.fround(level);
  const fullScale = 2 ** (BITS[type] - 1);
  const nearest = Math.round(level * fullScale);
  const isTieToOdd = nearest - level * fullScale === 0.5 && nearest % 2 !== 0;
  return Math.max(-fullScale, Math.min(fullScale - 1, isTieToOdd ? nearest - 1 : nearest));
}

async function expectLevels(wav, sampleFormat, levels, options) {
  const channels = await decodeAs(wav, sampleFormat, options);
  expect(channels).toHaveLength(levels.length);
  for (const [channel, samples] of channels.entries()) {
    const expected = Array.from(levels[channel], (level) => expectedSample(level, sampleFormat));
    expect(firstDifference(samples, expected), `channel ${channel}`).toBe(-1);
  }
}

describe.each(FORMATS)('%s', (sampleFormat) => {
  const random = seededRandom(7);

  test.each([8, 16, 24, 32])('widens or rounds %i-bit integers', async (bits) => {
    const fullScale = 2 ** (bits - 1);
    const edges = [fullScale - 1, -fullScale, 0, 1, -1];
    const ties = [8, 16, 24]
      .filter((shift) => shift < bits)
      .flatMap((shift) => [1, 3, -1, -3].map((odd) => odd << (shift - 1)));
    const sample = (_, frame) => [...edges, ...ties][frame] ?? Math.floor((2 * random() - 1) * fullScale);
    const channels = [0, 1].map(() => Array.from({ length: 1001 }, sample));
    const levels = channels.map((samples) => samples.map((value) => value / fullScale));
    await expectLevels(wavOf(channels, { bits }), sampleFormat, levels);
  });

  test.each([
    [1, 40_003],
    [2, 20_001],
    [3, 1002],
    [6, 6007],
    [255, 301],
  ])('rounds and clamps floats in %i channels', async (channelCount, frameCount) => {
    const sample = (_, frame) => [1, -1, 3e38, -3e38, 2 ** -16, 3 * 2 ** -16][frame] ?? 2.4 * random() - 1.2;
    const channels = Array.from({ length: channelCount }, () => Float32Array.from({ length: frameCount }, sample));
    await expectLevels(wavOf(channels), sampleFormat, channels);
  });

  test.each([1, 2, 3])('gives silence for NaN and stays finite for infinities, in %i channels', async (count) => {
    const levels = Float32Array.of(Number.NaN, Infinity, -Infinity, 0.5);
    const channels = await decodeAs(wavOf(new Array(count).fill(levels)), sampleFormat);
    expect(channels).toHaveLength(count);
    for (const samples of channels) {
      expect(samples.every(Number.isFinite)).toBe(true);
      expect([samples[0], samples[3]]).toEqual([0, expectedSample(0.5, sampleFormat)]);
    }
  });
});

test('32-bit mono is copied to stereo without losing a bit', async () => {
  const samples = Array.from({ length: 9001 }, (_, frame) => 2 ** 31 - 1 - 400_001 * frame);
  const levels = samples.map((value) => value / 2 ** 31);
  await expectLevels(wavOf([samples], { bits: 32 }), 's32', [levels, levels], { channelCount: 2 });
});
