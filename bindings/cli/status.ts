import { clockTime } from '../../codec-core/text.js';
import type { DecodeOptions, Progress } from '../options.js';
import { report } from './terminal.js';

const REDRAW_MS = 100;
const BAR_CELLS = 24;
const MAX_WARNINGS_PER_INPUT = 10;

/** Progress and warnings on standard error. The bar shows only on a terminal. */
export class Status {
  private readonly running = new Map<object, Progress>();
  private readonly startMs = performance.now();
  private drawnMs = this.startMs;
  doneCount = 0;
  /** Those that ended without any decoding say nothing of the time that the rest will take. */
  private passedCount = 0;
  private doneSeconds = 0;
  private readonly isDrawn: boolean;
  private readonly inputCount: number = 1;

  /** `batch` is gone through only to count it for the bar. */
  constructor(
    private readonly quiet = false,
    private readonly batch?: Iterable<unknown>,
  ) {
    this.isDrawn = !quiet && process.stderr.isTTY;
    if (!batch || !this.isDrawn) return;
    this.inputCount = 0;
    for (const _ of batch) this.inputCount++;
  }

  /** Runs the work on one input with the callbacks that report on it. */
  async watch<Result>(
    input: string,
    work: (callbacks: Pick<DecodeOptions, 'onProgress' | 'onWarning'>) => Promise<Result>,
  ): Promise<Result> {
    if (this.quiet) return work({});
    const key = {};
    const label = this.batch ? `${input}: ` : '';
    let warningCount = 0;
    try {
      const result = await work({
        onProgress: (progress) => {
          this.running.set(key, progress);
          this.draw();
        },
        onWarning: ({ message }) => {
          if (++warningCount <= MAX_WARNINGS_PER_INPUT) report(`${label}warning: ${message}`);
        },
      });
      if (warningCount > MAX_WARNINGS_PER_INPUT)
        report(`${label}${warningCount - MAX_WARNINGS_PER_INPUT} more warnings`);
      return result;
    } finally {
      this.doneSeconds += this.running.get(key)?.seconds ?? 0;
      if (!this.running.delete(key)) this.passedCount++;
      if (++this.doneCount < this.inputCount) this.draw();
      else if (this.isDrawn) process.stderr.write('\r\x1b[K');
    }
  }

  private draw(): void {
    if (!this.isDrawn || performance.now() - this.drawnMs < REDRAW_MS) return;
    this.drawnMs = performance.now();
    const width = (process.stderr.columns || 80) - 1;
    process.stderr.write(`\r${this.line((this.drawnMs - this.startMs) / 1000).slice(0, width)}\x1b[K`);
  }

  private line(elapsedSeconds: number): string {
    const running = [...this.running.values()];
    const seconds = running.reduce((sum, progress) => sum + progress.seconds, this.doneSeconds);
    const speed = `${Math.round(seconds / elapsedSeconds)}x real time`;
    const shareOf = (progress: Progress): number =>
      progress.totalSeconds ? progress.seconds / progress.totalSeconds : 0;
    const share = running.reduce((sum, progress) => sum + shareOf(progress), this.doneCount) / this.inputCount;
    if (share === 0) return `${clockTime(seconds)}  ${speed}`;
    const bar = '#'.repeat(Math.round(share * BAR_CELLS)).padEnd(BAR_CELLS, '-');
    const files = this.batch ? `  ${this.doneCount}/${this.inputCount} files` : '';
    const decodedShare = share - this.passedCount / this.inputCount;
    const left = decodedShare > 0 ? `  ${speed}  ${clockTime((elapsedSeconds * (1 - share)) / decodedShare)} left` : '';
    return `[${bar}] ${Math.floor(share * 100)}%${files}${left}`;
  }
}
