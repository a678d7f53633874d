// How scalefactor bands divide the lines of a granule (2.4.2.7 and 2.4.3.4.8).
import { Header } from '../header';
import { LONG_BAND_COUNT, LONG_WIDTHS, SHORT_BAND_COUNT, SHORT_WIDTHS } from '../tables/bands';

export const GRANULE_LINES = 576;
export const MAX_RUNS = 3 * SHORT_BAND_COUNT;
/** Stands beside the short windows 0 to 2. */
export const LONG_WINDOW = 3;
/** In a mixed block, the short bands begin with this one. */
export const FIRST_MIXED_SHORT_BAND = 3;

export enum BlockKind {
  Long,
  Short,
  Mixed,
}

/** The lines that share a scalefactor: a long band, or one window of a short band. */
@final
@unmanaged
export class Run {
  /** In the order of the stream. */
  start!: i32;
  end!: i32;
  window!: i32;
  /** Where its first line lies once the three windows are interleaved. */
  reorderedStart!: i32;
}

/** The runs of one kind of block, in the order of the stream. */
@final
@unmanaged
export class Runs {
  count!: i32;

  @inline
  at(index: i32): Run {
    return changetype<Run>(changetype<usize>(this) + offsetof<Runs>() + index * offsetof<Run>());
  }

  list(longBandCount: i32, firstShortBand: i32): void {
    this.count = 0;
    let line = 0;
    for (let band = 0; band < longBandCount; band++) {
      line = this.add(line, LONG_WIDTHS[Header.rateIndex * LONG_BAND_COUNT + band], LONG_WINDOW, line);
    }
    for (let band = firstShortBand; band < SHORT_BAND_COUNT; band++) {
      const bandStart = line;
      const width = SHORT_WIDTHS[Header.rateIndex * SHORT_BAND_COUNT + band];
      for (let window = 0; window < 3; window++) line = this.add(line, width, window, bandStart + window);
    }
  }

  private add(start: i32, width: i32, window: i32, reorderedStart: i32): i32 {
    const run = this.at(this.count++);
    run.start = start;
    run.end = start + width;
    run.window = window;
    run.reorderedStart = reorderedStart;
    return run.end;
  }
}

const RUNS_BYTES = (offsetof<Runs>() + MAX_RUNS * offsetof<Run>()) as i32;
const RUNS = memory.data(3 * RUNS_BYTES, 4);
let listedRateIndex = -1;

export function runsOf(kind: BlockKind): Runs {
  return changetype<Runs>(RUNS + kind * RUNS_BYTES);
}

/** Makes `runsOf` hold for the header's sample rate. */
export function listRuns(): void {
  if (Header.rateIndex === listedRateIndex) return;
  listedRateIndex = Header.rateIndex;
  runsOf(BlockKind.Long).list(LONG_BAND_COUNT, SHORT_BAND_COUNT);
  runsOf(BlockKind.Short).list(0, 0);
  runsOf(BlockKind.Mixed).list(Header.isLsf ? 6 : 8, FIRST_MIXED_SHORT_BAND);
}
