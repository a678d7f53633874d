import { describe, expect, test } from 'vitest';
import { seededRandom, snrDb } from '../support/signals.mjs';
import { adtsFrames, rawUnitOf } from './aac-support.mjs';
import { decodePackets, distance, FLUSH, LOST, packetsOf, peakOf } from './packet-driver.mjs';

const decodeAac = (format, packets) => decodePackets('aac', format, packets);
const rmsOf = (samples) => Math.sqrt(samples.reduce((sum, sample) => sum + sample ** 2, 0) / samples.length);

describe('one bad packet', () => {
  const format = { sampleRate: 44100, channelCount: 2 };
  const units = adtsFrames('aac/lc-160k.aac').map(rawUnitOf);

  test.each([
    ['cut short', units[20].subarray(0, 100), /cut short/],
    ['longer than its block', Uint8Array.from([...units[20], 0, 1]), /after its end/],
    ['all zeros', new Uint8Array(300), /channels/],
    ['without elements', Uint8Array.of(0xe0), /no channels/],
    ['made of three channels', Uint8Array.from([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x01, 0xc0]), /the 2 channels/],
  ])('that is %s is reported and concealed, and leaves no trace', async (_, bad, message) => {
    const [clean] = (await decodeAac(format, units)).channels;
    const { channels, errors, formats } = await decodeAac(format, units.with(20, bad));
    expect(errors).toEqual([expect.stringMatching(message)]);
    expect(formats).toHaveLength(1);
    const [hole, cleanHole] = [channels[0], clean].map((samples) =>
      rmsOf(samples.subarray(20.75 * 1024, 21.25 * 1024)),
    );
    expect(hole / cleanHole).toBeGreaterThan(0.2);
    expect(hole / cleanHole).toBeLessThan(2);
    expect(distance(channels[0].subarray(22 * 1024), clean.subarray(22 * 1024))).toBe(0);
  });

  test('a long gap fades to silence', async () => {
    const { channels, frameCount } = await decodeAac(format, [...units.slice(0, 10), ...Array(20).fill(LOST)]);
    expect(frameCount).toBe(30 * 1024);
    expect(peakOf(channels[0].subarray(11 * 1024, 12 * 1024))).toBeGreaterThan(0.001);
    expect(peakOf(channels[0].subarray(25 * 1024))).toBe(0);
  });

  test.each(['aac/he.aac', 'aac/he-v2.aac'])('in %s, SBR falls back into step after a loss', async (name) => {
    const { format, packets } = await packetsOf(name);
    const clean = await decodeAac(format, packets);
    const { channels, formats, frameCount } = await decodeAac(format, packets.with(13, LOST));
    expect({ formats, frameCount }).toEqual({ formats: clean.formats, frameCount: clean.frameCount });
    expect(snrDb(channels[1].subarray(32 * 2048), clean.channels[1].subarray(32 * 2048))).toBeGreaterThan(90);
  });
});

describe.each([
  'aac/tools.loas',
  'aac/tools-960.loas',
  'aac/coupling.loas',
  'aac/sbr-resets.loas',
  'aac/sbr-960.loas',
  'aac/ps-modes.loas',
  'aac/ps-phase-34.loas',
  'aac/he-5.1.aac',
  'aac/he-v2.aac',
  'aac/noise.aac',
])('%s with random damage', (name) => {
  test('keeps its length, stays finite, and leaves the decoder sound', async () => {
    const { format, packets } = await packetsOf(name);
    const units = name.endsWith('.aac') ? adtsFrames(name).map(rawUnitOf) : packets;
    const random = seededRandom(units.length);
    const mutants = Array.from({ length: 300 }, (_, index) => {
      const unit = units[index % units.length].slice();
      // The extensions lie at the end, and damage before them would hide them.
      const reach = index % 2 ? unit.length : Math.min(unit.length, 40);
      for (let flips = 0; flips < index % 4; flips++) {
        unit[unit.length - 1 - Math.floor(random() * reach)] ^= 1 << Math.floor(random() * 8);
      }
      return unit;
    });
    const clean = await decodeAac(format, units);
    const { channels, frameCount, errors } = await decodeAac(format, mutants);
    expect(errors.length).toBeGreaterThan(0);
    expect(frameCount).toBe((clean.frameCount / units.length) * mutants.length);
    expect(channels.every((samples) => samples.every(Number.isFinite))).toBe(true);
    const after = await decodeAac(format, [...mutants, FLUSH, ...units]);
    expect(distance(after.channels.at(-1), clean.channels.at(-1))).toBe(0);
  });
});
