import { openDemuxer } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { apeFile } from '../support/lossless/ape-writer.mjs';
import {
  asOutput,
  decodeExactly,
  decodePackets,
  firstDifference,
  integerSignal,
  mutate,
} from '../support/lossless/audio.mjs';
import { littleEndian } from '../support/lossless/bits.mjs';
import { seededRandom } from '../support/signals.mjs';

async function demux(bytes) {
  const demuxer = await openDemuxer(bytes);
  const packets = [];
  for await (const { data } of demuxer.packets()) packets.push(data);
  await demuxer.close();
  return { format: demuxer.track.format, packets };
}

const decodeApe = (format, packets) => decodePackets('audio/x-ape', format, packets);

describe('the APE decoder', () => {
  const cases = [3930, 3950, 3980, 3990].flatMap((version) => [8, 16, 24].map((bits) => ({ version, bits })));
  test.each(cases)('is exact for version $version at $bits bits', async ({ version, bits }) => {
    for (const [index, kind] of ['music', 'clipped', 'noise', 'sparse'].entries()) {
      const channels = integerSignal({ kind, bits, channelCount: index === 1 ? 1 : 2, frameCount: 2200 });
      const level = 1000 * (1 + ((index + bits / 8) % 4));
      const { samples, warnings } = await decodeExactly(apeFile(channels, { version, bits, level }).bytes);
      expect(warnings).toEqual([]);
      expect(firstDifference(samples, asOutput(channels, bits))).toBe(-1);
    }
  });

  test.each([1, 2])('tells narrow from wide 24-bit packets in %i channels by their CRC', async (channelCount) => {
    const channels = integerSignal({ kind: 'extremes', bits: 24, channelCount, frameCount: 1000 });
    const narrow = await demux(apeFile(channels, { bits: 24, wide: false }).bytes);
    const wide = await demux(apeFile(channels, { bits: 24, wide: true }).bytes);
    expect(wide.packets).not.toEqual(narrow.packets);
    const packets = [narrow, wide, wide, narrow].flatMap((file) => file.packets);
    const { samples } = await decodeApe(narrow.format, packets);
    expect(
      firstDifference(
        samples,
        packets.flatMap(() => [...asOutput(channels, 24)]),
      ),
    ).toBe(-1);
  });

  test('gives a long packet in several buffers', async () => {
    const bytes = fixtureBytes('ape/silent-packet.ape');
    const { format, packets } = await demux(bytes);
    const { samples, bufferCount } = await decodeApe(format, packets);
    expect(bufferCount).toBeGreaterThan(packets.length);
    expect(firstDifference(samples, (await decodeExactly(bytes)).samples)).toBe(-1);
  });

  const channels = integerSignal({ bits: 16, channelCount: 2, frameCount: 300 });
  const good = [...asOutput(channels, 16)];

  test('assumes version 3990, level 2000 and 16 bits without setup data', async () => {
    const { packets } = await demux(apeFile(channels, { bits: 16 }).bytes);
    expect(firstDifference((await decodeApe({ sampleRate: 44_100, channelCount: 2 }, packets)).samples, good)).toBe(-1);
  });

  test.each([
    [/version 3\.90/, [3900, 2000, 0], 16],
    [/level 2500/, [3990, 2500, 0], 16],
    [/floating-point/, [3990, 2000, 4096], 24],
    [/32-bit/, [3990, 2000, 0], 32],
  ])('refuses %s by name', async (message, config, bitsPerCodedSample) => {
    const codecConfig = littleEndian(...config.map((value) => [2, value]));
    const opening = decodeApe({ sampleRate: 44_100, channelCount: 2, codecConfig, bitsPerCodedSample }, []);
    await expect(opening).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringMatching(message) });
  });

  test('lets nothing of a damaged packet be heard, and goes on', async () => {
    const { format, packets } = await demux(apeFile(channels, { bits: 16 }).bytes);
    const [packet] = packets;
    const changed = (byteOffset, mask) => packet.map((byte, index) => (index === byteOffset ? byte ^ mask : byte));
    const bad = [
      changed(8, 1),
      changed(packet.length - 30, 1),
      changed(4, 4),
      changed(1, 1).fill(0, 0, 4),
      packet.subarray(0, 200),
    ];
    const { samples, errors } = await decodeApe(format, [packet, ...bad, packet]);
    expect(errors.map(({ packetIndex }) => packetIndex)).toEqual([1, 2, 3, 4, 5]);
    expect(errors[0].message).toMatch(/CRC/);
    expect(firstDifference(samples, [...good, ...Array(5 * 600).fill(0), ...good])).toBe(-1);
  });

  test.each([3940, 3990])('is unharmed by mangled packets of version %i', async (version) => {
    const random = seededRandom(version);
    const { format, packets } = await demux(apeFile(channels, { bits: 16, version, level: 4000 }).bytes);
    const [prefix, body] = [packets[0].subarray(0, 8), packets[0].subarray(8)];
    const mangled = Array.from({ length: 1500 }, () => Buffer.concat([prefix, mutate(body, random)]));
    const { samples, errors } = await decodeApe(format, [...mangled, ...packets]);
    expect(errors.length).toBeGreaterThan(1300);
    expect(firstDifference(samples.subarray(-600), good)).toBe(-1);
  });
});
