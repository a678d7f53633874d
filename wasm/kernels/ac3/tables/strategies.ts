// What E-AC-3 sends as a short code, or not at all (ATSC A/52, annex E).

/** By a code of five bits: the exponent strategy of each of six blocks. */
export const FRAME_EXPONENT_STRATEGIES = memory.data<u8>([
  1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 3, 1, 0, 0, 0, 2, 0, 1, 0, 0, 0, 3, 3, 2, 0, 0, 2, 0, 0, 2, 0, 0, 2, 0, 3, 2, 0, 0,
  3, 2, 0, 2, 0, 0, 3, 3, 3, 2, 0, 1, 0, 0, 0, 2, 0, 2, 0, 0, 3, 2, 0, 2, 0, 2, 0, 2, 0, 2, 0, 3, 3, 2, 0, 3, 2, 0, 0,
  2, 0, 3, 2, 0, 3, 2, 0, 3, 3, 2, 0, 2, 0, 3, 3, 3, 3, 3, 1, 0, 0, 0, 0, 3, 1, 0, 0, 0, 3, 3, 2, 0, 0, 2, 0, 3, 2, 0,
  0, 3, 3, 3, 2, 0, 2, 0, 0, 3, 2, 0, 2, 0, 3, 3, 2, 0, 3, 2, 0, 3, 2, 0, 3, 3, 3, 3, 3, 1, 0, 0, 0, 3, 3, 2, 0, 0, 3,
  3, 3, 2, 0, 2, 0, 3, 3, 2, 0, 3, 3, 3, 3, 3, 2, 0, 0, 3, 3, 3, 2, 0, 3, 3, 3, 3, 3, 2, 0, 3, 3, 3, 3, 3, 3,
]);

// Bit n is set if sub-band n joins the band of the sub-band below.
export const DEFAULT_COUPLING_JOINS = 0b111110110100000000;
export const DEFAULT_EXTENSION_JOINS = 0b10101010100000000;
