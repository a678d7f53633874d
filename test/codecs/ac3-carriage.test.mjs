// The same frames in each wrapping must give the PCM of the bare stream.
import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { decodeBothWays, expectFrames } from '../containers/stamped-support.mjs';
import { codesOf, id3v1, id3v2, maxDifference } from '../containers/stream-support.mjs';
import { burst, byteSwapped, packetsOf } from '../support/ac3/frames.mjs';
import { wavChunk, wavFile, wavFormat } from '../support/chunk-files.mjs';
import * as mkv from '../support/matroska-builder.mjs';
import * as mp4 from '../support/mp4-builder.mjs';
import * as cenc from '../support/mp4-protection.mjs';
import { BLOCK_FRAMES, decodeSound, FRAMES, NOISY, REAR_PAIRS, STEREO, SURROUND } from './ac3-support.mjs';

/** What containers often say of any stream. */
const STATED = { sampleRate: 48_000, channelCount: 2 };
const PACKET_COUNT = 12;

const inSixes = (frames) =>
  Array.from({ length: frames.length / 6 }, (_, index) => Buffer.concat(frames.slice(6 * index, 6 * index + 6)));

describe.each([
  { name: 'AC-3 5.1', codec: 'ac3', packets: packetsOf(PACKET_COUNT, SURROUND), config: '103dc0' },
  { name: 'E-AC-3 7.1', codec: 'eac3', packets: packetsOf(PACKET_COUNT, SURROUND, REAR_PAIRS), config: '1400100f0202' },
  {
    name: 'E-AC-3 in frames of one block',
    codec: 'eac3',
    packets: inSixes(packetsOf(6 * PACKET_COUNT, { ...NOISY, acmod: 3, blockCount: 1, frameBytes: 256 })),
    config: '1400200600',
  },
])('$name', async ({ codec, packets, config }) => {
  const bare = Buffer.concat(packets);
  const whole = await decodeSound(bare);
  const { channelCount, channelLayout } = whole;
  const isEnhanced = codec === 'eac3';
  const samples = packets.map((data) => ({ data, duration: FRAMES, frameCount: FRAMES }));
  const entry = mp4.soundEntry(
    isEnhanced ? 'ec-3' : 'ac-3',
    STATED,
    mp4.box(isEnhanced ? 'dec3' : 'dac3', Buffer.from(config, 'hex')),
  );
  const bursts = packets.map((packet) => burst(isEnhanced ? 21 : 1, packet));

  async function expectSame(file, container, options) {
    expectFrames(await decodeBothWays(file, { strict: true, ...options }), whole);
    expect(await probe(file)).toMatchObject({ container, tracks: [{ codec, channelCount, channelLayout }] });
    const [start, end] = [7 * FRAMES + 100, 9 * FRAMES];
    expectFrames(await decodeSound(file, { ...options, start: start / 48_000, end: end / 48_000 }), whole, start, end);
  }

  test('between tags', () => expectSame(Buffer.concat([id3v2([['TIT2', '\0A']]), bare, id3v1('A')]), codec));

  test('byte-swapped', () => expectSame(byteSwapped(bare), codec));

  test.each([
    ['its own entry', entry],
    ['an entry without its box', mp4.soundEntry(isEnhanced ? 'ec-3' : 'sac3', STATED)],
    ['an object type', mp4.soundEntry('mp4a', STATED, mp4.esds(Buffer.alloc(0), isEnhanced ? 0xa6 : 0xa5))],
  ])('in MP4 under %s', (_, sound) => expectSame(mp4.mp4File({ timescale: 48_000, entries: [sound], samples }), 'mp4'));

  test.each(['cenc', 'cbc1'])('in MP4 under %s, where only the box tells the channels', async (scheme) => {
    const key = { ...cenc.testKey(1), ivBytes: 16 };
    const entries = [cenc.protectEntry(entry, scheme, cenc.tenc(key))];
    const track = {
      timescale: 48_000,
      entries,
      samples: cenc.encryptSamples(samples, { ...key, cbc: scheme === 'cbc1' }),
    };
    const file = mp4.fragmentedFile(track, 5, (run) => ({ trafBoxes: () => [cenc.senc(run)] }));
    await expectSame(file, 'mp4', { keys: cenc.keysOption(key) });
    const keys = cenc.keysOption({ ...key, key: cenc.testKey(2).key });
    await expect(decode(file, { keys })).rejects.toThrow(/key/);
  });

  test('in Matroska, laced and with the sync word stripped', () => {
    const stripped = samples.map((sample) => ({ ...sample, data: sample.data.subarray(2) }));
    const extra = mkv.contentEncodings(mkv.headerStripping(bare.subarray(0, 2)));
    const tracks = [{ codecId: isEnhanced ? 'A_EAC3' : 'A_AC3', format: STATED, extra }];
    return expectSame(
      mkv.matroskaFile({ tracks, blocks: mkv.laced(mkv.blocksOf(stripped, 48_000), 4, 'ebml') }),
      'webm',
    );
  });

  test.each([
    [0x2000, bare],
    [0x92, Buffer.concat(bursts)],
  ])('in WAV under tag %i', (tag, data) =>
    expectSame(wavFile([wavFormat({ tag, ...STATED }), wavChunk('data', data)]), 'wav'),
  );

  test('in IEC 61937 bursts, after silence and with pauses', async () => {
    const pause = Buffer.concat(new Array(30).fill(burst(3, Buffer.alloc(4), 12)));
    const nothing = burst(0, Buffer.alloc(0), 40_000);
    await expectSame(Buffer.concat([Buffer.alloc(1000), ...bursts, Buffer.alloc(50_000)]), 'spdif');
    await expectSame(Buffer.concat([pause, ...bursts.slice(0, 5), pause, nothing, ...bursts.slice(5), pause]), 'spdif');
  });

  test('in bursts with text in their padding, or closer together than is due', async () => {
    await expectSame(Buffer.concat(bursts.map((padded) => Buffer.from(padded).fill('Made by r', 4000, 4100))), 'spdif');
    await expectSame(Buffer.concat(bursts.map((padded) => padded.subarray(0, 4000))), 'spdif');
  });

  test('pauses add nothing to the stated length', async () => {
    const pause = new Array(30).fill(burst(3, Buffer.alloc(4), 12));
    const { tracks } = await probe(Buffer.concat([bursts[0], ...pause, ...bursts.slice(1, 4)]));
    expect(tracks[0].frameCount).toBe(4 * FRAMES);
  });

  test.each([
    ['is wiped out', (padded) => Buffer.alloc(padded.length)],
    ['calls itself a pause', (padded) => Buffer.from(padded).fill(3, 4, 5)],
  ])('a burst that %s keeps its time', async (_, damage) => {
    const result = await decode(Buffer.concat(bursts.with(5, damage(bursts[5]))));
    expect(codesOf(result)).toContain('DAMAGED_CONTAINER');
    expect(result.frameCount).toBe(whole.frameCount);
    expect(maxDifference(result, whole, { start: 6 * FRAMES + BLOCK_FRAMES })).toBe(0);
  });
});

test('bursts of another codec are not taken for AC-3', async () => {
  const DTS = 11;
  const bursts = packetsOf(PACKET_COUNT, STEREO).map(() => burst(DTS, Buffer.alloc(1000, 0x55), 2048));
  await expect(decode(Buffer.concat(bursts))).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
});
