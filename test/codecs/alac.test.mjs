import { describe, expect, test } from 'vitest';
import { alacCookie, alacPacket } from '../support/lossless/alac-writer.mjs';
import {
  asOutput,
  decodePackets,
  firstDifference,
  integerSignal,
  mutate,
  SIGNAL_KINDS,
} from '../support/lossless/audio.mjs';
import { seededRandom } from '../support/signals.mjs';

function decodeAlac(packets, { bits = 16, channelCount = 2, wrap = (cookie) => cookie, ...cookie } = {}) {
  const codecConfig = wrap(alacCookie({ bits, channelCount, ...cookie }));
  return decodePackets('audio/alac', { sampleRate: 44_100, channelCount, codecConfig }, packets);
}

const block = integerSignal({ bits: 16, channelCount: 2, frameCount: 200 });
const packet = alacPacket(block, { bits: 16, mixWeight: 2 });

function randomPredictor(random) {
  const below = (limit) => Math.floor(random() * limit);
  const shift = 1 + below(15);
  const coefficients = Array.from(
    { length: random() < 0.8 ? 1 + below(8) : below(32) },
    () => below(2 ** shift) - 2 ** (shift - 1),
  );
  return { shift, coefficients, mode: random() < 0.1 ? 1 + below(15) : 0, rateFactor: 1 + below(7) };
}

describe('the ALAC decoder', () => {
  // The signals and shifts lie on both sides of every limit of the 16-bit predictor.
  test.each([16, 20, 24, 32].flatMap((bits) => [1, 2].map((channelCount) => [bits, channelCount])))(
    'is exact at %i bits in %i channels, with any predictor',
    async (bits, channelCount) => {
      const random = seededRandom(bits + channelCount);
      const blocks = Array.from({ length: 300 }, (_, seed) => {
        const frameCount = [1, 5, 9, 10, 11, 130, 301][Math.floor(random() * 7)];
        const signal = integerSignal({ kind: SIGNAL_KINDS[seed % 5], bits, channelCount, frameCount, seed });
        return signal.map((samples) => samples.map((sample) => sample >> (seed % 3)));
      });
      const packets = blocks.map((channels, index) =>
        alacPacket(channels, {
          bits,
          predictors: channels.map(() => randomPredictor(random)),
          mixWeight: index % 4,
          raw: index % 29 === 0,
          padded: index % 31 === 0,
          singleType: index % 2 ? 3 : 0,
          lowBits: index % 7 === 0 ? { 16: 0, 20: 8, 24: 0, 32: 8 }[bits] : undefined,
        }),
      );
      const { samples, errors } = await decodeAlac(packets, { bits, channelCount });
      expect(errors).toEqual([]);
      expect(
        firstDifference(
          samples,
          blocks.flatMap((channels) => [...asOutput(channels, bits)]),
        ),
      ).toBe(-1);
    },
  );

  test.each([false, true])('reads +32768 after a run as its encoder meant it (FFmpeg: %s)', async (ffmpegRule) => {
    const channels = [16_384, -16_384].map((peak, index) => [...Array(50).fill(0), peak, ...block[index]]);
    const predictors = [{ coefficients: [], shift: 9, ffmpegRule }];
    const written = alacPacket(channels, { bits: 16, mixWeight: 2, predictors });
    expect(written).not.toEqual(
      alacPacket(channels, { bits: 16, mixWeight: 2, predictors: [{ ...predictors[0], ffmpegRule: !ffmpegRule }] }),
    );
    expect(firstDifference((await decodeAlac([written])).samples, asOutput(channels, 16))).toBe(-1);
  });

  const atom = (cookie) => Buffer.concat([Buffer.from('\0\0\0\x24alac\0\0\0\0'), cookie]);
  test.each([
    ['bare', (cookie) => cookie],
    ['in an alac atom', atom],
    [
      'between frma and a terminator',
      (cookie) => Buffer.concat([Buffer.from('\0\0\0\x0cfrmaalac'), atom(cookie), Buffer.alloc(8)]),
    ],
  ])('takes the cookie %s', async (_, wrap) => {
    expect(firstDifference((await decodeAlac([packet], { wrap })).samples, asOutput(block, 16))).toBe(-1);
  });

  test.each([
    [{ version: 1 }, 'UNSUPPORT'],
    [{ bits: 12 }, 'UNSUPPORT'],
    [{ framesPerPacket: 2 ** 31 }, 'LIMIT_EXCEEDED'],
  ])('refuses a cookie with %o', async (cookie, code) => {
    await expect(decodeAlac([packet], cookie)).rejects.toMatchObject({ code });
  });

  test('conceals a packet that is cut anywhere at its length, and goes on', async () => {
    const cut = Array.from({ length: packet.length - 1 }, (_, index) => packet.subarray(0, index + 1));
    const { samples, errors } = await decodeAlac([...cut, packet], { framesPerPacket: 200 });
    expect(errors).toHaveLength(cut.length);
    expect(firstDifference(samples, [...Array(cut.length * 400).fill(0), ...asOutput(block, 16)])).toBe(-1);
  });

  test('refuses a pair in a mono stream', async () => {
    const { errors } = await decodeAlac([packet], { channelCount: 1 });
    expect(errors).toMatchObject([{ message: expect.stringMatching(/malformed/) }]);
  });

  test('is unharmed by mangled packets', async () => {
    const random = seededRandom(3);
    const sparse = alacPacket(integerSignal({ kind: 'sparse', bits: 16, channelCount: 2, frameCount: 200 }), {
      bits: 16,
    });
    const mangled = Array.from({ length: 3000 }, (_, index) => mutate(index % 2 ? packet : sparse, random));
    const { samples, errors } = await decodeAlac([...mangled, packet], { framesPerPacket: 200 });
    // There is no checksum, so some damage goes unseen.
    expect(errors.length).toBeGreaterThan(2000);
    expect(firstDifference(samples.subarray(-400), asOutput(block, 16))).toBe(-1);
  });
});
