// Files of under a megabyte, within every limit, that stand for millions of packets or gigabytes of them.
import { be, bytesOf, cafChunk, cafDescription, cafFile } from '../support/chunk-files.mjs';
import { flacMetadata, flacPacket, withFlacHeader } from '../support/lossless/flac-writer.mjs';
import { contentEncodings, element, headerStripping } from '../support/matroska-builder.mjs';
import { joinPages } from '../support/ogg-pages.mjs';
import { AMR_TRACK, amrMp4, OPUS_HEADER_PAGES, oggPage, opusWebm, zeros } from './inputs.mjs';

const GAP_SECONDS = 59;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Blocks that each lace 256 frames of this size. */
function lacedWebm(blockCount, frameBytes, track) {
  const block = element('a3', Buffer.of(0x81, 0, 0, 4, 255), zeros(256 * frameBytes));
  return bytesOf(opusWebm([0], track), Buffer.alloc(blockCount * block.length, block));
}

function flacWithGaps(packetCount) {
  const sampleRate = 655_350;
  const first = flacPacket([new Array(16).fill(5)], { bits: 16 });
  const header = { frameCount: 16, assignment: 0, bits: 16, variable: true };
  const numberOf = (index) => 16 * index + (index >> 1) * GAP_SECONDS * sampleRate;
  return bytesOf(
    flacMetadata({ blockFrames: 4096, minBlockFrames: 16, sampleRate, channelCount: 1, bits: 16 }),
    times(packetCount, (index) => withFlacHeader(first, { ...header, number: numberOf(index) })),
  );
}

export const SWOLLEN_FILES = {
  'Matroska laces of empty frames': () => lacedWebm(100_000, 0),
  'long stripped Matroska headers': () =>
    lacedWebm(100, 1, { extra: contentEncodings(headerStripping(zeros(500_000))) }),
  'many stripped Matroska headers': () =>
    lacedWebm(100, 1, { extra: contentEncodings(...new Array(10_000).fill(headerStripping(zeros(32)))) }),
  'holes in Matroska': () => opusWebm(times(5000, (index) => index * GAP_SECONDS * 1000)),
  'holes in Ogg': () =>
    joinPages([
      ...OPUS_HEADER_PAGES,
      ...times(5000, (index) => oggPage(2 * index, { granule: 960 + index * GAP_SECONDS * 48_000 })),
    ]),
  'holes in FLAC': () => flacWithGaps(3000),
  'holes in MP4': () =>
    amrMp4({
      samples: new Array(5000).fill({ ...AMR_TRACK.samples[0], duration: GAP_SECONDS * 8000 }),
      chunkSamples: 5000,
    }),
  'empty CAF packets': () =>
    cafFile([
      cafDescription({ code: '.mp3', sampleRate: 44_100, packetBytes: 0, packetFrames: 1152, channelCount: 2 }),
      cafChunk('pakt', [be.u64(900_000), zeros(16 + 900_000)]),
      cafChunk('data', zeros(8)),
    ]),
};
