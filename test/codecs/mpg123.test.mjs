import { decode as decodeFile } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes, fixtures, referenceSamples, thinOut } from '../support/fixtures.mjs';
import { interleave, snrDb } from '../support/signals.mjs';
import { decodePackets, distance, LOST, packetsOf, peakOf } from './packet-driver.mjs';

const FRAMES = 1152;
const ROUNDING = 1e-6;
const decode = (format, packets) => decodePackets('mpg123', format, packets);

test.each([
  ['layer1.mp1', 384, 2],
  ['layer2.mp2', 1152, 2],
  ['mono-crc.mp3', 1152, 1],
  ['mpeg25.mp3', 576, 1],
  ['free-format.mp3', 1152, 2],
])('a lone packet of %s yields its %i frames in %i channels', async (file, frameCount, channelCount) => {
  const { format, packets } = await packetsOf(`mpeg/${file}`);
  const result = await decode(format, [packets[0]]);
  expect(result).toMatchObject({ frameCount, errors: [], formats: [{ channelCount }] });
});

test('a packet whose bit reservoir is missing yields silence of its full length', async () => {
  const { format, packets } = await packetsOf('mpeg/cbr.mp3');
  const borrows = (packet) => packet[4] > 0;
  const start = packets.findIndex((packet, index) => index > 5 && borrows(packet));
  const whole = (await decode(format, packets)).channels[0].subarray(start * FRAMES);
  const { channels, errors } = await decode(format, packets.slice(start));
  expect(errors).toEqual([]);
  expect(peakOf(whole.subarray(0, FRAMES))).toBeGreaterThan(0.01);
  expect(peakOf(channels[0].subarray(0, FRAMES))).toBe(0);
  expect(distance(channels[0].subarray(6 * FRAMES), whole.subarray(6 * FRAMES))).toBeLessThan(ROUNDING);
});

test('an Info frame yields silence even as the first packet', async () => {
  const { format, packets } = await packetsOf('mpeg/cbr.mp3');
  const file = Buffer.from(fixtureBytes('mpeg/cbr.mp3'));
  const infoFrame = file.subarray(file.indexOf('Info') - 36, file.indexOf(packets[0]));
  const { channels, frameCount, errors } = await decode(format, [infoFrame]);
  expect({ frameCount, errors, peak: peakOf(channels[0]) }).toEqual({ frameCount: FRAMES, errors: [], peak: 0 });
});

describe('free-format layer II', () => {
  const asFreeFormat = (packet) => packet.with(2, packet[2] & 0x0f);

  test.each(['mpeg/layer2.mp2', 'mpeg/layer2-mpeg2.mp2', 'packaged/layer2-44k.mp2'])(
    'decodes like its twin %s',
    async (name) => {
      const { format, packets } = await packetsOf(name);
      const { channels, errors } = await decode(format, packets.map(asFreeFormat));
      expect(errors).toEqual([]);
      expect(distance(channels[0], (await decode(format, packets)).channels[0])).toBe(0);
    },
  );

  test.each([300, 2000])('is refused in frames of %i bytes', async (byteCount) => {
    const { format, packets } = await packetsOf('packaged/layer2-44k.mp2');
    await expect(decode(format, [Buffer.concat([asFreeFormat(packets[0])], byteCount)])).rejects.toMatchObject({
      code: 'UNSUPPORT',
      message: expect.stringContaining('192 to 384 kbit/s; use the decoder mp3'),
    });
  });
});

test.each(fixtures.filter(({ container }) => container === 'mpeg'))('$name matches its reference', async (entry) => {
  const { channelData: channels } = await decodeFile(entry.path, { decoder: 'mpg123' });
  expect(channels[0].length).toBe(entry.frameCount);
  const samples = thinOut(interleave(channels), entry.channelCount);
  expect(snrDb(samples, referenceSamples(entry))).toBeGreaterThan(entry.minSnrDb);
});

test('a packet may hold several frames', async () => {
  const { format, packets } = await packetsOf('mpeg/cbr.mp3');
  const joined = await decode(format, [Buffer.concat(packets.slice(0, 5))]);
  expect(distance(joined.channels[1], (await decode(format, packets.slice(0, 5))).channels[1])).toBe(0);
});

test('changes of layer, rate, channels and free format are followed at once', async () => {
  const files = ['mono-crc.mp3', 'free-format.mp3', 'layer1.mp1', 'mpeg25.mp3', 'cbr.mp3'];
  const streams = await Promise.all(files.map((file) => packetsOf(`mpeg/${file}`)));
  const parts = await Promise.all(streams.map(({ format, packets }) => decode(format, packets)));
  const joined = await decode(
    streams[0].format,
    streams.flatMap(({ packets }) => packets),
  );
  expect(joined.errors).toEqual([]);
  expect(joined.formats).toEqual(parts.flatMap(({ formats }) => formats));
  let start = 0;
  for (const { channels, frameCount } of parts) {
    const settled = joined.channels[0].subarray(start + 2 * FRAMES, start + frameCount);
    expect(distance(settled, channels[0].subarray(2 * FRAMES))).toBeLessThan(ROUNDING);
    start += frameCount;
  }
  expect(joined.frameCount).toBe(start);
});

describe.each([
  ['is cut short', (packet) => packet.subarray(0, 100), [/100 of its \d+ bytes/]],
  ['has no header', (packet) => packet.slice().fill(0, 0, 2), [/header/]],
  ['has illegal side information', (packet) => packet.slice().fill(0xff, 4, 36), [/side information/]],
  ['is lost', () => LOST, []],
])('a packet that %s', (_, spoil, messages) => {
  test('is concealed without noise, and decoding recovers', async () => {
    const { format, packets } = await packetsOf('mpeg/cbr.mp3');
    const [clean] = (await decode(format, packets)).channels;
    const { channels, errors } = await decode(format, packets.with(10, spoil(packets[10])));
    expect(errors).toEqual(messages.map((message) => expect.stringMatching(message)));
    // What the filters held of the packet before still comes out.
    expect(peakOf(channels[0].subarray(10 * FRAMES, 11 * FRAMES))).toBeGreaterThan(0.01);
    expect(peakOf(channels[0])).toBeLessThan(1.1 * peakOf(clean));
    expect(distance(channels[0].subarray(16 * FRAMES), clean.subarray(16 * FRAMES))).toBeLessThan(ROUNDING);
  });
});
