import { NO_BYTES } from '../../codec-core/bytes.js';
import { DecantError, damaged } from '../../codec-core/errors.js';
import { bytesPerSample } from '../../codec-core/format.js';
import { LIMITS } from '../../codec-core/limits.js';
import { BufferFlags, type InputBuffer, type OutputBuffer } from '../../codec-core/state-machine/types.js';
import type { AudioCodec } from '../audio-codec.js';
import { AudioData } from './audio-data.js';
import { ChunkStamps } from './chunk-stamps.js';
import type { EncodedAudioChunk } from './encoded-audio-chunk.js';
import { createCodec, type StreamPlan } from './registry.js';

export interface ChunkListener {
  /** `isSaturated` may have become false. */
  onRoom(): void;
  onOutput(data: AudioData): void;
  onError(error: DecantError): void;
}

/** What goes into one input buffer. */
interface Part {
  readonly bytes: Uint8Array;
  readonly pts: number;
  readonly tag: number;
  readonly flags: number;
  readonly skipFrameCount: number;
}

/** An `AudioCodec` for one configuration, with chunks going in and `AudioData` coming out. */
export class ChunkDecoder {
  private readonly codec: AudioCodec;
  private readonly capacityBytes: number;
  private freeInputs: { index: number; buffer: InputBuffer }[] = [];
  private readonly waitingParts: Part[] = [];
  private stamps: ChunkStamps;
  private onEnd: (() => void) | undefined;

  constructor(
    private readonly plan: StreamPlan,
    private readonly listener: ChunkListener,
  ) {
    this.codec = createCodec(plan);
    this.capacityBytes = this.codec.getOutputDescription().maxInputSize;
    this.stamps = new ChunkStamps(plan);
    this.codec.registerCallback({
      onNeedInputBuffer: (index, buffer) => {
        this.freeInputs.push({ index, buffer });
        this.pushParts();
        listener.onRoom();
      },
      onNewOutputBuffer: (index, buffer) => this.receive(index, buffer),
      // Each output buffer tells its own format.
      onStreamChanged() {},
      onError: (error) => listener.onError(this.withChunkTime(error)),
    });
  }

  get isSaturated(): boolean {
    return this.freeInputs.length === 0;
  }

  start(): Promise<void> {
    return this.codec.start();
  }

  /** Why `decode` must not get this chunk, if its size alone shows that it is no packet. */
  objectionTo({ byteLength, timestamp }: EncodedAudioChunk): DecantError | undefined {
    if (this.plan.isByteStream || (byteLength > 0 && byteLength <= LIMITS.packetBytes)) return undefined;
    return damaged(`The chunk at ${timestamp} µs has ${byteLength} bytes; a packet has 1 to ${LIMITS.packetBytes}`);
  }

  decode(chunk: EncodedAudioChunk): void {
    const { isByteStream, preSkipFrames = 0 } = this.plan;
    const bytes = new Uint8Array(chunk.byteLength);
    chunk.copyTo(bytes);
    this.stamps.addChunk(chunk.timestamp);
    const { latestTag: tag, originUs } = this.stamps;
    const about = { pts: chunk.timestamp - originUs, tag, skipFrameCount: tag === 0 ? preSkipFrames : 0 };
    // A long chunk takes several buffers: as so many packets if it can be cut anywhere, else as parts of one.
    for (let start = 0; start < bytes.length; start += this.capacityBytes) {
      const end = start + this.capacityBytes;
      const flags = isByteStream || end >= bytes.length ? BufferFlags.NONE : BufferFlags.INCOMPLETE_FRAME;
      this.waitingParts.push({ bytes: bytes.subarray(start, end), flags, ...about });
    }
    this.pushParts();
  }

  /** Puts out all that is pending. What follows is decoded as a new stream. */
  async drain(): Promise<void> {
    const tag = this.stamps.latestTag;
    if (tag < 0) return;
    await new Promise<void>((resolve) => {
      this.onEnd = resolve;
      this.waitingParts.push({ bytes: NO_BYTES, pts: 0, tag, flags: BufferFlags.EOS, skipFrameCount: 0 });
      this.pushParts();
    });
    this.freeInputs = [];
    this.stamps = new ChunkStamps(this.plan);
    await this.codec.flush();
    await this.codec.start();
  }

  close(): void {
    void this.codec.destroy();
  }

  private pushParts(): void {
    const count = Math.min(this.waitingParts.length, this.freeInputs.length);
    const inputs = this.freeInputs.splice(0, count);
    this.waitingParts.splice(0, count).forEach(({ bytes, pts, tag, flags, skipFrameCount }, partIndex) => {
      const { index, buffer } = inputs[partIndex];
      buffer.data.set(bytes);
      buffer.attr = { pts, offset: 0, size: bytes.length, flags };
      buffer.skipFrames = { start: skipFrameCount, end: 0 };
      buffer.tag = tag;
      this.codec.pushInputBuffer(index);
    });
  }

  private receive(index: number, buffer: OutputBuffer): void {
    const data = buffer.attr.size > 0 ? this.toAudioData(buffer) : undefined;
    // The listener may close the codec, so the buffer goes back first.
    this.codec.freeOutputBuffer(index);
    if (data) this.listener.onOutput(data);
    if (buffer.attr.flags & BufferFlags.EOS) this.onEnd?.();
  }

  private withChunkTime(error: DecantError): DecantError {
    if (error.pts === undefined) return error;
    const pts = this.stamps.originUs + error.pts;
    return new DecantError(error.code, `The chunk at ${pts} µs cannot be decoded: ${error.message}`, { pts });
  }

  private toAudioData({ data, attr, tag = 0, format: { sampleRate, channelCount } }: OutputBuffer): AudioData {
    const format = this.plan.sampleFormat;
    const frameCount = attr.size / (channelCount * bytesPerSample(format));
    return new AudioData({
      format,
      sampleRate,
      numberOfFrames: frameCount,
      numberOfChannels: channelCount,
      timestamp: this.stamps.stamp(tag, frameCount, sampleRate),
      data: data.subarray(attr.offset, attr.offset + attr.size),
    });
  }
}
