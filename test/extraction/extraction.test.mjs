import { decode, decodeStream, openDemuxer, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { delay, demux, readPackets, until } from '../support/codec.mjs';
import { inChunks, maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { interleave, seededRandom, snrDb } from '../support/signals.mjs';

const MP3 = fixture('mpeg/no-header.mp3');
const mp3 = fixtureBytes(MP3.name);
const mp3Seconds = MP3.frameCount / MP3.sampleRate;

/** A live source that never ends. It counts what is taken, and notes when it is released. */
function endlessSource(bytes) {
  const source = {
    chunkCount: 0,
    isReleased: false,
    async *[Symbol.asyncIterator]() {
      try {
        for (; ; source.chunkCount++) yield bytes;
      } finally {
        source.isReleased = true;
      }
    },
  };
  return source;
}

/** Gives `bytes`, and then nothing for ever. */
const stallingSource = (bytes) => new ReadableStream({ start: (controller) => controller.enqueue(bytes) });

/** An ADTS stream in which the payloads of some packets are noise. */
async function damagedAac(isDamaged) {
  const bytes = fixtureBytes('raw/stereo.aac');
  const { packets } = await demux(bytes);
  for (const { data } of packets.filter((_, index) => isDamaged(index))) data.fill(0x5f, 7);
  return new Uint8Array(Buffer.concat(packets.map(({ data }) => data)));
}

describe('bad arguments', () => {
  test.each([
    [{ start: -1 }, /start/],
    [{ start: Number.NaN }, /start/],
    [{ start: Infinity }, /start/],
    [{ start: 0.5, end: 0.25 }, /after the end/],
    [{ start: mp3Seconds + 0.001 }, /after the end/],
    [{ start: 1e9 }, /after the end/],
    [{ sampleRate: 0 }, /sampleRate/],
    [{ channelCount: 1.5 }, /channelCount/],
    [{ track: 1 }, /no track 1/],
    [{ threads: -1 }, /threads/],
    [{ decoder: 'flac' }, /takes audio\/flac/],
    [{ signal: {} }, /AbortSignal/],
    [null, /options/],
  ])('%o', async (options, message) => {
    const expected = { code: 'INVALID_VAL', message: expect.stringMatching(message) };
    await expect(decode(mp3, options)).rejects.toMatchObject(expected);
  });
});

test.each([
  ['libflac', 'flac/16-bit.flac'],
  ['ogg-opus', 'ogg/stereo.opus'],
])('the decoder %s can be asked for by name', async (decoder, name) => {
  const { path } = fixture(name);
  expect(maxDifference(await streamSamples(path, { decoder }), await streamSamples(path))).toBe(0);
});

describe('streaming', () => {
  test('chunks follow one another, and each owns its whole buffer', async () => {
    let position = 4800;
    for await (const chunk of decodeStream(repeated(mp3, 10), { start: 0.1, sampleFormat: 's16' })) {
      expect(chunk).toMatchObject({ position, sampleRate: MP3.sampleRate, channelCount: MP3.channelCount });
      expect(chunk.data).toBeInstanceOf(Int16Array);
      expect(chunk.data.buffer.byteLength).toBe(chunk.frameCount * chunk.channelCount * 2);
      structuredClone(chunk.data, { transfer: [chunk.data.buffer] });
      position += chunk.frameCount;
    }
    expect(position).toBe(10 * MP3.frameCount);
  });

  test.each(['mpeg/cbr.mp3', 'ogg/stereo.opus', 'raw/stereo.aac', 'pcm/s16le.wav'])(
    '%s gives output before its input has ended',
    async (name) => {
      const chunks = decodeStream(stallingSource(fixtureBytes(name).slice(0, -1)));
      expect((await chunks.next()).value.frameCount).toBeGreaterThan(0);
      await chunks.return();
    },
  );

  test('reading stops while the consumer is behind, and leaving the loop releases the source', async () => {
    const source = endlessSource(mp3);
    for await (const _ of decodeStream(source, { threads: 2 })) {
      await delay(300);
      expect(source.chunkCount * mp3Seconds).toBeLessThan(120);
      break;
    }
    await until(() => source.isReleased);
  });

  test('a range of an endless source ends', async () => {
    expect((await decode(endlessSource(mp3), { start: 3, end: 4 })).frameCount).toBe(MP3.sampleRate);
  });

  test('a long stream is the same on one thread and on several, with its length known or not', async () => {
    const long = repeated(mp3, 60);
    const one = await streamSamples(long, { threads: 1 });
    expect(one.length).toBe(60 * MP3.frameCount * MP3.channelCount);
    expect(maxDifference(interleave((await decode(long)).channelData), one)).toBe(0);
    const random = seededRandom(1);
    const live = await decode(inChunks(long, () => Math.ceil(random() * 9000)));
    expect(maxDifference(interleave(live.channelData), one)).toBe(0);
  });

  test('Opus is not cut into segments where it uses SILK, which no pre-roll rebuilds exactly', async () => {
    const { path } = fixture('ogg/mono-60ms.opus');
    // So many output channels make a short file span several segments.
    const [one, several] = await Promise.all(
      [1, 2].map((threads) => streamSamples(path, { channelCount: 100, threads })),
    );
    expect(maxDifference(several, one)).toBe(0);
  });

  test('progress rises to the total', async () => {
    const reports = [];
    await decode(repeated(mp3, 10), { start: 1, onProgress: (progress) => reports.push(progress) });
    const seconds = reports.map((progress) => progress.seconds);
    expect(seconds.length).toBeGreaterThan(2);
    expect(seconds).toEqual(seconds.toSorted((a, b) => a - b));
    expect(reports[0].totalSeconds).toBeCloseTo(10 * mp3Seconds - 1, 0);
    expect(reports.at(-1).seconds).toBeCloseTo(10 * mp3Seconds - 1, 6);
    expect(reports.at(-1).totalSeconds).toBe(reports.at(-1).seconds);
  });

  test('gapless: false keeps the priming and the padding', async () => {
    const { path, frameCount } = fixture('ogg/stereo.opus');
    const [trimmed, full] = await Promise.all([decode(path), decode(path, { gapless: false })]);
    expect(full.frameCount % 960).toBe(0);
    expect(maxDifference(full.channelData[0].subarray(312, 312 + frameCount), trimmed.channelData[0])).toBe(0);
  });
});

test.each(['aac/he.aac', 'aac/he-v2.aac'])(
  'a range of %s keeps its noise in phase behind a trimmed priming',
  async (name) => {
    const comment = Buffer.from('\0engiTunSMPB\0 00000000 00000A21 00000000 0000000000000000', 'latin1');
    const frame = Buffer.concat([Buffer.from('COMM'), Buffer.of(0, 0, 0, comment.length, 0, 0), comment]);
    const tag = Buffer.concat([Buffer.from('ID3'), Buffer.of(3, 0, 0, 0, 0, 0, frame.length), frame]);
    const bytes = Buffer.concat([tag, repeated(fixtureBytes(name), 4)]);
    const whole = await decode(bytes);
    expect(whole.frameCount).toBe(4 * fixture(name).frameCount - 2 * 0xa21);
    const startFrame = whole.frameCount - 20_000;
    const part = await decode(bytes, { start: startFrame / whole.sampleRate });
    expect(snrDb(part.channelData[1], whole.channelData[1].subarray(startFrame))).toBeGreaterThan(80);
  },
);

test.each([1, 2])('ranges of SILK are exact, in a chain of %i', async (linkCount) => {
  const bytes = repeated(fixtureBytes('ogg/silk.opus'), linkCount);
  const whole = await streamSamples(bytes);
  for (let start = 0; start < whole.length; start += 14_407) {
    const part = await streamSamples(bytes, { start: start / 48_000, end: start / 48_000 + 0.5 });
    expect(maxDifference(part, whole.subarray(start, start + 24_000)), `from frame ${start}`).toBe(0);
  }
});

describe('aborting rejects with the reason', () => {
  const reason = new Error('enough');

  test('before the start', async () => {
    for (const call of [decode, probe, openDemuxer]) {
      await expect(call(mp3, { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
    }
  });

  test.each([0, 2])('in mid-stream on %i threads, and releases the source', async (threads) => {
    const controller = new AbortController();
    const source = endlessSource(mp3);
    const onProgress = ({ seconds }) => seconds > 5 && controller.abort(reason);
    await expect(decode(source, { threads, signal: controller.signal, onProgress })).rejects.toBe(reason);
    await until(() => source.isReleased);
  });

  test.each([0, mp3.length])('while the source is silent after %i bytes', async (byteCount) => {
    const controller = new AbortController();
    setTimeout(() => controller.abort(reason), 100);
    await expect(decode(stallingSource(mp3.slice(0, byteCount)), { signal: controller.signal })).rejects.toBe(reason);
  });
});

describe('damage', () => {
  test.each(['ape/level-2000.ape', 'flac/16-bit.flac', 'mpeg/cbr.mp3', 'raw/stereo.aac'])(
    'zeros between an ID3 tag and %s are skipped',
    async (name) => {
      const tag = Buffer.from('ID3\x03\0\0\0\0\0\x02\0\0', 'latin1');
      const padded = Buffer.concat([tag, Buffer.alloc(20_000), fixtureBytes(name)]);
      const expected = await streamSamples(fixtureBytes(name));
      for (const source of [padded, inChunks(padded, () => 333)]) {
        expect(maxDifference(await streamSamples(source, { strict: true }), expected)).toBe(0);
      }
    },
  );

  test('a damaged packet is concealed at its length, and reported with its time', async () => {
    const { frameCount, sampleRate, path } = fixture('raw/stereo.aac');
    const heard = [];
    const result = await decode(await damagedAac((index) => index === 10), {
      onWarning: (warning) => heard.push(warning),
    });
    expect(result.frameCount).toBe(frameCount);
    expect(result.warnings).toMatchObject([{ code: 'DAMAGED_PACKET', time: (10 * 1024) / sampleRate }]);
    expect(heard).toEqual(result.warnings);
    const after = (channel) => channel.subarray(13 * 1024);
    expect(maxDifference(after(result.channelData[0]), after((await decode(path)).channelData[0]))).toBe(0);
  });

  test('strict fails on it, unless it is outside the range', async () => {
    const bytes = await damagedAac((index) => index === 10);
    await expect(decode(bytes, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
    expect((await decode(bytes, { strict: true, end: 0.1 })).frameCount).toBe(4800);
  });

  test('a file in which nothing decodes is a failure, not silence', async () => {
    await expect(decode(await damagedAac(() => true))).rejects.toThrow(/Nothing decodes/);
  });

  test('a source that fails in mid-read is an IO error, after the audio that came before', async () => {
    async function* failing() {
      yield repeated(mp3, 3);
      throw new Error('the cable was pulled');
    }
    let frameCount = 0;
    const run = async () => {
      for await (const chunk of decodeStream(failing())) frameCount += chunk.frameCount;
    };
    await expect(run()).rejects.toMatchObject({ code: 'IO', message: expect.stringMatching(/cable/) });
    expect(frameCount).toBeGreaterThan(2 * MP3.frameCount);
  });
});

describe('a change of format', () => {
  test.each([48_000, 44_100, 11_025])(
    'keeps every later frame in its place at %i Hz, over many changes',
    async (sampleRate) => {
      const parts = ['aac/lc-160k.aac', 'aac/lc-7350.aac', 'raw/stereo.aac', 'raw/mono.aac'].map(fixtureBytes);
      const bytes = repeated(Buffer.concat(parts), 3);
      const whole = await decode(bytes, { sampleRate });
      expect(whole.frameCount).toBe(Math.round((await probe(bytes)).tracks[0].duration * sampleRate));
      for (let part = 1; part < 12; part++) {
        const [start, end] = [part, part + 1].map((count) => Math.floor((whole.frameCount * count) / 12));
        const { channelData } = await decode(bytes, { sampleRate, start: start / sampleRate, end: end / sampleRate });
        expect(maxDifference(channelData[0], whole.channelData[0].subarray(start, end))).toBeLessThan(2 ** -15);
      }
    },
  );

  const [first, second] = [fixture('raw/stereo.aac'), fixture('raw/mono.aac')];
  const joined = new Uint8Array(Buffer.concat([fixtureBytes(first.name), fixtureBytes(second.name)]));

  test('shows in the chunks of decodeStream', async () => {
    const frameCounts = {};
    for await (const { sampleRate, channelCount, frameCount } of decodeStream(joined)) {
      frameCounts[`${sampleRate}x${channelCount}`] = (frameCounts[`${sampleRate}x${channelCount}`] ?? 0) + frameCount;
    }
    expect(frameCounts).toEqual({ '48000x2': first.frameCount, '22050x1': second.frameCount });
  });

  test('is converted to the first format by decode, with a warning, in a range too', async () => {
    const whole = await decode(joined, { strict: true });
    expect(whole).toMatchObject({ sampleRate: 48_000, channelCount: 2, warnings: [{ code: 'FORMAT_CHANGED' }] });
    expect(Math.abs(whole.frameCount - first.frameCount - (second.frameCount * 48_000) / 22_050)).toBeLessThan(2);
    const startFrame = whole.frameCount - 5000;
    const part = await decode(joined, { start: startFrame / 48_000 });
    expect(part.frameCount).toBe(5000);
    expect(maxDifference(part.channelData[1], whole.channelData[1].subarray(startFrame))).toBeLessThan(2 ** -15);
  });
});

describe('the demuxer', () => {
  test.each([
    ['mpeg/no-header.mp3', 'mpeg/mpeg2.mp3'],
    ['raw/stereo.aac', 'raw/mono.aac'],
    ['ogg/mono-8k.ogg', 'ogg/stereo.opus'],
  ])('gives each packet of %s and then %s the rate that its counts are in', async (...names) => {
    const demuxer = await openDemuxer(Buffer.concat(names.map(fixtureBytes)));
    let seconds = 0;
    for await (const { frameCount, skipFrames, sampleRate } of demuxer.packets()) {
      seconds += (frameCount - skipFrames.start - skipFrames.end) / sampleRate;
    }
    const lengths = names.map((name) => fixture(name).frameCount / fixture(name).sampleRate);
    expect(seconds).toBeCloseTo(lengths[0] + lengths[1], 6);
  });

  test('goes on where a loop left off, and follows a seek from inside a loop', async () => {
    const { packets } = await demux(mp3);
    const demuxer = await openDemuxer(mp3);
    for await (const _ of demuxer.packets()) break;
    const seen = [];
    for await (const { pts } of demuxer.packets()) {
      if (seen.push(pts) === 2) await Promise.all([demuxer.seek(0.5), demuxer.seek(0.2), demuxer.seek(0)]);
    }
    expect(seen).toEqual([packets[1], packets[2], ...packets].map(({ pts }) => pts));
    await demuxer.seek(1000);
    expect(await readPackets(demuxer)).toEqual([]);
    await demuxer[Symbol.asyncDispose]();
    await expect(demuxer.seek(0)).rejects.toMatchObject({ code: 'INVALID_STATE' });
  });

  test('seeks forward in a stream, and refuses to go back', async () => {
    const demuxer = await openDemuxer(inChunks(repeated(mp3, 5), () => 2000));
    await demuxer.seek(3);
    const packets = await readPackets(demuxer);
    const keptFrames = packets.reduce((sum, { frameCount, skipFrames }) => sum + frameCount - skipFrames.start, 0);
    expect(keptFrames).toBe(5 * MP3.frameCount - 3 * MP3.sampleRate);
    await expect(demuxer.seek(1)).rejects.toMatchObject({ code: 'IO' });
    await demuxer.close();
  });
});
