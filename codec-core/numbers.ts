export function roundTo(value: number, step: number): number {
  return Math.round(value / step) * step;
}

export function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** Counts that are not known count as 0. */
export function sumOf(counts: readonly (number | undefined)[]): number {
  return counts.reduce<number>((sum, count) => sum + (count ?? 0), 0);
}

export function reverseBits(value: number, bitCount: number): number {
  let reversed = 0;
  for (let bit = 0; bit < bitCount; bit++) reversed = (reversed << 1) | ((value >>> bit) & 1);
  return reversed;
}
