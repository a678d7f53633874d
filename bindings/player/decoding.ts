import type { DecantError } from '../../codec-core/errors.js';
import { type AudioShape, shapeOf } from '../../codec-core/format.js';
import { BufferFlags, type OutputBuffer } from '../../codec-core/state-machine/types.js';
import type { Warn } from '../../containers/container.js';
import { AudioCodec } from '../audio-codec.js';
import { damagedPacket } from '../files/warning-log.js';
import { Condition } from './condition.js';
import type { Level } from './level.js';
import type { OpenItem } from './open-item.js';

const BLOCK_SECONDS = 0.04;

/** Some of an item's audio, at its own rate and with its own channels. */
export interface Block extends AudioShape {
  /** In frames at its rate. */
  readonly position: number;
  readonly frameCount: number;
  /** Interleaved. */
  readonly samples: Float32Array;
}

const endSecondsOf = ({ position, frameCount, sampleRate }: Block): number => (position + frameCount) / sampleRate;

/**
 * One run of an item's decoder, from a seek towards the end. It decodes as far as it is asked to, and keeps the PCM that has
 * not been heard, so that this can be fed again at another speed.
 */
export class Decoding {
  readonly codec: AudioCodec;
  /** Resolves once the decoder is loaded. */
  readonly ready: Promise<void>;
  /** Set once all the audio before it has been asked for. */
  failure: DecantError | undefined;
  /** Where the audio ends, once that has been reached, unless there was none. */
  endSeconds: number | undefined;
  /** No audio before this is needed any more. */
  keptSeconds = 0;
  private readonly blocks: Block[] = [];
  private last: Block | undefined;
  private readonly outputs: [index: number, buffer: OutputBuffer][] = [];
  /** Set when no more output will come. */
  private outcome: { readonly failure?: DecantError } | undefined;
  private readonly changed = new Condition();

  constructor(
    { demuxer, session }: OpenItem,
    private readonly startSeconds: number,
    private readonly level: Promise<Level>,
    onWarning: Warn,
  ) {
    const { mime, format } = demuxer.track;
    const codec = AudioCodec.createByMime(mime);
    this.codec = codec;
    if (session !== undefined) codec.setDecryptionConfig(session);
    codec.configure({ ...format, sampleFormat: 'f32', chunkFrames: Math.ceil(BLOCK_SECONDS * format.sampleRate) });
    codec.registerCallback({
      async onNeedInputBuffer(index, buffer) {
        await demuxer.readSampleBuffer(buffer);
        if (codec.state === 'running') codec.pushInputBuffer(index);
      },
      // Holding the outputs is what keeps the codec from running ahead.
      onNewOutputBuffer: (...output) => {
        this.outputs.push(output);
        this.changed.notify();
      },
      // Each output has its format.
      onStreamChanged() {},
      onError: (error) => {
        if (error.code !== 'INPUT_DATA_ERROR' || !codec.isValid()) this.stop(error);
        else onWarning(damagedPacket(error.message, Math.max((error.pts ?? 0) / 1e6, 0)));
      },
    });
    demuxer.seek(startSeconds).catch((error) => this.stop(error));
    this.ready = codec.start();
    // The codec tells `onError` too.
    this.ready.catch(() => {});
  }

  /** Those that end after `seconds`, as they are decoded. They end with the audio, be it by a failure. */
  async *blocksFrom(seconds: number, signal: AbortSignal): AsyncGenerator<Block> {
    const level = await this.level;
    for (let doneSeconds = seconds; ; ) {
      signal.throwIfAborted();
      const block = this.blocks.find((kept) => endSecondsOf(kept) > doneSeconds);
      if (block) {
        doneSeconds = endSecondsOf(block);
        yield block;
        continue;
      }
      await this.changed.until(() => this.outputs.length > 0 || this.outcome !== undefined, signal);
      const output = this.outputs.shift();
      if (!output) break;
      this.take(...output, level);
    }
    this.failure = this.outcome?.failure;
  }

  /** Frees the codec. The audio that has been decoded stays. */
  stop(failure?: DecantError): void {
    this.outcome ??= { failure };
    void this.codec.destroy();
    this.changed.notify();
  }

  private take(index: number, { data, attr, format }: OutputBuffer, level: Level): void {
    const { blocks, last } = this;
    const samples = new Float32Array(data.slice().buffer);
    if (this.codec.isValid()) this.codec.freeOutputBuffer(index);
    if (attr.flags & BufferFlags.EOS) {
      this.outcome ??= {};
      this.endSeconds = last && endSecondsOf(last);
      return;
    }
    level.apply(samples);
    const position = Math.round((last ? endSecondsOf(last) : this.startSeconds) * format.sampleRate);
    this.last = { ...shapeOf(format), position, frameCount: samples.length / format.channelCount, samples };
    while (blocks.length > 0 && endSecondsOf(blocks[0]) < this.keptSeconds) blocks.shift();
    blocks.push(this.last);
  }
}
