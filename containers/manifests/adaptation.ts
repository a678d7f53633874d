import type { Variant } from './manifest.js';

/** The shares of the throughput that a bitrate may take. They differ, so that the choice does not flutter. */
const SHARE_TO_RISE = 0.6;
const SHARE_TO_STAY = 0.85;
/** Each step fetches a segment that has been heard already, so a step up is not made at once. */
const MIN_SEGMENTS_BEFORE_RISE = 4;

/**
 * The variant to fetch from next, after `segmentCount` from the current one. `variants` are by falling bitrate, and
 * `throughput` is NaN until it is measured.
 */
export function chooseVariant(
  variants: readonly Variant[],
  current: Variant,
  segmentCount: number,
  throughput: number,
): Variant {
  if (Number.isNaN(throughput)) return current;
  const fits = (variant: Variant): boolean =>
    variant.bitrate <= throughput * (variant === current ? SHARE_TO_STAY : SHARE_TO_RISE);
  const best = variants.find(fits) ?? variants[variants.length - 1];
  return best.bitrate > current.bitrate && segmentCount < MIN_SEGMENTS_BEFORE_RISE ? current : best;
}
