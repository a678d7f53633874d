import { decode } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { music, seededRandom, snrDb } from '../support/signals.mjs';
import { firstDifference, wavOf } from '../support/wav-builder.mjs';

const RATE_PAIRS = [
  [44100, 48000],
  [48000, 44100],
  [44100, 16000],
  [48000, 16000],
  [8000, 48000],
  // Too many phases to store.
  [44100, 44101],
  [8001, 96000],
  [192000, 11025],
  // The longest single filter, the least drop that is halved first, many halvings, and a larger step before those.
  [43100, 16000],
  [43200, 16000],
  [384000, 6001],
  [1536000, 8000],
];

/** The ends of a tone are clicks, so measurements keep this many frames of the lower rate away from them. */
const EDGE_FRAMES = 100;

const toneAt = (frequencyHz, sampleRate) => (frame) =>
  0.9 * Math.sin((2 * Math.PI * frequencyHz * frame) / sampleRate + 1);
const steps = (count, from, to) =>
  Array.from({ length: count }, (_, index) => from + ((to - from) * index) / (count - 1));
const decibels = (ratio) => 20 * Math.log10(ratio);

/** Resamples one tone a channel. Returns the middle of each result, and of the same tone made at the new rate. */
async function resampleTones(frequenciesHz, fromRate, toRate) {
  const lowerRate = Math.min(fromRate, toRate);
  const length = Math.ceil((6 * EDGE_FRAMES * fromRate) / lowerRate);
  const tones = frequenciesHz.map((hz) => Float32Array.from({ length }, (_, frame) => toneAt(hz, fromRate)(frame)));
  const { channelData } = await decode(wavOf(tones, { sampleRate: fromRate }), { sampleRate: toRate });
  expect(channelData).toHaveLength(frequenciesHz.length);
  const edge = Math.ceil((EDGE_FRAMES * toRate) / lowerRate);
  return channelData.map((samples, channel) => {
    const actual = samples.subarray(edge, -edge);
    const tone = toneAt(frequenciesHz[channel], toRate);
    return { actual, ideal: Float64Array.from(actual, (_, frame) => tone(edge + frame)) };
  });
}

function gainOf({ actual, ideal }) {
  const dot = (a, b) => a.reduce((sum, value, index) => sum + value * b[index], 0);
  return dot(ideal, actual) / dot(ideal, ideal);
}

async function* inPieces(bytes, random) {
  for (let at = 0; at < bytes.length; ) {
    const end = at + 1 + Math.floor(random() ** 4 * 20_000);
    yield bytes.subarray(at, end);
    at = end;
  }
}

