import { decode as decodeFile, getCapability } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { repeated } from '../support/extraction.mjs';
import { fixtureBytes, fixtures } from '../support/fixtures.mjs';
import { Extension, layer1Frame, layer2Frame, layer3Frame, Mode } from '../support/mpeg-builder.mjs';
import { Random } from '../support/random.mjs';
import { snrDb } from '../support/signals.mjs';
import { decodePackets, distance, FLUSH, LOST, packetsOf, peakOf } from './packet-driver.mjs';

const FRAMES = 1152;
/** ISO/IEC 11172-4 allows a fully accurate decoder 2^-14 at any sample, and an RMS of 2^-15 / √12. This is tighter. */
const MAX_ERROR = 2 ** -15 / Math.sqrt(12);
const MIN_SNR_DB = 110;
const MPEG_FILES = fixtures.filter(({ name }) => name.startsWith('mpeg/')).map(({ name }) => name);

const decode = (format, packets) => decodePackets('mp3', format, packets);
const formatOf = ({ sampleRate, mode }) => ({ sampleRate, channelCount: mode === Mode.mono ? 1 : 2 });
const streamOf = (makeFrame, frameCount = 24, random = new Random(1)) =>
  Array.from({ length: frameCount }, (_, index) => makeFrame(random, index));

async function expectSameAsMpg123(format, packets, referencePackets = packets) {
  const actual = await decode(format, packets);
  const expected = await decodePackets('mpg123', format, referencePackets);
  expect(actual).toMatchObject({ errors: [], frameCount: expected.frameCount, formats: expected.formats });
  for (const [channel, samples] of expected.channels.entries()) {
    expect(peakOf(samples)).toBeGreaterThan(0.001);
    expect(snrDb(actual.channels[channel], samples)).toBeGreaterThan(MIN_SNR_DB);
    expect(distance(actual.channels[channel], samples)).toBeLessThan(MAX_ERROR * Math.max(1, peakOf(samples)));
  }
}

test('it is the default for MPEG audio', () => {
  expect(getCapability('audio/mpeg').name).toBe('mp3');
});

test.each(MPEG_FILES)('%s decodes as in mpg123', async (name) => {
  const { format, packets } = await packetsOf(name);
  await expectSameAsMpg123(format, packets);
});

describe('layer III that encoders do not write', () => {
  /** Normal, start, short, short, stop, and round again. */
  const blockTypesAt = (index, granuleCount) =>
    [0, 1].map((each) => [0, 1, 2, 2, 3][(index * granuleCount + each) % 5]);
  const check = (settings) => {
    const granuleCount = settings.sampleRate < 32_000 ? 1 : 2;
    const makeFrame = (random, index) =>
      layer3Frame(random, { frameBytes: 1400, blockTypes: blockTypesAt(index, granuleCount), ...settings });
    return expectSameAsMpg123(formatOf(settings), streamOf(makeFrame, 40));
  };
  const RATES = [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000];

  describe.each([
    ['MS stereo', Extension.ms],
    ['intensity stereo', Extension.intensity],
    ['both together', Extension.intensity | Extension.ms],
  ])('%s', (_, extension) => {
    test.each(RATES)('at %i Hz', (sampleRate) => check({ sampleRate, mode: Mode.joint, extension }));
  });

  test.each(RATES)('mixed blocks at %i Hz', (sampleRate) => check({ sampleRate, mode: Mode.dual, isMixed: true }));

  test('mixed blocks in intensity stereo', () =>
    check({ sampleRate: 44_100, mode: Mode.joint, extension: Extension.intensity, isMixed: true }));

  test.each([1, 2])("MPEG-2's other scalefactor partitions, of range %i", async (layout) => {
    const random = new Random(3);
    const settings = { sampleRate: 22_050, layout, pickPosition: () => random.below(3) };
    await check({ ...settings, mode: Mode.joint, extension: Extension.intensity });
    await check({ ...settings, mode: Mode.stereo, isMixed: true });
  });

  // mpg123 takes 7 for the illegal position whatever the width, so it is given wider fields with the same meaning.
  test("the largest position that fits its field turns MPEG-2's intensity stereo off", () => {
    const settings = { sampleRate: 24_000, mode: Mode.joint, extension: Extension.intensity | Extension.ms };
    const [narrow, wide] = [3, 0].map((positionLayout) =>
      streamOf((random) => {
        const pickPosition = (width) => random.pick([0, 1, 2, 2 ** width - 1]);
        // Below the intensity bands the same fields are scalefactors, whose difference must not be heard.
        return layer3Frame(random, { ...settings, frameBytes: 700, secondGain: 0, positionLayout, pickPosition });
      }),
    );
    return expectSameAsMpg123(formatOf(settings), narrow, wide);
  });

  test.each(Array.from({ length: 16 }, (_, index) => 16 + index))('the linbits of table %i', (table) =>
    check({ sampleRate: 48_000, mode: Mode.mono, table, pairCount: 100, globalGain: 150 }),
  );
});

