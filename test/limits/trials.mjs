// Inputs that are past a limit, or that claim far more than they hold. Each trial gets `endless(head, next)`, a stream
// that never ends and whose bytes are counted.
import { AudioCodec, BufferFlags, decode, decodeStream } from 'decant-audio';
import { createMediaKeySystem, MediaKeyType } from 'decant-audio/drm';
import { plainSetup } from '../codecs/vorbis-random-setup.mjs';
import { formatOf, oggOf } from '../codecs/vorbis-writer.mjs';
import {
  be,
  bytesOf,
  cafChunk,
  cafDescription,
  cafFile,
  le,
  wavChunk,
  wavFile,
  wavFormat,
} from '../support/chunk-files.mjs';
import { play } from '../support/codec.mjs';
import { element } from '../support/matroska-builder.mjs';
import { box, FTYP, fragment, initSegment, trak } from '../support/mp4-builder.mjs';
import { joinPages, writePage } from '../support/ogg-pages.mjs';
import {
  AMR_TRACK,
  amrMp4,
  fileOf,
  MIB,
  OPUS_HEADER_PAGES,
  oggPage,
  opusWebm,
  patched,
  tinyFlac,
  unfinishedOggPage,
  withBoxSize,
  zeros,
} from './inputs.mjs';
import { PAST_MANIFEST_LIMITS } from './manifests.mjs';

const HOUR_SECONDS = 3600;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const hex = (text) => Buffer.from(text, 'hex');
/** The size of an EBML element of 1 GiB. */
const EBML_GIB = hex('0100000040000000');

const wav = (format, dataBytes = 64, size = undefined) =>
  wavFile([wavFormat(format), wavChunk('data', zeros(dataBytes), { size })]);
const pcmWebm = (format) => opusWebm([0], { codecId: 'A_PCM/INT/LIT', format });
const ape = (offset, value) => patched(fileOf('ape/level-2000.ape'), 'MAC ', offset, le.u32(value));
const ApeField = { seekTableBytes: 16, framesPerPacket: 56, packetCount: 64, sampleRate: 72 };
const AMR_FRAGMENT = fragment(AMR_TRACK.samples);
const LATE_INDEX = bytesOf(FTYP, be.u32(1), 'mdat', be.u64(2 ** 29 + 64));
const crowdOf = (type, count) => Buffer.alloc(8 * count, box(type));
const response = (bytes, byteCount) => new Response(bytes, { headers: { 'Content-Length': byteCount } });

/** Rejects with the first error of any kind. */
async function pushing(config, packets, session = undefined) {
  const codec = AudioCodec.createByMime('audio/g711mu');
  try {
    if (session) codec.setDecryptionConfig(session);
    codec.configure({ sampleRate: 8000, channelCount: 1, sampleFormat: 'u8', ...config });
    throw (await play(codec, packets)).errors[0];
  } catch (error) {
    throw error?.cause ?? error;
  } finally {
    await codec.destroy();
  }
}

const LATTICE = { type: 1, minimum: [0, 0], delta: [1, 0], valueBits: 1, isSequence: false, multiplicands: [1] };

/** A few bytes for as many entries as have codewords of `length`, or as a book can have. */
function orderedBook(length, dimensions, lookup = undefined) {
  const entryCount = Math.min(2 ** length, 2 ** 24 - 1);
  const lengths =
    entryCount < 2 ** length
      ? { firstLength: length - 1, counts: [1, entryCount - 1] }
      : { firstLength: length, counts: [entryCount] };
  return { dimensions, entryCount, ...lengths, lookup };
}

function vorbisWithBooks(books) {
  const setup = plainSetup();
  setup.books.push(...books);
  return decode(oggOf(formatOf(setup), [Uint8Array.of(0), Uint8Array.of(0)]));
}

const newSession = () => createMediaKeySystem('org.w3.clearkey').createMediaKeySession();

