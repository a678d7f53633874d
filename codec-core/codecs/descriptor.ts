import type { StreamFormat } from '../format.js';

/** What a codec's setup data says about a stream. The files of this folder read headers; none of them decodes. */
export interface CodecDescription {
  /** The short name that `probe` shows: `aac`, `mp3`, `flac`, `pcm`, `ac3` and so on. */
  readonly codec: string;
  /** The variant: `LC` or `HE` for AAC, the encoding for PCM. */
  readonly profile?: string;
  readonly mime: string;
  readonly format: StreamFormat;
  /** Set for lossless codecs only. */
  readonly bitsPerSample?: number;
}

/** Tells the length of each packet of a stream, in order, without decoding it. */
export interface FrameCounter {
  /** In frames at the format's rate; undefined if the packet is too damaged to tell. */
  count(packet: Uint8Array): number | undefined;
  /** Forgets the previous packet, after a seek. Only Vorbis needs to remember it. */
  reset?(): void;
}

/** A codec that is recognised only so that it can be refused by name. */
export function describeUnsupported(codec: string, sampleRate = 0, channelCount = 0): CodecDescription {
  return { codec, mime: `audio/${codec}`, format: { sampleRate, channelCount } };
}
