import { decode } from 'decant-audio';
import { expect, test } from 'vitest';
import { music, sine, toneAmplitude } from '../support/signals.mjs';
import { firstDifference, wavOf } from '../support/wav-builder.mjs';

const H = Math.SQRT1_2;
const LAYOUTS = { mono: 0x4, stereo: 0x3, 2.1: 0xb, quad: 0x33, 5.1: 0x3f, '5.1 side': 0x60f, 6.1: 0x70f, 7.1: 0x63f };
const countOf = (layout) => layout.toString(2).replaceAll('0', '').length;

/** Frame n holds full scale in channel n alone, so the output is the matrix. */
async function gainsOf(inputCount, channelLayout, channelCount) {
  const impulses = Array.from({ length: inputCount }, (_, channel) =>
    Float32Array.from({ length: inputCount }, (_, frame) => (frame === channel ? 1 : 0)),
  );
  return (await decode(wavOf(impulses, { channelLayout }), { channelCount })).channelData.map((row) => [...row]);
}

/** Scales a matrix so that its loudest row adds up to 1. */
function closeToScaled(matrix) {
  const loudest = Math.max(...matrix.map((row) => row.reduce((sum, gain) => sum + gain)));
  return matrix.map((row) => row.map((gain) => expect.closeTo(gain / loudest, 6)));
}

// biome-ignore format: a matrix a line
test.each([
  ['mono', 2, [[1], [1]]],
  ['mono', 6, [[0], [0], [1], [0], [0], [0]]],
  ['stereo', 1, [[1, 1]]],
  ['stereo', 4, [[1, 0], [0, 1], [0, 0], [0, 0]]],
  ['2.1', 2, [[1, 0, 0], [0, 1, 0]]],
  ['quad', 2, [[1, 0, H, 0], [0, 1, 0, H]]],
  ['quad', 6, [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]],
  ['5.1', 2, [[1, 0, H, 0, H, 0], [0, 1, H, 0, 0, H]]],
  ['5.1 side', 2, [[1, 0, H, 0, H, 0], [0, 1, H, 0, 0, H]]],
  ['5.1', 1, [[H, H, 1, 0, 0.5, 0.5]]],
  ['5.1 side', 4, [[1, 0, H, 0, 0, 0], [0, 1, H, 0, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]]],
  ['6.1', 2, [[1, 0, H, 0, 0.5, H, 0], [0, 1, H, 0, 0.5, 0, H]]],
  ['7.1', 2, [[1, 0, H, 0, H, 0, H, 0], [0, 1, H, 0, 0, H, 0, H]]],
])('mixes %s to %i channels by its speakers', async (name, channelCount, matrix) => {
  expect(await gainsOf(countOf(LAYOUTS[name]), LAYOUTS[name], channelCount)).toEqual(closeToScaled(matrix));
});

test('deals out channels that have no positions', async () => {
  const everyOther = (first) => Array.from({ length: 10 }, (_, input) => (input % 2 === first ? 1 : 0));
  expect(await gainsOf(10, 0, 2)).toEqual(closeToScaled([everyOther(0), everyOther(1)]));
});

test.each([...Object.values(LAYOUTS), 0x2d63f, 0x3ffff])(
  'layout %i cannot clip, and loses no speaker but the LFE',
  async (layout) => {
    const inputCount = countOf(layout);
    const loud = Array.from({ length: inputCount }, () => Float32Array.of(1, -1));
    const lfeChannel = layout & 0x8 ? countOf(layout & 0x7) : -1;
    for (let channelCount = 1; channelCount <= 9; channelCount++) {
      const { channelData } = await decode(wavOf(loud, { channelLayout: layout }), { channelCount });
      const peak = Math.max(...channelData.flatMap((samples) => [...samples].map(Math.abs)));
      expect(peak).toBeLessThanOrEqual(1);
      expect(peak).toBeGreaterThan(0.9999);
      const gains = await gainsOf(inputCount, layout, channelCount);
      const lost = loud.map((_, input) => input).filter((input) => gains.every((row) => row[input] === 0));
      expect(lost.filter((input) => input !== lfeChannel)).toEqual([]);
    }
  },
);

test('mixes and resamples together', async () => {
  const wav = wavOf([sine(500, 44100, 44100), sine(3000, 44100, 44100)], { sampleRate: 44100 });
  const { channelData, frameCount } = await decode(wav, { sampleRate: 16000, channelCount: 1 });
  expect([channelData.length, frameCount]).toEqual([1, 16000]);
  for (const frequencyHz of [500, 3000]) expect(toneAmplitude(channelData[0], frequencyHz, 16000)).toBeCloseTo(0.25, 3);
});

test('resampled mono is the same in both channels of stereo', async () => {
  const wav = wavOf(music({ sampleRate: 8000, channelCount: 1, frameCount: 9000 }), { sampleRate: 8000 });
  const [mono] = (await decode(wav, { sampleRate: 44100 })).channelData;
  const { channelData } = await decode(wav, { sampleRate: 44100, channelCount: 2 });
  expect(channelData.map((samples) => firstDifference(samples, mono))).toEqual([-1, -1]);
});
