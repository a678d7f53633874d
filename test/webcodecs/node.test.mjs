// What only Decant's classes promise, and what only matters in Node.
import { DecantError } from 'decant-audio';
import * as webcodecs from 'decant-audio/webcodecs';
import { describe, expect, test } from 'vitest';
import { FIXTURE_DIR } from '../support/fixtures.mjs';
import { runProgram } from '../support/process.mjs';
import { copyOut, decodeAll, frameCountOf, samplesOf, watch } from './behaviours/tools.mjs';
import { expectReference, streamOf } from './streams.mjs';

const { AudioData, AudioDecoder } = webcodecs;

/** Queues an MP3 of 43 packets on `decoder`, then runs `code`. It prints the count of outputs as it exits. */
const runDecoder = (code, onOutput = '') =>
  runProgram(`
    import { openDemuxer } from 'decant-audio';
    import { AudioDecoder, EncodedAudioChunk } from 'decant-audio/webcodecs';
    const chunks = [];
    const demuxer = await openDemuxer(${JSON.stringify(`${FIXTURE_DIR}/mpeg/no-header.mp3`)});
    for await (const { data, pts } of demuxer.packets()) {
      chunks.push(new EncodedAudioChunk({ type: 'key', timestamp: pts, data }));
    }
    await demuxer.close();
    let count = 0;
    process.on('exit', () => console.log(count));
    const decoder = new AudioDecoder({ output() { count++; ${onOutput} }, error: console.error });
    decoder.configure({ codec: 'mp3', sampleRate: 48000, numberOfChannels: 2 });
    const feed = () => chunks.forEach((chunk) => decoder.decode(chunk));
    ${code}`);

describe('a process', () => {
  test.each([
    ['exits with a decoder that is configured and idle', '', '0'],
    ['stays until all chunks are decoded, without flush or close', 'for (let i = 0; i < 10; i++) feed();', '430'],
    ['stays for work that is given to an idle decoder', 'feed(); await decoder.flush(); feed();', '86'],
    ['exits after a reset with work queued', 'feed(); decoder.reset();', '0'],
  ])('%s', async (_, code, count) => {
    expect(await runDecoder(code)).toMatchObject({ status: 0, stdout: count, stderr: '' });
  });

  test('hears of what the output callback throws as uncaught, and decoding goes on', async () => {
    const listen = "process.on('uncaughtException', ({ message }) => console.log(message)); feed();";
    const result = await runDecoder(listen, "if (count === 2) throw new Error('thrown');");
    expect(result).toMatchObject({ status: 0, stdout: 'thrown\n43', stderr: '' });
  });

  test('gets globals from install, not from the import, and keeps those that it has', async () => {
    const { stdout } = await runProgram(`
      import * as webcodecs from 'decant-audio/webcodecs';
      const names = ['AudioDecoder', 'EncodedAudioChunk', 'AudioData'];
      const areOurs = () => names.map((name) => globalThis[name] === webcodecs[name]);
      const before = areOurs();
      globalThis.AudioData = class {};
      webcodecs.install();
      console.log(before.join(), areOurs().join(), Object.keys(webcodecs).join());`);
    expect(stdout).toBe('false,false,false true,true,false AudioData,AudioDecoder,EncodedAudioChunk,install');
  });
});

test('an EncodingError names the chunk, and has the DecantError as its cause', async () => {
  const { config, packets } = await streamOf('flac/16-bit.flac', 'flac');
  packets[2].data[100] ^= 1;
  const exception = await decodeAll(webcodecs, { config, packets }).catch((thrown) => thrown);
  expect(exception.name).toBe('EncodingError');
  expect(exception.message).toMatch(/^The chunk at 185760 µs cannot be decoded: .*CRC/);
  expect(exception.cause).toBeInstanceOf(DecantError);
  expect(exception.cause).toMatchObject({ code: 'INPUT_DATA_ERROR', pts: 185_760 });
});

test.each([
  [{ codec: 'mp4a.40.42' }, /registerFdkAac/],
  [{ codec: 'mp4a.40.2', description: Uint8Array.of(0x09, 0x90) }, /Main is not supported/],
  [{ codec: 'vorbis', description: Uint8Array.of(2, 200) }, /Vorbis/],
  [{ codec: 'pcm-s16', numberOfChannels: 256 }, /channelCount/],
])('isConfigSupported and configure both refuse %o', async (members, reason) => {
  const config = { sampleRate: 48000, numberOfChannels: 2, ...members };
  expect((await AudioDecoder.isConfigSupported(config)).supported).toBe(false);
  const refusal = { name: 'NotSupportedError', message: expect.stringMatching(reason) };
  await expect(decodeAll(webcodecs, { config, packets: [] })).rejects.toMatchObject(refusal);
});

