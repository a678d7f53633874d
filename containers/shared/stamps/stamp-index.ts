import { lastIndexWhere } from '../search.js';
import type { StampSurvey } from './alignment.js';
import type { PlacerState } from './placer.js';

/** Checkpoints are this far apart at most, so a seek to within this time of one would rather count than jump. */
export const CHECKPOINT_SECONDS = 5;
/** At a high bit rate they are closer, so that counting from one reads little. */
export const CHECKPOINT_BYTES = 64 * 1024;

/** A place from which reading can go on as if it had never stopped. */
export interface Checkpoint<Bookmark> {
  readonly bookmark: Bookmark;
  readonly step: number | undefined;
  /** Both are as they were after the marked group. */
  readonly state: PlacerState;
  readonly seconds: number;
}

/** In order of time. */
export class Checkpoints<Bookmark> {
  private readonly list: Checkpoint<Bookmark>[] = [];

  /** Whether there is one beyond `seconds`. */
  reaches(seconds: number): boolean {
    return (this.list.at(-1)?.seconds ?? 0) > seconds;
  }

  before(seconds: number): Checkpoint<Bookmark> | undefined {
    return this.list[this.indexBefore(seconds)];
  }

  /** Does nothing if another reader has left one after `sinceSeconds`. */
  add(checkpoint: Checkpoint<Bookmark>, sinceSeconds: number): void {
    const index = this.indexBefore(checkpoint.seconds);
    if ((this.list[index]?.seconds ?? -Infinity) <= sinceSeconds) this.list.splice(index + 1, 0, checkpoint);
  }

  private indexBefore(seconds: number): number {
    return lastIndexWhere(this.list.length, (at) => this.list[at].seconds <= seconds);
  }
}

/** What the readers of one track have learnt of it. */
export class StampIndex<Bookmark> {
  /** Of the track's first group, once that has been read. */
  first: { readonly time: number; readonly duration: number | undefined } | undefined;
  /** Checkpoints whose positions were counted from the start of the track. */
  readonly counted = new Checkpoints<Bookmark>();
  /** Checkpoints whose positions were counted from a jump's landing place, as the time stamps gave it. */
  readonly aligned = new Checkpoints<Bookmark>();
  /** The track's first groups, once they have been looked at. */
  head: { readonly survey: StampSurvey | undefined } | undefined;
  /** How far into the track the stamps have been found free of drift. */
  witnessedSeconds = 0;
}
