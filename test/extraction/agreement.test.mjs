// `decodeStream`, the callbacks and an open file give the same audio and the same failure, whatever the input.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mutate } from '../fuzz/mutations.mjs';
import { repeated } from '../support/extraction.mjs';
import { fixtureBytes, fixtures } from '../support/fixtures.mjs';
import { keysWithWrong, mp4Under, webmUnder } from '../support/long-files.mjs';
import { testKey } from '../support/mp4-protection.mjs';
import { Random } from '../support/random.mjs';
import { audioOf, viaCallbacks, viaOpenFile, viaStream } from '../support/roads.mjs';

/** `DECANT_PROPERTY_SCALE=50` makes a long search, from a new seed. */
const SCALE = Number(process.env.DECANT_PROPERTY_SCALE ?? 1);
const TIMEOUT_MS = 120_000 * SCALE;
const check = (numRuns, ...parts) =>
  fc.assert(fc.asyncProperty(...parts), { numRuns: numRuns * SCALE, seed: SCALE > 1 ? undefined : 1 });

const joined = (...names) => Buffer.concat(names.map(fixtureBytes));
const INPUTS = new Map([
  ...fixtures.map(({ name, options }) => [name, { bytes: fixtureBytes(name), options }]),
  ...Object.entries({
    'long MP3': repeated(fixtureBytes('mpeg/vbr.mp3'), 15),
    'long HE-AAC': repeated(fixtureBytes('aac/he.aac'), 6),
    'long Opus': await webmUnder(undefined, 'opus', 700),
    'long Vorbis': await webmUnder(undefined, 'vorbis', 700),
    'long AAC': await mp4Under(new Array(6).fill(undefined), 'aac', 100),
    'a chain of codecs': joined('ogg/mono-8k.oga', 'ogg/stereo.opus', 'ogg/speakers-6.ogg', 'ogg/stereo.ogg'),
    'ADTS that changes': joined('raw/stereo.aac', 'raw/mono.aac', 'aac/he-v2.aac'),
    'MP3 that changes': joined('mpeg/no-header.mp3', 'mpeg/mpeg2.mp3', 'mpeg/layer2.mp2'),
  }).map(([name, bytes]) => [name, { bytes }]),
]);
const names = [...INPUTS.keys()];
const anyName = fc.oneof(fc.constantFrom(...names), fc.constantFrom(...names.slice(fixtures.length)));
const anyOutput = fc.record(
  {
    sampleRate: fc.constantFrom(8000, 12_345, 48_000),
    channelCount: fc.integer({ min: 1, max: 3 }),
    sampleFormat: fc.constantFrom('s16', 's24', 'f32'),
  },
  { requiredKeys: [] },
);

/** Returns the outcomes of the stream and of the callbacks. */
async function expectAgreement(bytes, options, chunkFrames) {
  const [stream, callbacks, file] = await Promise.all([
    viaStream(bytes, options),
    viaCallbacks(bytes, { ...options, chunkFrames }),
    viaOpenFile(bytes, options),
  ]);
  expect(audioOf(file)).toEqual(audioOf(stream));
  expect(audioOf(callbacks)).toEqual(audioOf(stream));
  expect(file.error?.message).toBe(stream.error?.message);
  if (stream.error?.message.startsWith('Nothing decodes')) {
    // Only extraction passes judgement on a whole stream. A codec's caller is told of each fault.
    expect(callbacks.warnings).not.toEqual([]);
  } else if (stream.error) {
    expect(callbacks.error).toBeDefined();
  } else {
    expect([callbacks.error, new Set(callbacks.warnings)]).toEqual([undefined, new Set(stream.warnings)]);
    expect(file.warnings.toSorted()).toEqual(stream.warnings.toSorted());
  }
  return [stream, callbacks];
}

test('on whole input, in any output format', { timeout: TIMEOUT_MS }, () =>
  check(
    80,
    anyName,
    anyOutput,
    fc.option(fc.integer({ min: 100, max: 9000 }), { nil: undefined }),
    async (name, output, chunkFrames) => {
      const { bytes, options } = INPUTS.get(name);
      const [stream] = await expectAgreement(bytes, { ...options, ...output }, chunkFrames);
      expect(stream.error).toBeUndefined();
      expect(stream.pcm.length).toBeGreaterThan(0);
    },
  ),
);

const DAMAGES = {
  mutation: mutate,
  'a run overwritten': (bytes, random) => {
    const copy = Buffer.from(bytes);
    random.bytes(700).copy(copy, random.below(bytes.length));
    return copy;
  },
  'a hole near the end': (bytes, random) => {
    const end = Math.max(bytes.length - random.size(3000) + 1, 0);
    return Buffer.from(bytes).fill(0, Math.max(end - random.size(3000), 0), end);
  },
  'a cut': (bytes, random) => bytes.subarray(0, random.below(bytes.length)),
};

test('on damaged input', { timeout: TIMEOUT_MS }, async () => {
  let [concealedCount, failedCount] = [0, 0];
  await check(
    300,
    anyName,
    fc.constantFrom(...Object.keys(DAMAGES)),
    fc.nat(),
    fc.oneof(fc.constant({}), anyOutput),
    async (name, damage, seed, output) => {
      const { bytes, options } = INPUTS.get(name);
      const [stream] = await expectAgreement(DAMAGES[damage](bytes, new Random(seed)), { ...options, ...output });
      if (stream.error) failedCount++;
      else if (stream.warnings.length > 0) concealedCount++;
    },
  );
  expect(Math.min(concealedCount, failedCount)).toBeGreaterThan(10);
});

const anyKeyedFile = fc.oneof(
  fc.record({ codec: fc.constantFrom('opus', 'aac', 'vorbis', 'flac'), clearCount: fc.constantFrom(0, 8, 100) }),
  fc.record({
    codec: fc.constantFrom('opus', 'aac'),
    wrongIndex: fc.nat(2),
    packetsEach: fc.constantFrom(40, 70, 200),
  }),
);

test('on wrongly keyed input, of which no noise comes out', { timeout: TIMEOUT_MS }, () =>
  check(
    40,
    anyKeyedFile,
    fc.integer({ min: 100 }),
    async ({ codec, clearCount, wrongIndex = 0, packetsEach }, wrongNumber) => {
      const keys = (packetsEach ? [1, 2, 3] : [1]).map(testKey);
      const bytes = await (packetsEach
        ? mp4Under(keys, codec, packetsEach)
        : webmUnder(keys[0], codec, 300, clearCount));
      const right = await viaStream(bytes, { keys: keysWithWrong(keys) });
      expect(right).toMatchObject({ error: undefined, warnings: [] });
      const outcomes = await expectAgreement(bytes, { keys: keysWithWrong(keys, wrongIndex, wrongNumber) });
      for (const { error, pcm } of outcomes) {
        expect(error).toMatchObject({ code: 'DRM_DECRYPT_FAILED' });
        expect(error.message).toContain(`${keys[wrongIndex].keyId.toString('hex')} is probably wrong`);
        expect(Buffer.compare(pcm, right.pcm.subarray(0, pcm.length))).toBe(0);
      }
    },
  ),
);