describe.each([
  ['I', layer1Frame, 14, { 32000: 672, 44100: 484, 48000: 448 }],
  ['II', layer2Frame, 14, { 32000: 1728, 44100: 1253, 48000: 1152 }],
])('layer %s', (_, makeFrame, bitrateIndex, frameSizes) => {
  describe.each([32_000, 44_100, 48_000])('at %i Hz', (sampleRate) => {
    const streamWith = (settings) =>
      streamOf((random, index) =>
        makeFrame(random, { sampleRate, frameBytes: frameSizes[sampleRate], extension: index % 4, ...settings }),
      );

    test.each(['stereo', 'joint', 'mono'])('in %s mode, at a stated bitrate and in free format', async (name) => {
      const mode = Mode[name];
      const stated = streamWith({ mode, bitrateIndex });
      await expectSameAsMpg123(formatOf({ sampleRate, mode }), stated);
      await expectSameAsMpg123(formatOf({ sampleRate, mode }), streamWith({ mode }), stated);
    });
  });

  test('a file in free format has the samples of its twin', async () => {
    const settings = { sampleRate: 32_000, frameBytes: frameSizes[32_000], mode: Mode.stereo };
    const [free, stated] = await Promise.all(
      [0, bitrateIndex].map((index) =>
        decodeFile(Buffer.concat(streamOf((random) => makeFrame(random, { ...settings, bitrateIndex: index })))),
      ),
    );
    expect(stated.frameCount).toBe(24 * (makeFrame === layer1Frame ? 384 : FRAMES));
    expect(free).toEqual(stated);
  });

  test.each([
    ['needs more bits than the frame has', { allocation: 3, frameBytes: 100 }],
    ...(makeFrame === layer1Frame ? [['is forbidden', { allocation: 15, frameBytes: 3000 }]] : []),
  ])('an allocation that %s is damage', async (_, settings) => {
    const shape = { sampleRate: 48_000, mode: Mode.stereo };
    const frame = makeFrame(new Random(1), { ...shape, ...settings, isCut: true });
    const { channels, errors } = await decode(formatOf(shape), [frame]);
    expect(errors).toEqual([expect.stringMatching(/allocation/)]);
    expect(channels.map(peakOf)).toEqual([0, 0]);
  });
});

test.each([32_000, 44_100, 48_000])('layer II has other quantisers at 48 kbit/s a channel and %i Hz', (sampleRate) => {
  const frameBytes = Math.floor((144 * 96_000) / sampleRate);
  const settings = { sampleRate, frameBytes, bitrateIndex: 6, isLowRate: true, mode: Mode.joint };
  const makeFrame = (random, index) => layer2Frame(random, { ...settings, extension: index % 4 });
  return expectSameAsMpg123(formatOf(settings), streamOf(makeFrame, 8));
});

