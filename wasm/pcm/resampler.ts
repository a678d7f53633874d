import { resamplingSteps } from '../../codec-core/resampling.js';
import { BLOCK_FRAMES, type FloatSink } from './mixer.js';
import { type Filter, type ResamplerKernel, resamplerKernel } from './resampler-kernel.js';

/**
 * One step of a change of rate, which feeds the `next` step if there is one. An output frame depends only on its
 * position and the input around it, never on how the input was cut up.
 */
export class Resampler {
  /** The input from the first tap of the next output frame on. */
  private readonly held: Float32Array[];
  private heldFrames = 0;
  private readonly outputs: Float32Array[];
  /** The position of the next output frame, and by how many `up`ths of a frame it follows an input frame. */
  private position = 0;
  private phase = 0;

  constructor(
    private readonly kernel: ResamplerKernel,
    private readonly filter: Filter,
    channelCount: number,
    private readonly next: Resampler | undefined,
  ) {
    this.held = Array.from({ length: channelCount }, () => new Float32Array(filter.tapCount + BLOCK_FRAMES));
    this.outputs = Array.from({ length: channelCount }, () => new Float32Array(BLOCK_FRAMES));
  }

  /** The next input frame is at `inputPosition`, after silence. Output begins at `outputPosition`, which is near it. */
  start(inputPosition: number, outputPosition: number): void {
    const { up, down, halfTaps } = this.filter;
    // The next step must also hear the ringing that comes before the first input frame.
    this.position = this.next ? scalePosition(inputPosition - halfTaps, up, down).whole : outputPosition;
    this.next?.start(this.position, outputPosition);
    const { whole, remainder } = scalePosition(this.position, down, up);
    this.phase = remainder;
    this.heldFrames = inputPosition - (whole - halfTaps + 1);
    for (const samples of this.held) samples.fill(0, 0, this.heldFrames);
  }

  process(channels: readonly Float32Array[], frameCount: number, output: FloatSink): void {
    for (let doneFrames = 0; doneFrames < frameCount; ) {
      const pieceFrames = Math.min(frameCount - doneFrames, this.held[0].length - this.heldFrames);
      for (let channel = 0; channel < this.held.length; channel++) {
        this.held[channel].set(channels[channel].subarray(doneFrames, doneFrames + pieceFrames), this.heldFrames);
      }
      this.heldFrames += pieceFrames;
      doneFrames += pieceFrames;
      this.emit(Number.POSITIVE_INFINITY, output);
    }
  }

  /** Takes the rest of the input as silence, and emits up to `outputEnd`. */
  finish(outputEnd: number, output: FloatSink): void {
    const { up, down } = this.filter;
    // An earlier step only has to ring out.
    const end = this.next ? this.position + Math.ceil((this.heldFrames * up) / down) : outputEnd;
    while (this.position < end) {
      for (const samples of this.held) samples.fill(0, this.heldFrames);
      this.heldFrames = this.held[0].length;
      this.emit(end, output);
    }
    this.next?.finish(outputEnd, output);
  }

  /** Emits the frames before `end` whose taps are all held. */
  private emit(end: number, output: FloatSink): void {
    const { up, down, tapCount } = this.filter;
    for (;;) {
      const readyFrames = Math.ceil(((this.heldFrames - tapCount + 1) * up - this.phase) / down);
      const frameCount = Math.min(readyFrames, end - this.position, BLOCK_FRAMES);
      if (frameCount <= 0) return;
      this.kernel.run(this.filter, this.phase, this.held, this.outputs, frameCount);
      this.advance(frameCount);
      if (this.next) this.next.process(this.outputs, frameCount, output);
      else output(this.outputs, frameCount);
    }
  }

  private advance(frameCount: number): void {
    const { up, down } = this.filter;
    const phase = this.phase + frameCount * down;
    const usedFrames = Math.floor(phase / up);
    for (const samples of this.held) samples.copyWithin(0, usedFrames, this.heldFrames);
    this.heldFrames -= usedFrames;
    this.phase = phase % up;
    this.position += frameCount;
  }
}

/** `position * multiplier / divisor`, rounded down. The product can pass 2^53. */
export function scalePosition(position: number, multiplier: number, divisor: number) {
  const product = BigInt(position) * BigInt(multiplier);
  const remainder = (Number(product % BigInt(divisor)) + divisor) % divisor;
  return { whole: Number((product - BigInt(remainder)) / BigInt(divisor)), remainder };
}

/** Returns the first step, or nothing if the rates are equal. */
export function createResampler(fromRate: number, toRate: number, channelCount: number): Resampler | undefined {
  let first: Resampler | undefined;
  for (const step of resamplingSteps(fromRate, toRate).reverse()) {
    const kernel = resamplerKernel();
    first = new Resampler(kernel, kernel.filterFor(step), channelCount, first);
  }
  return first;
}
