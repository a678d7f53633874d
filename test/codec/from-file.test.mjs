// A codec that a demuxer feeds, and the work on its output that `configure` can ask for.
import { AudioCodec, BufferFlags, openDemuxer } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { delay, demux, fill, playOnce } from '../support/codec.mjs';
import { maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixture, fixtureBytes, referenceSamples, thinOut } from '../support/fixtures.mjs';
import { audioOf, floatsOf, openProgram, pump, viaCallbacks, viaStream } from '../support/roads.mjs';
import { snrDb } from '../support/signals.mjs';

const longMp3 = repeated(fixtureBytes('mpeg/no-header.mp3'), 20);
const frameCountsOf = ({ outputs }) => outputs.map(({ data, channelCount }) => data.length / 4 / channelCount);

async function programFor(source, options) {
  const program = await openProgram(source, options);
  onTestFinished(program.close);
  return program;
}

describe('readSampleBuffer', () => {
  test('carries a chain across a change of codec, which is announced', async () => {
    const chain = fixture('ogg/chained.ogg');
    const outcome = await viaCallbacks(chain.path);
    expect(outcome.pcm.length).toBe(chain.frameCount * chain.channelCount * 4);
    expect(snrDb(thinOut(floatsOf(outcome), chain.channelCount), referenceSamples(chain))).toBeGreaterThan(
      chain.minSnrDb,
    );
    expect(new Set(outcome.outputs.map(({ mime }) => mime))).toEqual(new Set(['audio/vorbis', 'audio/opus']));
    expect(outcome.changes.at(-1).mime).toBe(outcome.outputs.at(-1).mime);
  });

  test('tells the decoder of lost packets, so that no burst follows a hole', async () => {
    const peakOf = (samples) => samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
    const whole = await streamSamples(fixtureBytes('mpeg/cbr.mp3'));
    const { packets } = await demux(fixtureBytes('mpeg/cbr.mp3'));
    for (let index = 5; index < packets.length - 5; index += 3) {
      const bytes = fixtureBytes('mpeg/cbr.mp3');
      const at = Buffer.from(bytes).indexOf(packets[index].data);
      const outcome = await viaCallbacks(bytes.fill(0, at, at + 700));
      expect(floatsOf(outcome).length).toBe(whole.length);
      expect(peakOf(floatsOf(outcome))).toBeLessThan(1.5 * peakOf(whole));
      expect(outcome.warnings).toContain('DAMAGED_CONTAINER');
    }
  });

  test.each(['mpeg/cbr.mp3', 'ogg/chained.ogg', 'mp4/rotating-keys.mp4'])(
    'spreads the packets of %s over buffers that are too small for them',
    async (name) => {
      const { path, options } = fixture(name);
      const outcome = await viaCallbacks(path, { ...options, maxInputSize: 100 });
      expect(audioOf(outcome)).toEqual(audioOf(await viaStream(path, options)));
    },
  );

  test('goes on where packets() stopped, and marks the end each time it is asked', async () => {
    const { packets } = await demux(longMp3);
    const demuxer = await openDemuxer(longMp3);
    await demuxer.packets().next();
    const buffers = packets.concat([undefined]).map(() => ({ data: new Uint8Array(2000) }));
    await Promise.all(buffers.map((buffer) => demuxer.readSampleBuffer(buffer)));
    expect(buffers.slice(0, -2).map(({ attr }) => [attr.pts, attr.size])).toEqual(
      packets.slice(1).map(({ pts, data }) => [pts, data.length]),
    );
    expect(buffers.slice(-2).map(({ attr }) => [attr.flags, attr.size])).toEqual(
      new Array(2).fill([BufferFlags.EOS, 0]),
    );
    await expect(demuxer.readSampleBuffer({})).rejects.toMatchObject({ code: 'INVALID_VAL' });
    await demuxer.close();
    await expect(demuxer.readSampleBuffer(buffers[0])).rejects.toMatchObject({ code: 'INVALID_STATE' });
  });

  test('works in pull mode', async () => {
    const { demuxer, codec } = await programFor(longMp3, { syncMode: true });
    await codec.start();
    const feeding = (async () => {
      for (let index = await codec.queryInputBuffer(); index !== null; index = await codec.queryInputBuffer()) {
        await demuxer.readSampleBuffer(codec.getInputBuffer(index));
        codec.pushInputBuffer(index);
      }
    })();
    const parts = [];
    while (codec.state === 'running') {
      const index = await codec.queryOutputBuffer();
      parts.push(codec.getOutputBuffer(index).data.slice());
      codec.freeOutputBuffer(index);
    }
    await feeding;
    expect(Buffer.compare(Buffer.concat(parts), (await viaStream(longMp3)).pcm)).toBe(0);
  });

  test('a query for input after its end gives null, however soon the output ends', async () => {
    const codec = AudioCodec.createByMime('audio/raw');
    codec.configure({ sampleRate: 8000, channelCount: 1, syncMode: true });
    await codec.start();
    const inputIndex = await codec.queryInputBuffer();
    codec.getInputBuffer(inputIndex).attr.flags = BufferFlags.EOS;
    codec.pushInputBuffer(inputIndex);
    const endIndex = await codec.queryOutputBuffer();
    const query = codec.queryInputBuffer();
    codec.freeOutputBuffer(endIndex);
    expect(await query).toBe(null);
    await codec.destroy();
  });

  const failingSources = {
    stream: async function* () {
      yield longMp3.subarray(0, longMp3.length / 2);
      throw new Error('The cable is out');
    },
    '{ size, read }': (isOpen) => ({
      size: longMp3.length,
      async read(offset, length) {
        if (isOpen() && offset > longMp3.length / 2) throw new Error('The cable is out');
        return longMp3.subarray(offset, offset + Math.min(length, 10_000));
      },
    }),
  };

  test.each(Object.keys(failingSources))('a %s that fails arrives as IO, after the audio before it', async (kind) => {
    let program;
    program = await programFor(failingSources[kind](() => program !== undefined));
    const { error, pcm } = await pump(program);
    expect(error).toMatchObject({ code: 'IO', message: expect.stringContaining('The cable is out') });
    expect(program.codec.isValid()).toBe(false);
    const whole = (await viaStream(longMp3)).pcm;
    expect(pcm.length).toBeGreaterThan(whole.length / 4);
    expect(Buffer.compare(pcm, whole.subarray(0, pcm.length))).toBe(0);
    await expect(program.demuxer.readSampleBuffer({ data: new Uint8Array(9) })).rejects.toMatchObject({ code: 'IO' });
  });

  test.each(['mp4/cenc.mp4', 'matroska/encrypted.webm'])('%s with no session says so', async (name) => {
    const { error } = await viaCallbacks(fixture(name).path);
    expect(error).toMatchObject({ code: 'DRM_DECRYPT_FAILED', message: expect.stringContaining('no session') });
  });

  test('a seek while reads are pending lets nothing of the old place through', async () => {
    const slowly = {
      size: longMp3.length,
      read: (at, count) => delay(1).then(() => longMp3.subarray(at, at + Math.min(count, 3000))),
    };
    const program = await programFor(slowly);
    for (const waitMs of [0, 3, 10]) {
      pump(program);
      await delay(waitMs);
      await program.codec.flush();
      await program.demuxer.seek(waitMs === 10 ? 17 : waitMs);
    }
    const outcome = await pump(program);
    expect(outcome.error).toBeUndefined();
    expect(maxDifference(floatsOf(outcome), await streamSamples(longMp3, { start: 17 }))).toBeLessThan(2 ** -15);
  });
});

