// Builds the MXF files that FFmpeg cannot write, as the parts of sparse-file.mjs. They have only what a reader needs.
import { bigEndian, littleEndian, sizeOf } from './sparse-file.mjs';

const hex = (digits) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
const label = (digits) => hex(`060e2b34 ${digits}`);
const u32 = (value) => bigEndian(value, 4);
const u64 = (value) => bigEndian(value, 8);
const batch = (items, itemBytes) => [u32(items.length), u32(itemBytes), items];
const uid = (number) => [12, u32(number)];

export const triplet = (key, body) => [key, Buffer.of(0x88), u64(sizeOf([body])), body];
export const essenceKey = (trackNumber) => Buffer.concat([label('01020101 0d010301'), u32(trackNumber)]);
export const ENCRYPTED_KEY = label('02040101 0d010301 027e0100');
export const codingLabel = (digits) => label(`04010101 ${digits}`);
const fill = (byteCount) => triplet(label('01010102 03010210 01000000'), byteCount);

function localSet(key, properties) {
  const present = Object.entries(properties).filter(([, value]) => value !== undefined);
  const fields = present.map(([tag, value]) => [bigEndian(Number(tag), 2), bigEndian(sizeOf([value]), 2), value]);
  return triplet(key, fields);
}

const metadataSet = (type, id, properties) =>
  localSet(label(`02530101 0d010101 0101${type}00`), { '0x3c0a': uid(id), ...properties });

function metadata(tracks, editRate) {
  const sets = tracks.map(({ number, statedNumber = number, type = '48', coding, origin, name, ...shape }, index) => [
    metadataSet('3b', 100 + index, {
      '0x4801': u32(index + 2),
      '0x4804': u32(statedNumber),
      '0x4b01': editRate.map(u32),
      '0x4b02': origin && u64(origin),
      '0x4802': name && Buffer.from(name, 'utf16le').swap16(),
    }),
    metadataSet(type, 200 + index, {
      '0x3006': u32(index + 2),
      '0x3004': label(`04010101 0d010301 02${type === '42' ? '01' : '06'}0100`),
      '0x3d03': [u32(shape.sampleRate ?? 48_000), u32(1)],
      '0x3d07': u32(shape.channelCount ?? 1),
      '0x3d01': u32(shape.bits ?? 16),
      '0x3d06': coding,
    }),
  ]);
  const references = (first) =>
    batch(
      tracks.map((_, index) => uid(first + index)),
      16,
    );
  return [
    triplet(label('02050101 0d010201 01050100'), batch([], 18)),
    metadataSet('37', 1, { '0x4403': references(100), '0x4701': uid(2) }),
    triplet(hex('8734 8746 f102 96f0 56e0 4d2a 0102 0304'), 40), // A maker's private set.
    metadataSet('44', 2, { '0x3f01': references(200) }),
    sets,
    fill(30),
  ];
}

/**
 * `partitions` has a list of edit units for each body partition. A unit is a list of `[trackNumber or key, body]`.
 * With `headerTracks`, the header is open and says only that, and the footer has the final metadata.
 */
export function mxfParts({ tracks, partitions, editRate = [25, 1], headerTracks, hasIndex = true, hasSerials = true }) {
  const partition = (type, status, fields = {}) => {
    const { previous = 0, footer = 0, sets = [], index = [], essenceOffset = 0, bodyId = 0 } = fields;
    const sizes = [
      u64(previous),
      u64(footer),
      u64(sizeOf(sets)),
      u64(sizeOf(index)),
      4,
      u64(essenceOffset),
      u32(bodyId),
    ];
    const pack = triplet(label(`02050101 0d010201 010${type}0${status}00`), [16, sizes, 24]);
    return [pack, fill(11), sets, index];
  };
  const header = (footer) =>
    partition(2, headerTracks ? 1 : 4, { footer, sets: metadata(headerTracks ?? tracks, editRate) });
  const unitOffsets = [];
  let [offset, previous, essenceOffset] = [sizeOf(header(0)), 0, 0];
  const bodies = partitions.map((units) => {
    const parts = [partition(3, 4, { previous, essenceOffset, bodyId: 1 })];
    for (const unit of units) {
      const system = triplet(label('02050101 0d010301 04010100'), [5, bigEndian(unitOffsets.length + 65_530, 2), 50]);
      const elements = unit.map(([key, body]) => triplet(typeof key === 'number' ? essenceKey(key) : key, body));
      parts.push([hasSerials ? system : [], elements, fill(7)]);
      unitOffsets.push(essenceOffset);
      essenceOffset += sizeOf(parts.at(-1));
    }
    [previous, offset] = [offset, offset + sizeOf(parts)];
    return parts;
  });
  const entries = unitOffsets.map((unitOffset) => [3, u64(unitOffset)]);
  const index = localSet(label('02530101 0d010201 01100100'), { '0x3f0c': u64(0), '0x3f0a': batch(entries, 11) });
  const sets = headerTracks ? metadata(tracks, editRate) : [];
  return [header(offset), bodies, partition(4, 4, { previous, footer: offset, sets, index: hasIndex ? index : [] })];
}

/** D-10's element for interleaved little-endian samples, with room for `roomFrames` and junk in the unused slots. */
export function d10Element(samples, channelCount, sampleBytes, roomFrames) {
  const frameCount = samples.length / channelCount / sampleBytes;
  const words = Buffer.alloc(roomFrames * 32, 0x5a);
  for (let index = 0; index < frameCount * channelCount; index++) {
    const [frame, slot] = [Math.floor(index / channelCount), index % channelCount];
    const sample = Buffer.from(samples.subarray(index * sampleBytes, (index + 1) * sampleBytes)).readUIntLE(
      0,
      sampleBytes,
    );
    words.writeUInt32LE(0xc000_0000 + sample * 2 ** (28 - 8 * sampleBytes) + slot, frame * 32 + slot * 4);
  }
  return [1, littleEndian(frameCount, 2), Buffer.of(2 ** channelCount - 1), words];
}
