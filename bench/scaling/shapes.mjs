// Files that have very many of one thing. Each has its usual `count`, `make(count)`, and the `frames(count)` it holds.
import {
  AMR_TRACK,
  amrMp4,
  fileOf,
  OPUS_FORMAT,
  OPUS_HEADER_PAGES,
  oggPage,
  zeros,
} from '../../test/limits/inputs.mjs';
import { be, bytesOf, wavChunk, wavFile, wavFormat } from '../../test/support/chunk-files.mjs';
import { repeated } from '../../test/support/extraction.mjs';
import { fixture } from '../../test/support/fixtures.mjs';
import { flacMetadata, flacPacket, withFlacHeader } from '../../test/support/lossless/flac-writer.mjs';
import { matroskaFile } from '../../test/support/matroska-builder.mjs';
import { box, fragment, initSegment } from '../../test/support/mp4-builder.mjs';
import { joinPages, PageFlag } from '../../test/support/ogg-pages.mjs';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Opus's shortest packet, of silence. */
const TINY_OPUS = { data: Buffer.of(0xe4, 0xff, 0xfe), frameCount: 120 };
const PRE_SKIP_FRAMES = OPUS_FORMAT.codecConfig.readUInt16LE(10);
const AMR_SAMPLE = AMR_TRACK.samples[0];
const MP3 = { bytes: fileOf('mpeg/no-header.mp3'), frameCount: fixture('mpeg/no-header.mp3').frameCount };
const FLAC_INFO = { blockFrames: 16, sampleRate: 44_100, channelCount: 1, bits: 16 };
const FLAC_PACKET = flacPacket([new Array(16).fill(5)], { bits: 16 });
const EMPTY_ID3 = bytesOf('ID3\x04\0\0', be.u32(0));

function ogg(pageCount, packetsEach, serial = 1) {
  const pages = times(pageCount, (index) =>
    oggPage(index, {
      flags: index === pageCount - 1 ? PageFlag.last : 0,
      granule: (index + 1) * packetsEach * TINY_OPUS.frameCount,
      segments: new Array(packetsEach).fill(TINY_OPUS.data),
    }),
  );
  return joinPages([...OPUS_HEADER_PAGES, ...pages].map((page) => ({ ...page, serial })));
}

/** Each block is a millisecond of PCM. */
function matroska(blockCount, { clusterMs } = {}) {
  const track = { codecId: 'A_PCM/INT/LIT', format: { sampleRate: 8000, channelCount: 1 } };
  const frames = [zeros(16)];
  return matroskaFile({ tracks: [track], clusterMs, blocks: times(blockCount, (time) => ({ time, frames })) });
}

function flac(packetCount, ...blocks) {
  const header = { frameCount: 16, assignment: 0, bits: 16 };
  const packets = times(packetCount, (number) => withFlacHeader(FLAC_PACKET, { ...header, number }));
  return Buffer.concat([flacMetadata(FLAC_INFO, ...blocks), ...packets]);
}

const wav = (frameCount, chunks = []) => wavFile([wavFormat(), chunks, wavChunk('data', zeros(2 * frameCount))]);

/** `as` is `file`, the default, `stream`, or `memory` for `decode`; `chunkBytes` goes with a stream. */
export const SHAPES = {
  'seconds of MP3': {
    count: 180,
    make: (count) => repeated(MP3.bytes, count),
    frames: (count) => count * MP3.frameCount,
  },
  'frames of WAV, into memory': { count: 4_000_000, as: 'memory', make: wav, frames: (count) => count },
  'chunks of 16 bytes in a stream': {
    count: 20_000,
    as: 'stream',
    chunkBytes: 16,
    make: (count) => wav(8 * count),
    frames: (count) => 8 * count,
  },
  'Ogg packets of 2.5 ms': {
    count: 20_000,
    make: (count) => ogg(count / 200, 200),
    frames: (count) => count * 120 - PRE_SKIP_FRAMES,
  },
  'Ogg pages of one packet': {
    count: 10_000,
    make: (count) => ogg(count, 1),
    frames: (count) => count * 120 - PRE_SKIP_FRAMES,
  },
  'links of a chained Ogg': {
    count: 200,
    make: (count) => Buffer.concat(times(count, (serial) => ogg(1, 8, serial))),
    frames: (count) => count * (8 * 120 - PRE_SKIP_FRAMES),
  },
  'FLAC packets of 16 frames': { count: 10_000, make: (count) => flac(count), frames: (count) => 16 * count },
  'FLAC metadata blocks': {
    count: 5000,
    make: (count) => flac(1, ...new Array(count).fill([1, zeros(0)])),
    frames: () => 16,
  },
  'Matroska blocks of 1 ms': { count: 10_000, make: matroska, frames: (count) => 8 * count },
  'Matroska clusters of one block': {
    count: 5000,
    make: (count) => matroska(count, { clusterMs: 1 }),
    frames: (count) => 8 * count,
  },
  'MP4 chunks of one packet': {
    count: 3000,
    make: (count) => amrMp4({ samples: new Array(count).fill(AMR_SAMPLE), chunkSamples: 1 }),
    frames: (count) => 160 * count,
  },
  'MP4 fragments of one packet': {
    count: 3000,
    make: (count) => bytesOf(initSegment(AMR_TRACK), repeated(fragment([AMR_SAMPLE]), count)),
    frames: (count) => 160 * count,
  },
  'MP4 fragments in a stream': {
    count: 3000,
    as: 'stream',
    make: (count) => bytesOf(initSegment(AMR_TRACK), repeated(fragment([AMR_SAMPLE]), count)),
    frames: (count) => 160 * count,
  },
  'empty MP4 boxes': {
    count: 20_000,
    make: (count) => amrMp4({ moovBoxes: repeated(box('free'), count) }),
    frames: () => 1600,
  },
  'empty WAV chunks': {
    count: 20_000,
    make: (count) => wav(8, repeated(wavChunk('junk', []), count)),
    frames: () => 8,
  },
  'ID3 tags': {
    count: 5000,
    make: (count) => bytesOf(repeated(EMPTY_ID3, count), MP3.bytes),
    frames: () => MP3.frameCount,
  },
};
