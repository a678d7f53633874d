// What the tests of MP4 and Matroska share.
import { decode, decodeStream, openDemuxer } from 'decant-audio';
import { expect } from 'vitest';
import { serve } from '../support/server.mjs';
import { inChunks } from './stream-support.mjs';

/** A file's packets and format. Each packet's `duration` is its length in frames. */
export async function takeApart(source, options) {
  const demuxer = await openDemuxer(source, options);
  const packets = [];
  for await (const packet of demuxer.packets()) packets.push({ ...packet, duration: packet.frameCount });
  await demuxer.close();
  return { packets, format: demuxer.track.format };
}

/** `count` items, going round `items` as often as it takes. */
export const repeated = (items, count) => Array.from({ length: count }, (_, index) => items[index % items.length]);

const bytesOfSamples = (samples) => Buffer.from(samples.buffer, samples.byteOffset, samples.byteLength);

/** `actual` is the frames of `expected` from `start` to `end`, to the bit. */
export function expectFrames(actual, expected, start = 0, end = expected.frameCount) {
  expect(actual.frameCount).toBe(end - start);
  expect(actual.channelCount).toBe(expected.channelCount);
  actual.channelData.forEach((samples, channel) => {
    const slice = expected.channelData[channel].subarray(start, end);
    expect(bytesOfSamples(samples).equals(bytesOfSamples(slice)), `channel ${channel}`).toBe(true);
  });
}

/** Decodes from memory and through a pipe, which must agree. */
export async function decodeBothWays(bytes, options) {
  const result = await decode(bytes, options);
  const piped = await decode(inChunks(bytes, 211), options);
  expectFrames(piped, result);
  expect(piped.warnings.map(({ code }) => code)).toEqual(result.warnings.map(({ code }) => code));
  return result;
}

/** A fresh demuxer that seeks to each time gives the packet there with the time that an unbroken read gives it. */
export async function expectExactSeeks(bytes, times, options) {
  const { packets } = await takeApart(bytes, options);
  const byPts = new Map(packets.map((packet) => [packet.pts, packet]));
  const reused = await openDemuxer(bytes, options);
  for (const seconds of times) {
    for (const demuxer of [await openDemuxer(bytes, options), reused]) {
      await demuxer.seek(seconds);
      const landed = [];
      for await (const packet of demuxer.packets()) if (landed.push(packet) === 60) break;
      expect(landed[0].pts, `the landing for ${seconds} s`).toBeLessThanOrEqual(seconds * 1e6);
      expect(landed[0].pts).toBeGreaterThan((seconds - 2) * 1e6);
      const misplaced = landed.filter(
        ({ pts, data }) => Buffer.compare(byPts.get(pts)?.data ?? Buffer.of(), data) !== 0,
      );
      expect(
        misplaced.map(({ pts }) => pts),
        `after a seek to ${seconds} s`,
      ).toEqual([]);
    }
  }
}

/** Decodes over range requests, and tells what share of the file the server sent. */
export async function decodeRemotely(bytes, options) {
  const server = await serve(bytes);
  try {
    const result = await decode(new URL(server.url), options);
    return { ...result, sentShare: server.bytesSent / bytes.length };
  } finally {
    await server.close();
  }
}

/** Decodes from a Blob, and tells what share of it was read. */
export async function decodeCounting(bytes, options) {
  const blob = new Blob([bytes]);
  let readBytes = 0;
  blob.slice = (start, end) => {
    const part = Blob.prototype.slice.call(blob, start, end);
    readBytes += part.size;
    return part;
  };
  return { ...(await decode(blob, options)), readShare: readBytes / bytes.length };
}

/** Holds back the second half of the file until some PCM has come out. Returns the frames in all. */
export async function framesFromLiveInput(bytes) {
  let release;
  const hasOutput = new Promise((resolve) => {
    release = resolve;
  });
  async function* live() {
    yield bytes.subarray(0, bytes.length >> 1);
    await hasOutput;
    yield bytes.subarray(bytes.length >> 1);
  }
  let frameCount = 0;
  for await (const chunk of decodeStream(live())) {
    frameCount += chunk.frameCount;
    release();
  }
  return frameCount;
}
