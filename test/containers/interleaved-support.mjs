// What the tests of AVI, FLV and MXF share.
import { decode } from 'decant-audio';
import { expect } from 'vitest';
import { seededRandom } from '../support/signals.mjs';
import { sparseSource } from '../support/sparse-file.mjs';
import { expectFrames } from './stamped-support.mjs';

export function randomBytes(length, seed = 1) {
  const random = seededRandom(seed);
  return Uint8Array.from({ length }, () => random() * 256);
}

/** What interleaved little-endian integers must decode to. */
export function pcmOf(bytes, channelCount = 1, sampleBytes = 2) {
  const buffer = Buffer.from(bytes);
  const frameCount = Math.floor(bytes.length / channelCount / sampleBytes);
  const channelData = Array.from({ length: channelCount }, (_, channel) =>
    Float32Array.from({ length: frameCount }, (_, frame) => {
      const sample = buffer.readIntLE((frame * channelCount + channel) * sampleBytes, sampleBytes);
      return sample / 2 ** (8 * sampleBytes - 1);
    }),
  );
  return { frameCount, channelCount, channelData };
}

/** Decodes a tenth of a second from a fresh source, compares it with `whole`, and returns the bytes that were read. */
export async function expectRange(parts, whole, sampleRate, share, options) {
  const source = sparseSource(parts);
  const start = Math.floor(whole.frameCount * share);
  const end = Math.min(start + Math.floor(sampleRate / 10), whole.frameCount);
  const range = await decode(source, { ...options, start: start / sampleRate, end: end / sampleRate });
  expectFrames(range, whole, start, end);
  return source.readBytes;
}

/** The result is as long as `expected`, and each sample is right or silent. Returns how many are silent instead. */
export function expectRightOrSilent(actual, expected) {
  expect(actual.frameCount).toBe(expected.frameCount);
  const wrong = actual.channelData[0].filter((sample, frame) => sample !== expected.channelData[0][frame]);
  expect(wrong.filter((sample) => sample !== 0).length).toBe(0);
  return wrong.length;
}

/** Where a run of bytes comes for the `count`th time, counted from 0. */
export function offsetOf(bytes, wanted, count) {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  let offset = -1;
  for (let seen = 0; seen <= count; seen++) offset = buffer.indexOf(wanted, offset + 1);
  expect(offset).toBeGreaterThan(0);
  return offset;
}
