// The fields From and To. An empty one stands for that end of the track.
import { byId, clockTime, secondsOf } from './text.js';

const read = (id, otherwise) => (byId(id).value.trim() === '' ? otherwise : secondsOf(byId(id).value));

/** NaN where a field is not a time. */
export const typedRange = () => ({ start: read('start', 0), end: read('end', Infinity) });

/** Without a range it clears the fields. */
export function showRange(range) {
  byId('start').value = range ? clockTime(range.start, 3) : '';
  // Rounded up, so that the track's end keeps its last frames.
  byId('end').value = range ? clockTime(Math.ceil(range.end * 1000 - 1e-6) / 1000, 3) : '';
}

export function checkedRange({ duration, measured }) {
  const { start, end } = typedRange();
  if (Number.isNaN(start + end)) throw new Error('Write a time as 1:30, or as seconds');
  if (!(start < end)) throw new Error('The range must end after it starts');
  if (!measured?.isWhole) return { start, end };
  if (start >= duration) throw new Error(`The range starts after the audio ends, at ${clockTime(duration)}`);
  return { start, end: Math.min(end, duration) };
}
