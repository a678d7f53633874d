// Small files with one field set at will.
import { readFileSync } from 'node:fs';
import { be, bytesOf } from '../support/chunk-files.mjs';
import { fixture } from '../support/fixtures.mjs';
import { flacMetadata, flacPacket } from '../support/lossless/flac-writer.mjs';
import { matroskaFile } from '../support/matroska-builder.mjs';
import { mp4File, soundEntry } from '../support/mp4-builder.mjs';
import { PageFlag, splitPages } from '../support/ogg-pages.mjs';

export const MIB = 2 ** 20;
export const zeros = (byteCount) => Buffer.alloc(byteCount);
export const fileOf = (name) => readFileSync(fixture(name).path);

/** A copy with `field` written `offset` bytes after the start of `landmark`. */
export function patched(bytes, landmark, offset, field) {
  const copy = Buffer.from(bytes);
  const start = copy.indexOf(landmark);
  if (start < 0) throw new Error(`The file has no ${landmark}`);
  copy.set(field, start + offset);
  return copy;
}

/** Twenty milliseconds of stereo silence. */
export const OPUS_PACKET = Buffer.of(0xfc, 0xff, 0xfe);
export const OPUS_HEADER_PAGES = splitPages(fileOf('ogg/stereo.opus')).slice(0, 2);
export const OPUS_FORMAT = { sampleRate: 48_000, channelCount: 2, codecConfig: OPUS_HEADER_PAGES[0].segments[0] };

export function oggPage(index, fields) {
  return { flags: 0, serial: OPUS_HEADER_PAGES[0].serial, sequence: 2 + index, segments: [OPUS_PACKET], ...fields };
}

export const unfinishedOggPage = (index) =>
  oggPage(index, { flags: index > 0 ? PageFlag.continued : 0, granule: -1, segments: new Array(255).fill(zeros(255)) });

export const AMR_TRACK = {
  timescale: 8000,
  entries: [soundEntry('samr', { sampleRate: 8000, channelCount: 1 })],
  samples: new Array(10).fill({ data: fileOf('amr/nb.amr').subarray(6, 38), duration: 160 }),
};

export const amrMp4 = (changes) => mp4File({ ...AMR_TRACK, ...changes });

/** The box of that type claims this size, and those around it have no end. */
export function withBoxSize(file, type, byteCount) {
  const opened = ['moov', 'trak', 'mdia', 'minf', 'stbl'].reduce(
    (bytes, name) => patched(bytes, name, -4, zeros(4)),
    file,
  );
  return patched(opened, type, -4, be.u32(byteCount));
}

/** One Opus packet at each of these times. */
export const opusWebm = (timesMs, { trackCount = 1, ...track } = {}) =>
  matroskaFile({
    isLive: true,
    tracks: Array.from({ length: trackCount }, (_, index) => ({
      codecId: 'A_OPUS',
      format: OPUS_FORMAT,
      number: index + 1,
      ...track,
    })),
    blocks: timesMs.map((time) => ({ time, frames: [OPUS_PACKET] })),
  });

/** Packets of 16 frames with these numbers, in a file that claims `frameCount`. */
export function tinyFlac(frameCount, numbers = [0]) {
  const info = { blockFrames: 16, sampleRate: 44_100, channelCount: 2, bits: 16, frameCount };
  const channels = [0, 1].map(() => new Array(16).fill(5));
  return bytesOf(
    flacMetadata(info),
    numbers.map((number) => flacPacket(channels, { bits: 16, number })),
  );
}
