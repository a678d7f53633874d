import { DecantError, decode, openDemuxer, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import {
  asOutput,
  decodeExactly,
  firstDifference,
  inBlocks,
  inChunks,
  integerSignal,
  mutate,
  sparseContent,
} from '../support/lossless/audio.mjs';
import { BitWriter } from '../support/lossless/bits.mjs';
import {
  flacComments,
  flacHeader,
  flacMetadata,
  flacPacket,
  withFlacHeader,
} from '../support/lossless/flac-writer.mjs';
import { apeTag, ID3V1, id3v2 } from '../support/lossless/tags.mjs';
import { serve } from '../support/server.mjs';
import { seededRandom } from '../support/signals.mjs';

const BLOCK = 400;
const INFO = { blockFrames: BLOCK, sampleRate: 8000, channelCount: 1, bits: 16, frameCount: 8 * BLOCK - 100 };
const SIGNAL = integerSignal(INFO);
const EXPECTED = asOutput(SIGNAL, 16);
const packetsOf = (signal, options = () => ({})) =>
  inBlocks(signal, BLOCK).map((block, number) => flacPacket(block, { bits: 16, number, ...options(number) }));
const PACKETS = packetsOf(SIGNAL);
const fileOf = (packets, info = {}, ...blocks) =>
  Buffer.concat([flacMetadata({ ...INFO, ...info }, ...blocks), ...packets]);
const silenced = (...indices) =>
  EXPECTED.map((sample, frame) => (indices.includes(Math.floor(frame / BLOCK)) ? 0 : sample));
const flip = (bytes, byteOffset) => bytes.map((byte, index) => (index === byteOffset ? byte ^ 0x10 : byte));

/** Checks the samples and the warnings' codes, which must be the same however the file arrives. */
async function expectDecoding(bytes, samples, codes = []) {
  const whole = await decodeExactly(bytes);
  expect(firstDifference(whole.samples, samples)).toBe(-1);
  expect(whole.warnings.map(({ code }) => code)).toEqual(codes);
  for (const chunkBytes of [1, 333]) {
    const chunked = await decodeExactly(inChunks(bytes, chunkBytes));
    expect(firstDifference(chunked.samples, samples)).toBe(-1);
    expect(chunked.warnings).toEqual(whole.warnings);
  }
  return whole.warnings;
}

async function expectRanges(bytes, samples, starts) {
  for (const start of starts) {
    const range = await decodeExactly(bytes, { start: start / 8000, end: (start + 500) / 8000 });
    expect(firstDifference(range.samples, samples.slice(start, start + 500)), `from frame ${start}`).toBe(-1);
  }
}

describe('native FLAC: headers and tags', () => {
  test('skips tags and pictures, though they hold packets', async () => {
    const decoy = Buffer.concat(PACKETS.slice(0, 4));
    const file = fileOf(PACKETS, {}, [6, decoy], flacComments(`COVER=${'x'.repeat(5000)}`), [1, Buffer.alloc(99)]);
    await expectDecoding(Buffer.concat([id3v2(decoy), file, apeTag(PACKETS[0].subarray(0, 99)), ID3V1]), EXPECTED);
  });

  test('leaves trailing tags out of the last packet', async () => {
    const demuxer = await openDemuxer(fileOf([...PACKETS, apeTag(Buffer.alloc(50)), ID3V1]));
    const packets = [];
    for await (const { data } of demuxer.packets()) packets.push(Buffer.from(data));
    await demuxer.close();
    expect(packets).toEqual(PACKETS);
  });

  test('decodes and seeks past 4 GiB', async () => {
    const paddingBytes = 4 + 0xff_ffff;
    const start = flacMetadata(INFO, [1, Buffer.alloc(0)]).subarray(0, -4);
    const paddings = Array.from({ length: 300 }, (_, index) => [
      start.length + index * paddingBytes,
      Buffer.from([index < 299 ? 1 : 0x81, 0xff, 0xff, 0xff]),
    ]);
    const audio = [start.length + 300 * paddingBytes, Buffer.concat(PACKETS)];
    const server = await serve(sparseContent([[0, start], ...paddings, audio]));
    const { samples } = await decodeExactly(server.url, { start: 0.35 }).finally(server.close);
    expect(firstDifference(samples, EXPECTED.subarray(2800))).toBe(-1);
  });

  test('does not read a picture', async () => {
    const server = await serve(fileOf(PACKETS, {}, [6, Buffer.alloc(15e6)]));
    const { samples } = await decodeExactly(server.url).finally(server.close);
    expect(firstDifference(samples, EXPECTED)).toBe(-1);
    expect(server.bytesSent).toBeLessThan(1e6);
  });

  test.each([
    ['WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x000B', 0xb],
    ['waveformatextensible_channel_mask=0X103', 0x103],
    ['WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x0', 0],
    ['WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x3F', 0x7],
    ['TITLE=three channels', 0x7],
  ])('takes the layout from %s', async (comment, channelLayout) => {
    const packets = packetsOf([SIGNAL[0], SIGNAL[0], SIGNAL[0]]);
    const file = fileOf(packets, { channelCount: 3 }, flacComments('ARTIST=x', comment));
    expect(await decode(file)).toMatchObject({ channelLayout, frameCount: INFO.frameCount });
  });

  test('treats a total of 0 as unknown, and estimates it from the last packet', async () => {
    const file = fileOf([...PACKETS, ID3V1], { frameCount: 0 });
    await expectDecoding(file, EXPECTED);
    expect((await probe(file)).tracks[0].frameCount).toBe(INFO.frameCount);
    await expectRanges(file, EXPECTED, [0, 1234, 3099]);
  });

  test('decodes past a total that is too small', () => expectDecoding(fileOf(PACKETS, { frameCount: 1000 }), EXPECTED));

  test('decodes a file with no audio to nothing', () => expectDecoding(fileOf([], { frameCount: 0 }), []));

  test.each([
    ['no STREAMINFO', Buffer.from('fLaC\x81\0\0\0', 'latin1'), /STREAMINFO/],
    ['half a STREAMINFO', fileOf([]).subarray(0, 20), /STREAMINFO/],
    ['a rate of 0', fileOf(PACKETS, { sampleRate: 0 }), /sample rate/],
    ['no audio in its audio', fileOf([Buffer.alloc(5000, 7)], { frameCount: 0 }), /no intact packet/],
  ])('fails on a file with %s', async (_, file, message) => {
    await expect(decode(file)).rejects.toMatchObject({
      code: 'INPUT_DATA_ERROR',
      message: expect.stringMatching(message),
    });
  });
});

describe('native FLAC: packet numbers', () => {
  test.each([
    ['count frames', (index) => ({ variable: true, number: index * BLOCK })],
    ['count frames without saying so', (index) => ({ number: index * BLOCK })],
    ['begin in mid-stream', (index) => ({ number: 70_000 + index })],
    ['need 36 bits', (index) => ({ variable: true, number: 2 ** 35 + index * BLOCK })],
  ])('may %s', async (_, numbering) => {
    const packets = packetsOf(SIGNAL, numbering);
    await expectDecoding(fileOf(packets), EXPECTED);
    await expectDecoding(fileOf(packets.toSpliced(3, 1)), silenced(3), ['DAMAGED_CONTAINER']);
    await expectRanges(fileOf(packets), EXPECTED, [1, 1600, 2900]);
  });

  test('begin again where files are joined', async () => {
    const file = Buffer.concat([fileOf(PACKETS), fileOf(PACKETS.slice(0, 5), { frameCount: 5 * BLOCK })]);
    const samples = [...EXPECTED, ...EXPECTED.subarray(0, 5 * BLOCK)];
    await expectDecoding(file, samples, ['DAMAGED_CONTAINER']);
    await expectRanges(file, samples, [1700, 3000, 4800]);
  });

  test('do not tell the time once the rate changes', async () => {
    const file = fileOf(packetsOf(SIGNAL, (index) => ({ sampleRate: index < 4 ? 8000 : 16_000 })));
    const whole = await decodeExactly(file);
    expect(whole.shapes).toEqual(['8000 x 1', '16000 x 1']);
    expect(firstDifference(whole.samples, EXPECTED)).toBe(-1);
    // 0.2 s at the first rate, then 0.05 s at the second.
    expect(firstDifference((await decodeExactly(file, { start: 0.25 })).samples, EXPECTED.subarray(2400))).toBe(-1);
  });
});

describe('native FLAC: false sync', () => {
  const headerOf = (number) => flacHeader({ number, frameCount: BLOCK, assignment: 0, bits: 16 });
  test.each([
    ['the very header that is due next', headerOf(4)],
    ['its own header', headerOf(3)],
    ['that header sixty times', Buffer.concat(Array(60).fill(headerOf(4)))],
    ['other headers in sequence', Buffer.concat([9, 10, 11].map(headerOf))],
    ['a whole packet', flacPacket([[5, 5]], { bits: 16, number: 4 })],
  ])('is not fooled by samples that spell %s', async (_, decoy) => {
    const samples = SIGNAL[0].slice();
    const words = Buffer.concat([decoy, Buffer.alloc(1)]);
    for (let index = 0; index < decoy.length; index += 2)
      samples[3 * BLOCK + 20 + index / 2] = words.readInt16BE(index);
    const packets = packetsOf([samples], () => ({ codings: [{}] }));
    expect(packets[3].includes(decoy, 1)).toBe(true);
    await expectDecoding(fileOf(packets), asOutput([samples], 16));
    await expectRanges(fileOf(packets), asOutput([samples], 16), [1300, 1700]);
  });

  test('gives up on a file that is all false headers', async () => {
    const decoy = Buffer.concat([flacHeader({ frameCount: 65_535, assignment: 0, bits: 32 }), Buffer.from([2])]);
    await expect(decode(fileOf(Array(100_000).fill(decoy)))).rejects.toThrow(/false packet headers/);
  });
});

describe('native FLAC: damage', () => {
  const replacing = (index, packet) => fileOf(PACKETS.with(index, packet));

  test.each([0, 3, 7])('keeps the timeline when the header of packet %i is damaged', async (index) => {
    const file = replacing(index, flip(PACKETS[index], 1));
    const [warning] = await expectDecoding(file, silenced(index), ['DAMAGED_CONTAINER']);
    expect(warning.time).toBe((index * BLOCK) / 8000);
    await expectRanges(file, silenced(index), [100, 1300, 2700]);
    await expect(decode(file, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });

  test.each([0, 1, 3, 6, 7])('conceals packet %i when its body is damaged', async (index) => {
    const { samples, warnings } = await decodeExactly(
      replacing(index, flip(PACKETS[index], PACKETS[index].length - 1)),
    );
    expect(firstDifference(samples, silenced(index))).toBe(-1);
    expect(warnings).toMatchObject([{ time: (index * BLOCK) / 8000 }]);
  });

  test('keeps the timeline across a zeroed stretch', async () => {
    const start = fileOf(PACKETS.slice(0, 2)).length + 50;
    const file = fileOf(PACKETS).fill(0, start, fileOf(PACKETS.slice(0, 4)).length + 50);
    const { samples, warnings } = await decodeExactly(file);
    expect(firstDifference(samples, silenced(2, 3, 4))).toBe(-1);
    expect(warnings.map(({ time }) => time).sort()).toEqual([0.1, 0.15]);
  });

  test('loses nothing to junk between packets', async () => {
    await expectDecoding(fileOf(PACKETS.toSpliced(4, 0, Buffer.alloc(9000, 0xf8).fill(0xff, 7, 99))), EXPECTED);
  });

  test.each([INFO.frameCount, 0])(
    'gives the whole packets of a cut file and warns (stated length %i)',
    async (frameCount) => {
      for (const keptBytes of [1, 5, 20, PACKETS[5].length - 1]) {
        const file = fileOf([...PACKETS.slice(0, 5), PACKETS[5].subarray(0, keptBytes)], { frameCount });
        await expectDecoding(file, EXPECTED.subarray(0, 5 * BLOCK), ['TRUNCATED']);
        await expectRanges(file, EXPECTED.subarray(0, 5 * BLOCK), [1700]);
      }
    },
  );

  test('warns of a file cut between packets', async () => {
    await expectDecoding(fileOf(PACKETS.slice(0, 7)), EXPECTED.subarray(0, 7 * BLOCK), ['TRUNCATED']);
  });

  test('treats a mangled file the same, whole or in chunks', async () => {
    const random = seededRandom(11);
    const outcome = (source) =>
      decodeExactly(source).then(
        ({ samples }) => samples.join(),
        (error) => (error instanceof DecantError && error.code !== 'SERVICE_DIED' ? error.code : Promise.reject(error)),
      );
    for (let round = 0; round < 200; round++) {
      const file = mutate(fileOf(PACKETS, {}, flacComments('A=b')), random);
      expect((await outcome(file)) === (await outcome(inChunks(file, 97))), `round ${round}`).toBe(true);
    }
  });
});

describe('native FLAC: seeking in an hour', () => {
  const [blockFrames, packetCount] = [4000, 7200];
  const frameCount = blockFrames * packetCount;
  // Long stretches of near silence between loud ones, so that the bit rate is far from even.
  const blocks = ['sparse', 'music'].map((kind) =>
    integerSignal({ kind, bits: 16, channelCount: 1, frameCount: blockFrames }),
  );
  blocks[0][0] = blocks[0][0].map((sample) => sample >> 12);
  const bodies = blocks.map((block) => flacPacket(block, { bits: 16 }));
  const kindOf = (index) => Math.floor(index / 1100) % 2;
  const packets = Array.from({ length: packetCount }, (_, number) =>
    withFlacHeader(bodies[kindOf(number)], { number, frameCount: blockFrames, assignment: 0, bits: 16 }),
  );
  const point = (position, byteOffset) =>
    new BitWriter().write(position, 64).write(byteOffset, 64).write(blockFrames, 16).bytes;
  const points = [];
  for (let index = 0, byteOffset = 0; index < packetCount; byteOffset += packets[index++].length) {
    if (index % 20 === 0) points.push(point(index * blockFrames, byteOffset));
  }
  const lies = points.map((_, index) => point(index * 80_000, (index * 7_654_321) % 40e6));

  test.each([
    ['no seek table', []],
    ['a seek table', points],
    [
      'placeholders, and zeroed and disordered points',
      [Buffer.alloc(18), ...points.toReversed(), Buffer.alloc(18, 0xff)],
    ],
    ['false seek points', lies],
  ])('is exact and reads under a twentieth with %s', async (_, table) => {
    const file = fileOf(packets, { blockFrames, frameCount }, [3, Buffer.concat(table)]);
    for (const start of [0.25, 549.75, 1700.25, 3598.75]) {
      const server = await serve(file);
      const { samples } = await decodeExactly(server.url, { start, end: start + 1 }).finally(server.close);
      const sampleAt = (frame) => blocks[kindOf(Math.floor(frame / blockFrames))][0][frame % blockFrames] << 16;
      expect(
        firstDifference(
          samples,
          Array.from({ length: 8000 }, (_, frame) => sampleAt(start * 8000 + frame)),
        ),
      ).toBe(-1);
      expect(server.bytesSent / file.length, `from ${start} s`).toBeLessThan(0.05);
    }
  });
});
