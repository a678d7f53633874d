// Packet formats, signalling and changes of format. Every fixture's samples are checked by the generic tests.
import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { FIXTURE_DIR, fixtureBytes } from '../support/fixtures.mjs';
import { adtsFrameOf, adtsFrames, loasFrames, rawUnitOf } from './aac-support.mjs';
import { decodePackets, distance, FLUSH, packetsOf } from './packet-driver.mjs';

const STEREO = { channelCount: 2, channelLayout: 0x3 };
const MONO = { channelCount: 1, channelLayout: 0x4 };
const hex = (text) => Uint8Array.from(Buffer.from(text, 'hex'));
const decodeAac = (format, packets) => decodePackets('aac', format, packets);
const wholeOf = async (name) => (await decode(fixtureBytes(name))).channelData;

function expectSame({ channels, errors }, expected) {
  expect(errors).toEqual([]);
  expect(channels.map((samples, channel) => distance(samples, expected[channel]))).toEqual(expected.map(() => 0));
}

describe('packet formats', () => {
  test.each([
    ['aac/lc-160k.aac', 44100, 2],
    ['aac/lc-7350.aac', 7350, 1],
    ['aac/lc-5.1.aac', 48000, 6],
    ['aac/lc-7.1.aac', 48000, 8],
    ['aac/he-v2.aac', 22050, 1],
  ])(
    '%s decodes alike from ADTS frames and from raw units without a config',
    async (name, sampleRate, channelCount) => {
      const whole = await wholeOf(name);
      expectSame(await decodeAac({ sampleRate, channelCount }, adtsFrames(name)), whole);
      expectSame(await decodeAac({ sampleRate, channelCount }, adtsFrames(name).map(rawUnitOf)), whole);
    },
  );

  test.each([
    [3, false],
    [1, true],
    [4, true],
  ])('an ADTS frame may hold %i blocks (CRC fields: %s)', async (blockCount, hasCrc) => {
    const frames = adtsFrames('aac/lc-160k.aac');
    const packed = Array.from({ length: Math.ceil(frames.length / blockCount) }, (_, index) =>
      adtsFrameOf(frames[0], frames.slice(index * blockCount, (index + 1) * blockCount).map(rawUnitOf), hasCrc),
    );
    expectSame(await decodeAac({ sampleRate: 44100, channelCount: 2 }, packed), await wholeOf('aac/lc-160k.aac'));
  });

  test.each([
    ['zeros after some units', (unit, index) => [...unit, ...Array(index % 3).fill(0)]],
    ['other bytes after every unit', (unit) => [...unit, 0xab, 0xcd]],
  ])('%s are padding', async (_, pad) => {
    const units = adtsFrames('aac/lc-160k.aac').map((frame, index) => Uint8Array.from(pad(rawUnitOf(frame), index)));
    expectSame(await decodeAac({ sampleRate: 44100, channelCount: 2 }, units), await wholeOf('aac/lc-160k.aac'));
  });

  test.each([
    ['aac/lc-7350.aac', { sampleRate: 7350, channelCount: 1 }],
    ['aac/tools.loas', { sampleRate: 48000, channelCount: 2, aacIsAdts: false }],
  ])('all the frames of %s in one packet are decoded', async (name, format) => {
    expectSame(await decodeAac(format, [fixtureBytes(name)]), await wholeOf(name));
  });

  test('LOAS frames bring their config, and those before it are reported', async () => {
    const format = { sampleRate: 48000, channelCount: 2, aacIsAdts: false };
    const frames = loasFrames('aac/tools-960.loas');
    expectSame(await decodeAac(format, frames), await wholeOf('aac/tools-960.loas'));
    expect((await decodeAac(format, [frames[1], frames[0]])).errors).toEqual([expect.stringMatching(/config/)]);
  });

  test('a program config element in the packets gives the speakers', async () => {
    const result = await decodeAac({ sampleRate: 32000, channelCount: 4 }, adtsFrames('raw/quad-pce.aac'));
    expect(result.formats).toEqual([{ sampleRate: 32000, channelCount: 4, channelLayout: 0x33 }]);
    expectSame(result, await wholeOf('raw/quad-pce.aac'));
  });
});

