// The tests that every implementation must pass: ours in Node and in a browser, and Chromium's own.
import { beforeAll, expect, test } from 'vitest';
import { behaviours } from './behaviours/index.mjs';
import { expectReference, streamOf } from './streams.mjs';

const FIXTURES = [
  ['mpeg/no-header.mp3', 'mp3'],
  ['mpeg/mono-crc.mp3', 'mp4a.6B'],
  ['mpeg/mpeg2.mp3', 'mp4a.69'],
  ['raw/stereo.aac', 'mp4a.40.2'],
  ['raw/mono.aac', 'mp4a.67'],
  ['aac/he.aac', 'mp4a.40.5'],
  ['aac/he-v2.aac', 'mp4a.40.29'],
  ['aac/lc-5.1.aac', 'mp4a.40.2'],
  ['mp4/aac.m4a', 'mp4a.40.02'],
  ['mp4/speakers-aac.m4a', 'mp4a.40.2'],
  ['ogg/stereo.opus', 'opus'],
  ['ogg/mono-60ms.opus', 'opus'],
  ['ogg/speakers-6.opus', 'opus'],
  ['ogg/stereo.ogg', 'vorbis'],
  ['ogg/speakers-6.ogg', 'vorbis'],
  ['flac/16-bit.flac', 'flac'],
  ['flac/24-bit-order-32.flac', 'flac'],
  ['flac/6-channels.flac', 'flac'],
  ['pcm/mulaw.wav', 'ulaw'],
  ['pcm/alaw.wav', 'alaw'],
  ['pcm/u8.wav', 'pcm-u8'],
  ['pcm/s16le.wav', 'pcm-s16'],
  ['pcm/s24le.wav', 'pcm-s24'],
  ['pcm/s32le.wav', 'pcm-s32'],
  ['pcm/f32le.wav', 'pcm-f32'],
];

/** Faults of Chromium 156, which leave nothing to compare. */
const CHROMIUM_FAULTS = {
  'pcm/s24le.wav': 'decoding and copying pcm-s24 crashes the page',
  'ogg/speakers-6.ogg': 'some channels of this 5.1 Vorbis come out mixed into others',
};

/** `subject` is as from `subjectFor`. */
export function defineSuite(subject, { isChromium = false } = {}) {
  const streams = {};
  beforeAll(async () => {
    streams.mp3 = await streamOf('mpeg/no-header.mp3', 'mp3');
    streams.adts = await streamOf('raw/stereo.aac', 'mp4a.40.2');
    streams.opus = await streamOf('ogg/stereo.opus', 'opus');
    streams.vorbis = await streamOf('ogg/stereo.ogg', 'vorbis');
    streams.flac = await streamOf('flac/16-bit.flac', 'flac');
  });

  for (const { name, expected, chromium } of behaviours) {
    const departure = isChromium ? chromium : undefined;
    test(departure ? `not so: ${name}; ${departure.because}` : name, async () => {
      expect(await subject.observe(name, streams)).toEqual(departure ? departure.gives : expected);
    });
  }

  const comparable = FIXTURES.filter(([name]) => !(isChromium && name in CHROMIUM_FAULTS));
  test.each(comparable)('%s, as %s, matches its reference', async (name, codec) => {
    const stream = await streamOf(name, codec);
    const { samples, ...shape } = await subject.decode(stream);
    const [start, end] = [stream.skipped.start, stream.skipped.end].map((frames) => frames * shape.channelCount);
    expectReference(name, { ...shape, samples: samples.subarray(start, samples.length - end) });
  });
}
