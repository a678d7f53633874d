// The headers of AC-3 and E-AC-3 sync frames (ATSC A/52). `swap` is 1 where the bytes of each word are exchanged.
import { bitsAt } from '../../bit-cursor.js';
import { speakersOf } from '../../channel-layout.js';
import { CRC_16 } from '../../crc.js';
import type { AudioShape } from '../../format.js';
import type { FrameCounter } from '../descriptor.js';

/** Enough to tell a frame's size and kind. */
export const AC3_HEADER_BYTES = 6;
export const BLOCK_FRAMES = 256;
/** The length of every AC-3 frame, and of most E-AC-3 frames. */
export const SIX_BLOCK_FRAMES = 6 * BLOCK_FRAMES;

const MAX_PACKET_BYTES = 65_536;
const MAX_CHANNELS = 8;
const MAX_AC3_BSID = 10;
const SAMPLE_RATES = [48_000, 44_100, 32_000];
const BIT_RATES_KBPS = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];

// Locations are the bits of a WAV channel mask, and then Lw, Rw, Lsd, Rsd and LFE2, which WAV lacks.
const WAV_LOCATIONS = 18;
const LFE = 0x8;
const LOCATIONS_BY_ACMOD = [0x3, 0x4, 0x3, 0x7, 0x103, 0x107, 0x603, 0x607];
/** By the bits of `chanmap`, from the most significant. */
const CHANMAP_LOCATIONS = [
  0x1, 0x4, 0x2, 0x200, 0x400, 0xc0, 0x30, 0x100, 0x800, 0x300000, 0xc0000, 0x5000, 0x2000, 0x28000, 0x400000, 0x8,
];

export const modeLocations = (acmod: number, lfeon: number): number => LOCATIONS_BY_ACMOD[acmod] | (lfeon * LFE);

export const mapLocations = (chanmap: number): number =>
  CHANMAP_LOCATIONS.reduce((all, locations, bit) => (chanmap & (0x8000 >> bit) ? all | locations : all), 0);

/** The locations that WAV lacks follow bit 30 of the layout, where other software has them too. */
export function shapeAt(sampleRate: number, locations: number): AudioShape {
  const channelLayout = (locations % 2 ** WAV_LOCATIONS) + (locations >> WAV_LOCATIONS) * 2 ** 31;
  return { sampleRate, channelCount: speakersOf(locations).length, channelLayout };
}

/** Whether a decoder puts out all of these. What a dependent substream would add beyond that is in the mix before it. */
export const fitsOutput = (locations: number): boolean => speakersOf(locations).length <= MAX_CHANNELS;

export const isEnhanced = (bytes: Uint8Array, byteOffset: number, swap = 0): boolean =>
  bytes[byteOffset + (5 ^ swap)] >> 3 > MAX_AC3_BSID;

/** The size of the sync frame at `byteOffset`, or 0 if no whole, valid header is there. */
export function syncFrameBytes(bytes: Uint8Array, byteOffset: number, swap = 0): number {
  if (byteOffset + AC3_HEADER_BYTES > bytes.length) return 0;
  if (bytes[byteOffset + swap] !== 0x0b || bytes[byteOffset + (1 ^ swap)] !== 0x77) return 0;
  const codes = bytes[byteOffset + (4 ^ swap)];
  if (isEnhanced(bytes, byteOffset, swap)) {
    const word = (bytes[byteOffset + (2 ^ swap)] << 8) | bytes[byteOffset + (3 ^ swap)];
    const frameBytes = 2 * (word & 0x7ff) + 2;
    const isValid = bytes[byteOffset + (5 ^ swap)] >> 3 <= 16 && word < 0xc000 && codes < 0xf0;
    return isValid && frameBytes > AC3_HEADER_BYTES ? frameBytes : 0;
  }
  const words = Math.floor((96_000 * BIT_RATES_KBPS[(codes & 0x3f) >> 1]) / SAMPLE_RATES[codes >> 6]);
  // A reserved code has given NaN. Frames at 44.1 kHz come in two sizes.
  return 2 * (words + (codes >> 6 === 1 ? codes & 1 : 0)) || 0;
}

/** Whether a valid frame is of independent substream 0, as every AC-3 frame is. */
const opensPacket = (bytes: Uint8Array, byteOffset: number, swap: number): boolean =>
  !isEnhanced(bytes, byteOffset, swap) || (bytes[byteOffset + (2 ^ swap)] & 0x78) === 0;

