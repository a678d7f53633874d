import { nextTurn } from '#workers/event-loop';

/** Lets long work give way to the event loop, without a promise for each step of it. */
export class TimeSlices {
  private endMs = 0;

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

  async next(): Promise<void> {
    this.onTurn?.();
    await nextTurn();
    this.begin();
  }
}
