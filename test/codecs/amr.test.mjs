import { describe, expect, test } from 'vitest';
import { decodePackets, distance, LOST, packetsOf, peakOf } from './packet-driver.mjs';

const NO_DATA = Uint8Array.of(0x7c);

describe.each([
  ['amrnb', 'amr/nb.amr', 160],
  ['amrwb', 'amr/wb.amr', 320],
])('%s', async (decoder, fixtureName, packetFrames) => {
  const { format, packets } = await packetsOf(fixtureName);
  const decode = (list) => decodePackets(decoder, format, list);

  test('a packet may hold several frames', async () => {
    const joined = await decode([Buffer.concat([...packets.slice(0, 20), NO_DATA, packets[20]])]);
    const apart = await decode([...packets.slice(0, 20), NO_DATA, packets[20]]);
    expect(joined.frameCount).toBe(22 * packetFrames);
    expect(distance(joined.channels[0], apart.channels[0])).toBe(0);
  });

  test.each([
    ['is lost', () => LOST, []],
    ['is marked as bad', (packet) => packet.with(0, packet[0] & ~4), []],
    ['is cut short', (packet) => packet.subarray(0, -3), [/last 3 bytes/]],
    ['has a reserved type', (packet) => packet.with(0, (13 << 3) | 4), [/reserved type 13/]],
  ])('a frame that %s is concealed by the codec', async (_, spoil, messages) => {
    const { channels, errors } = await decode(packets.with(12, spoil(packets[12])));
    expect(errors).toEqual(messages.map((message) => expect.stringMatching(message)));
    expect(distance(channels[0], (await decode(packets.with(12, NO_DATA))).channels[0])).toBe(0);
    // Wideband fades fast, but not to the silence that a decoder without concealment would leave.
    expect(peakOf(channels[0].subarray(12.5 * packetFrames, 13 * packetFrames))).toBeGreaterThan(0);
  });

  test('decoders that are open together do not disturb one another', async () => {
    const [alone] = (await decode(packets)).channels;
    const results = await Promise.all(Array.from({ length: 200 }, () => decode(packets.slice(0, 10))));
    const distances = results.map(({ channels }) => distance(channels[0], alone.subarray(0, 10 * packetFrames)));
    expect(Math.max(...distances)).toBe(0);
  });
});