/** By limit, and then by what brings the input. */
export const PAST_LIMITS = {
  ...PAST_MANIFEST_LIMITS,
  packetBytes: {
    MP4: (endless) => decode(endless(patched(amrMp4(), 'stsz', 16, be.u32(2 ** 30)))),
    Matroska(endless) {
      const cluster = bytesOf(hex('1f43b675'), hex('0100000080000000'), element('e7', zeros(1)), hex('a3'), EBML_GIB);
      return decode(endless(bytesOf(opusWebm([]), cluster, hex('81000000'))));
    },
    Ogg: (endless) => decode(endless(joinPages(OPUS_HEADER_PAGES), (index) => writePage(unfinishedOggPage(index)))),
    'a codec, in parts': () =>
      pushing({ maxInputSize: MIB }, new Array(40).fill({ data: zeros(MIB), flags: BufferFlags.INCOMPLETE_FRAME })),
  },
  packetSamples: {
    APE: () => decode(ape(ApeField.framesPerPacket, 2 ** 30)),
    ALAC: () =>
      decode(patched(fileOf('pcm/alac.caf'), be.u32(36).toString('latin1').concat('alac'), 12, be.u32(2 ** 30))),
    'a codec': () => pushing({ maxInputSize: 17 * MIB }, [{ data: zeros(17 * MIB) }]),
    resampling: () => decode(wav({ sampleRate: 1 }, 4096), { sampleRate: 192_000 }),
  },
  channelCount: {
    WAV: (endless) => decode(endless(wav({ channelCount: 256 }))),
    Matroska: (endless) =>
      decode(endless(opusWebm([0], { codecId: 'A_MPEG/L3', format: { sampleRate: 8000, channelCount: 256 } }))),
    'Matroska PCM': () => decode(pcmWebm({ sampleRate: 8000, channelCount: 2 ** 40 })),
  },
  sampleRate: {
    WAV: (endless) => decode(endless(wav({ sampleRate: 1_536_001 }))),
    APE: () => decode(ape(ApeField.sampleRate, 2 ** 31)),
    CAF: () =>
      decode(
        cafFile([
          cafDescription({ sampleRate: 1e300, packetBytes: 2, channelCount: 1, bits: 16 }),
          cafChunk('data', zeros(8)),
        ]),
      ),
  },
  headerBytes: {
    WAV: (endless) => decode(endless(wavFile([wavChunk('fmt ', [], { size: 2 ** 30 })]))),
    MP4: (endless) => decode(endless(withBoxSize(amrMp4(), 'stsd', 2 ** 30))),
    'an MP4 fragment': (endless) => decode(endless(bytesOf(initSegment(AMR_TRACK), be.u32(2 ** 30), 'moof'))),
    Matroska: (endless) => decode(endless(patched(opusWebm([0]), hex('1654ae6b'), 4, EBML_GIB))),
    'a codec': () => pushing({ codecConfig: zeros(32 * MIB + 1) }, []),
  },
  codebookBytes: {
    'many entries': () => vorbisWithBooks([orderedBook(24, 1)]),
    'a wide tree': () => vorbisWithBooks([orderedBook(23, 1)]),
    'long vectors': () => vorbisWithBooks([orderedBook(10, 65_535, LATTICE)]),
    'many books': () => vorbisWithBooks(times(254, () => orderedBook(10, 200, LATTICE))),
  },
  indexBytes: {
    MP4: (endless) => decode(endless(withBoxSize(amrMp4(), 'stsz', 2 ** 30))),
    CAF: (endless) =>
      decode(
        endless(
          cafFile([cafDescription({ code: 'aac ', packetBytes: 0, channelCount: 1 }), cafChunk('pakt', [], 2 ** 30)]),
        ),
      ),
    APE: (endless) =>
      decode(endless(patched(ape(ApeField.packetCount, 2 ** 26), 'MAC ', ApeField.seekTableBytes, le.u32(2 ** 28)))),
  },
  packetsPerTrack: {
    MP4(endless) {
      const counted = patched(amrMp4(), 'stsz', 8, bytesOf(be.u32(32), be.u32(2 ** 31)));
      return decode(endless(patched(counted, 'stsc', 16, be.u32(2 ** 31))));
    },
    'an MP4 fragment'(endless) {
      const counted = patched(AMR_FRAGMENT, 'trun', 4, bytesOf(be.u32(1), be.u32(2 ** 31)));
      return decode(endless(bytesOf(patched(initSegment(AMR_TRACK), 'trex', 20, be.u32(32)), counted)));
    },
  },
  trackCount: {
    MP4: () => decode(amrMp4({ moovBoxes: new Array(1024).fill(trak(AMR_TRACK, [])) })),
    Matroska: () => decode(opusWebm([0], { trackCount: 1025 })),
    Ogg: (endless) => decode(endless(zeros(0), (serial) => writePage({ ...OPUS_HEADER_PAGES[0], serial }))),
  },
  pauseSeconds: {
    'an empty edit': () =>
      decode(
        amrMp4({
          edits: [
            [1600, 0],
            [25 * HOUR_SECONDS * 8000, -1],
            [800, 0],
          ],
        }),
        { timeline: 'container' },
      ),
  },
  headerEntries: {
    'an MP4 fragment': () => decode(bytesOf(initSegment(AMR_TRACK), box('moof', crowdOf('free', 4e6)), AMR_FRAGMENT)),
    'an MP4 track': () => decode(amrMp4({ tableBoxes: () => crowdOf('sgpd', 70_000) })),
    'an MP4 movie': () => decode(amrMp4({ moovBoxes: crowdOf('pssh', 70_000) })),
    'an edit list': () => decode(amrMp4({ edits: new Array(70_000).fill([160, 0]) })),
  },
  subsampleCount: {
    'a codec'() {
      const subsamples = new Array(4097).fill({ clearBytes: 1, protectedBytes: 0 });
      const cencInfo = { scheme: 'cenc', keyId: zeros(16), iv: zeros(16), subsamples };
      return pushing({}, [{ data: zeros(4097), cencInfo }], newSession());
    },
  },
  licenseBytes: {
    'a licence': () => newSession().processMediaKeyResponse(zeros(MIB + 1)),
    'init data': () => newSession().generateMediaKeyRequest('cenc', zeros(MIB + 1), MediaKeyType.MEDIA_KEY_TYPE_ONLINE),
  },
  spoolDiskBytes: { MP4: () => decode(response(LATE_INDEX, 2 ** 37)) },
  spoolMemoryBytes: { MP4: () => decode(response(LATE_INDEX, 2 ** 30)) },
  resultBytes: {
    FLAC: () => decode(tinyFlac(2 ** 35)),
    upmixing: () => decode(wav({ bits: 8 }, 8 * MIB), { channelCount: 255 }),
  },
  syncSearchBytes: { zeros: (endless) => decode(endless(zeros(0))) },
};

