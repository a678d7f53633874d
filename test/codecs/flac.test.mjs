import { describe, expect, test } from 'vitest';
import {
  asOutput,
  decodePackets,
  firstDifference,
  integerSignal,
  mutate,
  SIGNAL_KINDS,
} from '../support/lossless/audio.mjs';
import {
  flacComments,
  flacMetadata,
  flacPacket,
  flacStreamInfo,
  STEREO_MODES,
} from '../support/lossless/flac-writer.mjs';
import { seededRandom } from '../support/signals.mjs';

const decodeFlac = (packets, format) =>
  decodePackets('audio/flac', { sampleRate: 44_100, channelCount: 2, ...format }, packets);
const joined = (blocks, bits) => blocks.flatMap((block) => [...asOutput(block, bits)]);
const stereo = (bits, frameCount, seed) => integerSignal({ bits, channelCount: 2, frameCount, seed });

function randomCoding(random) {
  const below = (limit) => Math.floor(random() * limit);
  const coding = { partitionOrder: below(5), escaped: random() < 0.15, riceSlack: below(3) * below(4) };
  if (random() < 0.3) return { ...coding, fixedOrder: below(6) };
  const coefficients = Array.from({ length: 1 + below(32) }, () => below(2 ** 15) - 2 ** 14);
  return { ...coding, coefficients, shift: 10 + below(6) };
}

describe('the FLAC decoder', () => {
  test.each(Array.from({ length: 29 }, (_, index) => index + 4))(
    'is exact at %i bits, in every coding',
    async (bits) => {
      const random = seededRandom(bits);
      const channelCount = bits % 4 === 0 ? 2 : 1 + Math.floor(random() * 8);
      const blocks = Array.from({ length: 20 }, (_, seed) => {
        const frameCount = [1, 2, 17, 64, 255, 320][Math.floor(random() * 6)];
        const signal = integerSignal({ kind: SIGNAL_KINDS[seed % 5], bits, channelCount, frameCount, seed });
        const wastedBits = () => (random() < 0.2 ? Math.floor(random() * bits) : 0);
        return signal
          .map((samples) => [samples, wastedBits()])
          .map(([samples, n]) => samples.map((x) => (x >> n) << n));
      });
      const packets = blocks.map((block, index) => {
        const stereoMode = Object.keys(STEREO_MODES)[index % 4];
        return flacPacket(block, { bits, stereoMode, codings: block.map(() => randomCoding(random)) });
      });
      const codecConfig = flacStreamInfo({ blockFrames: 320, sampleRate: 44_100, channelCount, bits });
      const { samples, errors, formats } = await decodeFlac(packets, { channelCount, codecConfig });
      expect(errors).toEqual([]);
      expect(firstDifference(samples, joined(blocks, bits))).toBe(-1);
      // Changing stereo mode from packet to packet is no change of format.
      expect(formats.length).toBeLessThanOrEqual(1);
    },
  );

  test('takes the largest packet there is', async () => {
    const block = integerSignal({ kind: 'noise', bits: 32, channelCount: 8, frameCount: 65_535 });
    const { samples } = await decodeFlac([flacPacket(block, { bits: 32, codings: [{}] })], { channelCount: 8 });
    expect(firstDifference(samples, asOutput(block, 32))).toBe(-1);
  });

  const info = { blockFrames: 100, sampleRate: 44_100, channelCount: 2, bits: 13 };
  test.each([
    ['a bare STREAMINFO', { codecConfig: flacStreamInfo(info) }],
    ['metadata blocks', { codecConfig: flacMetadata(info, flacComments('TITLE=x')).subarray(4) }],
    ['metadata blocks after fLaC', { codecConfig: flacMetadata(info) }],
    ['bitsPerCodedSample', { bitsPerCodedSample: 13 }],
  ])('learns an unusual depth from %s', async (_, format) => {
    const block = stereo(13, 100);
    const { samples } = await decodeFlac([flacPacket(block, { bits: 13 })], format);
    expect(firstDifference(samples, asOutput(block, 13))).toBe(-1);
  });

  test('says what it lacks when nothing tells the depth', async () => {
    const { errors } = await decodeFlac([flacPacket(stereo(13, 100), { bits: 13 })]);
    expect(errors[0].message).toMatch(/codecConfig or bitsPerCodedSample/);
  });

  test('ignores padding after a packet, but does not drop a second packet in silence', async () => {
    const block = stereo(16, 100);
    const packet = flacPacket(block, { bits: 16 });
    const { samples, errors } = await decodeFlac(
      [Buffer.alloc(9), packet].map((rest) => Buffer.concat([packet, rest])),
    );
    expect(firstDifference(samples.subarray(0, 200), asOutput(block, 16))).toBe(-1);
    expect(errors).toMatchObject([{ packetIndex: 1, message: expect.stringMatching(/one at a time/) }]);
  });

  test('announces each change of rate and channels, and follows a change of depth', async () => {
    const parts = [
      { sampleRate: 44_100, channelCount: 2, bits: 16 },
      { sampleRate: 96_000, channelCount: 2, bits: 24 },
      { sampleRate: 96_000, channelCount: 5, bits: 8 },
    ].map((part) => ({ ...part, block: integerSignal({ ...part, frameCount: 200 }) }));
    const { samples, formats } = await decodeFlac(parts.map(({ block, ...header }) => flacPacket(block, header)));
    expect(formats.slice(-2)).toMatchObject([
      { sampleRate: 96_000, channelCount: 2 },
      { sampleRate: 96_000, channelCount: 5, channelLayout: 0x37 },
    ]);
    expect(
      firstDifference(
        samples,
        parts.flatMap(({ block, bits }) => [...asOutput(block, bits)]),
      ),
    ).toBe(-1);
  });

  test('notices any flipped bit and any cut, conceals the packet at its length, and goes on', async () => {
    const block = stereo(16, 160);
    const packet = flacPacket(block, { bits: 16, stereoMode: 'midSide' });
    const flipped = Array.from({ length: packet.length * 8 }, (_, bit) =>
      packet.map((byte, index) => (index === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte)),
    );
    const cut = Array.from({ length: packet.length - 1 }, (_, index) => packet.subarray(0, index + 1));
    const bad = [...flipped, ...cut];
    const { samples, errors } = await decodeFlac([packet, ...bad, packet]);
    expect(errors.map(({ packetIndex }) => packetIndex)).toEqual(bad.map((_, index) => index + 1));
    const good = [...asOutput(block, 16)];
    expect(firstDifference(samples, [...good, ...Array(bad.length * 320).fill(0), ...good])).toBe(-1);
  });

  test('is unharmed by mangled packets', async () => {
    const random = seededRandom(7);
    const block = stereo(24, 256);
    const packets = Array.from({ length: 30 }, () => flacPacket(block, { bits: 24, codings: [randomCoding(random)] }));
    const mangled = Array.from({ length: 3000 }, (_, index) => mutate(packets[index % 30], random));
    const { samples, errors } = await decodeFlac([...mangled, packets[0]]);
    expect(errors.length).toBeGreaterThan(2500);
    expect(firstDifference(samples.subarray(-512), asOutput(block, 24))).toBe(-1);
  });
});
