// Where a track begins on the timeline that it shares with the video.
import type { Track } from '../container.js';

/** A file in which nothing begins sooner was cut from a live stream. */
export const MAX_LEAD_SECONDS = 60;
/** How far past the headers opening looks for each track's first stamp. */
export const START_LOOK_BYTES = 1024 * 1024;

/** The stamp that is time 0, given those at which the tracks begin. */
export function timeZeroOf(startsSeconds: readonly number[]): number {
  const earliest = Math.min(...startsSeconds);
  return earliest > MAX_LEAD_SECONDS && Number.isFinite(earliest) ? earliest : 0;
}

/** A track's start from its first stamp: the one that opening has seen, or else the one that a reader comes to. */
export function startFrom(
  seenSeconds: number | undefined,
  readSeconds: () => number | undefined,
  startOf: (stampSeconds: number) => number,
): Pick<Track, 'startSeconds' | 'learntStartSeconds'> {
  if (seenSeconds !== undefined) return { startSeconds: startOf(seenSeconds) };
  return {
    learntStartSeconds() {
      const stampSeconds = readSeconds();
      return stampSeconds === undefined ? undefined : startOf(stampSeconds);
    },
  };
}
