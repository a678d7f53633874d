// Between the PES packets of one audio stream and the shared framing.
import { hasText } from '../../../codec-core/bytes.js';
import type { FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import { AUDIO_SYNTAXES } from '../framing/detect.js';

/** Takes one audio stream as it is unpacked. Each mark applies to the next byte. */
export interface StreamSink {
  /** Those of the last bytes that it took. */
  readonly syntaxes: readonly FrameSyntax[] | undefined;
  addBytes(bytes: Uint8Array, syntaxes: readonly FrameSyntax[]): void;
  addTimestamp(seconds: number): void;
  /** Bytes of this stream are missing, or if that is not certain, bytes that may have been its own. */
  addLoss(isCertain: boolean): void;
  /** Something is left out, for the reason in `message`. */
  addDamage(message: string): void;
  /** What comes here is in a codec that Decant lacks, or is `scrambled`. */
  addForeign(codec: string): void;
}

/** Takes the payloads of one stream's PES packets. */
export interface PayloadReader {
  /** Whether it holds bytes that the sink has not had. */
  readonly holdsBytes: boolean;
  /** Whether a new reader would make the same of the next packet. */
  readonly isIdle: boolean;
  beginPacket(seconds: number | undefined): void;
  /** A program stream gives each payload whole, and a transport stream in parts. */
  add(payload: Uint8Array): void;
  lose(isCertain: boolean): void;
}

/** How audio lies in PES packets. */
export interface Coding {
  /** The same for two codings that read alike. */
  readonly key: string;
  /** Set where only the packets with this stream ID extension hold it. */
  readonly extensionId?: number;
  open(sink: StreamSink): PayloadReader;
}

/** For frames that delimit themselves, and need not line up with the packets. */
export function framedCoding(key: string, syntaxes: readonly FrameSyntax[], prefixBytes = 0): Coding {
  return {
    key,
    open: (sink) => ({
      holdsBytes: false,
      isIdle: true,
      beginPacket: (seconds) => seconds !== undefined && sink.addTimestamp(seconds),
      add: (payload) => sink.addBytes(prefixBytes > 0 ? payload.subarray(prefixBytes) : payload, syntaxes),
      lose: (isCertain) => sink.addLoss(isCertain),
    }),
  };
}

/** MPEG audio, ADTS, LOAS, AC-3 or E-AC-3. The bytes say which it really is. */
export const SYNCED_FRAMES = framedCoding('synced', AUDIO_SYNTAXES);

/** For a codec that Decant lacks. */
export function foreignCoding(codec: string): Coding {
  return {
    key: codec,
    open: (sink) => ({
      holdsBytes: false,
      isIdle: true,
      beginPacket: () => sink.addForeign(codec),
      add() {},
      lose() {},
    }),
  };
}

/** The codec that Decant lacks, if a payload opens with its sync word. */
export function foreignCodecIn(payload: Uint8Array): string | undefined {
  if (hasText(payload, 0, '\x7f\xfe\x80\x01') || hasText(payload, 0, 'dX %')) return 'dts';
  if (hasText(payload, 4, '\xf8\x72\x6f\xba')) return 'truehd';
  return hasText(payload, 4, '\xf8\x72\x6f\xbb') ? 'mlp' : undefined;
}

export const opensAc3 = (payload: Uint8Array): boolean => hasText(payload, 0, '\x0b\x77');