describe.each(RATE_PAIRS)('%i Hz to %i Hz', (fromRate, toRate) => {
  const nyquistHz = Math.min(fromRate, toRate) / 2;

  test('is flat within 0.005 dB up to 90% of the lower Nyquist frequency, with no delay and no images', async () => {
    for (const tone of await resampleTones(steps(19, 0, 0.9 * nyquistHz), fromRate, toRate)) {
      const gain = gainOf(tone);
      expect(Math.abs(decibels(gain))).toBeLessThan(0.005);
      const scaled = tone.ideal.map((sample) => sample * gain);
      expect(snrDb(tone.actual, scaled)).toBeGreaterThan(110);
    }
  });

  if (toRate < fromRate) {
    test('takes all above the new Nyquist frequency down by 110 dB', async () => {
      const frequenciesHz = [...steps(16, nyquistHz, 1.03 * nyquistHz), ...steps(16, 1.04 * nyquistHz, fromRate / 2)];
      for (const { actual } of await resampleTones(frequenciesHz, fromRate, toRate)) {
        expect(decibels(Math.max(...actual.map(Math.abs)) / 0.9)).toBeLessThan(-110);
      }
    });
  } else {
    test('keeps the images of tones near the old Nyquist frequency 110 dB down', async () => {
      for (const tone of await resampleTones(steps(16, 0.9 * nyquistHz, 0.9995 * nyquistHz), fromRate, toRate)) {
        const gain = gainOf(tone);
        const rest = tone.actual.map((sample, frame) => Math.abs(sample - gain * tone.ideal[frame]));
        expect(decibels(Math.max(...rest) / 0.9)).toBeLessThan(-110);
      }
    });
  }

  test('gives round(frames * to / from) frames', async () => {
    for (const frameCount of [1, 2, 147, 1000, 4097, 30_011]) {
      const wav = wavOf([new Float32Array(frameCount).fill(0.25)], { sampleRate: fromRate });
      const audio = await decode(wav, { sampleRate: toRate });
      expect([audio.sampleRate, audio.frameCount]).toEqual([toRate, Math.round((frameCount * toRate) / fromRate)]);
    }
  });

  test('gives the same bits however the input is cut and wherever a range starts', async () => {
    const random = seededRandom(fromRate + toRate);
    const noise = () => Float32Array.from({ length: Math.ceil(fromRate / 3) }, () => random() - 0.5);
    const wav = wavOf([noise(), noise(), noise()], { sampleRate: fromRate });
    const whole = await decode(wav, { sampleRate: toRate });
    const expectSlice = ({ channelData }, first, end) => {
      const differences = whole.channelData.map((all, c) => firstDifference(channelData[c], all.subarray(first, end)));
      expect(differences, `frames ${first} to ${end}`).toEqual([-1, -1, -1]);
    };
    expectSlice(await decode(inPieces(wav, random), { sampleRate: toRate }), 0, whole.frameCount);
    const middle = () => Math.floor(random() * (whole.frameCount - 600));
    for (const first of [1, 40, middle(), middle(), whole.frameCount - 20]) {
      const range = { start: first / toRate, end: (first + 500) / toRate };
      expectSlice(await decode(wav, { sampleRate: toRate, ...range }), first, first + 500);
    }
  });
});

test.each([
  [1536000, 1, 3_072_000, 2],
  [1, 1536000, 1, 1536000],
])('copes with %i Hz to %i Hz', async (fromRate, toRate, frameCount, expectedFrames) => {
  const wav = wavOf([new Int16Array(frameCount).fill(16384)], { sampleRate: fromRate, bits: 16 });
  const [samples] = (await decode(wav, { sampleRate: toRate })).channelData;
  expect(samples).toHaveLength(expectedFrames);
  expect(samples[1]).toBeGreaterThan(0.4);
  expect(samples[1]).toBeLessThan(0.65);
});

test('streams with different rates take turns on one thread without touching each other', async () => {
  const wav = wavOf(music({ sampleRate: 44100, channelCount: 2, frameCount: 200_000 }), { sampleRate: 44100 });
  const rates = [8000, 11025, 12000, 16000, 22050, 24000, 32000, 44101, 48000, 96000];
  const together = await Promise.all(rates.map((sampleRate) => decode(wav, { sampleRate })));
  for (const [index, sampleRate] of rates.entries()) {
    const alone = await decode(wav, { sampleRate });
    expect(firstDifference(together[index].channelData[1], alone.channelData[1])).toBe(-1);
  }
});

test.each([16000, 48000])('gives the same bits at %i Hz on any number of threads', async (sampleRate) => {
  const random = seededRandom(5);
  const noise = () => Int16Array.from({ length: 1_500_000 }, () => (random() - 0.5) * 65536);
  const wav = wavOf([noise(), noise()], { sampleRate: 44100, bits: 16 });
  const [here, shared] = await Promise.all([0, 2].map((threads) => decode(wav, { sampleRate, threads })));
  expect(firstDifference(shared.channelData[1], here.channelData[1])).toBe(-1);
});

test('one NaN does not silence its neighbours', async () => {
  const samples = new Float32Array(2000).fill(0.5);
  samples[1000] = Number.NaN;
  const [output] = (await decode(wavOf([samples]), { sampleRate: 44100 })).channelData;
  expect(output[890]).toBeCloseTo(0.5, 1);
});
