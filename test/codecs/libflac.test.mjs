import { createHash } from 'node:crypto';
import { decode, decodeStream } from 'decant-audio';
import { expect, test } from 'vitest';
import { fixture } from '../support/fixtures.mjs';
import { flacPacket } from '../support/lossless/flac-writer.mjs';
import { seededRandom } from '../support/signals.mjs';
import { decodePackets, distance, packetsOf } from './packet-driver.mjs';

test.each(['8-bit-mono', '16-bit', '24-bit-order-32', 'block-16', '8-channels'])('%s is bit-exact', async (name) => {
  const { path, md5S32 } = fixture(`flac/${name}.flac`);
  const hash = createHash('md5');
  for await (const { data } of decodeStream(path, { decoder: 'libflac', sampleFormat: 's32' })) hash.update(data);
  expect(hash.digest('hex')).toBe(md5S32);
});

test.each([4, 12, 15, 20, 32])('%i bits a sample are refused, naming the decoder that takes them', async (bits) => {
  await expect(decode(fixture(`flac/${bits}-bit-variable.flac`).path, { decoder: 'libflac' })).rejects.toMatchObject({
    code: 'UNSUPPORT',
    message: expect.stringContaining(`not ${bits}; use the decoder flac`),
  });
});

test.each([8, 16, 24])('the scale is undone over the whole range of %i bits', async (bits) => {
  const fullScale = 2 ** (bits - 1);
  const random = seededRandom(bits);
  const noise = Array.from({ length: 4091 }, () => Math.floor(2 * fullScale * random()) - fullScale);
  const samples = [-fullScale, fullScale - 1, -1, 0, 1, ...noise];
  const packet = flacPacket([samples], { bits, number: 0, codings: [{ fixedOrder: 0 }] });
  const format = { sampleRate: 8000, channelCount: 1, bitsPerCodedSample: bits };
  const { channels } = await decodePackets('libflac', format, [Uint8Array.from(packet)]);
  expect([...channels[0]].map((sample) => sample * fullScale)).toEqual(samples);
});

test.each([
  ['is cut short', (packet) => packet.subarray(0, -20)],
  ['fails its CRC', (packet) => packet.with(-1, packet.at(-1) ^ 1)],
])('a packet that %s becomes silence, and its neighbours are whole', async (_, spoil) => {
  const { format, packets } = await packetsOf('flac/16-bit.flac');
  const { frameCount } = await decodePackets('libflac', format, [packets[0]]);
  const [clean] = (await decodePackets('flac', format, packets)).channels;
  const { channels, errors } = await decodePackets('libflac', format, packets.with(1, spoil(packets[1])));
  expect(errors).toEqual([expect.stringMatching(/damaged or cut short/)]);
  expect(distance(channels[0], clean.fill(0, frameCount, 2 * frameCount))).toBe(0);
});

test('takes a packet of the largest size', async () => {
  const random = seededRandom(1);
  const noise = () => Array.from({ length: 65_535 }, () => Math.floor(2 ** 24 * random()) - 2 ** 23);
  const source = Array.from({ length: 8 }, noise);
  const codings = source.map(() => ({ fixedOrder: 0 }));
  const packets = [0, 65_535].map((number) => Uint8Array.from(flacPacket(source, { bits: 24, number, codings })));
  const format = { sampleRate: 8000, channelCount: 8, bitsPerCodedSample: 24 };
  const { channels, errors } = await decodePackets('libflac', format, packets);
  expect(errors).toEqual([]);
  expect(
    distance(
      channels[7],
      [...source[7], ...source[7]].map((sample) => sample / 2 ** 23),
    ),
  ).toBe(0);
}, 30_000);

test.each([
  ['zeros', () => new Uint8Array(9)],
  ['junk', () => Uint8Array.of(1, 0xff, 0xf8, 3)],
  ['another packet', (packets) => packets[5]],
])('%s after each packet of a run change nothing', async (_, tailOf) => {
  const { format, packets } = await packetsOf('flac/block-16.flac');
  const run = packets.slice(0, 20);
  const { channels, errors } = await decodePackets(
    'libflac',
    format,
    run.map((packet) => Buffer.concat([packet, tailOf(packets)])),
  );
  expect(errors).toEqual([]);
  expect(distance(channels[1], (await decodePackets('flac', format, run)).channels[1])).toBe(0);
});

test('gaps in the numbering and bytes after a packet change nothing, and leak nothing', async () => {
  const { format, packets } = await packetsOf('flac/block-16.flac');
  const sparse = Array.from({ length: 300 }, (_, index) => packets[(7 * index) % packets.length]);
  const padded = sparse.map((packet) => Buffer.concat([packet], 100_000));
  const { channels, errors } = await decodePackets('libflac', format, padded);
  expect(errors).toEqual([]);
  expect(distance(channels[1], (await decodePackets('flac', format, sparse)).channels[1])).toBe(0);
});
