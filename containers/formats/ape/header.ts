// The two layouts of a Monkey's Audio header, and the seek table that lists where each packet begins.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { viewOf } from '../../../codec-core/bytes.js';
import { type ApeConfig, checkApeVersion } from '../../../codec-core/codecs/ape/index.js';
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit, LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';

const SUBJECT = "The Monkey's Audio header";
const DESCRIPTOR_BYTES = 52;
const HEADER_BYTES = 24;
const OLD_HEADER_BYTES = 32;
const ENTRY_BYTES = 4;
const Flag = { eightBit: 1, peakLevel: 4, twentyFourBit: 8, entryCount: 16, noWavHeader: 32 } as const;

export interface ApeHeader extends ApeConfig {
  readonly sampleRate: number;
  readonly channelCount: number;
  readonly bitsPerSample: number;
  readonly packetCount: number;
  readonly framesPerPacket: number;
  readonly lastPacketFrames: number;
  readonly seekTableBytes: number;
  /** The length of all packets together. Files before 3.98 do not say. */
  readonly audioBytes?: number;
}

async function cursorOver(reader: ByteReader, byteCount: number): Promise<ByteCursor> {
  return new ByteCursor(await reader.read(byteCount), SUBJECT, true);
}

async function readCurrentHeader(reader: ByteReader, version: number): Promise<ApeHeader> {
  const descriptor = await cursorOver(reader, DESCRIPTOR_BYTES);
  descriptor.skip(8); // The signature, the version and padding.
  const descriptorBytes = descriptor.u32();
  const headerBytes = descriptor.u32();
  const seekTableBytes = descriptor.u32();
  descriptor.skip(4); // The length of the saved WAV header, which the seek table points past.
  const audioBytes = descriptor.u64();
  if (descriptorBytes < DESCRIPTOR_BYTES || headerBytes < HEADER_BYTES) throw damaged(`${SUBJECT} is too short`);
  reader.skip(descriptorBytes - DESCRIPTOR_BYTES);
  const fields = await cursorOver(reader, HEADER_BYTES);
  reader.skip(headerBytes - HEADER_BYTES);
  return {
    version,
    seekTableBytes,
    audioBytes,
    level: fields.u16(),
    flags: fields.u16(),
    framesPerPacket: fields.u32(),
    lastPacketFrames: fields.u32(),
    packetCount: fields.u32(),
    bitsPerSample: fields.u16(),
    channelCount: fields.u16(),
    sampleRate: fields.u32(),
  };
}

async function readOldHeader(reader: ByteReader, version: number): Promise<ApeHeader> {
  const fields = await cursorOver(reader, OLD_HEADER_BYTES);
  fields.skip(6); // The signature and the version.
  const level = fields.u16();
  const flags = fields.u16();
  const channelCount = fields.u16();
  const sampleRate = fields.u32();
  const wavHeaderBytes = fields.u32();
  fields.skip(4); // The length of the saved WAV tail.
  const packetCount = fields.u32();
  const lastPacketFrames = fields.u32();
  if (flags & Flag.peakLevel) reader.skip(4);
  const entryCount = flags & Flag.entryCount ? (await cursorOver(reader, 4)).u32() : packetCount;
  if (!(flags & Flag.noWavHeader)) reader.skip(wavHeaderBytes);
  return {
    version,
    level,
    flags,
    channelCount,
    sampleRate,
    packetCount,
    lastPacketFrames,
    bitsPerSample: flags & Flag.eightBit ? 8 : flags & Flag.twentyFourBit ? 24 : 16,
    framesPerPacket: version >= 3950 ? 294_912 : 73_728,
    seekTableBytes: entryCount * ENTRY_BYTES,
  };
}

function checkHeader(header: ApeHeader): void {
  const { sampleRate, channelCount, packetCount, framesPerPacket, lastPacketFrames, seekTableBytes } = header;
  if (sampleRate === 0 || channelCount === 0) throw damaged(`${SUBJECT} gives 0 as its sample rate or channel count`);
  checkLimit('sampleRate', sampleRate, "The Monkey's Audio sample rate");
  if (packetCount === 0) return;
  if (lastPacketFrames === 0 || lastPacketFrames > framesPerPacket) {
    throw damaged(
      `${SUBJECT} gives ${lastPacketFrames} frames in the last packet, and ${framesPerPacket} in the others`,
    );
  }
  checkLimit('packetSamples', framesPerPacket * Math.min(channelCount, 2), 'The number of samples in an APE packet');
  if (seekTableBytes < packetCount * ENTRY_BYTES) throw damaged(`${SUBJECT} lists more packets than its seek table`);
  checkLimit('indexBytes', packetCount * Float64Array.BYTES_PER_ELEMENT, 'The size of the APE seek table');
}

/** Leaves `reader` at the seek table. */
export async function readHeader(reader: ByteReader): Promise<ApeHeader> {
  const start = new ByteCursor(await reader.peek(6), SUBJECT, true);
  start.skip(4); // The signature.
  const version = start.u16();
  checkApeVersion(version);
  const header = await (version >= 3980 ? readCurrentHeader : readOldHeader)(reader, version);
  checkHeader(header);
  return header;
}

/** Each packet's byte offset in the file. The table counts from `baseOffset`, and wraps at 4 GiB. */
export async function readPacketOffsets(reader: ByteReader, count: number, baseOffset: number): Promise<Float64Array> {
  const table = viewOf(await reader.read(count * ENTRY_BYTES));
  if (table.byteLength < count * ENTRY_BYTES) throw damaged("The Monkey's Audio seek table is cut short");
  let lastSound = 0;
  return Float64Array.from({ length: count }, (_, index) => {
    const entry = table.getUint32(index * ENTRY_BYTES, true);
    // An entry has wrapped if that puts it within a packet's length of the last sound one. Damage rarely does.
    const aheadBytes = (entry - lastSound) >>> 0;
    const isSound = index === 0 || aheadBytes <= LIMITS.packetBytes;
    if (isSound) lastSound += aheadBytes;
    return baseOffset + (isSound ? lastSound : entry);
  });
}
