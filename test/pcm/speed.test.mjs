// The options `speed` of extraction and of the codec.
import { AudioCodec, BufferFlags, decode, decodeStream } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { playOnce } from '../support/codec.mjs';
import { inChunks, maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { music, seededRandom, sine, toneAmplitude } from '../support/signals.mjs';
import { wavOf } from '../support/wav-builder.mjs';

const SPEEDS = [0.25, 0.5, 0.8, 1.01, 1.5, 2, 4];
const longMp3 = repeated(fixtureBytes('mpeg/cbr.mp3'), 60);

const stretch = async (channels, speed, sampleRate = 48000) =>
  (await decode(wavOf(channels, { sampleRate }), { speed })).channelData;

/** From the first and the last rising zero crossing, each placed between its two samples. */
function pitchHz(samples, sampleRate) {
  const crossings = [];
  for (let frame = 1; frame < samples.length; frame++) {
    if (samples[frame - 1] < 0 && samples[frame] >= 0)
      crossings.push(frame - samples[frame] / (samples[frame] - samples[frame - 1]));
  }
  return ((crossings.length - 1) * sampleRate) / (crossings.at(-1) - crossings[0]);
}

function* windowsOf(samples, length) {
  for (let start = 0; start + length <= samples.length; start += length) yield samples.subarray(start, start + length);
}

/** Where the signal passes a level, at least 5 ms after it last did. */
function placesOver(samples, level, sampleRate) {
  const places = [];
  let last = -Infinity;
  for (const [frame, sample] of samples.entries()) {
    if (Math.abs(sample) < level) continue;
    if (frame - last > sampleRate / 200) places.push(frame / sampleRate);
    last = frame;
  }
  return places;
}

describe.each(SPEEDS)('at %s times', (speed) => {
  test.each([
    [60, 44100],
    [440, 8000],
    [440, 48000],
    [5100, 44100],
    [1000, 192000],
  ])('%i Hz at a rate of %i keeps its pitch and its level, to the very end', async (hz, sampleRate) => {
    const frameCount = 2 * sampleRate + 7;
    const [samples] = await stretch([sine(hz, sampleRate, frameCount)], speed, sampleRate);
    expect(samples.length).toBe(Math.round(frameCount / speed));
    expect(Math.abs(1200 * Math.log2(pitchHz(samples, sampleRate) / hz))).toBeLessThan(5);
    const length = sampleRate / 20;
    for (const window of [...windowsOf(samples, length), samples.subarray(-length)]) {
      expect(toneAmplitude(window, hz, sampleRate)).toBeGreaterThan(0.475);
    }
  });

  test.each([0, 0.1])('each click is heard once, whole and on time, over a tone of %s', async (toneLevel) => {
    const random = seededRandom(5);
    const times = Array.from({ length: 20 }, (_, index) => 0.1 + 0.3 * index + 0.1 * random());
    const clicks = sine(200, 48000, 48000 * 6.2, toneLevel);
    for (const time of times) clicks[Math.round(time * 48000)] = 1;
    const [samples] = await stretch([clicks], speed);
    const places = placesOver(samples, toneLevel + 0.01, 48000);
    expect(places.length).toBe(times.length);
    expect(placesOver(samples, 1, 48000)).toEqual(places);
    expect(
      maxDifference(
        places,
        times.map((time) => time / speed),
      ),
    ).toBeLessThan(0.01);
  });

  test('channels stay in phase, even those that would cancel', async () => {
    const [left] = music({ sampleRate: 48000, channelCount: 1, frameCount: 96000 });
    const [stretched] = await stretch([left], speed);
    const pair = await stretch([left, left.map((sample) => -sample)], speed);
    expect(
      maxDifference(
        pair[1],
        pair[0].map((sample) => -sample),
      ),
    ).toBe(0);
    expect(pair[0].length).toBe(stretched.length);
    const tone = sine(310, 48000, 96000);
    const [, opposite] = await stretch([tone, tone.map((sample) => -sample)], speed);
    for (const window of windowsOf(opposite, 4800)) expect(toneAmplitude(window, 310, 48000)).toBeGreaterThan(0.475);
  });

  test('the harmonics of a voice stay apart, and each syllable is where it belongs', async () => {
    const pitches = [100, 140, 120, 180, 160, 220];
    const voice = Float32Array.from({ length: 16000 * 0.8 * pitches.length }, (_, frame) => {
      const phase = (2 * Math.PI * pitches[Math.floor(frame / 12800)] * frame) / 16000;
      return [1, 2, 3, 4, 5, 6].reduce((sum, harmonic) => sum + 0.1 * Math.sin(harmonic * phase), 0);
    });
    const [samples] = await stretch([voice], speed, 16000);
    for (const [index, hz] of pitches.entries()) {
      const middle = Math.round(((index + 0.5) * 12800) / speed);
      const vowel = samples.subarray(middle - 800, middle + 800);
      for (const harmonic of [1, 3, 6]) expect(toneAmplitude(vowel, harmonic * hz, 16000)).toBeGreaterThan(0.085);
      expect(toneAmplitude(vowel, 2.5 * hz, 16000)).toBeLessThan(0.01);
    }
  });

  test.each([0, 1, 5, 577, 1500, 3000])('%i frames give the exact length', async (frameCount) => {
    const [samples] = await stretch([sine(440, 48000, frameCount)], speed);
    expect(samples.length).toBe(Math.round(frameCount / speed));
  });
});

test('1 changes no sample', async () => {
  for (const bytes of [longMp3, fixtureBytes('pcm/u8.wav')]) {
    const plain = await streamSamples(bytes, { sampleFormat: 's32' });
    expect(maxDifference(await streamSamples(bytes, { sampleFormat: 's32', speed: 1 }), plain)).toBe(0);
  }
});

test.each([0.7, 3])('at %s, a range is what stretching its PCM gives, however the file is read', async (speed) => {
  const options = { start: 3.21, end: 50, sampleRate: 16000, pickChannels: [1] };
  const [expected] = await stretch((await decode(longMp3, options)).channelData, speed, 16000);
  for (const [source, threads] of [
    [longMp3, 0],
    [longMp3, 2],
    [inChunks(longMp3, () => 3001), 1],
  ]) {
    expect(maxDifference(await streamSamples(source, { ...options, speed, threads }), expected)).toBe(0);
  }
});

test('positions and progress count the stretched audio', async () => {
  let next = 44100;
  const reports = [];
  const options = { start: 2, end: 10, speed: 2, onProgress: (progress) => reports.push(progress) };
  for await (const { position, frameCount } of decodeStream(longMp3, options)) {
    expect(position).toBe(next);
    next += frameCount;
  }
  expect(next).toBe(5 * 44100);
  expect(reports[0].totalSeconds).toBeCloseTo(4, 6);
});

test.each([0, 0.2, 4.1, Number.NaN, '2', null])('%s is refused', async (speed) => {
  await expect(decode(longMp3, { speed })).rejects.toMatchObject({ code: 'INVALID_VAL', message: /speed must be/ });
  const config = { sampleRate: 8000, channelCount: 1, speed };
  expect(() => AudioCodec.createByMime('audio/raw').configure(config)).toThrow(/speed must be/);
});

describe('the codec', () => {
  const config = { sampleRate: 48000, channelCount: 1, pcmEncoding: 'f32le', sampleFormat: 'f32' };
  const packetsOf = (samples) =>
    [...windowsOf(samples, 4800)].map((part, index) => ({
      data: new Uint8Array(part.slice().buffer),
      pts: index * 100_000,
    }));

  test("gives what decode does, in the stream's own time", async () => {
    const [samples] = music({ sampleRate: 48000, channelCount: 1, frameCount: 480_000 });
    const { bytes, outputs, endPts } = await playOnce(
      'audio/raw',
      { ...config, speed: 1.25, chunkFrames: 960 },
      packetsOf(samples),
    );
    expect(maxDifference(new Float32Array(bytes.buffer), (await stretch([samples], 1.25))[0])).toBe(0);
    expect(outputs.map(({ pts }) => pts)).toEqual(outputs.map((_, index) => index * 25_000));
    expect(endPts).toBe(10_000_000);
  });

  test('changes its speed as it runs with no click, and tags show the place', async () => {
    const speeds = [1, 2, 0.5, 1, 4, 1];
    const codec = AudioCodec.createByMime('audio/raw');
    codec.configure({ ...config, syncMode: true });
    await codec.start();
    const framesByTag = speeds.map(() => 0);
    const parts = [];
    const tone = sine(330, 48000, 48000 * speeds.length);
    const takeOutput = async () => {
      const index = await codec.queryOutputBuffer();
      const { data, tag } = codec.getOutputBuffer(index);
      parts.push(data.slice());
      framesByTag[tag] += data.length / 4;
      codec.freeOutputBuffer(index);
    };
    for (const [tag, second] of [...windowsOf(tone, 48000)].entries()) {
      codec.setParameter({ speed: speeds[tag] });
      const index = await codec.queryInputBuffer();
      const buffer = codec.getInputBuffer(index);
      buffer.data.set(new Uint8Array(second.slice().buffer));
      buffer.attr = { pts: tag * 1e6, offset: 0, size: second.byteLength, flags: tag === 5 ? BufferFlags.EOS : 0 };
      buffer.tag = tag;
      codec.pushInputBuffer(index);
      while (framesByTag[tag] === 0) await takeOutput();
    }
    while (codec.state === 'running') await takeOutput();
    await codec.destroy();
    expect(framesByTag).toEqual(speeds.map((speed) => 48000 / speed));
    const samples = new Float32Array(new Uint8Array(Buffer.concat(parts)).buffer);
    expect(maxDifference(samples.subarray(1), samples.subarray(0, -1))).toBeLessThan(
      1.01 * maxDifference(tone.subarray(1), tone.subarray(0, -1)),
    );
    for (const window of windowsOf(samples, 4800)) expect(toneAmplitude(window, 330, 48000)).toBeGreaterThan(0.49);
  });
});