describe('the output that configure asks for', () => {
  const changing = Buffer.concat(['raw/stereo.aac', 'raw/mono.aac'].map(fixtureBytes));

  test('keeps one shape, and one clock, when the input changes', async () => {
    const shape = { sampleRate: 32_000, channelCount: 3 };
    const program = await programFor(changing, shape);
    expect(program.codec.getOutputDescription()).toMatchObject(shape);
    const outcome = await pump(program);
    expect(audioOf(outcome)).toEqual(audioOf(await viaStream(changing, shape)));
    expect(outcome.changes).toEqual([]);
    let frame = 0;
    for (const [index, frameCount] of frameCountsOf(outcome).entries()) {
      expect(Math.abs(outcome.outputs[index].pts - (frame * 1e6) / 32_000)).toBeLessThanOrEqual(1);
      frame += frameCount;
    }
  });

  test('is resampled and mixed for packets that are pushed by hand too', async () => {
    const { track, packets } = await demux(fixtureBytes('ogg/stereo.opus'));
    const config = { ...track.format, sampleFormat: 'f32', outputSampleRate: 16_000, outputChannelCount: 1 };
    const { bytes } = await playOnce(track.mime, config, packets);
    const expected = await streamSamples(fixtureBytes('ogg/stereo.opus'), { sampleRate: 16_000, channelCount: 1 });
    expect(maxDifference(new Float32Array(bytes.buffer), expected)).toBe(0);
  });

  test.each([1, 960, 50_000])('comes in chunks of %i frames, but for the last', async (chunkFrames) => {
    const source = chunkFrames === 1 ? fixtureBytes('mpeg/mpeg25.mp3') : longMp3;
    const outcome = await viaCallbacks(source, { chunkFrames });
    expect(audioOf(outcome)).toEqual(audioOf(await viaStream(source)));
    expect(new Set(frameCountsOf(outcome).slice(0, -1))).toEqual(new Set([chunkFrames]));
  });

  test('has whole planes in each chunk', async () => {
    const { outputs } = await viaCallbacks(longMp3, { chunkFrames: 3000, sampleFormat: 'f32-planar' });
    const interleaved = await streamSamples(longMp3, { threads: 1 });
    const expected = interleaved.subarray(6000, 12_000).filter((_, index) => index % 2 === 1);
    expect(maxDifference(new Float32Array(outputs[1].data.buffer).subarray(3000), expected)).toBe(0);
  });

  test('cuts a chunk short where the shape changes', async () => {
    const outcome = await viaCallbacks(changing, { chunkFrames: 5000 });
    expect(audioOf(outcome)).toEqual(audioOf(await viaStream(changing)));
    expect(frameCountsOf(outcome).filter((frameCount) => frameCount !== 5000)).toHaveLength(2);
  });

  test.each([
    { outputSampleRate: 0 },
    { outputSampleRate: 44_100.5 },
    { outputChannelCount: 0 },
    { outputChannelCount: '2' },
    { chunkFrames: 0 },
    { chunkFrames: 2 ** 31 },
  ])('%o is refused', async (setting) => {
    const codec = AudioCodec.createByMime('audio/mpeg');
    const refusal = { code: 'INVALID_VAL', message: expect.stringContaining(Object.keys(setting)[0]) };
    expect(() => codec.configure({ sampleRate: 48_000, channelCount: 2, ...setting })).toThrow(
      expect.objectContaining(refusal),
    );
    await codec.destroy();
  });
});

