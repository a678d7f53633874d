import { type PcmSpan, type PcmStage, partOf, type StageContext } from './stage.js';

/** The one place where a range is cut. It comes after the resampler, whose filter needs pre-roll too. */
export class RangeStage implements PcmStage {
  constructor(
    private readonly context: StageContext,
    private readonly next: PcmStage,
  ) {}

  write(span: PcmSpan): void {
    if (this.context.isPreRoll) return;
    const { startSeconds = -Infinity, endSeconds = Infinity } = this.context.settings;
    const { position, frameCount, block } = span;
    const start = Math.max(position, Math.round(startSeconds * block.sampleRate));
    const end = Math.min(position + frameCount, Math.round(endSeconds * block.sampleRate));
    if (start < end) this.next.write(partOf(span, start - position, end - start));
  }

  drain(): void {
    this.next.drain();
  }
}
