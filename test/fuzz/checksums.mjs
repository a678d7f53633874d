// Puts checksums right after a mutation, so that it reaches the code behind them. All work in place.
import { isEnhanced, syncFrameBytes } from '../../dist/codec-core/codecs/ac3/header.js';

/** A CRC that starts from `initial` and takes the most significant bit first. */
function crcOf(width, polynomial, initial = 0) {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? polynomial << (32 - width) : 0);
    return crc;
  });
  return (bytes) => {
    let crc = initial;
    for (const byte of bytes) crc = (crc << 8) ^ table[(crc >>> 24) ^ byte];
    return crc >>> (32 - width);
  };
}

const oggCrc = crcOf(32, 0x04c11db7);
const sectionCrc = crcOf(32, 0x04c11db7, -1);
const flacHeaderCrc = crcOf(8, 0x07);
const crc16 = crcOf(16, 0x8005);

const OGG = { crcOffset: 22, segmentCountOffset: 26, headerBytes: 27 };

export function repairOggPages(bytes) {
  for (let start = bytes.indexOf('OggS'); start >= 0; start = bytes.indexOf('OggS', start + 1)) {
    const bodyStart = start + OGG.headerBytes + bytes[start + OGG.segmentCountOffset];
    const end = bytes.subarray(start + OGG.headerBytes, bodyStart).reduce((sum, size) => sum + size, bodyStart);
    if (!(end <= bytes.length)) continue;
    bytes.writeUInt32LE(0, start + OGG.crcOffset);
    bytes.writeUInt32LE(oggCrc(bytes.subarray(start, end)), start + OGG.crcOffset);
  }
}

/** RFC 9639, section 9.1: the block size and the rate may each follow the coded number. */
function flacHeaderBytes([, , codes, , numberLead]) {
  const numberBytes = Math.max(Math.clz32(~(numberLead << 24)), 1);
  return 4 + numberBytes + ({ 6: 1, 7: 2 }[codes >> 4] ?? 0) + ({ 12: 1, 13: 2, 14: 2 }[codes & 15] ?? 0);
}

export function repairFlacPacket(packet) {
  const headerBytes = flacHeaderBytes(packet);
  if (packet.length < headerBytes + 3) return;
  packet[headerBytes] = flacHeaderCrc(packet.subarray(0, headerBytes));
  packet.writeUInt16BE(crc16(packet.subarray(0, -2)), packet.length - 2);
}

/** AC-3's `crc1` stands before the five eighths of a frame that it covers, so the register is run backwards to find it. */
function repairAc3Lead(frame) {
  const covered = frame.subarray(2, 2 * ((frame.length >> 2) + (frame.length >> 4)));
  covered.writeUInt16BE(0);
  let crc = crc16(covered);
  for (let bit = 0; bit < 8 * covered.length; bit++) crc = (crc & 1 ? crc ^ 0x18005 : crc) >> 1;
  covered.writeUInt16BE(crc);
}

/** Every whole AC-3 or E-AC-3 frame, by the size that its header now has. */
export function repairAc3Frames(bytes) {
  for (let start = 0; start < bytes.length; start++) {
    const frameBytes = syncFrameBytes(bytes, start);
    if (frameBytes === 0 || start + frameBytes > bytes.length) continue;
    const frame = bytes.subarray(start, start + frameBytes);
    if (!isEnhanced(frame, 0)) repairAc3Lead(frame);
    frame.writeUInt16BE(crc16(frame.subarray(2, -2)), frameBytes - 2);
    start += frameBytes - 1;
  }
}

const TS = { syncByte: 0x47, unitStartFlag: 0x40, sectionOffset: 5, sectionHeaderBytes: 3, crcBytes: 4 };

/** The tables of a transport stream, where one fills the start of a packet. */
export function repairTsSections(bytes) {
  for (let start = bytes.indexOf(TS.syncByte); start >= 0; start = bytes.indexOf(TS.syncByte, start + 1)) {
    const section = bytes.subarray(start + TS.sectionOffset);
    const [tableId, high, low] = section;
    const isTable = bytes[start + 1] & TS.unitStartFlag && bytes[start + 4] === 0 && tableId <= 2 && high >> 4 === 0xb;
    const crcOffset = TS.sectionHeaderBytes + (((high & 15) << 8) | low) - TS.crcBytes;
    if (!isTable || crcOffset < 0 || crcOffset + TS.crcBytes > section.length) continue;
    section.writeUInt32BE(sectionCrc(section.subarray(0, crcOffset)), crcOffset);
  }
}
