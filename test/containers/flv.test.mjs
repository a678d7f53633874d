import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { audioTags, enhanced, flvHeader, legacy, legacyAac, multitrack, tag } from '../support/flv-builder.mjs';
import { bytesOf, sizeOf, sparseSource } from '../support/sparse-file.mjs';
import { expectRange, randomBytes } from './interleaved-support.mjs';
import {
  decodeBothWays,
  expectExactSeeks,
  expectFrames,
  framesFromLiveInput,
  repeated,
  takeApart,
} from './stamped-support.mjs';
import { codesOf, join, maxDifference } from './stream-support.mjs';

const AAC = await takeApart(fixtureBytes('video/aac.flv'));
const MP3 = await takeApart(fixtureBytes('video/mp3-live.flv'));
const AAC_SOUND = await decode(fixtureBytes('video/aac.flv'));
const MP3_SOUND = await decode(fixtureBytes('video/mp3-live.flv'));

const lasting = ({ packets, format }, count) => ({ format, packets: repeated(packets, count) });
const fileOf = (...tags) => bytesOf([flvHeader(), tags]);
const secondsOf = ({ packets, format }) =>
  packets.reduce((sum, { frameCount }) => sum + frameCount, 0) / format.sampleRate;

describe('codecs', () => {
  test("FAAC's priming is dropped, where it signs the first packet", async () => {
    const [first, ...rest] = AAC.packets;
    const fill = Buffer.concat([Buffer.of(0xd8, 0), Buffer.from('libfaac 1.3')]);
    const fileWith = (data) => fileOf(audioTags({ ...AAC, packets: [{ ...first, data }, ...rest] }, legacyAac));
    const signed = fileWith(Buffer.concat([fill, first.data]));
    expect((await decode(signed)).frameCount).toBe(AAC_SOUND.frameCount - 1024);
    expect((await decode(signed, { gapless: false })).frameCount).toBe(AAC_SOUND.frameCount);
  });

  test.each([
    ['mp4a', 'video/aac.flv'],
    ['.mp3', 'video/mp3-live.flv'],
    ['fLaC', 'matroska/flac.mka'],
    ['Opus', 'matroska/opus.webm'],
  ])('the FourCC %s gives the PCM of %s', async (fourCc, name) => {
    const expected = await decode(fixtureBytes(name));
    const bytes = fileOf(audioTags(await takeApart(fixtureBytes(name)), enhanced(fourCc)));
    const result = await decodeBothWays(bytes, { strict: true });
    // FLV cannot say where Opus's padding begins.
    expect(result.frameCount).toBe(fourCc === 'Opus' ? 50 * 960 - 312 : expected.frameCount);
    expect(maxDifference(result, expected)).toBe(0);
  });

  test('every track of a multitrack file is listed and decodes', async () => {
    const count = MP3.packets.length;
    const withModifier = (isSetup, data) => [
      Buffer.of(0x97, 2, 0, 0, 9, 0x05),
      bytesOf(multitrack(isSetup, [[7, '.mp3', data]])).subarray(1),
    ];
    const first = audioTags(lasting(AAC, count), (isSetup, data) => multitrack(isSetup, [[0, 'mp4a', data]]));
    const second = audioTags(MP3, withModifier);
    const bytes = fileOf(first.map((one, at) => [one, second[at] ?? []]));
    expect((await probe(bytes)).tracks.map(({ codec }) => codec)).toEqual(['aac', 'mp3']);
    expectFrames(await decodeBothWays(bytes, { strict: true }), AAC_SOUND, 0, count * 1024);
    expectFrames(await decodeBothWays(bytes, { strict: true, track: 1 }), MP3_SOUND);
    expect((await decode(fileOf(first, second))).warnings[0].message).toContain('track ID 7');
  });

  test('a tag may hold several MP3 frames', async () => {
    const packets = MP3.packets.flatMap((_, at) => {
      const frames = MP3.packets.slice(at, at + 3).map(({ data }) => data);
      return at % 3 ? [] : { data: join(...frames), frameCount: frames.length * 1152 };
    });
    expectFrames(
      await decodeBothWays(fileOf(audioTags({ ...MP3, packets }, legacy(0x2f))), { strict: true }),
      MP3_SOUND,
    );
  });

  test.each([
    [0x1e, 'flash-adpcm'],
    [0x52, 'nellymoser'],
    [0x6e, 'nellymoser'],
    [0xb2, 'speex'],
  ])('the format byte %i is refused as %s', async (firstByte, name) => {
    const bytes = fileOf(tag(8, 0, [Buffer.of(firstByte), 64]));
    await expect(decode(bytes)).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringContaining(name) });
  });
});

