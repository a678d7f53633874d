// The same packets, with the same time stamps, in every container that has stamps.
import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { matroskaFile } from '../support/matroska-builder.mjs';
import { esds, fragmentedFile, mp4File, soundEntry } from '../support/mp4-builder.mjs';
import { seededRandom } from '../support/signals.mjs';
import { multiplex, tables } from '../support/ts-builder.mjs';
import { decodeBothWays, expectFrames, repeated } from './stamped-support.mjs';
import { codesOf, framesOf, join } from './stream-support.mjs';

const RATE = 48_000;
const PACKET_SECONDS = 1024 / RATE;
const ADTS_HEADER_BYTES = 7;
const frames = repeated(await framesOf(fixtureBytes('raw/stereo.aac')), 1000);
const unbroken = await decode(join(...frames));
const format = { sampleRate: RATE, channelCount: 2, codecConfig: Uint8Array.of(0x11, 0x90) };

const mp4Track = (times) => ({
  timescale: RATE,
  entries: [soundEntry('mp4a', format, esds(format.codecConfig))],
  samples: frames.map((frame, index) => ({
    data: frame.subarray(ADTS_HEADER_BYTES),
    duration: Math.round((times[index + 1] ?? times[index] + PACKET_SECONDS) * RATE) - Math.round(times[index] * RATE),
  })),
});

/** Each takes the packets' times, in seconds. */
const CONTAINERS = {
  MP4: (times) => mp4File(mp4Track(times)),
  'fragmented MP4': (times) => fragmentedFile(mp4Track(times), 64),
  Matroska: (times) =>
    matroskaFile({
      tracks: [{ codecId: 'A_AAC', format }],
      blocks: frames.map((frame, index) => ({
        time: Math.round(times[index] * 1000),
        frames: [frame.subarray(ADTS_HEADER_BYTES)],
      })),
    }),
  'MPEG-TS': (times) =>
    join(...tables, ...multiplex(frames.map((bytes, index) => ({ bytes, seconds: 10 + times[index] })))),
};

const timesWith = (latenessOf) => frames.map((_, index) => index * PACKET_SECONDS + latenessOf(index));
const gapsOf = (seconds, everyPackets) => (index) => seconds * Math.floor(index / everyPackets);
const jitterOf = (seconds) => {
  const random = seededRandom(3);
  return (index) => (index < 2 || index === frames.length - 1 ? 0 : seconds * random());
};

describe.each(Object.entries(CONTAINERS))('in %s', (_, build) => {
  test.each([
    ['one packet', gapsOf(PACKET_SECONDS, 90)],
    ['three packets', gapsOf(3 * PACKET_SECONDS, 235)],
    ['50 ms', gapsOf(0.05, 17)],
    ['5 ms', gapsOf(0.005, 12)],
    ['a second', gapsOf(1, 400)],
  ])('gaps of %s are filled, and are not damage', async (_, latenessOf) => {
    const times = timesWith(latenessOf);
    const file = build(times);
    const result = await decodeBothWays(file, { strict: true });
    expect(new Set(codesOf(result))).toEqual(new Set(['GAP']));
    expect(Math.abs(result.frameCount - (times.at(-1) * RATE + 1024))).toBeLessThan(1100);
    expect((await probe(file)).tracks[0].frameCount).toBe(result.frameCount);

    const { time } = result.warnings.at(-1);
    const range = await decode(file, { start: time + 0.01, end: time + 0.015, strict: true });
    expect(codesOf(range)).toContain('GAP');
    expect(range.frameCount).toBe(240);
  });

  test('lost packets leave the timeline that Matroska has', async () => {
    const times = timesWith(gapsOf(3 * PACKET_SECONDS, 235));
    expectFrames(await decode(build(times)), await decode(CONTAINERS.Matroska(times)));
  });

  test.each([
    ['jitter', jitterOf(0.02)],
    ['drift', (index) => index * PACKET_SECONDS * 0.01],
    ['a wrong length for every packet', (index) => index * PACKET_SECONDS],
    ['one late stamp', (index) => (index === 500 ? 0.015 : 0)],
  ])('%s is no gap', async (_, latenessOf) => {
    const result = await decodeBothWays(build(timesWith(latenessOf)));
    expect(result.warnings).toEqual([]);
    expectFrames(result, unbroken);
  });
});
