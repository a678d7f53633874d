// Changes the tempo and keeps the pitch, by waveform-similarity overlap-add (WSOLA). The output is made of segments of the
// input, each two hops long and faded into the next. A segment is taken from near its place in time, where it looks most
// like the continuation of the one before. Plain WSOLA would drop or repeat an onset; here each is played once, on time.
import type { PcmBlock } from '../../../codec-core/decoder.js';
import type { AudioShape } from '../../../codec-core/format.js';
import { mixMatrix } from '../mix-matrix.js';
import { type FloatSink, Mixer } from '../mixer.js';
import { sampleKernel } from '../sample-kernel.js';
import { FrameWindow } from './frame-window.js';
import { type Candidates, Matcher } from './matcher.js';
import { OnsetFinder } from './onsets.js';
import { SpeedMap } from './speed-map.js';

const HOP_SECONDS = 0.012;
/** A search spans one period of 40 Hz. */
const SEARCH_SECONDS = 0.025;

/** Its output does not depend on how the input is cut up. Frames are counted from 0, on both sides. */
export class Stretcher {
  readonly map: SpeedMap;
  /** The next frame to be emitted. It moves on once the sink has taken a block. */
  outputFrame = 0;
  private readonly hopFrames: number;
  private readonly searchFrames: number;
  private readonly toFloats: Mixer;
  private readonly input: FrameWindow;
  private readonly matcher: Matcher;
  private readonly onsetFinder: OnsetFinder;
  private readonly fadeIn: Float32Array;
  private readonly mixed: Float32Array[];
  /** Where the second half of the last segment begins in the input. */
  private continuation = 0;
  /** The input before this holds an onset that has been played, and must not be again. */
  private floor: number;
  /** Set once the input has ended. */
  private end = { inputFrame: Infinity, outputFrame: Infinity };

  constructor(shape: AudioShape, speed: number) {
    const { sampleRate, channelCount } = shape;
    const hopFrames = Math.ceil(sampleRate * HOP_SECONDS);
    this.map = new SpeedMap(speed);
    this.hopFrames = hopFrames;
    this.searchFrames = Math.ceil(sampleRate * SEARCH_SECONDS);
    this.toFloats = new Mixer(sampleKernel(), mixMatrix(shape, shape));
    this.input = new FrameWindow(channelCount);
    this.matcher = new Matcher(this.input, sampleRate, 2 * hopFrames);
    // Between two onsets there must be room for a whole search.
    this.onsetFinder = new OnsetFinder(sampleRate, 3 * hopFrames + this.searchFrames);
    this.fadeIn = Float32Array.from(
      { length: hopFrames },
      (_, at) => Math.sin((Math.PI * (at + 0.5)) / (2 * hopFrames)) ** 2,
    );
    this.mixed = Array.from({ length: channelCount }, () => new Float32Array(hopFrames));
    this.floor = hopFrames;
  }

  /** How many frames have come in. */
  get inputFrames(): number {
    return this.input.end;
  }

  /** How far a hop may look from its place in the input, either way. */
  private get reachFrames(): number {
    return 3 * this.hopFrames + this.searchFrames + this.matcher.reachFrames;
  }

  process(block: PcmBlock, startFrame: number, frameCount: number, output: FloatSink): void {
    this.toFloats.process(block, startFrame, frameCount, (channels, count) => {
      this.append(count, (samples, channel) => samples.set(channels[channel].subarray(0, count)));
      this.onsetFinder.scan(this.input);
      while (this.canHop()) this.hop(output);
    });
  }

  /** Emits the rest, which makes the length exact. */
  finish(output: FloatSink): void {
    this.end = { inputFrame: this.input.end, outputFrame: Math.round(this.map.outputOf(this.input.end)) };
    this.append(2 * this.reachFrames, (samples) => samples.fill(0));
    while (this.outputFrame < this.end.outputFrame) this.hop(output);
  }

