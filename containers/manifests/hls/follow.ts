import { endOf, type Playlist, type Segment } from '../manifest.js';

/** A cache may serve a playlist that is a little old. One that lies this much further back has begun again. */
const MAX_STALE_SEGMENTS = 3;

/** What was added to the sequence numbers of a playlist, since they began again. */
const sequenceShifts = new WeakMap<Playlist, number>();

/**
 * A live playlist counts its time and its discontinuities from its own first segment. This makes them go on from those
 * of an earlier load, by the sequence numbers that the two share.
 */
export function follow(previous: Playlist, loaded: Playlist): Playlist {
  const [oldFirst, oldLast] = [previous.segments.at(0), previous.segments.at(-1)];
  const [first, last] = [loaded.segments.at(0), loaded.segments.at(-1)];
  if (!oldFirst || !oldLast) return loaded;
  let sequenceShift = sequenceShifts.get(previous) ?? 0;
  const numbered = (segments: readonly Segment[]): Playlist => {
    const playlist = { ...loaded, segments };
    sequenceShifts.set(playlist, sequenceShift);
    return playlist;
  };
  if (!first || !last) return numbered(previous.segments);

  const behindCount = oldFirst.sequence - (last.sequence + sequenceShift);
  if (behindCount > 0 && behindCount <= MAX_STALE_SEGMENTS && first.sequence > 0) return numbered(previous.segments);
  if (behindCount > 0) sequenceShift = oldLast.sequence + 1 - first.sequence;

  const sharedSequence = Math.max(oldFirst.sequence, first.sequence + sequenceShift);
  const old = previous.segments.at(sharedSequence - oldFirst.sequence);
  const own = loaded.segments[sharedSequence - sequenceShift - first.sequence];
  const unseenSeconds = (sharedSequence - oldLast.sequence - 1) * own.seconds;
  const timeShift = (old ? old.startSeconds : endOf(oldLast) + unseenSeconds) - own.startSeconds;
  const periodShift = old ? old.period - own.period : oldLast.period + Number(behindCount > 0);
  return numbered(
    loaded.segments.map((segment) => ({
      ...segment,
      period: segment.period + periodShift,
      sequence: segment.sequence + sequenceShift,
      startSeconds: segment.startSeconds + timeShift,
    })),
  );
}
