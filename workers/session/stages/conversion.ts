import type { PcmBlock } from '../../../codec-core/decoder.js';
import { type AudioShape, sameShape, shapeOf } from '../../../codec-core/format.js';
import { outputShapeOf } from '../../../codec-core/host.js';
import type { ShapeConverter } from '../../../wasm/pcm/shape-converter.js';
import { silentBlocks } from '../blocks.js';
import { Origins } from './origins.js';
import { copySpan, type PcmSpan, type PcmStage, partOf, type StageContext } from './stage.js';

/** Enough for a stream that switches to and fro, few enough for one that never repeats itself. */
const MAX_CACHED_CONVERTERS = 4;
const MAX_ROUNDING_SECONDS = 0.001;

/** Picks channels, mixes and resamples. A span's position counts only where the stream begins or changes shape; then frames do. */
export class ConversionStage implements PcmStage {
  /** Set while a converter loads. Audio waits meanwhile. */
  loading: Promise<void> | undefined;
  private readonly waiting: PcmSpan[] = [];
  private readonly converters = new Map<string, ShapeConverter>();
  private converter: ShapeConverter | undefined;
  private from: AudioShape | undefined;
  private toRate = 0;
  /** Of the next frame to come in. */
  private position = 0;
  /** Where the output of the shape before this one ends, if that was at the same rate. */
  private joinPosition = -Infinity;
  private origins = new Origins();

  constructor(
    private readonly context: StageContext,
    private readonly next: PcmStage,
  ) {}

  write(span: PcmSpan): void {
    const { block, startFrame, frameCount, timeUs, tag, speed } = span;
    if (!this.loading && !(this.from && sameShape(this.from, block))) this.changeShape(span);
    if (this.loading) {
      this.waiting.push(copySpan(span));
      return;
    }
    const { position } = this;
    this.position += frameCount;
    if (this.converter) {
      this.origins.add({ position: (position * this.toRate) / block.sampleRate, timeUs, tag, speed });
      this.converter.process(block, startFrame, frameCount, this.emitConverted);
    } else {
      this.emit(position === span.position ? span : { block, startFrame, frameCount, position, timeUs, tag, speed });
    }
  }

  drain(): void {
    this.finishShape();
    this.next.drain();
  }

  /** Forgets all audio, that in the resampler included. */
  reset(): void {
    this.from = undefined;
    this.converter = undefined;
    this.joinPosition = -Infinity;
    this.origins = new Origins();
  }

  /** Puts out what the resampler holds, which makes the length exact. */
  private finishShape(): void {
    const { converter, from } = this;
    if (!from) return;
    const end = Math.round((this.position * this.toRate) / from.sampleRate);
    converter?.finish(end, this.emitConverted);
    this.reset();
    if (this.context.settings.sampleRate) this.joinPosition = end;
  }

  private changeShape(span: PcmSpan): void {
    this.finishShape();
    const { position } = span;
    const from = shapeOf(span.block);
    const { pickChannels } = this.context.settings;
    const to = outputShapeOf(from, this.context.settings);
    const key = JSON.stringify([from, to, pickChannels]);
    const converter = this.converters.get(key);
    if (!converter && (pickChannels || !sameShape(from, to))) {
      this.loading = this.loadConverter(key, from, to);
      return;
    }
    converter?.start(position);
    this.context.noteShape(from, position / from.sampleRate);
    this.converter = converter;
    this.from = from;
    this.toRate = to.sampleRate;
    this.position = position;
    this.join(to, converter?.outputPosition ?? position, span);
  }

  /** Each shape rounds its own ends. Filling or cutting that frame or two keeps every later frame at its position. */
  private join(to: AudioShape, startPosition: number, { timeUs, tag, speed }: PcmSpan): void {
    const position = this.joinPosition;
    const frameCount = startPosition - position;
    if (Math.abs(frameCount) > MAX_ROUNDING_SECONDS * to.sampleRate) this.joinPosition = -Infinity;
    else
      for (const block of silentBlocks(to, frameCount))
        this.emit({ block, startFrame: 0, frameCount, position, timeUs, tag, speed });
  }

  private async loadConverter(key: string, from: AudioShape, to: AudioShape): Promise<void> {
    const { pickChannels } = this.context.settings;
    const { createShapeConverter } = await import('../../../wasm/pcm/shape-converter.js');
    if (this.converters.size === MAX_CACHED_CONVERTERS) this.converters.clear();
    this.converters.set(key, createShapeConverter(from, to, pickChannels));
    this.loading = undefined;
    for (const span of this.waiting.splice(0)) this.write(span);
  }

  private readonly emitConverted = (block: PcmBlock): void =>
    this.origins.cut(block, this.converter?.outputPosition ?? 0, (span) => this.emit(span));

  private emit(span: PcmSpan): void {
    const overlapFrames = Math.max(this.joinPosition - span.position, 0);
    if (overlapFrames < span.frameCount) this.next.write(partOf(span, overlapFrames));
  }
}
