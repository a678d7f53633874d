import { defaultLayout, pickedLayout } from './channel-layout.js';
import type { DecantError } from './errors.js';
import type { AudioShape, SampleFormat, StreamFormat } from './format.js';
import type { PacketBatch } from './packet-batch.js';
import type { PcmBatch } from './pcm-batch.js';

/** Which decoder to open, and on what. It can cross to another thread. */
export interface DecoderSetup {
  readonly name: string;
  readonly mime: string;
  readonly format: StreamFormat;
  /** Where a user's own decoder lives. */
  readonly moduleUrl?: string;
  readonly wasmModule?: WebAssembly.Module;
}

/** What becomes of decoded audio before it is handed back. */
export interface OutputSettings {
  readonly sampleFormat: SampleFormat;
  /** Joins the output of several packets into long pieces. */
  readonly joinPackets?: boolean;
  /** Makes every piece this long, but for the last of each shape. */
  readonly chunkFrames?: number;
  /** The channels to keep, in their new order. Mixing comes after. */
  readonly pickChannels?: readonly number[];
  readonly sampleRate?: number;
  readonly channelCount?: number;
  /** The speakers to mix to, where `channelCount` calls for mixing. */
  readonly channelLayout?: number;
  readonly startSeconds?: number;
  readonly endSeconds?: number;
  readonly speed?: number;
  /** That of packets with the flag `silence`. */
  readonly silenceShape?: AudioShape;
}

/** Packets to decode, and how. */
export interface DecodeJob {
  readonly packets: PacketBatch;
  readonly output: OutputSettings;
  /** Replaces the decoder before the first packet. */
  readonly setup?: DecoderSetup;
}

/** One stream's decoder, wherever it runs. Calls may overlap, and take effect in order. */
export interface DecoderSession {
  open(setup: DecoderSetup): Promise<void>;
  /**
   * Queues `job`, if there is one, and answers with the PCM of the oldest unfinished job. That may be only a part, so
   * that a few bytes cannot flood memory; each part that is not the last calls for one more `decode`, without a job.
   * `spare` is memory for the answer. The buffers of both arguments are given away.
   */
  decode(job: DecodeJob | undefined, spare: ArrayBuffer | undefined): Promise<PcmBatch>;
  /** Drops the queued jobs and the decoder's history. */
  flush(): Promise<void>;
  /** Pending calls reject. May be repeated. */
  close(): void;
}

/** The thing that runs decoders. */
export interface DecoderHost {
  /** `onDied` is called if the session's thread is lost, whether or not a call is pending. */
  createSession(onDied?: (error: DecantError) => void): DecoderSession;
}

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
  /** It may run at a multiple of the configured rate, at which a caller's trims count all the same. */
  readonly countsAtConfiguredRate?: boolean;
  /** For a decoder of a whole container: the MIME type of the packets in that. */
  readonly packetMime?: string;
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

export function pickedShape(from: AudioShape, picks: readonly number[] | undefined): AudioShape {
  if (!picks) return from;
  return { ...from, channelCount: picks.length, channelLayout: pickedLayout(from.channelLayout, picks) };
}

/** The shape that `settings` make of another. Channels keep their own speakers unless their number changes. */
export function outputShapeOf(decoded: AudioShape, settings: Omit<OutputSettings, 'sampleFormat'>): AudioShape {
  const from = pickedShape(decoded, settings.pickChannels);
  const { sampleRate = from.sampleRate, channelCount = from.channelCount } = settings;
  const mixedLayout = settings.channelLayout ?? defaultLayout(channelCount);
  return {
    sampleRate,
    channelCount,
    channelLayout: channelCount === from.channelCount ? from.channelLayout : mixedLayout,
  };
}
