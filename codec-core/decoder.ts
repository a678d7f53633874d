import type { AudioShape, StreamFormat } from './format.js';

// Node's types lack this name, so a program without the DOM's could not read ours. It merges with the DOM's.
declare global {
  namespace WebAssembly {
    interface Module {}
  }
}

/** Decoded audio: one array a channel, in WAV order. Only the first `frameCount` samples of each count. */
export interface PcmBlock extends AudioShape {
  readonly frameCount: number;
  /** Floats with full scale at 1, or integers of `bitsPerSample` bits. */
  readonly channels: readonly Float32Array[] | readonly Int32Array[];
  /** For integer channels: full scale is 2^(bitsPerSample - 1). Defaults to 32. */
  readonly bitsPerSample?: number;
  /** @internal The decoder has made sure that no sample is NaN or infinite. */
  readonly isFinite?: boolean;
}

/** @internal Whole packets that follow one another, and of which every frame is kept. */
export interface PacketRun {
  readonly packetCount: number;
  /** The packets, end to end. */
  readonly bytes: Uint8Array;
  /** For each packet, its size in bytes and then its position. */
  readonly rows: Int32Array;
  /** How many of them the decoder has put out. */
  doneCount: number;
  /** The frames that it has put out for a damaged packet after those. */
  concealedFrames: number;
}

/** @internal No run has more. `samples` counts frames times channels, as the container states them. */
export const RUN_LIMITS = { packets: 32, bytes: 2 ** 16, samples: 2 ** 16 } as const;

/** Takes a decoder's output. It copies what it needs before it returns, so a decoder may reuse the block at once. */
export type PcmSink = (block: PcmBlock) => void;

/**
 * Turns packets into PCM, and knows nothing of threads, containers or keys.
 *
 * A packet's frames come out in the call that takes the packet, untrimmed. For a damaged packet, throw an error whose
 * `code` is `INPUT_DATA_ERROR` and stay usable: the packet is concealed and decoding goes on. `UNSUPPORT` and
 * `LIMIT_EXCEEDED` end the stream if no packet has decoded yet, and else count as damage. Anything else thrown, a trap included, counts as a crash.
 */
export interface Decoder {
  /**
   * `packet` is valid during the call only. `position` is the packet's place in the stream, in frames, for decoders
   * whose noise must not depend on where decoding began. Return a promise only if the work cannot be done at once.
   */
  decode(packet: Uint8Array, output: PcmSink, position: number): void | Promise<void>;
  /**
   * @internal Does what `decode` would for each packet, but in few blocks, which have the shape of the last. It may stop
   * before any packet, which then comes to `decode`. It throws as `decode` does, for the packet after `run.doneCount`.
   */
  decodeRun?(run: PacketRun, output: PcmSink): void;
  /** Makes up `frameCount` frames for a lost or damaged packet. Whatever is not made up becomes silence. */
  conceal?(frameCount: number, output: PcmSink): void;
  /** The frames that a packet stands for, going by its header, so that a damaged one is concealed at its length. */
  countFrames?(packet: Uint8Array): number | undefined;
  /** Gives up what is still held at the end of the stream. */
  drain?(output: PcmSink): void | Promise<void>;
  /** Forgets all packets so far. Afterwards the decoder behaves exactly like a new one. */
  reset(): void | Promise<void>;
  close?(): void;
}

/** What a decoder is opened with, beside the stream's format. */
export interface DecoderContext {
  readonly mime: string;
  /** The build that the application supplied, for a decoder that needs one. */
  readonly wasmModule?: WebAssembly.Module;
}

/** What a decoder's module exports. */
export interface DecoderModule {
  createDecoder(format: StreamFormat, context: DecoderContext): Decoder | Promise<Decoder>;
}
