// Here a "frame" is a unit of the byte stream, as these formats call it. `frameCount` still counts PCM frames.
import type { CodecDescription } from './descriptor.js';

/** The answer to a question that more bytes must settle. Never guessing keeps output independent of chunking. */
export const WAIT = -1;

/** How a stream of self-delimiting frames is cut up. */
export interface Framing {
  readonly headerBytes: number;
  /** The first byte of every frame, if they share one. */
  readonly syncByte?: number;
  /** How many frames in a row prove that a known stream goes on, after damage. */
  readonly syncFrames: number;
  /** A positive number for what all frames share in the stream that would begin here; else 0, or `WAIT`. */
  streamKey(bytes: Uint8Array, byteOffset: number, atEnd: boolean): number;
  /** The size of the frame here, if its header is whole, valid and of the stream with that key; else 0. */
  frameBytes(bytes: Uint8Array, byteOffset: number, streamKey: number): number;
  /** For frames with no sync word: whether the next header differs from this one, and so could be there by chance. */
  isDoubtful?(bytes: Uint8Array, byteOffset: number): boolean;
  /** How often tables, pictures and machine code look like a stream with this key: from 0, for hardly ever, to 2. */
  weaknessOf?(streamKey: number): number;
}

/** What a frame decodes to. */
export interface FrameFormat {
  readonly description: CodecDescription;
  readonly sampleRate: number;
  readonly frameCount: number;
  /** Set where a stand-in for lost audio may be any multiple of this, and need not be as long as a frame. */
  readonly granuleFrames?: number;
  /** What the frame's own header says to drop from its start and its end. */
  readonly trim?: { readonly start: number; readonly end: number };
  /** The header bits that the rest was derived from. */
  readonly fingerprint?: number;
  /** Whatever else the syntax has to carry from frame to frame. */
  readonly state?: unknown;
}

/** What a stream's first frame or its tag says of the frames after it. All counts are PCM frames. */
export interface StreamExtent {
  /** What the frames decode to, before trimming. */
  readonly codedFrames?: number;
  /** Their size, counted from the frame that says so. */
  readonly streamBytes?: number;
  /** A table of contents: the share of `streamBytes` that lies before each of some equal parts of the time. */
  readonly seekShares?: readonly number[];
  /** Set where writers disagree about whether `codedFrames` counts the frame that says so. */
  readonly isVague?: boolean;
  readonly trim?: { readonly start: number; readonly length?: number };
}

/** A framing whose frames are audio. */
export interface FrameSyntax extends Framing {
  /** The container's name, where the stream is a file by itself. */
  readonly name: string;
  /** Such a file goes by the name of its codec instead, since the syntax serves more than one. */
  readonly isNamedByCodec?: boolean;
  /** Frames by which the decoder itself delays the audio, and which gapless data leaves out. */
  readonly decoderDelay?: number;
  /** Returns `previous` itself if nothing changed, and undefined for a frame that cannot be decoded yet. May throw. */
  readFormat(bytes: Uint8Array, byteOffset: number, previous: FrameFormat | undefined): FrameFormat | undefined;
  /** For a frame that holds facts about the stream instead of audio. */
  readExtent?(bytes: Uint8Array, byteOffset: number, frameBytes: number): StreamExtent | undefined;
  /** The packets in a frame, where it is not one itself. They share its `frameCount` equally. May throw. */
  unwrap?(frame: Uint8Array, format: FrameFormat): Uint8Array[];
}
