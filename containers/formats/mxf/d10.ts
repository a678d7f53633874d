// The eight-channel AES3 element of SMPTE ST 331, which holds the sound of D-10 (IMX). After a four-byte header, each
// frame has a little-endian word for every slot, used or not, with 24 bits of audio above the lowest four.

export const D10_SLOT_COUNT = 8;
const HEADER_BYTES = 4;
const WORD_BYTES = 4;
const FRAME_BYTES = D10_SLOT_COUNT * WORD_BYTES;
const MAX_FRAME_COUNT = 0xffff;

export const isD10Number = (trackNumber: number): boolean => (trackNumber & 0xff00_ff00) === 0x0600_1000;

/** Elements may all have the size of the longest, and then the count in the header at `at` tells. */
export function d10FrameCount(bytes: Uint8Array, at: number, byteCount: number): number {
  const fitting = Math.max(Math.floor((byteCount - HEADER_BYTES) / FRAME_BYTES), 0);
  return Math.min(fitting, bytes[at + 1] | (bytes[at + 2] << 8) || MAX_FRAME_COUNT);
}

/** The first `channelCount` slots as little-endian PCM, up to `maxBytes` of it. */
export function unpackD10(body: Uint8Array, maxBytes: number, channelCount: number, sampleBytes: number): Uint8Array {
  const presentFrames = Math.max(Math.floor((body.length - HEADER_BYTES) / FRAME_BYTES), 0);
  const samples = new Uint8Array(Math.min(presentFrames * channelCount * sampleBytes, maxBytes));
  const firstByte = 3 - sampleBytes;
  for (let frameStart = HEADER_BYTES, out = 0; out < samples.length; frameStart += FRAME_BYTES) {
    for (let word = frameStart; word < frameStart + channelCount * WORD_BYTES; word += WORD_BYTES) {
      for (let at = word + firstByte; at < word + 3; at++) samples[out++] = (body[at] >> 4) | (body[at + 1] << 4);
    }
  }
  return samples;
}
