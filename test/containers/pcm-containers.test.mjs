import { closeSync, ftruncateSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decode, decodeStream, probe } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  aiffChunk,
  aiffCommon,
  aiffFile,
  be,
  bytesOf,
  cafChunk,
  cafDescription,
  cafFile,
  le,
  wavChunk,
  wavFile,
  wavFormat,
} from '../support/chunk-files.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';

const SAMPLES = [0, 1, -1, 32_767, -32_768, 12_345];
const littleEndianData = bytesOf(SAMPLES.map(le.u16));
const bigEndianData = bytesOf(SAMPLES.map(be.u16));

const integersOf = (samples) => Array.from(samples, (sample) => sample * 32_768);

async function* streamOf(bytes) {
  for (let start = 0; start < bytes.length; start += 5) yield bytes.subarray(start, start + 5);
}

/** From memory and from a pipe alike. */
async function expectSamples(bytes, expected = SAMPLES, warningCodes = []) {
  for (const source of [bytes, streamOf(bytes)]) {
    const { channelData, warnings } = await decode(source);
    expect(integersOf(channelData[0])).toEqual(expected);
    expect(warnings.map(({ code }) => code)).toEqual(warningCodes);
  }
}

async function firstChunkOf(source, options) {
  for await (const chunk of decodeStream(source, options)) return chunk;
}

