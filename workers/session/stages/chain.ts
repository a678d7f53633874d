import type { AudioShape } from '../../../codec-core/format.js';
import type { OutputSettings } from '../../../codec-core/host.js';
import type { PcmBatchBuilder } from '../pcm-batch-builder.js';
import { ChunkStage } from './chunks.js';
import { ConversionStage } from './conversion.js';
import { RangeStage } from './range.js';
import type { StageContext } from './stage.js';
import { StretchStage } from './stretch.js';

/** The stages after the trimmer, in their order. They last from job to job, while each answer has its own builder. */
export class StageChain implements StageContext {
  isPreRoll = false;
  /** Set before anything is written. */
  builder!: PcmBatchBuilder;
  private readonly chunks = new ChunkStage(this, {
    write: (span) => this.builder.write(span),
    drain: () => this.builder.drain(),
  });
  readonly stretch = new StretchStage(this, this.chunks);
  readonly first = new ConversionStage(this, new RangeStage(this, this.stretch));

  get settings(): OutputSettings {
    return this.builder.settings;
  }

  noteShape(shape: AudioShape, seconds: number): void {
    this.builder.noteShape(shape, seconds);
  }

  /** The audio that follows is from another place. Stretching, and a chunk that has begun, go on with it. */
  restart(): void {
    this.first.reset();
  }

  /** Forgets all audio. */
  reset(): void {
    this.restart();
    this.stretch.reset();
    this.chunks.reset();
  }
}