/** The size of a frame of independent substream 0 and of the other substreams' frames that follow it; else 0. */
export function packetBytes(bytes: Uint8Array, byteOffset: number, swap = 0): number {
  let byteCount = syncFrameBytes(bytes, byteOffset, swap);
  if (byteCount === 0 || !opensPacket(bytes, byteOffset, swap)) return 0;
  for (;;) {
    const frameBytes = syncFrameBytes(bytes, byteOffset + byteCount, swap);
    const isOwn = frameBytes > 0 && !opensPacket(bytes, byteOffset + byteCount, swap);
    if (!isOwn || byteCount + frameBytes > MAX_PACKET_BYTES) return byteCount;
    byteCount += frameBytes;
  }
}

/** Of a valid frame, in PCM frames. */
export function frameCountOf(bytes: Uint8Array, byteOffset: number, swap = 0): number {
  const codes = bytes[byteOffset + (4 ^ swap)];
  const hasSix = !isEnhanced(bytes, byteOffset, swap) || codes >= 0xc0 || (codes & 0x30) === 0x30;
  return hasSix ? SIX_BLOCK_FRAMES : BLOCK_FRAMES * (((codes >> 4) & 3) + 1);
}

export function sampleRateOf(bytes: Uint8Array, byteOffset: number, swap = 0): number {
  const codes = bytes[byteOffset + (4 ^ swap)];
  if (codes >= 0xc0) return SAMPLE_RATES[(codes >> 4) & 3] / 2;
  const bsid = bytes[byteOffset + (5 ^ swap)] >> 3;
  // 9 and 10 are AC-3 at half and a quarter of the rate.
  return SAMPLE_RATES[codes >> 6] >> (bsid > MAX_AC3_BSID ? 0 : Math.max(bsid - 8, 0));
}

/** Whether the valid packet that `bytes` begins with is whole, and the CRCs of all its frames hold. */
export function isIntact(bytes: Uint8Array): boolean {
  const packetEnd = packetBytes(bytes, 0);
  for (let start = 0, end = 0; start < packetEnd; start = end) {
    end += syncFrameBytes(bytes, start);
    if (end > bytes.length || CRC_16.update(0, bytes, start + 2, end) !== 0) return false;
  }
  return true;
}

function frameLocations(frame: Uint8Array): number {
  if (!isEnhanced(frame, 0)) {
    const acmod = frame[6] >> 5;
    const levelCount = Number(acmod > 2 && acmod & 1) + Number(acmod >= 4 || acmod === 2);
    return modeLocations(acmod, bitsAt(frame, 51 + 2 * levelCount, 1));
  }
  const acmod = bitsAt(frame, 36, 3);
  let bitOffset = 45;
  for (let count = acmod === 0 ? 2 : 1; count > 0; count--) bitOffset += 6 + 8 * bitsAt(frame, bitOffset + 5, 1);
  const hasMap = frame[2] >> 6 === 1 && bitsAt(frame, bitOffset, 1) === 1;
  return hasMap ? mapLocations(bitsAt(frame, bitOffset + 1, 16)) : modeLocations(acmod, frame[4] & 1);
}

/** What a valid packet decodes to: its first frame, with the channels that its dependent substreams add. */
export function packetShape(packet: Uint8Array): AudioShape {
  let locations = frameLocations(packet);
  const end = packetBytes(packet, 0);
  for (let next = syncFrameBytes(packet, 0); next < end && packet[next + 2] >> 6 === 1; ) {
    const widened = locations | frameLocations(packet.subarray(next));
    if (!fitsOutput(widened)) break;
    locations = widened;
    next += syncFrameBytes(packet, next);
  }
  return shapeAt(sampleRateOf(packet, 0), locations);
}

/** A container's packet may be several of ours. */
export const ac3FrameCounter: FrameCounter = {
  count(packet) {
    let total = 0;
    let byteOffset = 0;
    for (let byteCount = packetBytes(packet, 0); byteCount > 0; byteCount = packetBytes(packet, byteOffset)) {
      const frameCount = frameCountOf(packet, byteOffset);
      // Short frames are rare, so damage to the header is the likelier cause.
      if (frameCount < SIX_BLOCK_FRAMES && !isIntact(packet.subarray(byteOffset))) return undefined;
      total += frameCount;
      byteOffset += byteCount;
    }
    return total || undefined;
  },
};