describe('a cold start', () => {
  test.each(MPEG_FILES)('in %s gives the bits of a continuous decode', async (name) => {
    const whole = await decodeFile(fixtureBytes(name));
    for (const start of [0.2, 0.3, 0.4, 0.6]) {
      const { channelData } = await decodeFile(fixtureBytes(name), { start });
      const first = Math.round(start * whole.sampleRate);
      expect(
        channelData.map((samples, channel) => distance(samples, whole.channelData[channel].subarray(first))),
      ).toEqual(whole.channelData.map(() => 0));
    }
  });

  test('on another thread does too', async () => {
    const long = repeated(fixtureBytes('mpeg/no-header.mp3'), 60);
    const [one, several] = [await decodeFile(long, { threads: 1 }), await decodeFile(long, { threads: 3 })];
    expect(one.frameCount).toBeGreaterThan(60 * 48_000);
    expect(distance(several.channelData[1], one.channelData[1])).toBe(0);
  });

  test.each([
    ['mono', ['cbr.mp3', 'mono-crc.mp3', 'cbr.mp3']],
    ['another layer', ['vbr.mp3', 'layer2.mp2', 'vbr.mp3']],
  ])('keeps nothing from before a stretch of %s', async (_, files) => {
    const [before, between, after] = await Promise.all(files.map((file) => packetsOf(`mpeg/${file}`)));
    const rest = [...between.packets, ...after.packets];
    const continuous = await decode(before.format, [...before.packets.slice(0, 9), ...rest]);
    const cold = await decode(before.format, rest);
    const tailOf = ({ channels }) => channels[1].subarray(-after.packets.length * FRAMES);
    expect(distance(tailOf(continuous), tailOf(cold))).toBe(0);
  });

  test('follows a flush', async () => {
    const { format, packets } = await packetsOf('mpeg/cbr.mp3');
    const flushed = await decode(format, [...packets.slice(0, 9), FLUSH, ...packets.slice(9)]);
    expect(flushed).toEqual(await decode(format, packets.slice(9)));
  });

  test('gives silence of its full length for a frame whose bit reservoir is missing', async () => {
    const { format, packets } = await packetsOf('mpeg/cbr.mp3');
    const rest = packets.slice(packets.findIndex((packet, index) => index > 5 && packet[4] > 0));
    expect(peakOf((await decode(format, rest)).channels[0].subarray(0, FRAMES))).toBe(0);
    await expectSameAsMpg123(format, rest);
  });
});

test('an Info frame yields silence', async () => {
  const { format, packets } = await packetsOf('mpeg/cbr.mp3');
  const file = Buffer.from(fixtureBytes('mpeg/cbr.mp3'));
  const infoFrame = file.subarray(file.indexOf('Info') - 36, file.indexOf(packets[0]));
  const { channels, frameCount, errors } = await decode(format, [infoFrame]);
  expect({ frameCount, errors, peak: peakOf(channels[0]) }).toEqual({ frameCount: FRAMES, errors: [], peak: 0 });
});

describe('changes of layer, rate and channels', () => {
  const FILES = ['mono-crc.mp3', 'layer1.mp1', 'mpeg25.mp3', 'low-vbr.mp3', 'layer2.mp2', 'cbr.mp3', 'free-format.mp3'];
  const readAll = (files) => Promise.all(files.map((file) => packetsOf(`mpeg/${file}`)));

  test('are followed at once', async () => {
    const streams = await readAll(FILES);
    const parts = await Promise.all(streams.map(({ format, packets }) => decode(format, packets)));
    const packets = streams.flatMap((stream) => stream.packets);
    const joined = await decode(streams[0].format, packets);
    const { formats, frameCount } = await decodePackets('mpg123', streams[0].format, packets);
    expect(joined).toMatchObject({ errors: [], formats, frameCount });
    let start = 0;
    for (const part of parts) {
      const settled = joined.channels[0].subarray(start + FRAMES, start + part.frameCount);
      expect(distance(settled, part.channels[0].subarray(FRAMES))).toBe(0);
      start += part.frameCount;
    }
  });

  test('start a channel that joins from silence', async () => {
    const [mono, stereo] = await readAll(['mono-crc.mp3', 'cbr.mp3']);
    const joined = await decode(mono.format, [...mono.packets.slice(0, 9), ...stereo.packets]);
    expect(distance(joined.channels[1], (await decode(stereo.format, stereo.packets)).channels[1])).toBe(0);
  });

  test('may lie within one long packet, which may end in other bytes', async () => {
    const streams = await readAll(FILES.slice(0, -1));
    const packets = streams.flatMap((stream) => stream.packets);
    const format = { ...streams[0].format, maxInputSize: 2 ** 20 };
    const joined = await decode(format, [
      packets[0],
      Buffer.concat([...packets.slice(1), Buffer.from('TAG and more')]),
    ]);
    expect(joined).toEqual(await decode(format, packets));
  });
});

