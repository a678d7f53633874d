// Sites on loopback for manifests, and packagings that are built on the spot.
import { createCipheriv } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { decode } from 'decant-audio';
import { openManifest } from 'decant-audio/streaming';
import { expect, onTestFinished } from 'vitest';
import { id3v2, join } from '../containers/stream-support.mjs';
import { demux } from '../support/codec.mjs';
import { maxDifference } from '../support/extraction.mjs';
import { FIXTURE_DIR, fixtureBytes } from '../support/fixtures.mjs';
import { serve } from '../support/server.mjs';
import { multiplex, programTables } from '../support/ts-builder.mjs';

export * from '../fixtures/manifests/keys.mjs';

export const FOLDER = joinPath(FIXTURE_DIR, 'manifests');
export const textOf = (name) => Buffer.from(fixtureBytes(`manifests/${name}`)).toString();

/**
 * Serves the fixtures, and `files` before them. Each of those is text, bytes, a behaviour of test/support/server.mjs, or a
 * function that gives one of these. Returns that server, with `paths`, which were asked for, and `at(path)`, a URL.
 */
export async function serveSite(files = {}, headers = {}) {
  const paths = [];
  const server = await serve(undefined, (_, request) => {
    const path = new URL(request.url, 'http://site').pathname.slice(1);
    paths.push(path);
    const fallback = existsSync(joinPath(FOLDER, path)) ? { content: joinPath(FOLDER, path) } : { status: 404 };
    const given = (typeof files[path] === 'function' ? files[path](request) : files[path]) ?? fallback;
    const isContent = typeof given === 'string' || given instanceof Uint8Array;
    return { headers, ...(isContent ? { content: Buffer.from(given) } : given) };
  });
  onTestFinished(server.close);
  return Object.assign(server, { paths, at: (path) => new URL(`/${path}`, server.url).href });
}

export async function opened(url, options) {
  const stream = await openManifest(url, options);
  onTestFinished(() => stream.close());
  return stream;
}

export const decodeSource = (name, options) => decode(joinPath(FOLDER, name), options);

export function expectSameAudio(actual, expected, tolerance = 0) {
  expect([actual.frameCount, actual.sampleRate]).toEqual([expected.frameCount, expected.sampleRate]);
  expect(actual.channelData.length).toBe(expected.channelData.length);
  for (const [channel, samples] of expected.channelData.entries()) {
    expect(maxDifference(actual.channelData[channel], samples)).toBeLessThanOrEqual(tolerance);
  }
}

export function framesOf(audio, first, end = audio.frameCount) {
  const channelData = audio.channelData.map((samples) => samples.subarray(first, end));
  return { ...audio, channelData, frameCount: channelData[0].length };
}

/** Each range has the frames of the same slice of `whole`. */
export async function expectRanges(stream, whole, starts, options = {}, tolerance = 2 ** -15) {
  for (const start of starts) {
    const [first, end] = [start, start + 0.3].map((seconds) => Math.round(seconds * whole.sampleRate));
    const range = await decode(stream, { ...options, start, end: start + 0.3 });
    expectSameAudio(range, framesOf(whole, first, end), tolerance);
  }
}

export const RATE = 44_100;
export const PACKET_SECONDS = 1024 / RATE;

/** `count` ADTS frames of a fixture, which repeats. */
export async function adtsFrames(count, name = 'high') {
  const { packets } = await demux(joinPath(FOLDER, `${name}.m4a`));
  return Array.from({ length: count }, (_, index) => {
    const { data } = packets[index % packets.length];
    const size = data.length + 7;
    return join([0xff, 0xf1, 0x50, 0x80 | (size >> 11), size >> 3, (size << 5) | 0x1f, 0xfc], data);
  });
}

export const joined = (parts) => new Uint8Array(Buffer.concat(parts));

export function inGroups(items, size) {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

/** Packed audio, whose first frame is at `seconds`. */
export function packed(frames, seconds) {
  const stamp = Buffer.alloc(8);
  stamp.writeBigUInt64BE(BigInt(Math.round(seconds * 90_000) % 2 ** 33));
  return join(id3v2([['PRIV', join('com.apple.streaming.transportStreamTimestamp\0', stamp)]]), ...frames);
}

const TABLES = programTables([{ pid: 0x100, type: 0x0f }]);

/** A transport stream of `frames`, in `count` segments. Its PES packets, and so its segments, begin within frames. */
export function straddlingSegments(frames, count, startSeconds) {
  const bytes = joined(frames);
  const starts = [0];
  for (const { length } of frames) starts.push(starts.at(-1) + length);
  const units = [];
  for (let start = 0, frame = 0; start < bytes.length; start += 700) {
    while (starts[frame] < start) frame++;
    units.push({ bytes: bytes.subarray(start, start + 700), seconds: startSeconds + frame * PACKET_SECONDS });
  }
  const packets = multiplex(units, 175);
  // Not at a PES packet's start either.
  return inGroups(packets, Math.ceil(packets.length / count)).map((group) => join(TABLES, ...group));
}

export function encrypt(bytes, key, iv) {
  const cipher = createCipheriv('aes-128-cbc', key, iv);
  return join(cipher.update(bytes), cipher.final());
}

/** `entries` are tags, or `[name, seconds]`. */
export function playlist(entries, { first = 0, ends = true } = {}) {
  const lines = entries.map((entry) => (typeof entry === 'string' ? entry : `#EXTINF:${entry[1]},\n${entry[0]}`));
  const head = ['#EXTM3U', '#EXT-X-TARGETDURATION:1', `#EXT-X-MEDIA-SEQUENCE:${first}`];
  return [...head, ...lines, ends ? '#EXT-X-ENDLIST' : ''].join('\n');
}

/** The entries of a fixture's playlist, for one that lies at the site's root. */
export function entriesOf(folder, name = 'index') {
  const lines = textOf(`${folder}/${name}.m3u8`).split('\n');
  return lines
    .filter((line) => /^(#EXTINF|#EXT-X-MAP|[^#])/.test(line))
    .map((line) => (line.startsWith('#') ? line.replace('URI="', `URI="${folder}/`) : `${folder}/${line}`));
}
