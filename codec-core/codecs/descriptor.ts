import { type AudioShape, type StreamFormat, sameFormat, shapeOf } from '../format.js';
import type { FrameSyntax } from './frame-syntax.js';

/** All that is known of a codec short of decoding it. Each folder here exports one, or one for each variant. */
export interface CodecDescriptor {
  readonly mime: string;
  /** Reads the setup data in what a container states of a stream. Throws if they are damaged or not supported. */
  describe(stated: StreamFormat): CodecDescription;
  /** Where a packet's own header says more than a container does. Undefined if the packet has no such header. */
  describePacket?(packetStart: Uint8Array): CodecDescription | undefined;
  /** How long the stream's packets are. */
  timing(description: CodecDescription): PacketTiming;
  /** Left out if every packet decodes alone. */
  preRoll?(description: CodecDescription): Partial<PreRoll>;
  /** The ways in which its packets are found in a stream of bytes that begins with `opening`. */
  syntaxes?(opening?: Uint8Array): readonly FrameSyntax[];
  /** Corrects a provisional description by what the first packet, at `firstPosition`, decoded to. */
  refine?(description: CodecDescription, shape: AudioShape, firstPosition: number): Refinement;
  /** The name of another codec whose packets pass for these bytes of this one, if they do. */
  findHiddenCodec?(bytes: Uint8Array, format: StreamFormat): string | undefined;
  /** One packet takes so long to decode that it must not be done on a thread with other work. */
  readonly hasLongPackets?: boolean;
  /** Neither ciphertext nor time stamps tell how long a packet is, so only decoding finds an encrypted one's position. */
  readonly encryptionHidesPositions?: boolean;
}

/** One stream of a codec. */
export interface CodecDescription {
  readonly descriptor: CodecDescriptor;
  /** The short name that `probe` shows: `aac`, `mp3`, `flac`, `pcm`, `ac3` and so on. */
  readonly codec: string;
  /** The variant: `LC` or `HE` for AAC, the encoding for PCM. */
  readonly profile?: string;
  readonly mime: string;
  readonly format: StreamFormat;
  /** Set for lossless codecs only. */
  readonly bitsPerSample?: number;
  /** The packets may decode to another rate or channel count than `format` has. */
  readonly isProvisional?: boolean;
}

export interface Refinement {
  readonly description: CodecDescription;
  /** What to open a decoder with, wherever in the stream it joins. */
  readonly decoderFormat: StreamFormat;
}

/** Tells the length of each packet of a stream, in order, without decoding it. */
export interface FrameCounter {
  /** In frames at the format's rate; undefined if the packet is too damaged to tell. */
  count(packet: Uint8Array): number | undefined;
}

/** The smallest piece of PCM, G.711 or ADPCM, for all channels together. A packet is any whole number of them. */
export interface BlockSize {
  readonly byteCount: number;
  readonly frameCount: number;
  /** The frames in so many bytes, counting what a last, shorter block holds. */
  framesIn(byteCount: number): number;
}

/** What placing a stream's packets in time needs to know. Counts are frames at the format's rate. */
export interface PacketTiming {
  /** A counter may remember the previous packet, so each reader needs its own, and a new one after a seek. */
  createCounter(): FrameCounter;
  /** Set where every packet has this length. */
  readonly fixedFrames?: number;
  /** Set where lengths change all the time: every one is a multiple of this. */
  readonly granuleFrames?: number;
  /** Set where a packet overlaps the one before, and the first yields nothing: the three possible lengths, rising. */
  readonly lappedFrames?: readonly number[];
  /** Set where packets can be cut and joined. */
  readonly block?: BlockSize;
  /** The priming that the codec's own header states. */
  readonly preSkipFrames?: number;
  /** The priming of an encoder that signs its first packet; else 0. For containers that have no way to state any. */
  signedPrimingFrames?(firstPacket: Uint8Array): number;
  /** Whether the codec adds neither priming nor padding. */
  readonly keepsLength?: boolean;
  /** The packets may decode at twice the format's rate, so that half frames count. */
  readonly mayDoubleRate?: boolean;
  /** The legal length nearest to what time stamps suggest, for a packet that cannot be counted. */
  nearestFrames?(statedFrames: number, previousFrames: number): number;
  /** The decoder's own delay, if an encoder that states this priming has left it out. */
  uncountedDelayFrames?(primingFrames: number): number;
}

/** What a decoder must be fed before its output matches that of an unbroken decode. The amounts add up. */
export interface PreRoll {
  readonly packetCount: number;
  readonly seconds: number;
  /** Set where a packet borrows payload from earlier ones. */
  readonly reservoir?: {
    readonly maxBytes: number;
    /** About how many packets a full reservoir spans. */
    readonly packetCount: number;
    /** The most of a packet that cannot be lent. */
    readonly overheadBytes: number;
  };
  /** Whether the match is then close enough to cut a stream into segments and decode them apart. */
  readonly converges: boolean;
  readonly slowMode?: SlowMode;
  /** Whether the first packet after a reset yields no frames. */
  readonly firstPacketYieldsNothing?: boolean;
}

/** A part of a codec that converges slowly or never. A pre-roll with such a packet goes back to before that part began. */
export interface SlowMode {
  /** The most that it adds to the pre-roll. */
  readonly maxSeconds: number;
  isIn(packet: { readonly data: Uint8Array; readonly frameCount: number; readonly cencInfo?: unknown }): boolean;
}

/** Speech and band-replication decoders remember gains and noise phases for ever, so they only come near. */
export const NEVER_EXACT: PreRoll = { packetCount: 2, seconds: 1, converges: false };

export function preRollOf(description: CodecDescription): PreRoll {
  return { packetCount: 0, seconds: 0, converges: true, ...description.descriptor.preRoll?.(description) };
}

/** The very same description, if that has the shape already. */
export function withShape(description: CodecDescription, shape: AudioShape): CodecDescription {
  const format = { ...description.format, ...shapeOf(shape) };
  return sameFormat(format, description.format) ? description : { ...description, format };
}

export function timingOf(description: CodecDescription): PacketTiming {
  return description.descriptor.timing(description);
}

/** Stands for every codec that is only recognised, so that it can be refused by name or left to a user's decoder. */
export const UNKNOWN_CODEC: CodecDescriptor = {
  mime: 'audio/unknown',
  describe: ({ sampleRate, channelCount }) => describeUnsupported('unknown', sampleRate, channelCount),
  timing: () => ({ createCounter: () => ({ count: () => undefined }) }),
};

export function describeUnsupported(codec: string, sampleRate = 0, channelCount = 0): CodecDescription {
  return { descriptor: UNKNOWN_CODEC, codec, mime: `audio/${codec}`, format: { sampleRate, channelCount } };
}

/** What a container's tag stands for: a codec, or the name of one that Decant lacks. */
export type TaggedCodec = CodecDescriptor | string;

export function describeTagged(codec: TaggedCodec, stated: StreamFormat): CodecDescription {
  return typeof codec === 'string'
    ? describeUnsupported(codec, stated.sampleRate, stated.channelCount)
    : codec.describe(stated);
}
