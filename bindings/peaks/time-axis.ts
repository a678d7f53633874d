import { clockTime } from '../../codec-core/text.js';

const MINUTE = 60;
const HOUR = 3600;
const DAY = 24 * HOUR;

/** Steps that read well on a clock, in seconds. */
const STEPS = [
  ...[1e-5, 1e-4, 1e-3, 0.01, 0.1].flatMap((unit) => [unit, 2 * unit, 5 * unit]),
  ...[1, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
];

export interface Tick {
  readonly seconds: number;
  readonly label: string;
}

/** Round times from `startSeconds` to `endSeconds`, at least `minStepSeconds` apart, as `[h:]m:ss[.fff]`. */
export function timeTicks(startSeconds: number, endSeconds: number, minStepSeconds: number): Tick[] {
  const step = STEPS.find((seconds) => seconds >= minStepSeconds) ?? Math.ceil(minStepSeconds / DAY) * DAY;
  const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  // The allowance keeps a tick that lies exactly on an end, whichever way the division rounds.
  const first = Math.ceil(startSeconds / step - 1e-9);
  const last = Math.floor(endSeconds / step + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, index) => {
    const seconds = (first + index) * step;
    return { seconds, label: clockTime(seconds, decimals, endSeconds >= HOUR) };
  });
}
