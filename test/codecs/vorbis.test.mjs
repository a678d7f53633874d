import { expect, test } from 'vitest';
import { decodePackets, distance, FLUSH, packetsOf } from './packet-driver.mjs';

const decode = (format, packets) => decodePackets('vorbis', format, packets);
const { format, packets } = await packetsOf('ogg/stereo.ogg');

test('the first packet yields nothing, also after a flush', async () => {
  expect((await decode(format, [packets[0]])).frameCount).toBe(0);
  expect((await decode(format, [...packets.slice(0, 5), FLUSH, packets[5]])).frameCount).toBe(0);
});

test('one packet of pre-roll gives the same samples as a whole decode', async () => {
  const [whole] = (await decode(format, packets)).channels;
  const [tail] = (await decode(format, [...packets.slice(0, 9), FLUSH, ...packets.slice(30)])).channels;
  expect(tail.length).toBeGreaterThan(10_000);
  expect(distance(tail, whole.subarray(-tail.length))).toBe(0);
});

test('the identification and setup headers stand in for codecConfig', async () => {
  const { codecConfig, ...shape } = format;
  const laced = Buffer.from(codecConfig);
  const identificationHeader = laced.subarray(laced.indexOf('\x01vorbis')).subarray(0, 30);
  const setupHeader = laced.subarray(laced.indexOf('\x05vorbis'));
  const result = await decode({ ...shape, identificationHeader, setupHeader }, packets);
  expect(distance(result.channels[1], (await decode(format, packets)).channels[1])).toBe(0);
});

test('a packet that ends early is not filled up from the packets before it', async () => {
  const run = [packets[20].subarray(0, 30), packets[21].subarray(0, 30)];
  const fresh = await decode(format, run);
  const reused = await decode(format, [...packets.slice(0, 20), FLUSH, ...run]);
  expect(fresh.errors).toEqual([]);
  expect(distance(reused.channels[0], fresh.channels[0])).toBe(0);
});

test('a packet that is not audio is reported, and decoding goes on', async () => {
  const { channels, errors } = await decode(format, packets.with(10, Uint8Array.of(1, 2, 3)));
  expect(errors).toEqual([expect.stringMatching(/not audio/)]);
  const [clean] = (await decode(format, packets)).channels;
  expect(distance(channels[0].subarray(-20_000), clean.subarray(-20_000))).toBe(0);
});

test('a damaged setup header is refused', async () => {
  const codecConfig = format.codecConfig.slice(0, -200);
  await expect(decode({ ...format, codecConfig }, packets)).rejects.toThrow(/Vorbis/);
});
