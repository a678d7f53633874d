import { type AudioShape, sameShape, shapeOf } from '../../../codec-core/format.js';
import type { FloatSink } from '../../../wasm/pcm/mixer.js';
import type { Stretcher } from '../../../wasm/pcm/stretch/stretcher.js';
import { Origins } from './origins.js';
import type { PcmSpan, PcmStage, StageContext } from './stage.js';

/** The audio of one rate and channel count, from the first frame whose speed is not 1. */
interface Run {
  readonly stretcher: Stretcher;
  readonly origins: Origins;
  readonly startPosition: number;
  readonly emit: FloatSink;
  shape: AudioShape;
}

/** Changes the tempo. It comes after the range, so that a range's own length is what the speed divides. */
export class StretchStage implements PcmStage {
  private Stretcher: typeof Stretcher | undefined;
  private run: Run | undefined;

  constructor(
    private readonly context: StageContext,
    private readonly next: PcmStage,
  ) {}

  /** If it returns a promise, nothing may be written with the present settings until that has resolved. */
  load(): Promise<void> | undefined {
    if (this.Stretcher || (this.context.settings.speed ?? 1) === 1) return undefined;
    return import('../../../wasm/pcm/stretch/stretcher.js').then((module) => {
      this.Stretcher = module.Stretcher;
    });
  }

  write(span: PcmSpan): void {
    const { speed = 1 } = this.context.settings;
    const { block, startFrame, frameCount, timeUs, tag } = span;
    if (this.run && !sameShape(this.run.shape, block)) this.changeShape(this.run, shapeOf(block));
    if (!this.run && speed === 1) {
      this.next.write(span);
      return;
    }
    this.run ??= this.begin(span, speed);
    const { stretcher, origins, startPosition, emit } = this.run;
    stretcher.map.change(stretcher.inputFrames, speed);
    origins.add({ position: startPosition + stretcher.map.outputOf(stretcher.inputFrames), timeUs, tag, speed });
    stretcher.process(block, startFrame, frameCount, emit);
  }

  drain(): void {
    this.finish();
    this.next.drain();
  }

  reset(): void {
    this.run = undefined;
  }

  private finish(): void {
    this.run?.stretcher.finish(this.run.emit);
    this.reset();
  }

  /** Other speakers alone are no reason to start again, which would round the length once more. */
  private changeShape(run: Run, shape: AudioShape): void {
    if (sameShape(run.shape, { ...shape, channelLayout: run.shape.channelLayout })) run.shape = shape;
    else this.finish();
  }

  private begin({ block, position }: PcmSpan, speed: number): Run {
    const write = (span: PcmSpan): void => this.next.write(span);
    const run: Run = {
      stretcher: new (this.Stretcher as typeof Stretcher)(block, speed),
      origins: new Origins(),
      startPosition: Math.round(position / speed),
      shape: shapeOf(block),
      emit: (channels, frameCount) =>
        run.origins.cut({ ...run.shape, frameCount, channels }, run.startPosition + run.stretcher.outputFrame, write),
    };
    return run;
  }
}
