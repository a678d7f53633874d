import { MIME } from '../format.js';
import type { CodecDescription } from './description.js';

/** What a decoder must be fed before its output matches that of an unbroken decode. The amounts add up. */
export interface PreRoll {
  readonly packetCount: number;
  readonly seconds: number;
  /** Bytes of payload that a packet may borrow from earlier ones. */
  readonly reservoirBytes: number;
  /** Whether the match is then close enough to cut a stream into segments and decode them apart. */
  readonly converges: boolean;
  /** A part of the codec that converges slowly or never. Where the pre-roll has such a packet, it is this much longer. */
  readonly slowMode?: { readonly seconds: number; isIn(packet: CodedPacket): boolean };
  /** Whether the first packet after a reset yields no frames. */
  readonly firstPacketYieldsNothing: boolean;
}

interface CodedPacket {
  readonly data: Uint8Array;
  readonly frameCount: number;
  readonly cencInfo?: unknown;
}

const NONE: PreRoll = {
  packetCount: 0,
  seconds: 0,
  reservoirBytes: 0,
  converges: true,
  firstPacketYieldsNothing: false,
};

/** Speech and band-replication decoders remember gains and noise phases for ever; they only come near. */
const NEVER_EXACT: PreRoll = { ...NONE, packetCount: 2, seconds: 1, converges: false };

/** At this rate or less, AAC that calls itself LC may hold SBR without saying so. */
const MAX_IMPLICIT_SBR_RATE = 24_000;

/** 64 kbit/s. Encoders use SILK only below that. */
const MAX_SILK_BYTES_PER_FRAME = 8000 / 48_000;

/** The top bit of an Opus packet marks pure CELT, which also resets SILK. Of ciphertext, only the size can tell. */
function usesSilk({ data, frameCount, cencInfo }: CodedPacket): boolean {
  return cencInfo ? data.length < frameCount * MAX_SILK_BYTES_PER_FRAME : !(data[0] & 0x80);
}

export function preRollOf({ mime, codec, profile, format }: CodecDescription): PreRoll {
  switch (mime) {
    case MIME.mpeg:
      return { ...NONE, packetCount: 2, reservoirBytes: codec === 'mp3' ? 511 : 0 };
    case MIME.aac:
      // One packet to overlap with, and one more for that one's window shape.
      return profile === 'LC' && format.sampleRate > MAX_IMPLICIT_SBR_RATE ? { ...NONE, packetCount: 2 } : NEVER_EXACT;
    case MIME.vorbis:
      return { ...NONE, packetCount: 1, firstPacketYieldsNothing: true };
    case MIME.opus:
      // The 80 ms of RFC 7845 are enough for the ear, but not for an error under 2^-10.
      return { ...NONE, seconds: 0.5, slowMode: { seconds: 2, isIn: usesSilk } };
    case MIME.amrNb:
    case MIME.amrWb:
      return NEVER_EXACT;
    case MIME.imaAdpcmQuickTime:
      // Each block restates all of the predictor but its low seven bits, which no pre-roll brings back.
      return { ...NONE, converges: false };
    default:
      return NONE;
  }
}
