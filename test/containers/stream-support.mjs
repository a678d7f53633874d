// Builds and takes apart the raw streams of the tests beside this file.
import { openDemuxer } from 'decant-audio';

export const join = (...parts) => new Uint8Array(Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1'))));

export async function* inChunks(bytes, chunkBytes) {
  for (let offset = 0; offset < bytes.length; offset += chunkBytes) yield bytes.slice(offset, offset + chunkBytes);
}

/** The frames of a sound MPEG audio or ADTS file, without any info frame. */
export async function framesOf(bytes) {
  const frames = [];
  for await (const { data } of (await openDemuxer(bytes)).packets()) frames.push(data.slice());
  return frames;
}

export const codesOf = ({ warnings }) => [...new Set(warnings.map(({ code }) => code))];

/** The largest difference between two results from frame `start` to `end` of the second; `shift` moves the first. */
export function maxDifference(actual, expected, { start = 0, end = expected.frameCount, shift = 0 } = {}) {
  let largest = 0;
  expected.channelData.forEach((samples, channel) => {
    for (let frame = start; frame < end; frame++) {
      largest = Math.max(largest, Math.abs(actual.channelData[channel][frame + shift] - samples[frame]));
    }
  });
  return largest;
}

const syncsafe = (size) => [21, 14, 7, 0].map((shift) => (size >> shift) & 0x7f);
const bigEndian = (size) => [24, 16, 8, 0].map((shift) => (size >> shift) & 0xff);
const littleEndian = (size) => bigEndian(size).reverse();

/** `frames` are pairs of an ID and a body. */
export function id3v2(frames, { version = 3, footer = false } = {}) {
  const headerOf = (id, { length }) =>
    version === 2
      ? join(id, bigEndian(length).slice(1))
      : join(id, (version === 4 ? syncsafe : bigEndian)(length), [0, 0]);
  const body = join(...frames.flatMap(([id, content]) => [headerOf(id, content), content]));
  const fields = [version, 0, footer ? 0x10 : 0, ...syncsafe(body.length)];
  return join('ID3', fields, body, footer ? join('3DI', fields) : []);
}

export const id3v1 = (content) => join('TAG', content, new Uint8Array(125)).slice(0, 128);

export function apeTag(value, { header = true } = {}) {
  const item = join(littleEndian(value.length), littleEndian(2), 'Cover Art (Front)\0', value);
  const edge = (flags) => join('APETAGEX', ...[2000, item.length + 32, 1, flags, 0, 0].map(littleEndian));
  return header ? join(edge(0xa0000000), item, edge(0x80000000)) : join(item, edge(0));
}