describe('a tag', () => {
  /** The tag of each output, where packet `index` has `tagOf(index)`. */
  async function tagsOf(name, tagOf, config) {
    const { track, packets } = await demux(fixtureBytes(name), { gapless: false });
    const codec = AudioCodec.createByMime(track.mime);
    codec.configure({ ...track.format, ...config });
    const tags = [];
    let next = 0;
    await new Promise((resolve, reject) => {
      codec.registerCallback({
        onNeedInputBuffer(index, buffer) {
          fill(buffer, packets[next]);
          buffer.tag = tagOf(next++);
          codec.pushInputBuffer(index);
        },
        onNewOutputBuffer(index, { attr, tag }) {
          codec.freeOutputBuffer(index);
          if (attr.flags & BufferFlags.EOS) resolve();
          else tags.push(tag);
        },
        onStreamChanged() {},
        onError: reject,
      });
      codec.start();
    });
    await codec.destroy();
    return { tags, packets };
  }

  test('comes back on its output, and may be any number or none', async () => {
    const tagOf = (index) => [-1.5, 0, undefined, 2 ** 53, Infinity][index % 5];
    const { tags, packets } = await tagsOf('mpeg/no-header.mp3', tagOf);
    expect(tags).toEqual(packets.map((_, index) => tagOf(index)));
  });

  test('of a packet with no output is passed over', async () => {
    const { tags, packets } = await tagsOf('ogg/stereo.ogg', (index) => index);
    expect(tags).toEqual([...packets.keys()].slice(1));
  });

  test("names the packet of a chunk's first frame", async () => {
    const { tags, packets } = await tagsOf('mpeg/no-header.mp3', (index) => index, { chunkFrames: 2000 });
    const chunkCount = Math.ceil((packets.length * 1152) / 2000);
    expect(tags).toEqual(Array.from({ length: chunkCount }, (_, chunk) => Math.floor((chunk * 2000) / 1152)));
  });
});
