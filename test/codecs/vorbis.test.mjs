import { decode as decodeFile } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { joinPages, renumber, splitPages } from '../support/ogg-pages.mjs';
import { Random } from '../support/random.mjs';
import { decodePackets, distance, FLUSH, LOST, packetsOf, peakOf } from './packet-driver.mjs';
import { randomPacket } from './vorbis-random-packet.mjs';
import { plainSetup } from './vorbis-random-setup.mjs';
import { formatOf, oggOf, segmentsOf, times } from './vorbis-writer.mjs';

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

test('a start at any packet is identical to a whole decode from the next one on', async () => {
  const whole = (await decode(format, packets)).channels;
  for (let start = 1; start < packets.length - 1; start++) {
    const { channels, frameCount } = await decode(format, packets.slice(start));
    expect(channels.map((samples, index) => distance(samples, whole[index].subarray(-frameCount)))).toEqual([0, 0]);
  }
});

test('a packet that outgrows the memory is decoded like any other', async () => {
  const padded = packets.with(12, Buffer.concat([packets[12], Buffer.alloc(3_000_000, 0x55)]));
  const { channels } = await decode({ ...format, maxInputSize: 2 ** 22 }, padded);
  expect(distance(channels[1], (await decode(format, packets)).channels[1])).toBe(0);
});

describe('a stream of low tones, whose every step is small', () => {
  const setup = plainSetup();
  setup.blockExponents = [9, 11];
  Object.assign(setup.residues[0], { end: 2, partitionSize: 2 });
  const toneFormat = formatOf(setup);
  const random = new Random(3);
  const tones = times(24, () => randomPacket(setup, random));
  const largestStep = (samples) => peakOf(samples.subarray(1).map((sample, index) => sample - samples[index]));

  test('has no click where packets are lost, whatever their blocks', async () => {
    for (let index = 2; index < tones.length - 2; index++) {
      const { channels } = await decode(toneFormat, tones.slice(index - 2, index + 3).with(2, LOST));
      for (const samples of channels) expect(largestStep(samples)).toBeLessThanOrEqual(peakOf(samples) / 20);
    }
  });

  test('passes over empty packets', async () => {
    const padded = tones.flatMap((packet) => [packet, new Uint8Array(0)]);
    const audio = await decodeFile(oggOf(toneFormat, padded));
    expect(audio.warnings.filter(({ code }) => code !== 'TRUNCATED')).toEqual([]);
    expect(distance(audio.channelData[0], (await decode(toneFormat, tones)).channels[0])).toBe(0);
  });
});

test('a packet that is lost among its like leaves the length, and all but two blocks, as they were', async () => {
  const frameCountUpTo = async (end) => (await decode(format, packets.slice(0, end))).frameCount;
  const [start, end] = [await frameCountUpTo(20), await frameCountUpTo(22)];
  const [clean] = (await decode(format, packets)).channels;
  const [samples] = (await decode(format, packets.with(20, LOST))).channels;
  expect(distance(samples.subarray(0, start), clean.subarray(0, start))).toBe(0);
  expect(distance(samples.subarray(end), clean.subarray(end))).toBe(0);
  expect(peakOf(samples.subarray(start, start + 100))).toBeGreaterThan(0.01);
});

describe('in an Ogg file, all that follows stays in place, whatever the blocks', async () => {
  const headerPages = splitPages(fixtureBytes('ogg/stereo.ogg')).filter(({ granule }) => granule === 0);
  const [clean] = (await decode(format, packets)).channels;
  const granules = [];
  for (const index of packets.keys()) granules.push((await decode(format, packets.slice(0, index + 1))).frameCount);
  const pageOf = (first, count, content = packets.slice(first, first + count)) => ({
    ...headerPages[0],
    flags: 0,
    granule: granules[first + content.length - 1],
    segments: content.flatMap(segmentsOf),
  });

  test.each([
    ['a lost page of one packet', 1, (pages) => pages.toSpliced(-2, 1)],
    ['a lost page of three packets', 3, (pages) => pages.toSpliced(-2, 1)],
    [
      'a damaged packet',
      2,
      (pages, first) => {
        const { segments } = pageOf(first, 2, [Uint8Array.of(1, 2, 3), packets[first + 1]]);
        return pages.with(-2, { ...pages.at(-2), segments });
      },
    ],
  ])('after %s', async (_, count, damage) => {
    for (let first = 2; first < 40; first++) {
      const pages = renumber([...headerPages, pageOf(0, first), pageOf(first, count), pageOf(first + count, 8)]);
      const { channelData, warnings } = await decodeFile(joinPages(damage(pages, first)));
      const [resumption, end] = [granules[first + count], granules[first + count + 7]];
      expect(warnings).not.toEqual([]);
      expect(distance(channelData[0].subarray(resumption), clean.subarray(resumption, end))).toBe(0);
    }
  });
});
