import { AudioCodec, BufferFlags, decode, openDemuxer } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { seededRandom } from '../support/signals.mjs';

/** Drives the callback API, and returns the output's bytes and the errors. */
async function run(mime, format, packets) {
  const codec = AudioCodec.createByMime(mime);
  const [queue, outputs, errors] = [[...packets], [], []];
  const ended = new Promise((resolve) => {
    codec.registerCallback({
      onNeedInputBuffer(index, buffer) {
        const packet = queue.shift();
        if (packet) buffer.data.set(packet);
        buffer.attr = {
          pts: 0,
          offset: 0,
          size: packet?.length ?? 0,
          flags: packet ? BufferFlags.NONE : BufferFlags.EOS,
        };
        codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(index, { data, attr }) {
        outputs.push(Buffer.from(data.subarray(attr.offset, attr.offset + attr.size)));
        codec.freeOutputBuffer(index);
        if (attr.flags & BufferFlags.EOS) resolve();
      },
      onStreamChanged() {},
      onError: (error) => errors.push(error),
    });
  });
  try {
    codec.configure({ sampleRate: 8000, channelCount: 1, ...format });
    await codec.prepare();
    await codec.start();
    await ended;
  } finally {
    await codec.destroy();
  }
  return { bytes: new Uint8Array(Buffer.concat(outputs)), errors };
}

const samplesOf = ({ bytes }) => [...new Int16Array(bytes.buffer)];

describe('G.711', () => {
  // ITU-T G.711 tables 1 and 2: each segment's first value and its step, for 13 and 14 bits.
  const ladder = (segments, scale) =>
    segments.flatMap(([first, step]) => Array.from({ length: 16 }, (_, index) => (first + index * step) * scale));
  const muLaw = ladder(
    [
      [0, 2],
      [33, 4],
      [99, 8],
      [231, 16],
      [495, 32],
      [1023, 64],
      [2079, 128],
      [4191, 256],
    ],
    4,
  );
  const aLaw = ladder(
    [
      [1, 2],
      [33, 2],
      [66, 4],
      [132, 8],
      [264, 16],
      [528, 32],
      [1056, 64],
      [2112, 128],
    ],
    8,
  );

  test.each([
    ['audio/g711mu', muLaw, 0xff],
    ['audio/g711a', aLaw, 0xd5],
  ])('%s expands every code as the standard says', async (mime, magnitudes, smallestPositive) => {
    const codes = Uint8Array.from({ length: 256 }, (_, index) => index ^ smallestPositive);
    expect(samplesOf(await run(mime, {}, [codes]))).toEqual([...magnitudes, ...magnitudes.map((value) => 0 - value)]);
  });
});

describe('PCM', () => {
  const random = seededRandom(5);
  const noise = Uint8Array.from({ length: 3 * 5 * 255 * 40 }, () => random() * 256);

  test.each([1, 2, 5, 255])('passes %i channels through, wherever the packets cut the frames', async (channelCount) => {
    const packets = [noise.subarray(0, 1), noise.subarray(1, 2), noise.subarray(2, 140_003), noise.subarray(140_003)];
    const { bytes } = await run('audio/raw', { channelCount, bitsPerCodedSample: 24, sampleFormat: 's24' }, packets);
    expect(Buffer.compare(bytes, noise)).toBe(0);
  });

  test('takes 8-bit samples as unsigned', async () => {
    expect(samplesOf(await run('audio/raw', { bitsPerCodedSample: 8 }, [Uint8Array.of(0, 128, 255)]))).toEqual([
      -32_768, 0, 32_512,
    ]);
  });

  test('refuses a size of sample that it does not know', async () => {
    await expect(run('audio/raw', { bitsPerCodedSample: 13 }, [])).rejects.toMatchObject({ code: 'INVALID_VAL' });
  });
});

describe.each(['pcm/ima-adpcm-2.wav', 'pcm/ms-adpcm-2.wav', 'pcm/ima4.caf'])('the ADPCM of %s', (name) => {
  async function demux() {
    const demuxer = await openDemuxer(fixtureBytes(name));
    const packets = [];
    for await (const { data } of demuxer.packets()) packets.push(Uint8Array.from(data));
    const [left, right] = (await decode(fixtureBytes(name), { gapless: false })).channelData;
    const expected = [...left].flatMap((sample, frame) => [sample * 32_768, right[frame] * 32_768]);
    return { ...demuxer.tracks[0], packets, expected };
  }

  test('decodes the same a block at a time as all at once', async () => {
    const { mime, format, packets, expected } = await demux();
    const all = Buffer.concat(packets);
    const blocks = Array.from({ length: all.length / format.blockAlign }, (_, index) =>
      all.subarray(index * format.blockAlign, (index + 1) * format.blockAlign),
    );
    expect(samplesOf(await run(mime, format, [all]))).toEqual(expected);
    expect(samplesOf(await run(mime, { ...format, blockAlign: undefined }, blocks))).toEqual(expected);
  });

  test('conceals a packet with an illegal header at its length', async () => {
    const { mime, format, packets, expected } = await demux();
    packets[1].fill(0xff, 0, 4);
    const result = await run(mime, format, packets);
    expect(result.errors).toMatchObject([{ code: 'INPUT_DATA_ERROR' }]);
    expect(samplesOf(result)).toHaveLength(expected.length);
  });
});

test.each(['pcm/ima-adpcm-1.wav', 'pcm/ms-adpcm-1.wav'])('the short last block of a cut %s decodes', async (name) => {
  const [whole] = (await decode(fixtureBytes(name), { gapless: false })).channelData;
  const [cut] = (await decode(fixtureBytes(name).subarray(0, -100), { gapless: false })).channelData;
  expect(cut).toEqual(whole.subarray(0, -200));
});
