// Mediabunny is written against browsers' WebCodecs, and finds ours only as globals.
import { install } from 'decant-audio/webcodecs';
import * as bunny from 'mediabunny';
import { describe, expect, onTestFinished, test } from 'vitest';
import { maxDifference } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { listen } from '../support/server.mjs';
import { expectReference } from './streams.mjs';

install();

function open(source) {
  const input = new bunny.Input({ source, formats: bunny.ALL_FORMATS });
  onTestFinished(() => input.dispose());
  return input;
}

const openFixture = (name) => open(new bunny.BufferSource(fixtureBytes(name)));

/** Interleaved floats from `firstFrame` on. Each sample must begin where the one before ends. */
async function readAudio(input, ...rangeSeconds) {
  const track = await input.getPrimaryAudioTrack();
  const parts = [];
  let audio;
  let nextFrame;
  for await (const sample of new bunny.AudioSampleSink(track).samples(...rangeSeconds)) {
    const { sampleRate, numberOfChannels: channelCount, numberOfFrames } = sample;
    const firstFrame = Math.round(sample.timestamp * sampleRate);
    audio ??= { type: 'f32', sampleRate, channelCount, firstFrame };
    expect(firstFrame).toBe(nextFrame ?? firstFrame);
    nextFrame = firstFrame + numberOfFrames;
    const part = new Float32Array(numberOfFrames * channelCount);
    sample.copyTo(part, { planeIndex: 0, format: 'f32' });
    sample.close();
    parts.push(new Uint8Array(part.buffer));
  }
  return { ...audio, samples: new Float32Array(new Uint8Array(Buffer.concat(parts)).buffer) };
}

test.each(['aac', 'mp3', 'opus', 'vorbis', 'flac', 'ac3', 'eac3'])(
  'Mediabunny finds that it can decode %s',
  async (codec) => {
    expect(await bunny.canDecodeAudio(codec)).toBe(true);
  },
);

test('Mediabunny finds that it cannot decode DTS', async () => {
  expect(await bunny.canDecodeAudio('dts')).toBe(false);
});

/** Mediabunny does not trim the padding in the last packet, so a lossy stream comes out up to that much longer. */
describe.each([
  { name: 'mpeg/no-header.mp3', maxPaddingFrames: 0 },
  { name: 'raw/stereo.aac', maxPaddingFrames: 0 },
  { name: 'raw/aac.mpegts', maxPaddingFrames: 0 },
  { name: 'ac3/speakers.mp4', maxPaddingFrames: 0 },
  { name: 'ac3/quad.mov', maxPaddingFrames: 0 },
  { name: 'mp4/aac.m4a', maxPaddingFrames: 1023 },
  { name: 'ogg/stereo.opus', maxPaddingFrames: 959 },
  { name: 'ogg/speakers-6.opus', maxPaddingFrames: 959 },
  { name: 'matroska/opus.webm', maxPaddingFrames: 959 },
  { name: 'ogg/stereo.ogg', maxPaddingFrames: 1023 },
  { name: 'flac/16-bit.flac', maxPaddingFrames: 0 },
  { name: 'mp4/flac-96k.mp4', maxPaddingFrames: 0 },
])('$name', ({ name, maxPaddingFrames }) => {
  test('matches its reference', async () => {
    const { samples, firstFrame, ...shape } = await readAudio(openFixture(name));
    // Priming lies before zero. But that of Opus is gone already, and WebM rounds its times to milliseconds.
    const start = fixture(name).codec === 'opus' ? 0 : Math.max(0, -firstFrame) * shape.channelCount;
    const end = start + fixture(name).frameCount * shape.channelCount;
    expect(samples.length - end).toBeLessThanOrEqual(maxPaddingFrames * shape.channelCount);
    expectReference(name, { ...shape, samples: samples.subarray(start, end) });
  });
});

test('a range is that part of the whole', async () => {
  const input = openFixture('flac/16-bit.flac');
  const [whole, range] = [await readAudio(input), await readAudio(input, 0.2, 0.3)];
  expect(range.firstFrame).toBe(2 * 4096);
  expect(maxDifference(range.samples, whole.samples.subarray(2 * 2 * 4096, 2 * 4 * 4096))).toBe(0);
});

test('sparse samples, which flush the decoder between them, have their times', async () => {
  const track = await openFixture('flac/16-bit.flac').getPrimaryAudioTrack();
  const firstFrames = [];
  for await (const sample of new bunny.AudioSampleSink(track).samplesAtTimestamps([0.4, 0.1, 0.3])) {
    firstFrames.push(Math.round(sample.timestamp * sample.sampleRate));
    sample.close();
  }
  expect(firstFrames).toEqual([4 * 4096, 4096, 3 * 4096]);
});

/** Cuts a fixture into playlists and segments, without decoding it. Returns them by path. */
async function packageAsHls(name, segmentFormat) {
  const targets = new Map();
  const output = new bunny.Output({
    format: new bunny.HlsOutputFormat({ segmentFormat, targetDuration: 0.25 }),
    target: new bunny.PathedTarget('master.m3u8', ({ path }) => {
      targets.set(`/${path}`, new bunny.BufferTarget());
      return targets.get(`/${path}`);
    }),
  });
  const track = await openFixture(name).getPrimaryAudioTrack();
  const source = new bunny.EncodedAudioPacketSource(await track.getCodec());
  output.addAudioTrack(source);
  await output.start();
  const decoderConfig = await track.getDecoderConfig();
  for await (const packet of new bunny.EncodedPacketSink(track).packets()) await source.add(packet, { decoderConfig });
  await output.finalize();
  return new Map([...targets].map(([path, { buffer }]) => [path, new Uint8Array(buffer)]));
}

test.each([
  { name: 'raw/stereo.aac', segments: 'MPEG-TS', Format: bunny.MpegTsOutputFormat },
  { name: 'raw/stereo.aac', segments: 'CMAF', Format: bunny.CmafOutputFormat },
  { name: 'mpeg/no-header.mp3', segments: 'MPEG-TS', Format: bunny.MpegTsOutputFormat },
])('$name, as an HLS playlist of $segments segments, matches its reference', async ({ name, Format }) => {
  const files = await packageAsHls(name, new Format());
  const requested = new Set();
  const server = await listen(({ url }, response) => {
    requested.add(url);
    const bytes = files.get(url);
    response.writeHead(bytes ? 200 : 404, { 'Content-Length': bytes?.length ?? 0 }).end(bytes);
  });
  onTestFinished(server.close);
  expectReference(name, await readAudio(open(new bunny.UrlSource(new URL('/master.m3u8', server.url)))));
  expect(files.size).toBeGreaterThanOrEqual(2 + 4);
  expect(requested).toEqual(new Set(files.keys()));
});
