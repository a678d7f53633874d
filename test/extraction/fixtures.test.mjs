// What must hold for every fixture, whatever its codec and container.
import { createHash } from 'node:crypto';
import { AudioCodec, configureWorkers, decode, openDemuxer, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { SEGMENT_SAMPLES } from '../../dist/bindings/lanes/job-planner.js';
import { play, readPackets } from '../support/codec.mjs';
import { inChunks, maxDifference, streamSamples } from '../support/extraction.mjs';
import { fixtureBytes, fixtures, referenceSamples, thinOut } from '../support/fixtures.mjs';
import { interleave, seededRandom, snrDb, speakerToneHz, toneAmplitude } from '../support/signals.mjs';

configureWorkers({ maxThreads: 3 });

const RANGE_COUNT = 8;

/** Decoders whose state never quite converges must still line up: a shift by one frame would be far worse than this. */
const MIN_UNCONVERGED_SNR_DB = 15;

/** How far a part that was decoded alone may be from the whole; undefined where there is no such bound. */
function toleranceOf({ codec, profile, mime }) {
  // A QuickTime IMA block does not restate the low 7 of its predictor's 16 bits.
  if (mime === 'audio/adpcm-ima-qt') return 2 ** -8;
  if (codec.startsWith('amr') || profile?.startsWith('HE')) return undefined;
  return { mp1: 2 ** -15, mp2: 2 ** -15, mp3: 2 ** -15, vorbis: 2 ** -15, aac: 2 ** -15, opus: 2 ** -10 }[codec] ?? 0;
}

function expectSlice(actual, expected, track, label) {
  expect(actual.length, label).toBe(expected.length);
  const tolerance = toleranceOf(track);
  const difference = maxDifference(actual, expected);
  if (tolerance !== undefined) expect(difference, label).toBeLessThanOrEqual(tolerance);
  else if (difference > 2 ** -6) expect(snrDb(actual, expected), label).toBeGreaterThan(MIN_UNCONVERGED_SNR_DB);
}

const isFirstOfItsKind = (fixture) =>
  fixture === fixtures.find((other) => ['codec', 'profile', 'container'].every((key) => other[key] === fixture[key]));

/** Plays packets as a player must: on another codec wherever the MIME type changes. */
async function playAll(codecs, packets) {
  const results = [];
  const starts = [...packets.keys()].filter((index) => index === 0 || packets[index].mime);
  for (const [index, start] of starts.entries()) {
    const { mime = codecs.mime, format } = packets[start];
    if (mime !== codecs.mime || !codecs.current) await codecs.open(mime, format);
    else await codecs.current.flush();
    results.push(await play(codecs.current, packets.slice(start, starts[index + 1])));
  }
  return { outputs: results.flatMap(({ outputs }) => outputs), errors: results.flatMap(({ errors }) => errors) };
}

describe.each(fixtures)('$name', (fixture) => {
  const { path, sampleRate, channelCount, frameCount, options = {} } = fixture;
  const bytes = fixtureBytes(fixture.name);
  const trackOf = async () => (await probe(path)).tracks[options.track ?? 0];

  test("matches an independent decoder's result, in length and samples", async () => {
    const result = await decode(path, { ...options, strict: true });
    expect(result).toMatchObject({ sampleRate, channelCount, frameCount, warnings: [] });
    expect(result.channelData.map((channel) => channel.length)).toEqual(new Array(channelCount).fill(frameCount));
    if (fixture.md5S32) {
      const samples = await streamSamples(path, { ...options, sampleFormat: 's32' });
      expect(createHash('md5').update(samples).digest('hex')).toBe(fixture.md5S32);
    } else {
      const samples = thinOut(interleave(result.channelData), channelCount);
      expect(snrDb(samples, referenceSamples(fixture))).toBeGreaterThan(fixture.minSnrDb);
    }
  });

  test.runIf(fixture.speakerTones)('puts each tone on its own speaker', async () => {
    const { channelData } = await decode(path, options);
    const loudest = channelData.map((samples) => {
      const levels = channelData.map((_, tone) => toneAmplitude(samples, speakerToneHz(tone), sampleRate));
      return levels.indexOf(Math.max(...levels));
    });
    expect(loudest).toEqual(channelData.map((_, channel) => channel));
  });

  test('is described by probe', async () => {
    expect((await probe(path)).container).toBe(fixture.container);
    const duration = frameCount / sampleRate;
    const facts = { codec: fixture.codec, sampleRate, channelCount, frameCount, duration, durationIsExact: true };
    expect(await trackOf()).toMatchObject(facts);
  });

  test('gives the same PCM however the input is chunked, and leaves the input alone', async () => {
    const whole = await streamSamples(bytes, options);
    const random = seededRandom(frameCount);
    for (const maxSize of [7, 3000]) {
      const chunks = inChunks(bytes, () => 1 + Math.floor(random() * maxSize));
      expect(maxDifference(await streamSamples(chunks, options), whole)).toBe(0);
    }
    expect(Buffer.compare(bytes, fixtureBytes(fixture.name))).toBe(0);
  });

  test.each([
    ['at its own rate', sampleRate],
    ['resampled', 12_345],
  ])('gives random ranges that are slices of the whole, %s', async (_, rate) => {
    const track = await trackOf();
    const whole = await streamSamples(bytes, { ...options, sampleRate: rate });
    const length = Math.round((frameCount * rate) / sampleRate);
    expect(whole.length).toBe(length * channelCount);
    const random = seededRandom(length);
    const randomRange = () => [random(), random()].map((share) => Math.floor(share * length)).sort((a, b) => a - b);
    const edges = [
      [0, 1],
      [length - 1, length + 100],
      [length, length + 1],
    ];
    for (const [start, end] of [...edges, ...Array.from({ length: RANGE_COUNT }, randomRange)]) {
      const source = start % 4 === 3 ? inChunks(bytes, () => 5000) : bytes;
      const part = await streamSamples(source, { ...options, sampleRate: rate, start: start / rate, end: end / rate });
      expectSlice(part, whole.subarray(start * channelCount, end * channelCount), track, `frames ${start} to ${end}`);
    }
  });

  test.runIf(isFirstOfItsKind(fixture))('gives the same PCM on no worker, on one and on several', async () => {
    // Segments are measured in output samples, so many output channels make a short file span several.
    const wide = {
      ...options,
      channelCount: 64,
      sampleRate: Math.ceil((3 * SEGMENT_SAMPLES * sampleRate) / 64 / frameCount),
    };
    if (wide.sampleRate < sampleRate || wide.sampleRate > 768_000) wide.sampleRate = sampleRate;
    const [none, one, several] = await Promise.all(
      [0, 1, 3].map((threads) => streamSamples(bytes, { ...wide, threads })),
    );
    expect(maxDifference(none, one)).toBe(0);
    expect(maxDifference(several, one)).toBeLessThanOrEqual(toleranceOf(await trackOf()) ?? 0);
  });

  test.skipIf(options.keys)('gives the same PCM through the callbacks, from the start and after seeks', async () => {
    const whole = await streamSamples(bytes, options);
    const demuxer = await openDemuxer(bytes, options);
    const codecs = {
      mime: demuxer.track.mime,
      async open(mime, format = demuxer.track.format) {
        await this.current?.destroy();
        Object.assign(this, { mime, current: AudioCodec.createByMime(mime) });
        this.current.configure({ ...format, sampleFormat: 'f32' });
      },
    };
    for (const start of [0, Math.floor(frameCount * 0.8), Math.floor(frameCount * 0.3), frameCount - 1]) {
      if (start > 0) await demuxer.seek(start / sampleRate);
      const { outputs, errors } = await playAll(codecs, await readPackets(demuxer));
      const samples = new Float32Array(new Uint8Array(Buffer.concat(outputs.map(({ data }) => data))).buffer);
      expect(errors).toEqual([]);
      if (start === 0) expect(maxDifference(samples, whole)).toBe(0);
      else expectSlice(samples, whole.subarray(start * channelCount), demuxer.track, `from frame ${start}`);
      let frame = start;
      for (const { pts, data } of outputs) {
        expect(Math.abs(pts - (frame * 1e6) / sampleRate)).toBeLessThanOrEqual(1);
        frame += data.length / 4 / channelCount;
      }
    }
    await Promise.all([codecs.current.destroy(), demuxer.close()]);
  });
});
