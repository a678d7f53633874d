// Long files that are built from the packets of fixtures, some of them under keys.
import { repeated as cycled, takeApart } from '../containers/stamped-support.mjs';
import { fixtureBytes } from './fixtures.mjs';
import { aesEncryption, blocksOf, contentEncodings, matroskaFile, webmFrame } from './matroska-builder.mjs';
import { dOps, esds, fragmentedFile, soundEntry } from './mp4-builder.mjs';
import * as cenc from './mp4-protection.mjs';

const SOURCES = {
  aac: ['mp4/aac.m4a', 'A_AAC', (format) => soundEntry('mp4a', format, esds(format.codecConfig))],
  opus: ['matroska/opus.webm', 'A_OPUS', (format) => soundEntry('Opus', format, dOps(format.codecConfig))],
  vorbis: ['matroska/vorbis.webm', 'A_VORBIS'],
  flac: ['matroska/flac.mka', 'A_FLAC'],
};

/** `{ format, packets }`: a fixture's packets, looped. */
export async function packetsOf(codec, packetCount) {
  const { format, packets } = await takeApart(fixtureBytes(SOURCES[codec][0]), { gapless: false });
  // A Vorbis packet's length depends on the one before it, so the loop is from one long block to another.
  const longest = Math.max(...packets.map(({ frameCount }) => frameCount));
  const isLong = ({ frameCount }) => frameCount === longest;
  const loop = packets.slice(packets.findIndex(isLong), packets.findLastIndex(isLong));
  return { format, packets: cycled(loop, packetCount) };
}

/** The first `clearCount` packets stay clear, and all do without a key. */
export async function webmUnder(key, codec, packetCount, clearCount = 0) {
  const { format, packets } = await packetsOf(codec, packetCount);
  const seal = (packet, index) => ({
    ...packet,
    data: webmFrame(packet.data, index, { ...key, isClear: index < clearCount }),
  });
  const extra = key ? contentEncodings(aesEncryption(key.keyId)) : [];
  const blocks = blocksOf(key ? packets.map(seal) : packets, format.sampleRate);
  return matroskaFile({ tracks: [{ codecId: SOURCES[codec][1], format, extra }], blocks, clusterMs: 2000 });
}

/** One fragment for each of `keys`, which is clear where that is undefined. */
export async function mp4Under(keys, codec, packetsEach) {
  const { format, packets } = await packetsOf(codec, keys.length * packetsEach);
  const samples = keys.flatMap((key, index) => {
    const run = packets.slice(index * packetsEach, (index + 1) * packetsEach);
    return key ? cenc.encryptSamples(run, { ...key, firstIndex: index * packetsEach }) : run;
  });
  const entry = cenc.protectEntry(SOURCES[codec][2](format), 'cenc', cenc.tenc(keys.find(Boolean) ?? cenc.testKey(0)));
  const boxesOf = (run, key) => [cenc.seigGroups([key ?? {}]), cenc.groupRuns([[run.length, 0x10001]]), cenc.senc(run)];
  return fragmentedFile({ timescale: format.sampleRate, entries: [entry], samples }, packetsEach, (run, index) => ({
    trafBoxes: () => boxesOf(run, keys[index]),
  }));
}

/** The option `keys`, with another key in place of the one at `wrongIndex`. */
export const keysWithWrong = (keys, wrongIndex, wrongNumber = 999) =>
  cenc.keysOption(
    ...keys.map((key, index) => (index === wrongIndex ? { ...key, key: cenc.testKey(wrongNumber).key } : key)),
  );
