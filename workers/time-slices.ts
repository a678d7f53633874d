import { nextTurn } from '#workers/event-loop';

/** Lets long work give way to the event loop, without a promise for each step of it. */
export class TimeSlices {
  private endMs = 0;
  private turn: Promise<void> | undefined;

  constructor(
    private readonly sliceMs: number,
    private readonly onTurn?: () => void,
  ) {}

  get isOver(): boolean {
    return performance.now() >= this.endMs;
  }

  /** Starts a slice; for when the event loop has just had its turn. */
  begin(): void {
    this.endMs = performance.now() + this.sliceMs;
  }

  /** All who wait share the next slice. */
  next(): Promise<void> {
    this.onTurn?.();
    this.turn ??= nextTurn().then(() => {
      this.turn = undefined;
      this.begin();
    });
    return this.turn;
  }
}
