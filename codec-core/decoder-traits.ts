import type { StreamFormat } from './format.js';
import type { DecoderSetup } from './host.js';

/** Both ends are included. */
export interface Range {
  readonly min: number;
  readonly max: number;
}

/** What is known of a decoder without loading it. */
export interface DecoderTraits {
  readonly name: string;
  readonly mime: string;
  /** A list where the format fixes its rates, else a range. */
  readonly sampleRates: readonly number[] | Range;
  readonly channelCounts: Range;
  /** It runs a WASM build that the application supplies. */
  readonly needsWasmModule?: boolean;
  /** Bytes enough for any legal packet. */
  maxInputSize(format: StreamFormat): number;
  /** Names the setup data that `format` lacks, if any. */
  missingSetup?(format: StreamFormat): string | undefined;
}

/** A decoder that can be opened. */
export interface AvailableDecoder extends DecoderTraits {
  /** Set for a user's own decoder. */
  readonly moduleUrl?: string;
  setupFor(format: StreamFormat): DecoderSetup;
}