describe('SBR and parametric stereo', () => {
  const units = adtsFrames('aac/he-v2.aac').map(rawUnitOf);
  const decodeWith = (config) => decodeAac({ sampleRate: 22050, channelCount: 1, codecConfig: hex(config) }, units);

  test.each([
    ['not at all', '1388'],
    ['hierarchically', 'eb8a0800'],
    ['as SBR alone', '2b8a0800'],
    ['as a stereo core', 'eb920800'],
    ['backward-compatibly', '138856e5a54880'],
  ])('are found when they are signalled %s', async (_, config) => {
    const result = await decodeWith(config);
    expect(result.formats).toEqual([{ sampleRate: 44100, ...STEREO }]);
    expectSame(result, await wholeOf('aac/he-v2.aac'));
  });

  test.each([
    ['SBR', '138856e500', 22050],
    ['parametric stereo', '138856e5a54800', 44100],
  ])('%s is skipped when the config denies it', async (_, config, sampleRate) => {
    const { formats, frameCount, errors } = await decodeWith(config);
    expect({ formats, errors }).toEqual({ formats: [{ sampleRate, ...MONO }], errors: [] });
    expect(frameCount).toBe((units.length * 1024 * sampleRate) / 22050);
  });

  test.each([
    ['aac/he.aac', 'HE'],
    ['aac/he-mono.aac', 'HE'],
    ['aac/he-v2.aac', 'HEv2'],
  ])('probe calls %s %s', async (name, profile) => {
    expect((await probe(`${FIXTURE_DIR}/${name}`)).tracks[0].profile).toBe(profile);
  });

  test('a stream that is joined between two headers has its true shape from the start', async () => {
    const { formats } = await decodeAac({ sampleRate: 22050, channelCount: 1 }, units.slice(3));
    expect(formats).toEqual([{ sampleRate: 44100, ...STEREO }]);
  });

  test('SBR that begins late changes the shape, and packets that lack it afterwards do not', async () => {
    const plain = adtsFrames('raw/mono.aac').slice(0, 5).map(rawUnitOf);
    const { formats, errors, frameCount } = await decodeAac({ sampleRate: 22050, channelCount: 1 }, [
      ...plain,
      ...units.slice(0, 5),
      ...plain,
    ]);
    expect(errors).toEqual([]);
    expect(formats).toEqual([
      { sampleRate: 22050, ...MONO },
      { sampleRate: 44100, ...STEREO },
    ]);
    expect(frameCount).toBe(6 * 1024 + 9 * 2048);
  });
});

describe('changes of format', () => {
  test('a lone SBR payload in a stream of LC is none', async () => {
    const plain = adtsFrames('raw/mono.aac').slice(0, 5).map(rawUnitOf);
    const stray = rawUnitOf(adtsFrames('aac/he-v2.aac')[0]);
    const { formats } = await decodeAac({ sampleRate: 22050, channelCount: 1 }, [...plain, stray, ...plain]);
    expect(formats).toEqual([{ sampleRate: 22050, ...MONO }]);
  });

  const names = ['aac/he.aac', 'aac/lc-7350.aac', 'aac/lc-5.1.aac', 'aac/he-mono.aac'];

  test('ADTS headers are followed', async () => {
    const { formats, errors } = await decodeAac({ sampleRate: 44100, channelCount: 2 }, names.flatMap(adtsFrames));
    expect(errors).toEqual([]);
    expect(formats).toEqual([
      { sampleRate: 44100, ...STEREO },
      { sampleRate: 7350, ...MONO },
      { sampleRate: 48000, channelCount: 6, channelLayout: 0x3f },
      { sampleRate: 32000, ...MONO },
    ]);
  });

  test('a new LATM config is followed, and nothing of the old stream is left', async () => {
    const [first, second] = ['aac/ps-modes.loas', 'aac/tools-960.loas'];
    const format = { sampleRate: 48000, channelCount: 2, aacIsAdts: false };
    const [before, after] = await Promise.all([first, second].map(wholeOf));
    const expected = before.map((samples, channel) => Float32Array.from([...samples, ...after[channel]]));
    expectSame(await decodeAac(format, [first, second].flatMap(loasFrames)), expected);
  });

  test.each([
    ['aac/lc-7350.aac', 'aac/lc-160k.aac'],
    ['aac/lc-160k.aac', 'aac/he.aac'],
    ['aac/he.aac', 'aac/lc-7350.aac'],
  ])('after %s and a flush, %s decodes as if new', async (first, second) => {
    const packets = [...adtsFrames(first), FLUSH, ...adtsFrames(second)];
    const format = { sampleRate: 44100, channelCount: 2 };
    expectSame(await decodeAac(format, packets), (await decodeAac(format, adtsFrames(second))).channels);
  });

  test('a stream that is declared stereo and holds one channel has it on both', async () => {
    const [mono] = await wholeOf('aac/lc-7350.aac');
    const units = adtsFrames('aac/lc-7350.aac').map(rawUnitOf);
    expectSame(await decodeAac({ sampleRate: 7350, channelCount: 2 }, units), [mono, mono]);
  });

  test.each(['aac/lc-160k.aac', 'aac/he-v2.aac', 'aac/noise.aac'])(
    'after a flush, %s decodes as if new',
    async (name) => {
      const { format, packets } = await packetsOf(name);
      const { channels } = await decodeAac(format, packets);
      expectSame(await decodeAac(format, [...packets.slice(4, 20), FLUSH, ...packets]), channels);
    },
  );
});

describe('what it cannot decode', () => {
  test.each([
    ['0a10', /^The AAC profile Main is not supported/],
    ['1a10', /^The AAC profile SSR is not supported/],
    ['2210', /^The AAC profile LTP is not supported/],
    ['ba1100', /^LD .{0,80}--fdk-wasm/],
    ['f8e84000', /^ELD .{0,80}--fdk-wasm/],
    ['1268', /24 channels/],
  ])('the config %s is refused by name', async (config, message) => {
    const refusal = decodeAac({ sampleRate: 44100, channelCount: 2, codecConfig: hex(config) }, []);
    await expect(refusal).rejects.toMatchObject({ code: 'UNSUPPORT', message: expect.stringMatching(message) });
  });

  test('so is an ADTS stream of another profile', async () => {
    const [frame] = adtsFrames('aac/lc-160k.aac');
    frame[2] &= 0x3f;
    await expect(decodeAac({ sampleRate: 44100, channelCount: 2 }, [frame])).rejects.toThrow(/profile Main/);
  });
});