describe('recordings', () => {
  const picture = randomBytes(900);

  test('the header is not believed about having audio', async () => {
    const late = [
      flvHeader(1),
      repeated([tag(9, 0, picture)], 300),
      audioTags(AAC, legacyAac, { startMs: 2 ** 24 - 99 }),
    ];
    expectFrames(await decodeBothWays(bytesOf(late), { strict: true }), AAC_SOUND);
    await expect(decode(fileOf(tag(9, 0, picture)))).rejects.toThrow('no audio track');
  });

  test('a live input is decoded as it comes, and a repeated sequence header changes nothing', async () => {
    const [setup, ...tags] = audioTags(lasting(AAC, 200), legacyAac);
    const bytes = fileOf(tags.map((one, at) => (at % 20 ? one : [setup, one])));
    expect(await framesFromLiveInput(bytes)).toBe(200 * 1024);
    expectFrames(await decode(bytes, { strict: true }), await decode(fileOf(setup, tags)));
  });

  test('a long one without metadata is measured and sought with little reading', async () => {
    const parts = [flvHeader(), audioTags(lasting(AAC, 4000), legacyAac, { video: 20_000 })];
    const source = sparseSource(parts);
    const whole = await decode(source, { strict: true });
    expect(source.readBytes / source.size).toBeLessThan(0.05);
    expect((await expectRange(parts, whole, 44_100, 0.9)) / source.size).toBeLessThan(0.02);
    expect((await probe(sparseSource(parts))).tracks[0].duration).toBeCloseTo(whole.frameCount / 44_100, 0);
  });

  test.each([
    ['channels', { ...AAC.format, channelCount: 1, codecConfig: Uint8Array.of(0x12, 0x08) }, 'video/aac.avi'],
    ['rate', { ...AAC.format, sampleRate: 48_000, codecConfig: Uint8Array.of(0x11, 0x90) }, 'video/aac.flv'],
  ])('a new sequence header that changes the %s is followed, by a seek too', async (_, format, name) => {
    const { packets } = await takeApart(fixtureBytes(name));
    const first = lasting(AAC, 300);
    const startMs = Math.round(secondsOf(first) * 1000);
    const tags = [
      audioTags(first, legacyAac, { video: 2000 }),
      audioTags(lasting({ packets, format }, 900), legacyAac, { startMs, video: 2000 }),
    ];
    const { packets: read } = await takeApart(fileOf(tags));
    expect(read.length).toBe(1200);
    expect(read[300].format).toMatchObject({ sampleRate: format.sampleRate, channelCount: format.channelCount });
    await expectExactSeeks(fileOf(tags), [20, 3]);
    const range = await decode(fileOf(tags), { start: 20, end: 20.1, channelCount: 2, sampleRate: 44_100 });
    expect(codesOf(range)).not.toContain('DAMAGED_PACKET');
  });

  test.each([30, 700])(
    'files joined after %i packets play one after the other, and are sought exactly',
    async (count) => {
      const part = (packetCount) => fileOf(audioTags(lasting(AAC, packetCount), legacyAac, { video: 2000 }));
      const bytes = join(part(count), part(1000));
      expect((await decode(bytes, { strict: true })).frameCount).toBe((count + 1000) * 1024);
      await expectExactSeeks(bytes, [21, 9]);
    },
  );
});

describe('damage', () => {
  const tags = audioTags(lasting(AAC, 100), legacyAac, { video: randomBytes(900) });
  const at = sizeOf([flvHeader(), tags.slice(0, 40)]);

  test.each([
    ["a tag's type", (bytes) => bytes.set([0x55], at)],
    ["a tag's size", (bytes) => bytes.set([0x01], at + 1)],
    ["a tag's format", (bytes) => bytes.set([0x6f], at + 11)],
    ['several tags', (bytes) => bytes.fill(0, at + 30, at + 5000)],
  ])('to %s is passed, and the timeline kept', async (_, damage) => {
    const bytes = fileOf(tags);
    const whole = await decode(bytes);
    damage(bytes);
    const result = await decodeBothWays(bytes);
    expect([result.frameCount, codesOf(result)]).toEqual([whole.frameCount, ['DAMAGED_CONTAINER']]);
    expect(maxDifference(result, whole, { start: 50 * 1024 })).toBe(0);
  });

  test.each([5, 50, -100])('a file cut %i bytes from a tag gives what it has', async (shift) => {
    const result = await decodeBothWays(fileOf(tags).subarray(0, at + shift));
    expect([result.frameCount, codesOf(result)]).toEqual([39 * 1024, ['TRUNCATED']]);
  });
});
