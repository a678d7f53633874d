import { sameShape } from '../../../codec-core/format.js';
import { copySpan, type PcmSpan, type PcmStage, partOf, type StageContext } from './stage.js';

/** Lets frames through only in multiples of `chunkFrames`, until the stream ends or changes its shape. */
export class ChunkStage implements PcmStage {
  private held: PcmSpan[] = [];
  private heldFrames = 0;

  constructor(
    private readonly context: StageContext,
    private readonly next: PcmStage,
  ) {}

  write(span: PcmSpan): void {
    const { chunkFrames = 1 } = this.context.settings;
    if (this.heldFrames > 0 && !sameShape(this.held[0].block, span.block)) this.release();
    const restFrames = Math.min((this.heldFrames + span.frameCount) % chunkFrames, span.frameCount);
    const readyFrames = span.frameCount - restFrames;
    if (readyFrames > 0) {
      if (this.heldFrames > 0) this.release();
      this.next.write(partOf(span, 0, readyFrames));
    }
    if (restFrames > 0) this.held.push(copySpan(partOf(span, readyFrames)));
    this.heldFrames += restFrames;
  }

  drain(): void {
    this.release();
    this.next.drain();
  }

  reset(): void {
    this.held = [];
    this.heldFrames = 0;
  }

  private release(): void {
    for (const span of this.held) this.next.write(span);
    this.reset();
  }
}
