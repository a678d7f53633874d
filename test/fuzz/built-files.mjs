// Forms of MP4 and Matroska that no muxer at hand writes, so that no fixture has them, made from a fixture's packets.
import { bytesOf } from '../support/chunk-files.mjs';
import { demux } from '../support/codec.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import * as matroska from '../support/matroska-builder.mjs';
import * as mp4 from '../support/mp4-builder.mjs';
import * as cenc from '../support/mp4-protection.mjs';

const { track, packets } = await demux(fixtureBytes('mp4/aac.m4a'));
const { sampleRate, channelCount, codecConfig } = track.format;
const samples = packets.map(({ data }) => ({ data: Buffer.from(data), duration: 1024 }));
const KEY = cenc.testKey(1);

const entry = mp4.soundEntry('mp4a', track.format, mp4.esds(codecConfig));
const clearTrack = { timescale: sampleRate, entries: [entry], samples };

function protectedTrack(scheme, settings, wrap = (box) => box) {
  return {
    timescale: sampleRate,
    entries: [cenc.protectEntry(entry, scheme, wrap(cenc.tenc({ ...KEY, ...settings })))],
    samples: cenc.encryptSamples(samples, { ...KEY, ...settings, clearBytes: 5 }),
    moovBoxes: [wrap(cenc.pssh(KEY.keyId))],
  };
}

const SUBSAMPLES_FLAG = 2;
const encryptedFragments = (scheme, settings, wrap = (box) => box) =>
  mp4.fragmentedFile(protectedTrack(scheme, settings, wrap), 10, (run) => ({
    trafBoxes: () => [wrap(cenc.senc(run, SUBSAMPLES_FLAG))],
  }));

function indexedFragments() {
  const [head, fragments] = [mp4.initSegment(clearTrack), mp4.fragmentsOf(samples, 4)];
  return bytesOf(
    head,
    fragments.map(({ bytes }) => bytes),
    mp4.mfra(fragments, head.length),
  );
}

const blocks = matroska.blocksOf(packets, sampleRate);
const matroskaFile = (settings, extra) =>
  matroska.matroskaFile({ tracks: [{ codecId: 'A_AAC', format: track.format, extra }], blocks, ...settings });

const FILES = {
  'edits.mp4': mp4.mp4File({
    ...clearTrack,
    sizeBits: 16,
    edits: [
      [9000, 20_000],
      [500, -1],
      [9000, 2000],
    ],
  }),
  'tagged.mp4': mp4.mp4File({ ...clearTrack, moovBoxes: [mp4.iTunSmpb(1024, 1024, 1024 * (samples.length - 2))] }),
  'mfra.mp4': indexedFragments(),
  'cbcs.mp4': encryptedFragments('cbcs', { cbc: true, constantIv: cenc.testIv(0, 16) }),
  'piff.mp4': encryptedFragments('piff', {}, cenc.asPiff),
  'xiph-laces.mka': matroskaFile({ blocks: matroska.laced(blocks, 4, 'xiph'), hasCues: true }),
  'ebml-laces.mka': matroskaFile({ blocks: matroska.laced(blocks, 4, 'ebml'), tracksLast: true }),
  'partitions.webm': matroskaFile(
    {
      blocks: blocks.map(({ time, frames: [data] }, index) => ({
        time,
        inGroup: true,
        frames: [matroska.webmFrame(data, index, { ...KEY, partitions: [1, 3, 4] })],
      })),
    },
    matroska.contentEncodings(matroska.aesEncryption(KEY.keyId)),
  ),
};

const LENGTHS = { 'edits.mp4': 18_000, 'tagged.mp4': 1024 * (samples.length - 2) };

/** In the form of the fixtures, with `bytes` for a path. */
export const builtFiles = Object.entries(FILES).map(([file, bytes]) => ({
  name: `built/${file}`,
  bytes,
  sampleRate,
  channelCount,
  frameCount: LENGTHS[file] ?? 1024 * samples.length,
  options: { keys: cenc.keysOption(KEY) },
}));
