import { decode } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { decodeBothWays, expectFrames } from '../containers/stamped-support.mjs';
import { codesOf, maxDifference } from '../containers/stream-support.mjs';
import { repairAc3Frames } from '../fuzz/checksums.mjs';
import { packetsOf, streamOf } from '../support/ac3/frames.mjs';
import { playOnce } from '../support/codec.mjs';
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
  spoilt,
} from './ac3-support.mjs';

const PACKET_COUNT = 12;
const withPacket = (packets, index, packet) => Buffer.concat(packets.with(index, packet));

/** All is as in `whole` but for one packet, in which these channels fade to silence, and the block after it. */
function expectConcealed(result, whole, index, channels = [...whole.channelData.keys()]) {
  const [start, end] = [index * FRAMES, (index + 1) * FRAMES];
  expect(result).toMatchObject({ frameCount: whole.frameCount, channelLayout: whole.channelLayout });
  expect(result.warnings).not.toEqual([]);
  expect(maxDifference(result, whole, { end: start })).toBe(0);
  expect(maxDifference(result, whole, { start: end + BLOCK_FRAMES })).toBe(0);
  for (const channel of channels) {
    const samples = result.channelData[channel];
    expect(powerOf(samples.subarray(start, start + BLOCK_FRAMES)) > 0).toBe(index > 0);
    expect(powerOf(samples.subarray(start + BLOCK_FRAMES, end))).toBe(0);
  }
}

describe.each([
  ['AC-3', STEREO],
  ['E-AC-3', NOISY],
])('%s', async (_, options) => {
  const packets = packetsOf(PACKET_COUNT, options);
  const whole = await decodeSound(Buffer.concat(packets));

  test.each([0, 5, PACKET_COUNT - 1])('frame %i is concealed if it fails its CRC', async (index) => {
    for (const byteOffset of [40, packets[index].length - 1]) {
      const bytes = withPacket(packets, index, spoilt(packets[index], byteOffset));
      const result = await decodeBothWays(bytes);
      expectConcealed(result, whole, index);
      expect(result.warnings[0].message).toContain('CRC');
      await expect(decodeSound(bytes)).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
    }
  });

  test('no bit of a header changes the shape or the timeline', async () => {
    for (let bit = 0; bit < 64; bit++) {
      const bytes = withPacket(packets, 5, spoilt(packets[5], bit >> 3, 0x80 >> (bit & 7)));
      const result = await decode(bytes);
      expect(result, `bit ${bit}`).toMatchObject({ frameCount: whole.frameCount, channelCount: 2, sampleRate: 48_000 });
      expect(result.warnings).not.toEqual([]);
      // The frame may seem to be part of the one before, or to reach over the next four.
      expect(maxDifference(result, whole, { end: 4 * FRAMES })).toBe(0);
      expect(maxDifference(result, whole, { start: 10 * FRAMES + BLOCK_FRAMES })).toBe(0);
    }
  });

  test("damage to the first frame's mode does not decide the shape", async () => {
    const damaged = options.bsid ? spoilt(packets[0], 6, 0xa0) : spoilt(packets[0], 4, 0x0a);
    expectConcealed(await decode(withPacket(packets, 0, damaged)), whole, 0);
  });

  test('a frame with a good CRC and illegal fields leaves no trace of its first blocks', async () => {
    const damaged = Buffer.from(packets[5]).fill(0xff, 200);
    repairAc3Frames(damaged);
    const result = await decode(withPacket(packets, 5, damaged));
    expectConcealed(result, whole, 5);
    expectFrames(result, await decode(withPacket(packets, 5, spoilt(packets[5], 40))));
  });

  test('a capture that begins and ends inside frames has the whole ones', async () => {
    const undithered = streamOf(PACKET_COUNT, { ...options, dither: false, blend: 31 });
    const { frameBytes } = options;
    const result = await decodeBothWays(undithered.subarray(100, -100));
    expectFrames(result, await decodeSound(undithered.subarray(frameBytes, -frameBytes)));
    expect(codesOf(result)).toEqual(['TRUNCATED']);
  });

  test.each([0, 1, 2])('frame %i of three in a buffer is concealed in its place', async (index) => {
    const data = withPacket(packets.slice(0, 3), index, spoilt(packets[index], 40));
    const config = { sampleRate: 48_000, channelCount: 2, sampleFormat: 'f32' };
    const result = await playOnce('audio/eac3', config, [{ data }]);
    expect(result.errors).toMatchObject([{ code: 'INPUT_DATA_ERROR' }]);
    const left = floatsOf(result).filter((_, at) => at % 2 === 0);
    expect(left).toHaveLength(3 * FRAMES);
    expect(maxDifference(await decode(data), { channelData: [left], frameCount: left.length })).toBe(0);
  });
});

describe('7.1', async () => {
  const packets = packetsOf(PACKET_COUNT, SURROUND, REAR_PAIRS);
  const whole = await decodeSound(Buffer.concat(packets));
  const core = await decodeSound(streamOf(PACKET_COUNT, SURROUND));

  test.each([
    [5, 'body', 200],
    [5, 'map', 7],
    [0, 'body', 200],
  ])("damage to dependent frame %i's %s leaves the core, with silence behind", async (index, _, byteOffset) => {
    const result = await decode(withPacket(packets, index, spoilt(packets[index], SURROUND.frameBytes + byteOffset)));
    expectConcealed(result, whole, index, [4, 5]);
    const within = (samples) => samples.subarray(index * FRAMES + BLOCK_FRAMES, (index + 1) * FRAMES);
    expect(result.channelData.toSpliced(4, 2).map(within)).toEqual(core.channelData.map(within));
  });

  test('damage to the core silences all', async () => {
    expectConcealed(await decode(withPacket(packets, 5, spoilt(packets[5], 200))), whole, 5);
  });

  test('a capture that begins at a dependent frame goes on from the next packet', async () => {
    const result = await decode(Buffer.concat(packets).subarray(SURROUND.frameBytes));
    expect(result).toMatchObject({ channelCount: 8, frameCount: (PACKET_COUNT - 1) * FRAMES });
  });
});
