/** From here on, one frame of output stands for `speed` frames of input. */
interface Leg {
  readonly inputFrame: number;
  readonly outputFrame: number;
  readonly speed: number;
}

/** Where each frame of input belongs in the output, while the speed changes. Frames may be fractional. */
export class SpeedMap {
  private readonly legs: Leg[];

  constructor(speed: number) {
    this.legs = [{ inputFrame: 0, outputFrame: 0, speed }];
  }

  /** `inputFrame` is no earlier than that of the last change. */
  change(inputFrame: number, speed: number): void {
    if (speed === this.legs.at(-1)?.speed) return;
    this.legs.push({ inputFrame, outputFrame: this.outputOf(inputFrame), speed });
  }

  outputOf(inputFrame: number): number {
    const leg = this.legAt('inputFrame', inputFrame);
    return leg.outputFrame + (inputFrame - leg.inputFrame) / leg.speed;
  }

  inputOf(outputFrame: number): number {
    const leg = this.legAt('outputFrame', outputFrame);
    return leg.inputFrame + (outputFrame - leg.outputFrame) * leg.speed;
  }

  speedAt(outputFrame: number): number {
    return this.legAt('outputFrame', outputFrame).speed;
  }

  forgetBefore(outputFrame: number): void {
    while (this.legs[1]?.outputFrame <= outputFrame) this.legs.shift();
  }

  private legAt(side: 'inputFrame' | 'outputFrame', frame: number): Leg {
    return this.legs.findLast((leg) => leg[side] <= frame) ?? this.legs[0];
  }
}