const GAP_MS = HOUR_SECONDS * 1000;

/** Two packets, an hour apart. */
export const LONG_GAPS = {
  Matroska: opusWebm([0, GAP_MS]),
  Ogg: joinPages([...OPUS_HEADER_PAGES, oggPage(0, { granule: 960 }), oggPage(9, { granule: 48 * GAP_MS })]),
  'MP4 fragments': bytesOf(
    initSegment(AMR_TRACK),
    [0, 8 * GAP_MS].map((startTicks) => fragment(AMR_TRACK.samples, { startTicks })),
  ),
  FLAC: tinyFlac(0, [0, 1, 2 ** 24, 2 ** 24 + 1]),
};

/** Each holds about a second of audio at most, and its header claims hours. */
export const FALSE_CLAIMS = {
  WAV: wav({ bits: 8 }, 64, 10 ** 9),
  AIFF: patched(patched(fileOf('pcm/s8.aiff'), 'COMM', 10, be.u32(10 ** 9)), 'SSND', 4, be.u32(10 ** 9)),
  FLAC: tinyFlac(3 * HOUR_SECONDS * 44_100),
  MP3: patched(fileOf('mpeg/vbr.mp3'), 'Xing', 8, be.u32(400_000)),
  Ogg: joinPages([...OPUS_HEADER_PAGES, oggPage(0, { granule: 960 }), oggPage(1, { granule: 48 * GAP_MS })]),
  'MP4 durations': amrMp4({ samples: AMR_TRACK.samples.map((sample) => ({ ...sample, duration: 10 ** 8 })) }),
  'an MP4 edit': amrMp4({ edits: [[10 ** 9, 0]] }),
  'an empty MP4 edit': amrMp4({
    edits: [
      [10 ** 9, -1],
      [1600, 0],
    ],
  }),
  'MP4 samples': patched(patched(amrMp4(), 'stsz', 8, bytesOf(be.u32(32), be.u32(5e6))), 'stsc', 16, be.u32(5e6)),
  'Matroska times': opusWebm([GAP_MS]),
};

/** Holes that are each within the limit, and add up to more than the process may hold. */
export async function streamManyGaps() {
  let frameCount = 0;
  for await (const chunk of decodeStream(opusWebm(times(41, (index) => index * 59_000))))
    frameCount += chunk.frameCount;
  return { seconds: frameCount / 48_000 };
}

/** Boxes inside boxes, far deeper than a stack could follow. */
export function deeplyNested(depth = 200_000) {
  const boxes = Buffer.alloc(8 * depth, '....udta');
  for (let level = 0; level < depth; level++) boxes.writeUInt32BE(8 * (depth - level), 8 * level);
  return amrMp4({ moovBoxes: box('udta', boxes) });
}
