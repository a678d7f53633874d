// What must hold for every fixture, whatever its codec and container.
import { createHash } from 'node:crypto';
import { AudioCodec, configureWorkers, decode, openDemuxer, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { SEGMENT_SAMPLES } from '../../dist/bindings/lanes/job-planner.js';
import { play, readPackets } from '../support/codec.mjs';
import { inChunks, maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixture, fixtureBytes, fixtures, referenceSamples, thinOut } from '../support/fixtures.mjs';
import { audioOf, floatsOf, openProgram, pump, viaCallbacks, viaOpenFile, viaStream } from '../support/roads.mjs';
import { interleave, seededRandom, snrDb, speakerToneHz, toneAmplitude } from '../support/signals.mjs';

configureWorkers({ maxThreads: 3 });

const RANGE_COUNT = 8;

/** AMR-WB's noise never lines up again, but its speech must: a shift by one frame would be far worse than this. */
const MIN_AMR_WB_SNR_DB = 15;

/** How far a part that was decoded alone may be from the whole; undefined where there is no such bound. */
function toleranceOf({ codec, profile, mime }) {
  // A QuickTime IMA block does not restate the low 7 of its predictor's 16 bits.
  if (mime === 'audio/adpcm-ima-qt') return 2 ** -8;
  if (mime === 'audio/amr-wb') return undefined;
  if (mime === 'audio/3gpp') return 2 ** -10;
  if (profile?.startsWith('HE')) return 2 ** -13;
  return { vorbis: 2 ** -15, aac: 2 ** -15, opus: 2 ** -10 }[codec] ?? 0;
}

function expectSlice(actual, expected, track, label) {
  expect(actual.length, label).toBe(expected.length);
  const tolerance = toleranceOf(track);
  const difference = maxDifference(actual, expected);
  if (tolerance !== undefined) expect(difference, label).toBeLessThanOrEqual(tolerance);
  else if (difference > 2 ** -6) expect(snrDb(actual, expected), label).toBeGreaterThan(MIN_AMR_WB_SNR_DB);
}

const trackOf = async ({ path, options }) => (await probe(path)).tracks[options?.track ?? 0];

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

  test('is described by probe', async () => {
    expect((await probe(path)).container).toBe(fixture.container);
    const duration = frameCount / sampleRate;
    const facts = { codec: fixture.codec, sampleRate, channelCount, frameCount, duration, durationIsExact: true };
    expect(await trackOf(fixture)).toMatchObject(facts);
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
    const track = await trackOf(fixture);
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

  test('gives the very same PCM to the shortest program, and to an open file, whole or damaged', async () => {
    const holed = (share) => bytes.slice().fill(0x55, bytes.length * share, bytes.length * share + 700);
    for (const input of [bytes, holed(0.5), holed(0.9), bytes.subarray(0, bytes.length * 0.8)]) {
      const expected = audioOf(await viaStream(input, options));
      expect(audioOf(await viaCallbacks(input, options))).toEqual(expected);
      expect(audioOf(await viaOpenFile(input, options))).toEqual(expected);
    }
  });

  test('gives the shortest program slices of the whole after seeks, resampled', async () => {
    const settings = { ...options, sampleRate: 12_345 };
    const whole = await streamSamples(bytes, settings);
    const program = await openProgram(bytes, settings);
    for (const share of [0.8, 0.3, 0]) {
      const start = Math.floor((whole.length / channelCount) * share);
      await program.demuxer.seek(start / 12_345);
      const outcome = await pump(program);
      expectSlice(
        floatsOf(outcome),
        whole.subarray(start * channelCount),
        program.demuxer.track,
        `from frame ${start}`,
      );
      expect(Math.abs(outcome.outputs[0].pts - (start * 1e6) / 12_345)).toBeLessThanOrEqual(1);
      await program.codec.flush();
    }
    await program.close();
  });
});

test.each(fixtures.filter(({ speakerTones }) => speakerTones))(
  '$name puts each tone on its own speaker',
  async ({ path, options, sampleRate }) => {
    const { channelData } = await decode(path, options);
    const loudest = channelData.map((samples) => {
      const levels = channelData.map((_, tone) => toneAmplitude(samples, speakerToneHz(tone), sampleRate));
      return levels.indexOf(Math.max(...levels));
    });
    expect(loudest).toEqual(channelData.map((_, channel) => channel));
  },
);

const firstOfEachKind = new Map();
for (const fixture of fixtures) {
  // Only the file itself tells its profile.
  const kind = [fixture.codec, (await trackOf(fixture)).profile, fixture.container].join();
  if (!firstOfEachKind.has(kind)) firstOfEachKind.set(kind, fixture);
}

test('the kinds tell the profiles of AAC apart', () => {
  expect([...firstOfEachKind.keys()]).toEqual(expect.arrayContaining(['aac,LC,adts', 'aac,HE,adts', 'aac,HEv2,adts']));
});

test.each([...firstOfEachKind.values()])(
  '$name gives the same PCM on no worker, on one and on several',
  async (fixture) => {
    const { sampleRate, frameCount, options } = fixture;
    const bytes = fixtureBytes(fixture.name);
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
    const track = await trackOf(fixture);
    const isNeverSplit = track.codec.startsWith('amr') || track.profile?.startsWith('HE');
    expect(maxDifference(several, one)).toBeLessThanOrEqual(isNeverSplit ? 0 : toleranceOf(track));
  },
);

// A fixture is so short that the pre-roll of HE-AAC often reaches its start.
test.each(['aac/he.aac', 'aac/he-mono.aac', 'aac/he-v2.aac'])(
  'ranges far into a long %s are slices of the whole',
  async (name) => {
    const { sampleRate, channelCount } = fixture(name);
    const bytes = repeated(fixtureBytes(name), 8);
    const whole = await streamSamples(bytes);
    const track = await trackOf(fixture(name));
    for (let start = 3 * sampleRate; (start + 5000) * channelCount < whole.length; start += 23_456) {
      const part = await streamSamples(bytes, { start: start / sampleRate, end: (start + 5000) / sampleRate });
      expectSlice(
        part,
        whole.subarray(start * channelCount, (start + 5000) * channelCount),
        track,
        `from frame ${start}`,
      );
    }
  },
);

test.each(fixtures.filter(({ options }) => !options?.keys))(
  '$name gives the same PCM from packets(), from the start and after seeks',
  async ({ name, sampleRate, channelCount, frameCount, options }) => {
    const bytes = fixtureBytes(name);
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
  },
);