test('PCM may be cut anywhere, even into empty chunks', async () => {
  const samples = Int16Array.of(1, 2, 3, 4, 5, 6);
  const bytes = new Uint8Array(samples.buffer);
  const cuts = [0, 3, 3, 5, 12];
  const packets = cuts.slice(1).map((end, index) => ({ timestamp: 0, data: bytes.subarray(cuts[index], end) }));
  const config = { codec: 'pcm-s16', sampleRate: 8000, numberOfChannels: 2 };
  expect(samplesOf(await decodeAll(webcodecs, { config, packets }))).toEqual(samples);
});

test("a chunk of many MP3 frames, larger than the codec's buffers, is decoded whole and on time", async () => {
  const { config, packets } = await streamOf('mpeg/no-header.mp3', 'mp3');
  const data = Buffer.concat(packets.map(({ data }) => data));
  expect(data.length).toBeGreaterThan(8192);
  const outputs = await decodeAll(webcodecs, { config, packets: [{ timestamp: 7, data }] });
  expect(samplesOf(outputs)).toEqual(samplesOf(await decodeAll(webcodecs, { config, packets })));
  const startsUs = outputs.map((_, index) => 7 + Math.round(frameCountOf(outputs.slice(0, index)) / 0.048));
  expect(outputs.map(({ timestamp }) => timestamp)).toEqual(startsUs);
});

test('a stream that changes its rate and channels says so in each AudioData', async () => {
  const [first, second] = [await streamOf('raw/stereo.aac', 'mp4a.40.2'), await streamOf('raw/mono.aac', 'mp4a.40.2')];
  const outputs = await decodeAll(webcodecs, { config: first.config, packets: [first.packets[0], second.packets[0]] });
  expect(outputs.map((data) => [data.sampleRate, data.numberOfChannels, data.numberOfFrames])).toEqual([
    [48000, 2, 1024],
    [22050, 1, 1024],
  ]);
});

test('the codec takes only so much of a long queue ahead of the output, and every timestamp holds', async () => {
  const timestamps = Array.from({ length: 20_000 }, (_, index) => (index * 7919) % 1000);
  let maxAhead = 0;
  const { decoder, outputs, feed } = watch(webcodecs, { codec: 'ulaw', sampleRate: 8000, numberOfChannels: 1 }, () => {
    maxAhead = Math.max(maxAhead, timestamps.length - decoder.decodeQueueSize - outputs.length);
  });
  feed(timestamps.map((timestamp) => ({ timestamp, data: new Uint8Array(8) })));
  await decoder.flush();
  decoder.close();
  expect(outputs.map(({ timestamp }) => timestamp)).toEqual(timestamps);
  expect(maxAhead).toBeLessThanOrEqual(384 + 8);
});

describe('copyTo', () => {
  const shape = { format: 'f32', sampleRate: 8000, numberOfChannels: 1, timestamp: 0 };
  const dataOf = (samples) => new AudioData({ ...shape, numberOfFrames: samples.length, data: samples });

  test('rounds to nearest, with ties to even, and makes silence of NaN', () => {
    const data = dataOf(Float32Array.of(0.4, 0.5, 0.6, 1.5, -2.5, Number.NaN).map((step) => step / 128));
    expect(copyOut(data, { planeIndex: 0, format: 'u8' })).toEqual([128, 128, 129, 130, 126, 128]);
  });

  test('writes at any byte offset, and into shared memory', () => {
    const bytes = new Uint8Array(new SharedArrayBuffer(6)).fill(9);
    dataOf(Float32Array.of(0.5, -0.5)).copyTo(new DataView(bytes.buffer, 1), { planeIndex: 0, format: 's16' });
    expect([...bytes]).toEqual([9, 0, 0x40, 0, 0xc0, 9]);
  });
});

test.each(['mp4/aac.m4a', 'mp4/aac-22k.m4a', 'mp4/speakers-aac.m4a'])(
  'the raw AAC of %s, with no description, takes the configured rate and channels',
  async (name) => {
    const { config, packets, skipped } = await streamOf(name, 'mp4a.40.2');
    const outputs = await decodeAll(webcodecs, { config: { ...config, description: undefined }, packets });
    const [{ sampleRate, numberOfChannels: channelCount }] = outputs;
    const samples = Float32Array.from(
      outputs.flatMap((data) => {
        const interleaved = new Float32Array(data.numberOfFrames * channelCount);
        data.copyTo(interleaved, { planeIndex: 0, format: 'f32' });
        return [...interleaved];
      }),
    );
    const kept = samples.subarray(skipped.start * channelCount, samples.length - skipped.end * channelCount);
    expectReference(name, { type: 'f32', sampleRate, channelCount, samples: kept });
  },
);