describe('WAV', () => {
  const data = wavChunk('data', littleEndianData);
  const tags = wavChunk('LIST', 'INFOjunk');
  const sized = (size) => wavChunk('data', littleEndianData, { size });

  test.each([
    ['a wrong RIFF size', wavFile([wavFormat(), data], 9)],
    ["FFmpeg's sizes for a pipe", wavFile([wavFormat(), sized(0xffffffff)], 0xffffffff)],
    ["sox's sizes for a pipe", wavFile([wavFormat(), sized(0x7ffff000)], 0x7ffff024)],
    ['the sizes of a recording that was never finished', wavFile([wavFormat(), sized(0)], 36)],
    ['an oversized format chunk', wavFile([wavFormat({ extra: Buffer.alloc(41) }), data])],
    ['an odd chunk and its pad byte', wavFile([wavChunk('bext', 'odd'), wavFormat(), data])],
    ['an odd chunk padded with a space', wavFile([wavFormat(), wavChunk('bext', 'odd ', { size: 3 }), data])],
    ['an odd chunk that lacks its pad byte', wavFile([wavFormat(), wavChunk('bext', 'odd', { pad: false }), data])],
    ['tags after the data', wavFile([wavFormat(), data, tags])],
    ['the format after the data', wavFile([data, wavFormat()])],
    ['a wrong block size', wavFile([wavFormat({ blockAlign: 7 }), data])],
    ['a wrong fact chunk', wavFile([wavFormat(), wavChunk('fact', le.u32(2)), data])],
    ['an ID3 tag before it', bytesOf('ID3\x04\0\0\0\0\0\x03tag', wavFile([wavFormat(), data]))],
    [
      'its sizes in ds64, as BW64',
      bytesOf(
        'BW64',
        le.u32(-1),
        'WAVE',
        wavChunk('ds64', [[0, 12, 6].map(le.u64), le.u32(0)]),
        wavFormat(),
        sized(-1),
        tags,
      ),
    ],
  ])('reads a file with %s', (_, bytes) => expectSamples(bytes));

  test('tells empty data from data of unknown size', async () => {
    expect((await probe(wavFile([wavFormat(), wavChunk('data', []), tags]))).tracks[0].frameCount).toBe(0);
  });

  test('reads 24 bits in slots of 32', async () => {
    const slots = SAMPLES.map((sample) => le.u32(sample * 65_536));
    await expectSamples(wavFile([wavFormat({ bits: 24, blockAlign: 4 }), wavChunk('data', slots)]));
  });

  test('gives the whole frames of a cut file, and says that it is cut', async () => {
    const cut = wavFile([wavFormat(), data]).subarray(0, -3);
    await expectSamples(cut, SAMPLES.slice(0, 4), ['TRUNCATED']);
    await expect(decode(cut, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });

  test.each([
    ['the mask', 6, 0x60f, 0x60f],
    ['the first speakers of a mask that has too many', 3, 0x3b, 0xb],
    ['the default for a mask that has too few', 6, 0x3, 0x3f],
    ['no speakers for a mask of 0', 6, 0, 0],
  ])('reports %s', async (_, channelCount, mask, channelLayout) => {
    expect(await firstChunkOf(wavFile([wavFormat({ channelCount, mask }), data]))).toMatchObject({ channelLayout });
  });

  test.each([
    ['TrueSpeech', wavFile([wavFormat({ tag: 0x22 }), data]), 'UNSUPPORT', 'truespeech'],
    ['an unknown codec', wavFile([wavFormat({ tag: 0x1234 }), data]), 'UNSUPPORT', '0x1234'],
    ['no channels', wavFile([wavFormat({ channelCount: 0 }), data]), 'INPUT_DATA_ERROR', 'no channels'],
    ['too many channels', wavFile([wavFormat({ channelCount: 999 }), data]), 'LIMIT_EXCEEDED', 'channelCount'],
    ['no rate', wavFile([wavFormat({ sampleRate: 0 }), data]), 'INPUT_DATA_ERROR', 'sample rate'],
    ['no data', wavFile([wavFormat()]), 'INPUT_DATA_ERROR', '"data"'],
    ['a huge format chunk', wavFile([wavChunk('fmt ', [], { size: 2 ** 30 })]), 'LIMIT_EXCEEDED', 'headerBytes'],
  ])('refuses a file with %s', async (_, bytes, code, cause) => {
    await expect(decode(bytes)).rejects.toMatchObject({ code, message: expect.stringContaining(cause) });
  });

  const HUGE_BYTES = 2 ** 32 + 2 ** 20;
  const ds64 = wavChunk('ds64', [[0, HUGE_BYTES, 0].map(le.u64), le.u32(0)]);

  // Holes in files cost no disk space on the usual file systems, but they do on Windows.
  test.skipIf(process.platform === 'win32').each([
    ['RF64', bytesOf('RF64', le.u32(-1), 'WAVE', ds64, wavFormat(), 'data', le.u32(-1))],
    ['a WAV file whose size has wrapped round', wavFile([wavFormat(), 'data', le.u32(HUGE_BYTES)])],
  ])('reads past 4 GiB in %s', async (_, header) => {
    const folder = mkdtempSync(join(tmpdir(), 'decant-test-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const file = openSync(join(folder, 'huge.wav'), 'w');
    writeSync(file, header);
    writeSync(file, littleEndianData, 0, littleEndianData.length, header.length + HUGE_BYTES - littleEndianData.length);
    ftruncateSync(file, header.length + HUGE_BYTES + 100);
    closeSync(file);
    const { channelData } = await decode(join(folder, 'huge.wav'), { start: (HUGE_BYTES / 2 - SAMPLES.length) / 8000 });
    expect(integersOf(channelData[0])).toEqual(SAMPLES);
  });

  test('keeps the padding of ADPCM with gapless off', async () => {
    expect((await decode(fixtureBytes('pcm/ima-adpcm-1.wav'), { gapless: false })).frameCount).toBe(8 * 505);
  });

  test('decodes while a live input is still open', async () => {
    let hasOutput;
    const firstOutput = new Promise((resolve) => {
      hasOutput = resolve;
    });
    async function* live() {
      yield wavFile([wavFormat(), wavChunk('data', Buffer.alloc(2000), { size: -1 })], -1);
      await firstOutput;
      yield Buffer.alloc(2000);
    }
    let total = 0;
    for await (const { frameCount } of decodeStream(live())) {
      hasOutput();
      total += frameCount;
    }
    expect(total).toBe(2000);
  });
});

describe('AIFF', () => {
  const common = aiffCommon(1, SAMPLES.length);
  const sound = (leadingBytes, data, options) =>
    aiffChunk('SSND', [be.u32(leadingBytes), be.u32(0), Buffer.alloc(leadingBytes, 0x55), data], options);

  test.each([
    ['an offset before the samples', aiffFile([common, sound(5, bigEndianData)])],
    ['padding after the last frame', aiffFile([common, sound(0, [bigEndianData, 'padding!'])])],
    ['the sound before the format', aiffFile([sound(0, bigEndianData), aiffChunk('NAME', 'odd'), common])],
    ["FFmpeg's sizes for a pipe", aiffFile([aiffCommon(1, 0), sound(0, bigEndianData, { size: 0 })])],
    ["sox's sizes for a pipe", aiffFile([aiffCommon(1, 0x3f800000), sound(0, bigEndianData, { size: 0x7f000008 })])],
  ])('reads a file with %s', (_, bytes) => expectSamples(bytes));

  test('refuses MACE by name', async () => {
    await expect(decode(aiffFile([aiffCommon(1, 1, 'MAC3'), sound(0, bigEndianData)], 'AIFC'))).rejects.toMatchObject({
      code: 'UNSUPPORT',
      message: expect.stringContaining('mace3'),
    });
  });
});

describe('AU', () => {
  test.each([
    ['big-endian, of unknown size', bytesOf('.snd', [28, -1, 3, 8000, 1].map(be.u32), 'note', bigEndianData)],
    ['little-endian', bytesOf('dns.', [24, 12, 3, 8000, 1].map(le.u32), littleEndianData, 'rest')],
  ])('reads a file that is %s', (_, bytes) => expectSamples(bytes));
});

describe('CAF', () => {
  const pcm = (channelCount) => cafDescription({ channelCount, packetBytes: 2 * channelCount, bits: 16 });

  test('reads data that runs to the end of the file', async () => {
    await expectSamples(cafFile([pcm(1), cafChunk('data', [be.u32(0), bigEndianData], -1)]));
  });

  const tagged = (tag, channelCount) => [tag * 65_536 + channelCount, 0, 0].map(be.u32);
  const labelled = (labels) => [
    [0, 0, labels.length].map(be.u32),
    labels.map((label) => [be.u32(label), Buffer.alloc(16)]),
  ];

  test.each([
    ['C L R Ls Rs LFE', tagged(124, 6), [1, 2, 0, 5, 3, 4], 0x3f],
    ['L R C LFE Ls Rs Rls Rrs', tagged(128, 8), [0, 1, 2, 3, 6, 7, 4, 5], 0x63f],
    ['labels for LFE, R and L', labelled([4, 2, 1]), [2, 1, 0], 0xb],
    ['a bitmap', [65_536, 0x603, 0].map(be.u32), [0, 1, 2, 3], 0x603],
    ['discrete channels', tagged(147, 4), [0, 1, 2, 3], 0],
  ])('puts %s in WAV order', async (_, layout, storedIndexes, channelLayout) => {
    const frame = storedIndexes.map((_, index) => be.u16(index));
    const bytes = cafFile([pcm(frame.length), cafChunk('chan', layout), cafChunk('data', [be.u32(0), frame])]);
    const chunk = await firstChunkOf(bytes, { sampleFormat: 's16' });
    expect([[...chunk.data], chunk.channelLayout]).toEqual([storedIndexes, channelLayout]);
  });

  test('keeps the priming and padding of AAC with gapless off', async () => {
    const [trimmed, raw] = await Promise.all(
      [true, false].map((gapless) => decode(fixtureBytes('pcm/aac.caf'), { gapless })),
    );
    expect(raw.frameCount).toBe(21 * 1024);
    expect(raw.channelData[0].subarray(1024, 1024 + trimmed.frameCount)).toEqual(trimmed.channelData[0]);
  });

  test('gives the whole packets of a cut file, and says that it is cut', async () => {
    const whole = await decode(fixtureBytes('pcm/aac.caf'));
    const { channelData, warnings } = await decode(fixtureBytes('pcm/aac.caf').subarray(0, -1000));
    expect(warnings).toMatchObject([{ code: 'TRUNCATED' }]);
    expect(channelData[0].length).toBeGreaterThan(10_000);
    expect(channelData[0]).toEqual(whole.channelData[0].subarray(0, channelData[0].length));
  });

  test('refuses a packet table that claims more packets than it holds', async () => {
    const bytes = Buffer.from(fixtureBytes('pcm/aac.caf'));
    bytes.set(be.u64(2 ** 40), bytes.indexOf('pakt') + 12);
    await expect(decode(bytes)).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });
});
