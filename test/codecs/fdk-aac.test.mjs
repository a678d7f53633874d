// Most of these need a build of FDK AAC, which is not ours to ship: DECANT_FDK_WASM gives its path.
import { decode, registerFdkAac } from 'decant-audio';
import { beforeAll, describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { snrDb } from '../support/signals.mjs';
import { decodePackets, distance, FLUSH, LOST, packetsOf, peakOf } from './packet-driver.mjs';

const FUNCTIONS = [
  'malloc',
  'free',
  ...['Open', 'ConfigRaw', 'Fill', 'DecodeFrame', 'GetStreamInfo', 'SetParam', 'Close'].map(
    (name) => `aacDecoder_${name}`,
  ),
];

/** A module with a memory and one empty function, exported under the given names. */
function moduleExporting(names, { importsMemory = false } = {}) {
  const text = (name) => [name.length, ...Buffer.from(name)];
  const section = (id, entries) => {
    const body = [entries.length, ...entries.flat()];
    return [id, 0x80 | (body.length & 0x7f), body.length >> 7, ...body];
  };
  const onePage = [0, 1];
  return Uint8Array.of(
    ...Buffer.from('\0asm\x01\0\0\0'),
    ...section(1, [[0x60, 0, 0]]),
    ...section(2, importsMemory ? [[...text('env'), ...text('memory'), 2, ...onePage]] : []),
    ...section(3, [[0]]),
    ...section(5, importsMemory ? [] : [onePage]),
    ...section(
      7,
      names.map((name) => [...text(name), name === 'memory' ? 2 : 0, 0]),
    ),
    ...section(10, [[2, 0, 0x0b]]),
  );
}

test.each(['memory', ...FUNCTIONS])('a module without %s is refused by that name', async (missing) => {
  const module = moduleExporting(['memory', ...FUNCTIONS].filter((name) => name !== missing));
  await expect(registerFdkAac(module)).rejects.toMatchObject({
    code: 'INVALID_VAL',
    message: `The fdk-aac module does not export ${missing}`,
  });
});

test('a module that is not standalone is refused', async () => {
  const module = moduleExporting(['memory', ...FUNCTIONS], { importsMemory: true });
  await expect(registerFdkAac(module)).rejects.toThrow(/imports the memory env\.memory/);
});

describe.skipIf(!process.env.DECANT_FDK_WASM)('with a build', () => {
  const FRAMES = 1024;
  /** The library is fixed-point, and its noise substitution is its own. */
  const MIN_SNR_DB = 40;
  beforeAll(() => registerFdkAac(process.env.DECANT_FDK_WASM));

  test.each(['stereo.aac', 'stereo.loas', 'mono.aac', 'quad-pce.aac', 'quad-pce.loas'])(
    '%s lines up with the default decoder',
    async (file) => {
      const bytes = fixtureBytes(`raw/${file}`);
      const { channelData: expected, ...facts } = await decode(bytes, { decoder: 'aac' });
      const { channelData, ...fdkFacts } = await decode(bytes, { decoder: 'fdk-aac' });
      expect([fdkFacts, channelData.length]).toEqual([facts, expected.length]);
      for (const [channel, samples] of channelData.entries()) {
        expect(snrDb(samples, expected[channel])).toBeGreaterThan(MIN_SNR_DB);
      }
    },
  );

  test('takes ADTS frames, and raw units with or without a config', async () => {
    const file = fixtureBytes('raw/stereo.aac');
    const frames = [];
    for (let start = 0; start < file.length; start += frames.at(-1).length) {
      const byteCount = ((file[start + 3] & 3) << 11) | (file[start + 4] << 3) | (file[start + 5] >> 5);
      frames.push(file.subarray(start, start + byteCount));
    }
    const units = frames.map((frame) => frame.subarray(7));
    const shape = { sampleRate: 48_000, channelCount: 2 };
    const adts = await decodePackets('fdk-aac', shape, frames);
    expect(adts).toMatchObject({ frameCount: frames.length * FRAMES, errors: [] });
    for (const format of [shape, { ...shape, codecConfig: Uint8Array.of(0x11, 0x90) }]) {
      expect(distance((await decodePackets('fdk-aac', format, units)).channels[1], adts.channels[1])).toBe(0);
    }
  });

  test('decodes LD at its own packet length', async () => {
    const format = { sampleRate: 48_000, channelCount: 1, codecConfig: Uint8Array.of(0xb9, 0x8d, 0x00) };
    const silentUnit = new Uint8Array(4);
    const result = await decodePackets('fdk-aac', format, [silentUnit, silentUnit]);
    expect(result).toMatchObject({ frameCount: 2 * 480, errors: [] });
  });

  test('refuses a profile that the library lacks, by name', async () => {
    const format = { sampleRate: 48_000, channelCount: 2, codecConfig: Uint8Array.of(0x19, 0x90) };
    await expect(decodePackets('fdk-aac', format, [])).rejects.toThrow(/SSR/);
  });

  test.each([
    ['lost', () => LOST, 0],
    ['damaged', (packet) => packet.slice().fill(0xff, 9), 1],
  ])('a %s packet is concealed, and a flush leaves no trace of it', async (_, spoil, errorCount) => {
    const { format, packets } = await packetsOf('raw/stereo.aac');
    const spoilt = packets.with(10, spoil(packets[10]));
    const [clean] = (await decodePackets('fdk-aac', format, packets)).channels;
    const { channels, frameCount, errors } = await decodePackets('fdk-aac', format, spoilt);
    expect([frameCount, errors.length]).toEqual([clean.length, errorCount]);
    expect(peakOf(channels[0].subarray(10.5 * FRAMES, 11 * FRAMES))).toBeGreaterThan(0.01);
    expect(snrDb(channels[0].subarray(20 * FRAMES), clean.subarray(20 * FRAMES))).toBeGreaterThan(MIN_SNR_DB);
    const reused = await decodePackets('fdk-aac', format, [...spoilt, FLUSH, ...packets]);
    expect(distance(reused.channels[0], clean)).toBe(0);
  });
});
