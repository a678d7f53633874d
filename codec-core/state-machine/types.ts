import type { CencInfo } from '../decryptor.js';
import type { DecantError } from '../errors.js';
import type { AudioShape, SampleFormat, StreamFormat } from '../format.js';

/** The bits of `attr.flags`. All but `LOST` have OpenHarmony's values. */
export const BufferFlags = Object.freeze({
  NONE: 0,
  /** The end of the stream. A payload is still decoded. */
  EOS: 1,
  /** Accepted, and without effect on audio. */
  SYNC_FRAME: 2,
  /** A part of a packet, which the next buffer continues. */
  INCOMPLETE_FRAME: 4,
  /** The payload is a new `codecConfig`. */
  CODEC_DATA: 8,
  /** Decode, but put nothing out. */
  DISCARD: 16,
  /** Accepted, and without effect on audio. */
  DISPOSABLE: 32,
  /** A packet never arrived: conceal one as long as the last. The size may be 0. */
  LOST: 65536,
} as const);

/** Where a buffer's valid bytes are, and when they play. */
export interface BufferAttr {
  /** In microseconds. */
  pts: number;
  /** In bytes. */
  offset: number;
  /** In bytes. */
  size: number;
  flags: number;
}

/** Frames to drop from what a packet decodes to. A `start` longer than the packet carries over to the next. */
export interface SkipFrames {
  readonly start: number;
  readonly end: number;
}

/** The caller's from when it is offered until it is pushed. */
export interface InputBuffer {
  readonly data: Uint8Array;
  attr: BufferAttr;
  cencInfo?: CencInfo;
  skipFrames?: SkipFrames;
  /** Opens a new decoder with this format from this packet on, as a chained Ogg stream needs. */
  format?: StreamFormat;
  /** With `format`: the new decoder is the default one for this MIME type, where that is another than the present. */
  mime?: string;
  /** Any number. It comes back on the outputs that hold this packet's frames. */
  tag?: number;
  /** @internal */
  placement?: Placement;
  /** @internal Why a demuxer could not fill it. */
  failure?: DecantError;
}

/** @internal What a demuxer knows of a packet beyond the buffer's public fields. It lets a codec work as extraction does. */
export interface Placement {
  /** These three are the packet's own. `skipFrames` counts at this rate too. */
  readonly position: number;
  readonly frameCount: number;
  readonly sampleRate: number;
  /** Where the last seek went. Output is cut there after resampling, in place of `seekFrames` of `skipFrames.start`. */
  readonly startSeconds: number;
  readonly seekFrames: number;
  readonly followsSeek: boolean;
  /** The buffer's `format` as the demuxer gave it, which needs no checking. */
  readonly format: StreamFormat | undefined;
}

/** The caller's until it is freed. */
export interface OutputBuffer {
  readonly data: Uint8Array;
  readonly attr: Readonly<BufferAttr>;
  readonly format: OutputDescription;
  /** That of the input buffer from which its frames came; with `chunkFrames`, its first frame. */
  readonly tag?: number;
  /** In pull mode, which has no `onError`: a damaged packet was concealed here. */
  readonly error?: DecantError;
}

/** What `configure` takes. */
export interface CodecConfig extends StreamFormat {
  /** Defaults to `s16`. */
  readonly sampleFormat?: SampleFormat;
  /** Resample to this rate. */
  readonly outputSampleRate?: number;
  /** Mix to this many channels. */
  readonly outputChannelCount?: number;
  /** From 0.25 to 4, with the pitch kept. The `pts` of the output stays in the stream's own time. */
  readonly speed?: number;
  /** The frames in every output buffer, but for the last of the stream and the last before a change of shape. */
  readonly chunkFrames?: number;
  /** The capacity of an input buffer in bytes. The default holds any legal packet. */
  readonly maxInputSize?: number;
  /** Pull mode: buffers come from `queryInputBuffer` and `queryOutputBuffer`, and there are no callbacks. */
  readonly syncMode?: boolean;
}

/** The format of the output, and the capacity of the input. */
export interface OutputDescription extends AudioShape {
  readonly mime: string;
  readonly sampleFormat: SampleFormat;
  readonly maxInputSize: number;
}

/** None is called from inside a call to the codec, and each may call the codec. */
export interface CodecCallbacks {
  /** Fill the buffer and push it, now or at any time later. */
  onNeedInputBuffer(index: number, buffer: InputBuffer): void;
  /** Free the buffer, now or later. Decoding stalls while the caller holds all four. */
  onNewOutputBuffer(index: number, buffer: OutputBuffer): void;
  /** Comes before the first buffer in a format other than the configured or the last one. */
  onStreamChanged(format: OutputDescription): void;
  /** If `isValid()` is still true, the codec runs on. */
  onError(error: DecantError): void;
}

/** How full a codec's queues are. */
export interface QueueDepths {
  /** Input buffers that the caller holds. */
  readonly inputBuffers: number;
  /** Packets pushed whose output has not all been handed out. */
  readonly packets: number;
  /** Output buffers that the caller holds. */
  readonly outputBuffers: number;
}
