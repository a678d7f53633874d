import { DecantError, decode, openDemuxer } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { apeFile } from '../support/lossless/ape-writer.mjs';
import {
  asOutput,
  decodeExactly,
  firstDifference,
  inChunks,
  integerSignal,
  mutate,
  sparseContent,
} from '../support/lossless/audio.mjs';
import { apeTag, ID3V1, id3v2 } from '../support/lossless/tags.mjs';
import { serve } from '../support/server.mjs';
import { seededRandom } from '../support/signals.mjs';

const BLOCK = 200;
const SIGNAL = integerSignal({ bits: 16, channelCount: 1, frameCount: 12 * BLOCK - 50 });
const EXPECTED = asOutput(SIGNAL, 16);
const { bytes: FILE, tableOffset, offsets } = apeFile(SIGNAL, { bits: 16, sampleRate: 8000, framesPerPacket: BLOCK });
const { bytes: OLD_FILE } = apeFile(SIGNAL, { bits: 16, sampleRate: 8000, version: 3940 });
/** Byte offsets in the header of version 3990. */
const Field = {
  version: 4,
  seekTableBytes: 16,
  audioBytes: 24,
  framesPerPacket: 56,
  lastPacketFrames: 60,
  packetCount: 64,
  depthAndChannels: 68,
};

const silenced = (index) => EXPECTED.map((sample, frame) => (Math.floor(frame / BLOCK) === index ? 0 : sample));

function withWord(byteOffset, value) {
  const copy = Buffer.from(FILE);
  copy.writeUInt32LE(value, byteOffset);
  return copy;
}

async function expectDecoding(bytes, samples, codes = []) {
  for (const source of [bytes, inChunks(bytes, 7)]) {
    const result = await decodeExactly(source);
    expect(firstDifference(result.samples, samples)).toBe(-1);
    expect(result.warnings.map(({ code }) => code)).toEqual(codes);
  }
}

describe("Monkey's Audio files", () => {
  test('give packets in the form that FFmpeg and OpenHarmony use', async () => {
    const demuxer = await openDemuxer(FILE);
    const packets = [];
    for await (const { data } of demuxer.packets()) packets.push(Buffer.from(data));
    await demuxer.close();
    expect([...demuxer.track.format.codecConfig]).toEqual([0x96, 0x0f, 0xd0, 0x07, 32, 0]);
    const skips = offsets.map((offset) => (offset - offsets[0]) % 4);
    expect(new Set(skips).size).toBe(4);
    expect(packets.map((packet) => packet.readUInt32LE(4))).toEqual(skips);
    expect(packets.map((packet) => packet.readUInt32LE(0))).toEqual([...Array(11).fill(BLOCK), BLOCK - 50]);
    const start = offsets[5] - skips[5];
    expect(packets[5].subarray(8)).toEqual(FILE.subarray(start, start + Math.ceil((offsets[6] - start) / 4) * 4));
  });

  test.each([
    [3990, FILE],
    [3940, OLD_FILE],
  ])('of version %i decode between tags', async (_, file) => {
    await expectDecoding(
      Buffer.concat([id3v2(Buffer.alloc(33)), file, apeTag(Buffer.alloc(50_000, 1)), ID3V1]),
      EXPECTED,
    );
  });

  test('may pass 4 GiB, where the seek table wraps', async () => {
    const [packetCount, framesPerPacket, packetBytes] = [1100, 1_000_000, 4_000_000];
    const last = apeFile(SIGNAL, { bits: 16, sampleRate: 8000 });
    const lastBytes = last.bytes.subarray(last.offsets[0]);
    const head = Buffer.concat([last.bytes.subarray(0, tableOffset), Buffer.alloc(4 * packetCount)]);
    const offsetOf = (index) => head.length + index * packetBytes;
    for (let index = 0; index < packetCount; index++)
      head.writeUInt32LE(offsetOf(index) % 2 ** 32, tableOffset + 4 * index);
    head.writeUInt32LE(4 * packetCount, Field.seekTableBytes);
    head.writeBigUInt64LE(BigInt((packetCount - 1) * packetBytes + lastBytes.length), Field.audioBytes);
    head.writeUInt32LE(framesPerPacket, Field.framesPerPacket);
    head.writeUInt32LE(packetCount, Field.packetCount);
    const server = await serve(
      sparseContent([
        [0, head],
        [offsetOf(packetCount - 1), lastBytes],
      ]),
    );
    const start = ((packetCount - 1) * framesPerPacket + 1000) / 8000;
    const { samples } = await decodeExactly(server.url, { start }).finally(server.close);
    expect(firstDifference(samples, EXPECTED.subarray(1000))).toBe(-1);
  });

  test('that are cut give their whole packets and a warning', async () => {
    for (const end of [offsets[7] + 4, offsets[8] - 4]) {
      await expectDecoding(FILE.subarray(0, end), EXPECTED.subarray(0, 7 * BLOCK), ['TRUNCATED']);
    }
    await expect(decode(FILE.subarray(0, offsets[7] + 9), { start: 0.25 })).rejects.toThrow(
      /end of the audio at 0\.175 s/,
    );
  });

  test('conceal a damaged packet at its length', async () => {
    await expectDecoding(withWord(offsets[4] + 100, 0), silenced(4), ['DAMAGED_PACKET']);
  });

  test.each([3, 11].flatMap((index) => [0, 0xffff_ffff, 0x10_0000].map((entry) => [index, entry])))(
    'lose only packet %i when its seek table entry is %i',
    (index, entry) => expectDecoding(withWord(tableOffset + 4 * index, entry), silenced(index), ['DAMAGED_CONTAINER']),
  );

  test.each([
    ['version 3.80', withWord(Field.version, 3800), 'UNSUPPORT', /3\.80/],
    ['six channels', withWord(Field.depthAndChannels, 0x6_0010), 'UNSUPPORT', /6 channels/],
    ['32 bits', withWord(Field.depthAndChannels, 0x1_0020), 'UNSUPPORT', /32-bit/],
    ['endless packets', withWord(Field.framesPerPacket, 2 ** 31), 'LIMIT_EXCEEDED', /packetSamples/],
    ['an overlong last packet', withWord(Field.lastPacketFrames, 201), 'INPUT_DATA_ERROR', /last packet/],
    ['more packets than entries', withWord(Field.packetCount, 2 ** 31), 'INPUT_DATA_ERROR', /seek table/],
    ['half a header', FILE.subarray(0, 60), 'INPUT_DATA_ERROR', /cut short/],
    ['half a seek table', FILE.subarray(0, tableOffset + 9), 'INPUT_DATA_ERROR', /cut short/],
  ])('with %s are refused', async (_, file, code, message) => {
    await expect(decode(file)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test('that are mangled give true samples, silence or a proper error', async () => {
    const random = seededRandom(5);
    for (let round = 0; round < 200; round++) {
      const result = await decodeExactly(mutate(round % 4 ? FILE : OLD_FILE, random), { end: 1 }).catch(
        (error) => error,
      );
      if (result instanceof Error) {
        expect(result, `round ${round}`).toBeInstanceOf(DecantError);
        expect(['INPUT_DATA_ERROR', 'UNSUPPORT', 'UNSUPPORTED_FORMAT', 'LIMIT_EXCEEDED']).toContain(result.code);
      } else {
        const known = new Set([0, ...EXPECTED]);
        expect(
          result.samples.every((sample) => known.has(sample)),
          `round ${round}`,
        ).toBe(true);
      }
    }
  });
});
