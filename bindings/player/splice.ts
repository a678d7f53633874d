import type { Planes } from './messages.js';
import type { Renderer } from './renderer.js';
import type { Leg, TimeMap } from './time-map.js';

/** How far ahead of what is playing the new audio begins, which is the time that there is to make it. */
export const SPLICE_DELAY_SECONDS = 0.1;
const GATHER_SECONDS = 0.4;

/** New audio for a place in the renderer's queue. The old plays on until there is enough of it to change over. */
export class Splice {
  readonly position: number;
  private readonly chunks: Planes[] = [];
  private readonly legs: [frame: number, leg: Leg][] = [];
  private frameCount = 0;

  constructor(
    private readonly renderer: Renderer,
    readonly delaySeconds: number,
  ) {
    const delayFrames = renderer.isPaused ? 0 : Math.round(delaySeconds * renderer.shape.sampleRate);
    this.position = renderer.position + Math.min(delayFrames, renderer.queuedFrames);
  }

  private get wantedFrames(): number {
    return Math.min(GATHER_SECONDS * this.renderer.shape.sampleRate, this.renderer.leadFrames / 2);
  }

  get hasEnough(): boolean {
    return this.frameCount >= this.wantedFrames;
  }

  /** Playing has got so far past its place that little of it would be left. */
  get isLate(): boolean {
    return this.renderer.position - this.position > Math.min(this.frameCount, this.wantedFrames) / 2;
  }

  add(planes: Planes, leg: Leg): void {
    this.chunks.push(planes);
    this.legs.push([this.position + this.frameCount, leg]);
    this.frameCount += planes[0].length;
  }

  commit(map: TimeMap): void {
    for (const [frame, leg] of this.legs) map.set(frame, leg);
    this.renderer.splice(this.position, this.chunks);
  }
}
