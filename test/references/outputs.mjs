// npm run test:references
// Has FFmpeg and sox read each kind of output, and compares what they find with the samples of decodeStream.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decode, decodeTo, toWav } from 'decant-audio';
import { streamSamples } from '../support/extraction.mjs';
import { fixture } from '../support/fixtures.mjs';

/** For each sample format: FFmpeg's name for it, and sox's. */
const FORMATS = {
  u8: ['u8', 'u8'],
  s16: ['s16le', 's16'],
  s24: ['s24le', 's24'],
  s32: ['s32le', 's32'],
  f32: ['f32le', 'f32'],
};
const INPUTS = [
  ['mpeg/cbr.mp3', { channelCount: 1, end: 4411 / 44100 }],
  ['mpeg/cbr.mp3', { sampleRate: 16000, speed: 1.5 }],
  ['ogg/speakers-6.ogg', {}],
  ['ogg/speakers-6.ogg', { pickChannels: [2, 0, 1] }],
];
const WRITERS = {
  'a path': (source, path, options) => decodeTo(source, path, options),
  'a file stream': (source, path, options) => decodeTo(source, fs.createWriteStream(path), options),
  'a WritableStream': (source, path, options) =>
    decodeTo(source, new WritableStream({ write: (bytes) => fs.appendFileSync(path, bytes) }), options),
  toWav: async (source, path, options) => fs.writeFileSync(path, toWav(await decode(source, options), options)),
  raw: (source, path, options) => decodeTo(source, path, { ...options, raw: true }),
};
/** sox holds samples as 32-bit integers, and rounds floats to 24 bits on their way out. */
const SOX_FLOAT_STEP = 2 ** -24;

const outputOf = (program, args) => execFileSync(program, args, { maxBuffer: 2 ** 26 });

function readers(path, sampleFormat, rawShape) {
  const [ffmpegName, soxName] = FORMATS[sampleFormat];
  const [rate, channels] = [`${rawShape?.sampleRate}`, `${rawShape?.channelCount}`];
  const ffmpegInput = rawShape ? ['-f', ffmpegName, '-ar', rate, '-ac', channels] : [];
  const soxInput = rawShape ? ['-t', soxName, '-r', rate, '-c', channels] : ['-t', 'wav'];
  return {
    FFmpeg: outputOf('ffmpeg', ['-v', 'fatal', ...ffmpegInput, '-i', path, '-f', ffmpegName, '-']),
    sox: outputOf('sox', ['-V1', '-D', ...soxInput, path, '-t', soxName, '-']),
  };
}

function isSame(reader, bytes, expected) {
  if (reader !== 'sox' || !(expected instanceof Float32Array)) return bytes.equals(Buffer.from(expected.buffer));
  const isClose = (sample, index) => Math.abs(sample - bytes.readFloatLE(4 * index)) <= SOX_FLOAT_STEP;
  return bytes.length === expected.byteLength && expected.every(isClose);
}

const folder = fs.mkdtempSync(join(tmpdir(), 'decant-references-'));
let count = 0;
try {
  for (const [name, given] of INPUTS) {
    for (const sampleFormat of Object.keys(FORMATS)) {
      const options = { ...given, sampleFormat };
      const expected = await streamSamples(fixture(name).path, options);
      for (const [kind, write] of Object.entries(WRITERS)) {
        const path = join(folder, `${count++}`);
        const result = await write(fixture(name).path, path, options);
        for (const [reader, bytes] of Object.entries(readers(path, sampleFormat, kind === 'raw' && result))) {
          assert(
            isSame(reader, bytes, expected),
            `${reader} misreads ${kind} of ${name} with ${JSON.stringify(options)}`,
          );
        }
      }
    }
  }
} finally {
  fs.rmSync(folder, { recursive: true });
}
console.log(`FFmpeg and sox read the same samples from ${count} outputs.`);
