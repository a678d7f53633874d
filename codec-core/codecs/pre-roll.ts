import { MIME } from '../format.js';
import type { CodecDescription } from './descriptor.js';

/** What a decoder must be fed before its output matches that of an unbroken decode. The amounts add up. */
export interface PreRoll {
  readonly packetCount: number;
  readonly seconds: number;
  /** Bytes of payload that a packet may borrow from earlier ones. */
  readonly reservoirBytes: number;
  /** Whether the match is then close enough to cut a stream into segments and decode them apart. */
  readonly converges: boolean;
  readonly slowMode?: SlowMode;
  /** Whether the first packet after a reset yields no frames. */
  readonly firstPacketYieldsNothing: boolean;
}

/** A part of a codec that converges slowly or never. A pre-roll that has such a packet goes back to before that part began. */
export interface SlowMode {
  /** The most that it adds to the pre-roll. */
  readonly maxSeconds: number;
  isIn(packet: CodedPacket): boolean;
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

/**
 * SILK's integer filters amplify their own rounding, so two decoders agree only once a quiet moment has made them equal.
 * Speech has one within seconds. This much still reads under 2% of an hour.
 */
const MAX_SILK_PRE_ROLL_SECONDS = 30;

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
      return { ...NONE, seconds: 0.5, slowMode: { maxSeconds: MAX_SILK_PRE_ROLL_SECONDS, isIn: usesSilk } };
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
