// The sound files that mutations start from.
import { readFileSync } from 'node:fs';
import { demux } from '../support/codec.mjs';
import { fixtureBytes, fixtures } from '../support/fixtures.mjs';
import { builtFiles } from './built-files.mjs';
import { repairAc3Frames, repairFlacPacket, repairOggPages, repairTsSections } from './checksums.mjs';
import { mutate } from './mutations.mjs';

/** The start of a packet says most about how the rest is read. */
const PACKET_HEADER_BYTES = 8;

const groups = new Map();
for (const fixture of [...fixtures.map((entry) => ({ ...entry, bytes: readFileSync(entry.path) })), ...builtFiles]) {
  const [folder] = fixture.name.split('/');
  groups.set(folder, [...(groups.get(folder) ?? []), fixture]);
}

const REFUSED = ['dts', 'wma', 'wv'].map((type) => `raw/refused.${type}`);
const FOREIGN_FILES = [...REFUSED, 'ogg/speech.spx'];

/** The ranges of the packets that lie whole in the file. */
function rangesOf(bytes, packets) {
  let end = 0;
  return packets.flatMap(({ data }) => {
    const start = bytes.indexOf(data, end);
    if (start < 0) return [];
    end = start + data.length;
    return [[start, end]];
  });
}

/** The offsets that hold structure and not sound. Padding would outweigh the rest, so long runs of a byte are left out. */
function landmarksOf(bytes, ranges) {
  const isSound = new Uint8Array(bytes.length);
  for (const [start, end] of ranges) isSound.fill(1, start + PACKET_HEADER_BYTES, end);
  let runBytes = 0;
  return [...bytes.keys()].filter((at) => {
    runBytes = bytes[at] === bytes[at - 1] ? runBytes + 1 : 0;
    return !isSound[at] && runBytes < 16;
  });
}

const samples = new Map();

/** A fixture with its `bytes`, `track` and `packets`. Each folder is as likely as the next. */
export async function pickSample(random, folder = random.pick([...groups.keys()])) {
  const fixture = random.pick(groups.get(folder));
  if (!samples.has(fixture)) {
    const { bytes } = fixture;
    const { track, packets } = await demux(bytes, { track: fixture.options?.track });
    const ranges = rangesOf(bytes, packets);
    samples.set(fixture, { ...fixture, track, packets, ranges, landmarks: landmarksOf(bytes, ranges) });
  }
  return samples.get(fixture);
}

function id3Tag(random) {
  const frame = Buffer.from(
    'COMM\0\0\0\x3e\0\0\0engiTunSMPB\0 00000000 00000840 000001CA 0000000000001000 0000',
    'latin1',
  );
  const header = Buffer.from([...Buffer.from('ID3'), random.pick([2, 3, 4]), 0, 0, 0, 0, 0, frame.length]);
  return mutate(Buffer.concat([header, frame]), random);
}

/** A damaged copy of a sample's file, most often with its checksums put right. */
export function damagedFile(sample, random) {
  if (random.oneIn(100)) return mutate(fixtureBytes(random.pick(FOREIGN_FILES)), random);
  if (random.oneIn(50)) return Buffer.concat([id3Tag(random), sample.bytes]);
  const donor = random.pick(groups.get(sample.name.split('/')[0])).bytes;
  const bytes = mutate(sample.bytes, random, { landmarks: sample.landmarks, donor });
  if (random.oneIn(25)) return Buffer.concat([random.pick([sample.bytes, bytes]), random.pick([donor, bytes])]);
  if (random.oneIn(4)) return bytes;
  if (sample.codec === 'flac' && bytes.length === sample.bytes.length) {
    for (const [start, end] of sample.ranges) repairFlacPacket(bytes.subarray(start, end));
  }
  if (sample.codec?.endsWith('ac3')) repairAc3Frames(bytes);
  if (sample.container === 'ogg') repairOggPages(bytes);
  if (/\.(mpegts|m2ts)$/.test(sample.name)) repairTsSections(bytes);
  return bytes;
}
