import type { Variant } from './manifest.js';

/** The shares of the throughput that a bitrate may take. They differ, so that the choice does not flutter. */
const SHARE_TO_RISE = 0.6;
const SHARE_TO_STAY = 0.85;

/** The variant to fetch from next. `variants` are by falling bitrate, and `throughput` is NaN until it is measured. */
export function chooseVariant(variants: readonly Variant[], current: Variant, throughput: number): Variant {
  if (Number.isNaN(throughput)) return current;
  const fits = (variant: Variant): boolean =>
    variant.bitrate <= throughput * (variant === current ? SHARE_TO_STAY : SHARE_TO_RISE);
  return variants.find(fits) ?? variants[variants.length - 1];
}
