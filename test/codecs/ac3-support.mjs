// What the tests of AC-3 share.
import { decode } from 'decant-audio';

export const FRAMES = 1536;
export const BLOCK_FRAMES = 256;

// Options for `syncFrame`.
export const STEREO = { bsid: 8, coupling: true, dither: true, frameBytes: 768 };
export const SURROUND = { bsid: 8, acmod: 7, hasLfe: true, coupling: true, dither: true, frameBytes: 1536 };
export const REAR_PAIRS = { streamType: 1, acmod: 6, chanmap: 0x1a00, coupling: true, dither: true };
/** Every kind of noise. */
export const NOISY = { coupling: true, extension: true, blend: 8, dither: true, frameBytes: 512 };

export const decodeSound = (bytes, options) => decode(bytes, { strict: true, ...options });

/** A copy with some bits flipped. */
export function spoilt(bytes, byteOffset, mask = 0x10) {
  const copy = Buffer.from(bytes);
  copy[byteOffset] ^= mask;
  return copy;
}

export const powerOf = (samples) => samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length;
export const floatsOf = ({ bytes }) => new Float32Array(bytes.buffer);
