// How the two kinds of MPEG systems stream are cut up (ISO/IEC 13818-1). The search for sync needs no more than this.
import { type Framing, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { confirmSync } from '../framing/framer.js';

export const TS_PACKET_BYTES = 188;
export const MAX_TS_PACKET_BYTES = 204;

/** Blu-ray and camcorders put a time of four bytes between packets, and DVB 16 bytes of error correction. */
const PACKET_SPACINGS = [TS_PACKET_BYTES, 192, MAX_TS_PACKET_BYTES];

/** The `streamKey` of a transport stream is the distance from one sync byte to the next. */
export const tsFraming: Framing = {
  headerBytes: 4,
  syncByte: 0x47,
  syncFrames: 3,

  streamKey(bytes, byteOffset, atEnd) {
    for (const spacing of PACKET_SPACINGS) {
      const verdict = confirmSync(tsFraming, bytes, byteOffset, atEnd, spacing, { frames: 3, framesAtEnd: 2 });
      if (verdict !== 0) return verdict === WAIT ? WAIT : spacing;
    }
    return 0;
  },

  // A packet has an adaptation field, a payload, or both.
  frameBytes: (bytes, byteOffset, spacing) =>
    bytes[byteOffset] === 0x47 && bytes[byteOffset + 3] & 0x30 ? spacing : 0,
};

export const END_CODE = 0xb9;
const PACK_CODE = 0xba;

/** The units of a program stream: pack headers, end codes, and packets that state their length. */
export const psFraming: Framing = {
  headerBytes: 4,
  syncByte: 0,
  syncFrames: 2,
  streamKey: (bytes, byteOffset) => Math.sign(psFraming.frameBytes(bytes, byteOffset, 1)),

  // Where the length is not at hand yet, the size still reaches past `bytes`, which makes a framer wait.
  frameBytes(bytes, at) {
    const code = bytes[at + 3];
    if (bytes[at + 2] !== 1 || bytes[at + 1] !== 0 || bytes[at] !== 0 || !(code >= END_CODE)) return 0;
    if (code === END_CODE) return 4;
    if (code === PACK_CODE) return bytes[at + 4] >> 6 === 1 ? 14 + (bytes[at + 13] & 7) : 12;
    return 6 + ((bytes[at + 4] << 8) | bytes[at + 5]);
  },
};
