import type { PcmBlock } from '../../../codec-core/decoder.js';
import type { AudioShape } from '../../../codec-core/format.js';
import type { OutputSettings } from '../../../codec-core/host.js';
import { copyBlock } from '../blocks.js';

/** Some frames of a block, on their way from the decoder to the caller. The block is valid during a call only. */
export interface PcmSpan {
  readonly block: PcmBlock;
  readonly startFrame: number;
  readonly frameCount: number;
  /** Where its first frame lies on the stream's timeline, in frames at the block's rate. */
  readonly position: number;
  /** As for `PcmPiece`. */
  readonly timeUs: number;
  readonly tag: number;
  /** How many frames of the stream each of its frames stands for. */
  readonly speed: number;
}

/** One step in the work on decoded audio. Each is given the next when it is made, and writes to that. */
export interface PcmStage {
  write(span: PcmSpan): void;
  /** The stream ends: writes all that it holds, and then drains the next stage. */
  drain(): void;
}

/** What stages know of the packet that is being decoded. */
export interface StageContext {
  readonly settings: OutputSettings;
  readonly isPreRoll: boolean;
  /** Tells the caller what the decoder produces from `seconds` on. */
  noteShape(shape: AudioShape, seconds: number): void;
}

export function partOf(span: PcmSpan, offsetFrames: number, frameCount = span.frameCount - offsetFrames): PcmSpan {
  if (frameCount === span.frameCount) return span;
  const { block, startFrame, position, timeUs, tag, speed } = span;
  return {
    block,
    startFrame: startFrame + offsetFrames,
    frameCount,
    position: position + offsetFrames,
    timeUs: timeUs + (offsetFrames * speed * 1e6) / block.sampleRate,
    tag,
    speed,
  };
}

/** For keeping a span past the call that lent it. */
export function copySpan(span: PcmSpan): PcmSpan {
  return { ...span, block: copyBlock(span.block, span.startFrame, span.frameCount), startFrame: 0 };
}