  private append(frameCount: number, fill: (samples: Float32Array, channel: number) => void): void {
    const { input } = this;
    input.extend(frameCount);
    for (let channel = 0; channel < input.channelCount; channel++)
      fill(input.from(channel, input.end - frameCount), channel);
    this.matcher.catchUp();
  }

  private canHop(): boolean {
    const segmentEnd = this.map.inputOf(this.outputFrame + 2 * this.hopFrames);
    return Math.max(segmentEnd, this.continuation) + this.reachFrames <= this.input.end;
  }

  private hop(output: FloatSink): void {
    const { input, continuation, hopFrames, map } = this;
    const start = this.nextSegment();
    const channels = this.mixed.map((mixed, channel) =>
      start === continuation
        ? input.from(channel, start)
        : crossfade(input.from(channel, continuation), input.from(channel, start), this.fadeIn, mixed),
    );
    const frameCount = Math.min(hopFrames, this.end.outputFrame - this.outputFrame);
    output(channels, frameCount);
    this.outputFrame += frameCount;
    this.continuation = start + hopFrames;
    const neededFrom = Math.floor(Math.min(map.inputOf(this.outputFrame), this.continuation)) - this.reachFrames;
    input.forgetBefore(neededFrom);
    this.matcher.forgetBefore(neededFrom);
    map.forgetBefore(this.outputFrame);
  }

  /** Where the next segment starts in the input. Going straight on is best, for as long as that keeps time. */
  private nextSegment(): number {
    const { continuation } = this;
    if (continuation < this.floor) return continuation;
    const onset = this.nextOnset();
    const isDue = this.map.outputOf(onset) < this.outputFrame + 2 * this.hopFrames;
    const candidates = isDue ? this.takeOnset(onset) : this.candidatesBefore(onset);
    const keepsTime = continuation >= candidates.first && continuation <= candidates.last;
    return keepsTime ? continuation : this.matcher.find(continuation, candidates);
  }

  /** Infinity if there is none to care for. Those that are too late to be played are dropped. */
  private nextOnset(): number {
    const { onsets } = this.onsetFinder;
    const { map, outputFrame } = this;
    while (onsets.length > 0 && map.outputOf(onsets[0]) < outputFrame) onsets.shift();
    return onsets.length === 0 || map.speedAt(outputFrame) === 1 ? Infinity : onsets[0];
  }

  /** The onset falls in the segment's second half, and the following segments go straight on until it has passed. */
  private takeOnset(onset: number): Candidates {
    const { hopFrames } = this;
    const within = (frame: number): number =>
      Math.min(Math.max(Math.round(frame), onset - 2 * hopFrames + 1), onset - hopFrames);
    const ideal = within(onset - (this.map.outputOf(onset) - this.outputFrame));
    this.onsetFinder.onsets.shift();
    this.floor = onset + hopFrames;
    return { first: within(ideal - hopFrames / 2), last: within(ideal + hopFrames / 2), ideal };
  }

  /** A whole search around the segment's place, moved so that it reaches neither an onset nor the end. */
  private candidatesBefore(onset: number): Candidates {
    const { hopFrames, searchFrames, outputFrame, end } = this;
    const ideal = Math.round(this.map.inputOf(outputFrame + hopFrames)) - hopFrames;
    const ceiling = Math.min(
      onset - 2 * hopFrames,
      end.inputFrame - Math.min(2 * hopFrames, end.outputFrame - outputFrame),
    );
    const first = Math.max(Math.min(ideal - Math.ceil(searchFrames / 2), ceiling - searchFrames), this.floor);
    const last = Math.max(Math.min(first + searchFrames, ceiling), first);
    return { first, last, ideal: Math.min(Math.max(ideal, first), last) };
  }
}

function crossfade(from: Float32Array, to: Float32Array, fadeIn: Float32Array, mixed: Float32Array): Float32Array {
  for (let index = 0; index < mixed.length; index++)
    mixed[index] = from[index] + (to[index] - from[index]) * fadeIn[index];
  return mixed;
}
