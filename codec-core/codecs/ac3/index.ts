// AC-3 and E-AC-3. A packet is a frame of independent substream 0 with the other substreams' frames that follow it.
import { layoutOrDefault } from '../../channel-layout.js';
import { type CodecDescription, type CodecDescriptor, withShape } from '../descriptor.js';
import type { FrameFormat, FrameSyntax } from '../frame-syntax.js';
import { burstBytes, isFiller, PREAMBLE_BYTES, payloadBytes } from './bursts.js';
import {
  AC3_HEADER_BYTES,
  ac3FrameCounter,
  BLOCK_FRAMES,
  frameCountOf,
  isEnhanced,
  isIntact,
  packetBytes,
  packetShape,
  SIX_BLOCK_FRAMES,
  sampleRateOf,
  syncFrameBytes,
} from './header.js';

/** By which frames at 44.1 kHz differ. */
const PADDING_BYTES = 2;

/** `stepFrames` divides the length of every packet. */
function variant(codec: string, stepFrames: number): CodecDescriptor {
  const mime = `audio/${codec}`;
  const descriptor: CodecDescriptor = {
    mime,
    // Containers often call 5.1 stereo.
    describe({ sampleRate, channelCount, channelLayout }) {
      const format = { sampleRate, channelCount, channelLayout: layoutOrDefault(channelLayout, channelCount) };
      return { descriptor, codec, mime, format, isProvisional: true };
    },
    describePacket: (packetStart) => describePacket(packetStart, descriptor),
    timing: () => ({
      createCounter: () => ac3FrameCounter,
      nearestFrames: (statedFrames) => stepFrames * Math.round(statedFrames / stepFrames) || SIX_BLOCK_FRAMES,
    }),
    preRoll: () => ({ packetCount: 1 }),
    syntaxes: () => SYNTAXES,
    refine(stated, shape) {
      const description = withShape(stated, shape);
      return { description, decoderFormat: description.format };
    },
  };
  return descriptor;
}

export const AC3 = variant('ac3', SIX_BLOCK_FRAMES);
export const EAC3 = variant('eac3', BLOCK_FRAMES);

/** The mere start of a packet may hide dependent substreams, and an AC-3 frame may be the core of E-AC-3. */
function describePacket(packet: Uint8Array, stated: CodecDescriptor): CodecDescription | undefined {
  const byteCount = packetBytes(packet, 0);
  if (byteCount === 0) return undefined;
  const isWhole = byteCount <= packet.length;
  const descriptor = isEnhanced(packet, 0) || byteCount > syncFrameBytes(packet, 0) ? EAC3 : isWhole ? AC3 : stated;
  return { ...descriptor.describe(packetShape(packet)), isProvisional: !isIntact(packet) };
}

/** A copy of whole words, with the bytes of each exchanged. */
function swapped(bytes: Uint8Array, byteOffset: number, byteCount: number): Uint8Array {
  const copy = new Uint8Array(byteCount);
  for (let index = 0; index < byteCount; index++) copy[index] = bytes[byteOffset + (index ^ 1)];
  return copy;
}

/**
 * Damage to a header must not move the timeline, so the CRC has to vouch for any change. `fingerprint` is the packet's
 * size, and the `state` of a damaged packet's format is the last sound one.
 */
function readFormat(
  bytes: Uint8Array,
  byteOffset: number,
  swap: number,
  frameCount: number,
  previous: FrameFormat | undefined,
): FrameFormat | undefined {
  const sound = (previous?.state as FrameFormat | undefined) ?? previous;
  const byteCount = packetBytes(bytes, byteOffset, swap);
  if (byteCount === 0) return sound;
  const sampleRate = sampleRateOf(bytes, byteOffset, swap);
  const usualBytes = sound?.fingerprint ?? byteCount;
  const sizeRatio = Math.round(byteCount / usualBytes);
  if (sound?.sampleRate === sampleRate && sound.frameCount === frameCount && sizeRatio === 1) return sound;

  const packet = swap ? swapped(bytes, byteOffset, byteCount) : bytes.subarray(byteOffset, byteOffset + byteCount);
  if (sound && !isIntact(packet)) {
    // At a constant bitrate, a wrong size or substream can make one packet of several.
    const isMultiple = sizeRatio > 1 && Math.abs(byteCount - sizeRatio * usualBytes) <= sizeRatio * PADDING_BYTES;
    return isMultiple ? { ...sound, frameCount: sizeRatio * sound.frameCount, state: sound } : sound;
  }
  // One decoder follows every change, so that the channels which stay keep their overlap.
  const description = sound?.description ?? describePacket(packet, AC3);
  return description && { description, sampleRate, frameCount, fingerprint: byteCount };
}

function plainSyntax(swap: number): FrameSyntax {
  return {
    name: 'ac3',
    isNamedByCodec: true,
    headerBytes: AC3_HEADER_BYTES,
    syncByte: swap ? 0x77 : 0x0b,
    syncFrames: 2,
    streamKey: (bytes, byteOffset) => Math.sign(packetBytes(bytes, byteOffset, swap)),
    frameBytes: (bytes, byteOffset) => packetBytes(bytes, byteOffset, swap),
    readFormat: (bytes, byteOffset, previous) =>
      readFormat(bytes, byteOffset, swap, frameCountOf(bytes, byteOffset, swap), previous),
  };
}

/** The packet in a burst is six blocks long, and so may be several frames of each substream. */
const burstSyntax: FrameSyntax = {
  name: 'spdif',
  headerBytes: PREAMBLE_BYTES,
  syncByte: 0x72,
  syncFrames: 2,
  streamKey: (bytes, byteOffset) => Math.sign(burstBytes(bytes, byteOffset)),
  frameBytes: burstBytes,
  readFormat: (bytes, byteOffset, previous) =>
    readFormat(bytes, byteOffset + PREAMBLE_BYTES, 1, SIX_BLOCK_FRAMES, previous),
  readExtent: (bytes, byteOffset) => (isFiller(bytes, byteOffset) ? {} : undefined),
  unwrap: (burst) => [swapped(burst, PREAMBLE_BYTES, payloadBytes(burst, 0))],
};

/** As it is in every carrier; byte-swapped; and in IEC 61937 bursts. Each begins with another byte. */
const SYNTAXES: readonly FrameSyntax[] = [
  plainSyntax(0),
  { ...plainSyntax(1), unwrap: (frame) => [swapped(frame, 0, frame.length)] },
  burstSyntax,
];
