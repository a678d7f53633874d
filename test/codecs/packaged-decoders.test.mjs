// What holds for every decoder that runs a package's WASM.
import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../support/signals.mjs';
import { decodePackets, distance, FLUSH, LOST, packetsOf } from './packet-driver.mjs';

const CASES = [
  ['mpg123', 'mpeg/cbr.mp3'],
  ['mpg123', 'mpeg/free-format.mp3'],
  ['mpg123', 'mpeg/layer1.mp1'],
  ['opus', 'ogg/stereo.opus'],
  ['opus', 'ogg/speakers-8.opus'],
  ['opus', 'ogg/mono-60ms.opus'],
  ['opus-enhanced', 'ogg/stereo.opus'],
  ['opus-enhanced', 'packaged/speech.opus'],
  ['vorbis', 'ogg/stereo.ogg'],
  ['amrnb', 'amr/nb-modes-dtx.amr'],
  ['amrwb', 'amr/wb-modes-dtx.amr'],
  ['libflac', 'ogg/mono-8k.oga'],
];

/** Each packet lost, cut, or with a few bytes changed. */
function spoil(packets) {
  const random = seededRandom(5);
  const below = (limit) => Math.floor(random() * limit);
  return packets.map((packet) => {
    if (random() < 0.2) return LOST;
    if (random() < 0.3) return packet.slice(0, 1 + below(packet.length));
    const spoilt = packet.slice();
    for (let count = below(4); count > 0; count--) spoilt[below(Math.min(packet.length, 48))] = below(256);
    return spoilt;
  });
}

describe.each(CASES)('%s on %s', (decoder, fixtureName) => {
  test('gives finite samples for damaged packets, and is as new after a flush', async () => {
    const { format, packets } = await packetsOf(fixtureName);
    const spoilt = [packets[0], ...spoil([...packets, ...packets, ...packets])];
    const damaged = await decodePackets(decoder, format, spoilt);
    expect(damaged.frameCount).toBeGreaterThan(0);
    expect(damaged.channels.every((samples) => samples.every(Number.isFinite))).toBe(true);

    const fresh = await decodePackets(decoder, format, packets);
    const reused = await decodePackets(decoder, format, [...spoilt, FLUSH, ...packets]);
    expect(fresh.errors).toEqual([]);
    expect(reused.formats).toEqual(fresh.formats);
    expect(reused.channels.map((samples, channel) => distance(samples, fresh.channels[channel]))).toEqual(
      fresh.channels.map(() => 0),
    );
  });
});

test.each(CASES.filter(([, name]) => /cbr|speakers-8|stereo\.ogg/.test(name)))(
  '%s does not run out of memory in 300 flushes',
  async (decoder, fixtureName) => {
    const { format, packets } = await packetsOf(fixtureName);
    const start = packets.slice(0, 3);
    const flushes = Array.from({ length: 300 }, () => [packets[0], FLUSH]).flat();
    const reused = await decodePackets(decoder, format, [...flushes, ...start]);
    expect(distance(reused.channels[0], (await decodePackets(decoder, format, start)).channels[0])).toBe(0);
  },
);

test('damaged packets put nothing on the console', () => {
  const program = `
    import { decodePackets, packetsOf } from ${JSON.stringify(new URL('packet-driver.mjs', import.meta.url))};
    let errorCount = 0;
    for (const [decoder, fixtureName] of ${JSON.stringify(CASES)}) {
      const { format, packets } = await packetsOf(fixtureName);
      const spoilt = packets.flatMap((packet, index) => [packet, packet.slice().fill(0xff, index % 7), packet.slice(0, 5)]);
      errorCount += Math.sign((await decodePackets(decoder, format, spoilt)).errors.length);
    }
    process.stdout.write(String(errorCount));`;
  const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module'], { input: program, encoding: 'utf8' });
  expect({ stdout, stderr }).toEqual({ stdout: String(CASES.length), stderr: '' });
});
