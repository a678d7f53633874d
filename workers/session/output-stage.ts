import { defaultLayout } from '../../codec-core/channel-layout.js';
import type { PcmBlock } from '../../codec-core/decoder.js';
import { type AudioShape, sameShape } from '../../codec-core/format.js';
import type { OutputSettings } from '../../codec-core/host.js';
import type { ShapeConverter } from '../../wasm/pcm/shape-converter.js';
import { copyBlock, shapeOf, silentBlocks } from './blocks.js';
import type { PcmBatchBuilder } from './pcm-batch-builder.js';

/** Enough for a stream that switches to and fro, few enough for one that never repeats itself. */
const MAX_CACHED_CONVERTERS = 4;
const MAX_ROUNDING_SECONDS = 0.001;

/** The shape that `settings` ask for. Channels keep their own speakers unless their number changes. */
function targetOf(from: AudioShape, settings: OutputSettings): AudioShape {
  const { sampleRate = from.sampleRate, channelCount = from.channelCount } = settings;
  const mixedLayout = settings.channelLayout ?? defaultLayout(channelCount);
  return {
    sampleRate,
    channelCount,
    channelLayout: channelCount === from.channelCount ? from.channelLayout : mixedLayout,
  };
}

/** Mixes and resamples trimmed audio, and writes the part that lies in the wanted range. */
export class OutputStage {
  /** Whether what comes out is thrown away. This applies after the resampler, whose filter needs pre-roll too. */
  discarding = false;
  /** Set while a converter loads. Audio waits meanwhile. */
  loading: Promise<void> | undefined;
  private readonly waiting: (() => void)[] = [];
  private readonly converters = new Map<string, ShapeConverter>();
  private converter: ShapeConverter | undefined;
  private from: AudioShape | undefined;
  private toRate = 0;
  /** Of the next frame to come in. */
  private position = 0;
  /** Where the output of the shape before this one ends, if that was at the same rate. */
  private joinPosition = -Infinity;

  constructor(private readonly builder: () => PcmBatchBuilder) {}

  /** Forgets all audio, that in the resampler included. */
  reset(): void {
    this.from = undefined;
    this.converter = undefined;
    this.joinPosition = -Infinity;
  }

  /** `position` counts only where the stream begins or changes shape; from there on, frames are counted. */
  write(block: PcmBlock, startFrame: number, frameCount: number, position: number): void {
    if (!this.loading && !(this.from && sameShape(this.from, block))) this.changeShape(block, position);
    if (this.loading) {
      const copy = copyBlock(block);
      this.waiting.push(() => this.write(copy, startFrame, frameCount, position));
      return;
    }
    if (this.converter) this.converter.process(block, startFrame, frameCount, this.emitConverted);
    else this.emit(block, startFrame, frameCount, this.position);
    this.position += frameCount;
  }

  /** Puts out what the resampler holds, which makes the length exact. */
  drain(): void {
    const { converter, from } = this;
    if (!from) return;
    const end = Math.round((this.position * this.toRate) / from.sampleRate);
    converter?.finish(end, this.emitConverted);
    this.reset();
    if (this.builder().settings.sampleRate) this.joinPosition = end;
  }

  private changeShape(block: PcmBlock, position: number): void {
    this.drain();
    const builder = this.builder();
    const from = shapeOf(block);
    const to = targetOf(from, builder.settings);
    const key = JSON.stringify([from, to]);
    const converter = this.converters.get(key);
    if (!converter && !sameShape(from, to)) {
      this.loading = this.loadConverter(key, from, to);
      return;
    }
    converter?.start(position);
    builder.shapes.push({ ...from, packetIndex: builder.packetIndex, seconds: position / from.sampleRate });
    this.converter = converter;
    this.from = from;
    this.toRate = to.sampleRate;
    this.position = position;
    this.join(to, converter?.outputPosition ?? position);
  }

  /** Each shape rounds its own ends. Filling or cutting that frame or two keeps every later frame at its position. */
  private join(to: AudioShape, startPosition: number): void {
    const gapFrames = startPosition - this.joinPosition;
    if (Math.abs(gapFrames) > MAX_ROUNDING_SECONDS * to.sampleRate) this.joinPosition = -Infinity;
    else for (const silence of silentBlocks(to, gapFrames)) this.emit(silence, 0, gapFrames, this.joinPosition);
  }

  private async loadConverter(key: string, from: AudioShape, to: AudioShape): Promise<void> {
    const { createShapeConverter } = await import('../../wasm/pcm/shape-converter.js');
    if (this.converters.size === MAX_CACHED_CONVERTERS) this.converters.clear();
    this.converters.set(key, await createShapeConverter(from, to));
    this.loading = undefined;
    for (const write of this.waiting.splice(0)) write();
  }

  private readonly emitConverted = (block: PcmBlock): void => {
    this.emit(block, 0, block.frameCount, this.converter?.outputPosition ?? 0);
  };

  private emit(block: PcmBlock, startFrame: number, frameCount: number, position: number): void {
    if (this.discarding) return;
    const builder = this.builder();
    const { startSeconds = -Infinity, endSeconds = Infinity } = builder.settings;
    const start = Math.max(position, this.joinPosition, Math.round(startSeconds * block.sampleRate));
    const end = Math.min(position + frameCount, Math.round(endSeconds * block.sampleRate));
    if (start < end) builder.append(block, startFrame + start - position, end - start, start);
  }
}