const withBits = (packet, bitOffset, bits) => {
  const copy = packet.slice();
  for (const [index, bit] of [...bits].entries()) {
    const [byte, mask] = [(bitOffset + index) >> 3, 0x80 >> ((bitOffset + index) & 7)];
    copy[byte] = bit === '1' ? copy[byte] | mask : copy[byte] & ~mask;
  }
  return copy;
};
const FIRST_GRANULE_BIT = 52;

describe.each([
  ['is cut short', (packet) => packet.subarray(0, 100), [/100 of its 41\d bytes/]],
  ['has no header', (packet) => packet.slice().fill(0, 0, 2), [/header/]],
  ['has more main data than it can', (packet) => withBits(packet, 32, `${'0'.repeat(20)}1111`), [/side information/]],
  ['has too many big values', (packet) => withBits(packet, FIRST_GRANULE_BIT + 12, '100100001'), [/side information/]],
  ['switches to a normal window', (packet) => withBits(packet, FIRST_GRANULE_BIT + 33, '100'), [/side information/]],
  ['is too long for free format', (packet) => Buffer.concat([withBits(packet, 16, '0000')], 4000), [/4000 bytes/]],
  ['is lost', () => LOST, []],
])('a packet that %s', (_, spoil, messages) => {
  test('is concealed with no noise and no click, and decoding recovers', async () => {
    const { format, packets } = await packetsOf('mpeg/cbr.mp3');
    const [clean] = (await decode(format, packets)).channels;
    const { channels, errors } = await decode(format, packets.with(10, spoil(packets[10])));
    expect(errors).toEqual(messages.map((message) => expect.stringMatching(message)));
    expect(peakOf(channels[0].subarray(10 * FRAMES, 11 * FRAMES))).toBeGreaterThan(0.01);
    // The next frame begins in the lost one's bytes.
    expect(peakOf(channels[0].subarray(11 * FRAMES, 12 * FRAMES))).toBe(0);
    const steepestStep = (samples) => distance(samples.subarray(1), samples.subarray(0, -1));
    const around = (samples) => samples.subarray(9 * FRAMES, 14 * FRAMES);
    expect(steepestStep(around(channels[0]))).toBeLessThan(1.1 * steepestStep(around(clean)));
    expect(peakOf(channels[0])).toBeLessThan(1.1 * peakOf(clean));
    expect(distance(channels[0].subarray(14 * FRAMES), clean.subarray(14 * FRAMES))).toBe(0);
  });
});

test('damage in a later frame rejects the whole packet, at its full length', async () => {
  const { format, packets } = await packetsOf('mpeg/cbr.mp3');
  const spoiled = Buffer.concat([...packets.slice(0, 7), packets[7].slice().fill(0xff, 4, 36)]);
  const { channels, frameCount, errors } = await decode(format, [spoiled]);
  expect(errors).toEqual([expect.stringMatching(/side information/)]);
  expect({ frameCount, peak: peakOf(channels[0]) }).toEqual({ frameCount: 8 * FRAMES, peak: 0 });
});

test.each(MPEG_FILES)('random bytes in the frames of %s give finite samples of the same length', async (name) => {
  const { format, packets } = await packetsOf(name);
  const random = new Random(2);
  const spoil = (packet) => packet.map((byte, index) => (index > 3 && random.oneIn(20) ? random.below(256) : byte));
  const { channels, frameCount } = await decode(format, packets.map(spoil));
  expect(frameCount).toBe((await decode(format, packets)).frameCount);
  expect(channels.every((samples) => samples.every(Number.isFinite))).toBe(true);
});
