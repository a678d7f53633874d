import { decode, decodeStream, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { seededRandom } from '../support/signals.mjs';
import { codesOf, framesOf, id3v1, id3v2, inChunks, join, maxDifference } from './stream-support.mjs';

const adts = fixtureBytes('raw/stereo.aac');
const loas = fixtureBytes('raw/stereo.loas');
const AAC_FRAMES = fixture('raw/stereo.aac').frameCount;

function noise(byteCount) {
  const random = seededRandom(3);
  return new Uint8Array(byteCount).map(() => 256 * random());
}

describe.each([
  ['mpeg/no-header.mp3', 1152],
  ['mpeg/layer1.mp1', 384],
  ['raw/stereo.aac', 1024],
  ['raw/stereo.loas', 1024],
  ['raw/aac.mpegts', 1024],
  ['amr/wb.amr', 320],
])('%s', (name, packetFrames) => {
  const bytes = fixtureBytes(name);

  test('cut short, gives what is there and a warning', async () => {
    const file = bytes.subarray(0, -20);
    const result = await decode(file);
    expect([result.frameCount, codesOf(result)]).toEqual([fixture(name).frameCount - packetFrames, ['TRUNCATED']]);
    expect(maxDifference(await decode(bytes), result)).toBe(0);
    await expect(decode(file, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  });

  test('sounds before a live input ends', async () => {
    const { promise: heard, resolve } = withResolvers();
    async function* live() {
      yield bytes.slice(0, bytes.length >> 1);
      await heard;
      yield bytes.slice(bytes.length >> 1);
    }
    let frameCount = 0;
    for await (const chunk of decodeStream(live())) {
      frameCount += chunk.frameCount;
      resolve();
    }
    expect(frameCount).toBe(fixture(name).frameCount);
  });
});

function withResolvers() {
  let resolve;
  const promise = new Promise((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

describe('detection', () => {
  test.each(['mpeg/cbr.mp3', 'raw/stereo.aac', 'raw/stereo.loas', 'raw/aac.mpegts'])(
    'finds %s after junk',
    async (name) => {
      const bytes = fixtureBytes(name);
      const falseStart = join('x\xff\xfb\x90\x00', noise(100_000));
      expect(await decode(join(falseStart, bytes))).toEqual(await decode(bytes));
    },
  );

  test('takes a stream of one frame', async () => {
    expect((await decode((await framesOf(adts))[0])).frameCount).toBe(1024);
  });

  const random = seededRandom(5);
  test.each([
    ['noise', noise(1_000_000)],
    ['text', join('Good God, said the general. '.repeat(1000))],
    ['UTF-16 text', new Uint8Array(Buffer.from(`\ufeff${'Hello. '.repeat(1000)}`, 'utf16le'))],
    ['quiet headerless PCM', new Uint8Array(new Int16Array(500_000).map(() => 6 * random() - 3).buffer)],
    ['a table that looks like Layer I', join(new Uint8Array(5000), '\xff\xff\x70\x81'.repeat(5000))],
    ['a table that looks like a transport stream', join('G\x12\x2b\x32'.repeat(5000))],
    ['an MP3 file in a ZIP archive', join('PK\x03\x04', noise(40), fixtureBytes('mpeg/cbr.mp3'))],
    ['a tag alone', id3v2([['TIT2', join('\0title')]])],
  ])('refuses %s', async (_, bytes) => {
    await expect(probe(bytes)).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
  });

  test('gives up on endless junk', async () => {
    async function* endless() {
      for (;;) yield new Uint8Array(65_536);
    }
    await expect(probe(endless())).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
  });

  test.each([
    ['dts', 'DTS'],
    ['wma', 'WMA'],
    ['wv', 'WavPack'],
  ])('refuses .%s by name', async (extension, name) => {
    const refusal = { code: 'UNSUPPORT', message: expect.stringContaining(name) };
    await expect(decode(fixtureBytes(`raw/refused.${extension}`))).rejects.toMatchObject(refusal);
  });
});

describe('ADTS', () => {
  /** A frame of several raw blocks. The CRCs are left at 0, as no decoder here checks them. */
  function pack(frames, hasCrc) {
    const crc = hasCrc ? [0, 0] : [];
    const blocks = frames.map((frame) => join(frame.subarray(7), frames.length > 1 ? crc : []));
    const positions = blocks.slice(1).map((_, index) => join(...blocks.slice(0, index + 1)).length);
    const positionBytes = hasCrc ? positions.flatMap((position) => [position >> 8, position & 0xff]) : [];
    const packed = join(frames[0].subarray(0, 7), positionBytes, crc, ...blocks);
    packed[1] = hasCrc ? 0xf0 : 0xf1;
    packed[3] = (packed[3] & 0xfc) | (packed.length >> 11);
    packed.set([packed.length >> 3, (packed.length << 5) | 0x1f, 0xfc | (frames.length - 1)], 4);
    return packed;
  }

  test.each([
    [1, true],
    [3, false],
    [4, true],
  ])('takes %i blocks a frame, CRC %s', async (blockCount, hasCrc) => {
    const frames = await framesOf(adts);
    const packed = [];
    while (frames.length > 0) packed.push(pack(frames.splice(0, blockCount), hasCrc));
    expect(await decode(join(...packed))).toEqual(await decode(adts));
  });

  test('assumes no priming', async () => {
    expect((await probe(adts)).tracks[0]).toMatchObject({ frameCount: AAC_FRAMES, gapless: false });
  });

  test('skips the ID3 tags of HLS segments', async () => {
    const frames = await framesOf(adts);
    const tag = id3v2([['PRIV', join('timestamp\0', frames[0], frames[1])]], { version: 4 });
    const file = join(...frames.flatMap((frame, index) => (index % 3 === 0 ? [tag, frame] : [frame])));
    expect(await decode(inChunks(file, 5), { strict: true })).toEqual(await decode(adts));
  });

  test.each([
    ['a lost sync word', (frame) => frame.fill(0, 0, 2)],
    ['a size too large', (frame) => frame.fill(0xf0, 4, 5)],
    ['a size too small', (frame) => frame.fill(0x02, 4, 5)],
    ['another rate', (frame) => frame.fill(0x60, 2, 3)],
  ])('conceals a frame with %s', async (_, damage) => {
    const frames = await framesOf(adts);
    damage(frames[20]);
    const result = await decode(join(...frames));
    expect(result.frameCount).toBe(AAC_FRAMES);
    expect(result.warnings[0].time).toBeCloseTo((20 * 1024) / 48_000, 1);
    expect(maxDifference(result, await decode(adts), { start: 22 * 1024 })).toBeLessThan(2 ** -15);
  });

  test('announces a new format before its first chunk', async () => {
    const frameCounts = {};
    for await (const chunk of decodeStream(join(adts, fixtureBytes('raw/mono.aac')))) {
      const shape = `${chunk.sampleRate} x ${chunk.channelCount}`;
      frameCounts[shape] = (frameCounts[shape] ?? 0) + chunk.frameCount;
    }
    expect(frameCounts).toEqual({ '48000 x 2': AAC_FRAMES, '22050 x 1': fixture('raw/mono.aac').frameCount });
  });
});

describe('LOAS', () => {
  test('joined in mid-stream, begins at the next config', async () => {
    const result = await decode(loas.subarray(1000), { strict: true });
    expect(result.frameCount).toBe(AAC_FRAMES - 20 * 1024); // The encoder repeats it every 20 frames.
    expect(maxDifference(await decode(loas), result, { start: 1024, shift: 20 * 1024 })).toBeLessThan(2 ** -15);
  });

  test('follows a new config', async () => {
    const result = await decode(join(loas, fixtureBytes('raw/quad-pce.loas')));
    expect(result.frameCount).toBe(AAC_FRAMES + 1.5 * fixture('raw/quad-pce.loas').frameCount);
    expect(codesOf(result)).toEqual(['FORMAT_CHANGED']);
  });

  test('reads version 1 with two access units a frame', async () => {
    const field = (value, width) => value.toString(2).padStart(width, '0');
    const bitsOf = (bytes) => Array.from(bytes, (byte) => field(byte, 8)).join('');
    const lengthOf = ({ length }) => bitsOf([...Array(Math.floor(length / 255)).fill(255), length % 255]);
    // Version 1, fullness, one framing, two units, one stream, a config of 16 bits, free lengths, a CRC.
    const config = `10 00${field(255, 8)} 1 ${field(1, 6)} 0000000 00${field(16, 8)} ${bitsOf([0x11, 0x90])} 000${field(255, 8)} 0 1${field(0, 8)}`;
    const units = (await framesOf(adts)).map((frame) => frame.subarray(7));
    const frames = [];
    while (units.length > 0) {
      const payloads = units.splice(0, 2).map((unit) => lengthOf(unit) + bitsOf(unit));
      const bits = (frames.length === 0 ? `0${config.replaceAll(' ', '')}` : '1') + payloads.join('');
      const element = bits.match(/.{1,8}/g).map((byte) => Number.parseInt(byte.padEnd(8, '0'), 2));
      frames.push(join([0x56, 0xe0 | (element.length >> 8), element.length & 0xff], element));
    }
    expect(await decode(join(...frames))).toEqual(await decode(adts));
  });
});

describe('AMR', () => {
  const amr = fixtureBytes('amr/nb.amr');
  const frameOffset = (index) => 6 + 32 * index;

  test.each([
    ['a reserved type', 0x6c],
    ['an empty frame', 0x7c],
    ['junk', 0xff],
  ])('keeps the timeline when a header turns into %s', async (_, header) => {
    const result = await decode(amr.slice().fill(header, frameOffset(30), frameOffset(30) + 1));
    expect(result.frameCount).toBe(12_000);
    expect(result.warnings[0].time).toBeCloseTo(0.6, 1);
  });

  test('ignores a tag at the end, and padding bits that every header has', async () => {
    const padded = amr.map((byte, offset) => (offset % 32 === 6 ? byte | 0x80 : byte));
    expect(await decode(join(padded, id3v1('title')), { strict: true })).toEqual(await decode(amr));
  });

  test('names the multichannel variant', async () => {
    const refusal = { code: 'UNSUPPORT', message: expect.stringContaining('multichannel AMR') };
    await expect(decode(join('#!AMR_MC1.0\n\0\0\0\x02', amr.subarray(6)))).rejects.toMatchObject(refusal);
  });
});
