import type { PcmBlock } from '../../../codec-core/decoder.js';
import type { PcmSpan } from './stage.js';

/** Where a span that went into a stage begins in that stage's output, which may be between two frames. */
type Origin = Pick<PcmSpan, 'position' | 'timeUs' | 'tag' | 'speed'>;

/** For a stage whose output lags behind its input: gives that output the times and tags of the spans it came from. */
export class Origins {
  /** Of the spans whose frames have not all come out. */
  private readonly origins: Origin[] = [];

  add(origin: Origin): void {
    this.origins.push(origin);
  }

  /** Cuts a block that begins at `blockPosition` wherever the tag or the speed changes. */
  cut(block: PcmBlock, blockPosition: number, emit: (span: PcmSpan) => void): void {
    const { origins } = this;
    for (let startFrame = 0; startFrame < block.frameCount; ) {
      const position = blockPosition + startFrame;
      while (origins.length > 1 && Math.round(origins[1].position) <= position) origins.shift();
      const [origin] = origins;
      const { tag, speed } = origin;
      const change = origins.find((later) => !Object.is(later.tag, tag) || later.speed !== speed);
      const frameCount = Math.min(block.frameCount - startFrame, Math.round(change?.position ?? Infinity) - position);
      const timeUs = origin.timeUs + ((position - origin.position) * speed * 1e6) / block.sampleRate;
      emit({ block, startFrame, frameCount, position, timeUs, tag, speed });
      startFrame += frameCount;
    }
  }
}
