// The noise that an AAC decoder makes up must have the right level, and not depend on where decoding began.
import { readFileSync } from 'node:fs';
import { decode } from 'decant-audio';
import { expect, test } from 'vitest';
import { FIXTURE_DIR, fixtureBytes } from '../support/fixtures.mjs';
import { interleave, snrDb } from '../support/signals.mjs';
import { decodePackets, distance, packetsOf } from './packet-driver.mjs';

test("substituted noise is FFmpeg's in level, packet by packet", async () => {
  const expected = readFileSync(`${FIXTURE_DIR}/aac/noise.levels.txt`, 'utf8').trim().split('\n').map(Number);
  const samples = interleave((await decode(fixtureBytes('aac/noise.aac'))).channelData);
  expect(samples.length).toBe(2048 * expected.length);
  // The first packet is the encoder's priming, and the last holds only the end of a window.
  for (let packet = 1; packet < expected.length - 1; packet++) {
    const energy = samples.subarray(2048 * packet, 2048 * (packet + 1)).reduce((sum, sample) => sum + sample ** 2, 0);
    expect(Math.abs(10 * Math.log10(energy) - expected[packet]), `packet ${packet}`).toBeLessThan(1);
  }
});

test('substituted noise changes from packet to packet, even if the packets do not', async () => {
  const { format, packets } = await packetsOf('aac/noise.aac');
  const [left] = (await decodePackets('aac', format, Array(4).fill(packets[10]))).channels;
  expect(snrDb(left.subarray(2048, 3072), left.subarray(3072))).toBeLessThan(10);
});

async function rangeAndSlice(name, startFrame) {
  const whole = await decode(fixtureBytes(name));
  const range = await decode(fixtureBytes(name), { start: startFrame / whole.sampleRate });
  return [interleave(range.channelData), interleave(whole.channelData).subarray(2 * startFrame)];
}

test.each([5000, 12_345, 30_000])('a range from frame %i has the very noise of the whole', async (startFrame) => {
  expect(distance(...(await rangeAndSlice('aac/noise.aac', startFrame)))).toBe(0);
});

test.each(['aac/he.aac', 'aac/he-v2.aac'])("SBR's noise in a range of %s is in step with the whole", async (name) => {
  // Late enough that the pre-roll does not reach back to the first packet.
  for (const startFrame of [60_000, 71_111, 80_000]) {
    expect(snrDb(...(await rangeAndSlice(name, startFrame))), `from ${startFrame}`).toBeGreaterThan(90);
  }
});
