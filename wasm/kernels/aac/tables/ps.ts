// The constants of parametric stereo, from ISO/IEC 14496-3. A suffix of 20 or 34 names the band configuration.

/** The hybrid filters have 13 symmetric taps. These run from the middle one outwards. */
export const EIGHT_WAY_PROTOTYPE_20 = memory.data<f32>([
  0.125, 0.11793710567217, 0.09885108575264, 0.07266113929591, 0.04546865930473, 0.02270420949825, 0.00746082949812,
]);

export const TWO_WAY_PROTOTYPE_20 = memory.data<f32>([
  0.5, 0.30596630545168, 0, -0.07293139167538, 0, 0.01899487526049, 0,
]);

export const TWELVE_WAY_PROTOTYPE_34 = memory.data<f32>([
  0.08333333333333, 0.08100347892914, 0.07428313801106, 0.06399831151592, 0.05144908135699, 0.03812810994926,
  0.04081179924692,
]);

export const EIGHT_WAY_PROTOTYPE_34 = memory.data<f32>([
  0.125, 0.12222452249753, 0.10307344158036, 0.08417044116767, 0.05417891378782, 0.03752716391991, 0.01565675600122,
]);

export const FOUR_WAY_PROTOTYPE_34 = memory.data<f32>([
  0.25, 0.23279856662996, 0.16486303567403, 0.07778723915851, 0, -0.04871498374946, -0.05908211155639,
]);

/** The centres of the split bands, in 24ths of a QMF band. */
export const CENTERS_20 = memory.data<i8>([-9, -3, 3, 9, 15, 21, 30, 42, 54, 66]);

export const CENTERS_34 = memory.data<i8>([
  2, 6, 10, 14, 18, 22, 26, 30, 34, -10, -6, -2, 51, 57, 15, 21, 27, 33, 39, 45, 54, 66, 78, 42, 102, 66, 78, 90, 102,
  114, 126, 90,
]);

/** By hybrid band. */
export const PARAMETER_BANDS_20 = memory.data<u8>([
  1, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 14, 15, 15, 15, 16, 16, 16, 16, 17, 17, 17, 17, 17, 18, 18,
  18, 18, 18, 18, 18, 18, 18, 18, 18, 18, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19, 19,
  19, 19, 19, 19, 19, 19, 19, 19, 19, 19,
]);

export const PARAMETER_BANDS_34 = memory.data<u8>([
  0, 1, 2, 3, 4, 5, 6, 6, 7, 2, 1, 0, 10, 10, 4, 5, 6, 7, 8, 9, 10, 11, 12, 9, 14, 11, 12, 13, 14, 15, 16, 13, 16, 17,
  18, 19, 20, 21, 22, 22, 23, 23, 24, 24, 25, 25, 26, 26, 27, 27, 27, 28, 28, 28, 29, 29, 29, 30, 30, 30, 31, 31, 31,
  31, 32, 32, 32, 32, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33, 33,
]);

/** For each target band: a count, then that many source bands to average. */
export const MAP_20_TO_34 = memory.data<u8>([
  1, 0, 2, 0, 1, 1, 1, 1, 2, 2, 2, 3, 1, 3, 1, 4, 1, 4, 1, 5, 1, 5, 1, 6, 1, 7, 1, 8, 1, 8, 1, 9, 1, 9, 1, 10, 1, 11, 1,
  12, 1, 13, 1, 14, 1, 14, 1, 15, 1, 15, 1, 16, 1, 16, 1, 17, 1, 17, 1, 18, 1, 18, 1, 18, 1, 18, 1, 19, 1, 19,
]);

export const MAP_34_TO_20 = memory.data<u8>([
  3, 0, 0, 1, 3, 1, 2, 2, 3, 3, 3, 4, 3, 4, 5, 5, 2, 6, 7, 2, 8, 9, 1, 10, 1, 11, 2, 12, 13, 2, 14, 15, 1, 16, 1, 17, 1,
  18, 1, 19, 2, 20, 21, 2, 22, 23, 2, 24, 25, 2, 26, 27, 4, 28, 29, 30, 31, 2, 32, 33,
]);

/** Level differences for the indices from -7 and from -15. */
export const IID_COARSE_DB = memory.data<i8>([-25, -18, -14, -10, -7, -4, -2, 0, 2, 4, 7, 10, 14, 18, 25]);

export const IID_FINE_DB = memory.data<i8>([
  -50, -45, -40, -35, -30, -25, -22, -19, -16, -13, -10, -8, -6, -4, -2, 0, 2, 4, 6, 8, 10, 13, 16, 19, 22, 25, 30, 35,
  40, 45, 50,
]);

/** By ICC index. */
export const CORRELATIONS = memory.data<f32>([1, 0.937, 0.84118, 0.60092, 0.36764, 0, -0.589, -1]);

/** The three all-pass links. Delays are in slots. */
export const LINK_DELAYS = memory.data<u8>([3, 4, 5]);

export const LINK_FRACTIONAL_DELAYS = memory.data<f32>([0.43, 0.75, 0.347]);

export const LINK_GAINS = memory.data<f32>([0.65143905753106, 0.56471812200776, 0.48954165955695]);
