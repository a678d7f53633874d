// Fixtures as a WebCodecs program has them, and the check of their PCM against the independent decoders'.
import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { demux } from '../support/codec.mjs';
import { fixture, referenceSamples, thinOut } from '../support/fixtures.mjs';
import { snrDb } from '../support/signals.mjs';

/** `fLaC`, and the header of a last block that holds STREAMINFO. */
const FLAC_PREFIX = [...Buffer.from('fLaC'), 0x80, 0, 0, 34];

/** `{ config, packets, skipped }`, where `skipped` is the frames that only the container knows to drop. */
export async function streamOf(name, codec) {
  const { track, packets } = await demux(fixture(name).path);
  const { sampleRate, channelCount: numberOfChannels, codecConfig } = track.format;
  const config = { codec, sampleRate, numberOfChannels };
  // Without a description, AAC is ADTS.
  if (codecConfig && !name.endsWith('.aac')) {
    config.description = Uint8Array.from([...(codec === 'flac' ? FLAC_PREFIX : []), ...codecConfig]);
  }
  const sumOf = (edge) => packets.reduce((sum, { skipFrames }) => sum + (skipFrames?.[edge] ?? 0), 0);
  const preSkipFrames = codec === 'opus' ? Buffer.from(codecConfig).readUInt16LE(10) : 0;
  return {
    config,
    packets: packets.map(({ pts, data }) => ({ timestamp: pts, data: new Uint8Array(data) })),
    skipped: { start: sumOf('start') - preSkipFrames, end: sumOf('end') },
  };
}

const TO_S32 = {
  u8: (sample) => (sample - 128) * 2 ** 24,
  s16: (sample) => sample * 2 ** 16,
  s32: (sample) => sample,
  f32: (sample) => sample * 2 ** 31,
};

/** `samples` are interleaved, and of `type`. */
export function expectReference(name, { type, sampleRate, channelCount, samples }) {
  const reference = fixture(name);
  expect(reference).toMatchObject({ sampleRate, channelCount, frameCount: samples.length / channelCount });
  const widened = Float64Array.from(samples, TO_S32[type]);
  if (reference.md5S32) {
    expect(createHash('md5').update(Int32Array.from(widened)).digest('hex')).toBe(reference.md5S32);
  } else {
    const floats = thinOut(widened, channelCount).map((sample) => sample / 2 ** 31);
    expect(snrDb(floats, referenceSamples(reference))).toBeGreaterThan(reference.minSnrDb);
  }
}
