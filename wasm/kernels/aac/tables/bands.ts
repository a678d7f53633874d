// Scalefactor bands, from ISO/IEC 14496-3: the first line of each, then the window length.
// Frames of 960 use the same tables, cut off at their window length.

const LONG_96000 = memory.data<u16>([
  0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 64, 72, 80, 88, 96, 108, 120, 132, 144, 156, 172, 188, 212,
  240, 276, 320, 384, 448, 512, 576, 640, 704, 768, 832, 896, 960, 1024,
]);
const LONG_64000 = memory.data<u16>([
  0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 64, 72, 80, 88, 100, 112, 124, 140, 156, 172, 192, 216, 240,
  268, 304, 344, 384, 424, 464, 504, 544, 584, 624, 664, 704, 744, 784, 824, 864, 904, 944, 984, 1024,
]);
const LONG_48000 = memory.data<u16>([
  0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 48, 56, 64, 72, 80, 88, 96, 108, 120, 132, 144, 160, 176, 196, 216, 240, 264,
  292, 320, 352, 384, 416, 448, 480, 512, 544, 576, 608, 640, 672, 704, 736, 768, 800, 832, 864, 896, 928, 1024,
]);
const LONG_32000 = memory.data<u16>([
  0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 48, 56, 64, 72, 80, 88, 96, 108, 120, 132, 144, 160, 176, 196, 216, 240, 264,
  292, 320, 352, 384, 416, 448, 480, 512, 544, 576, 608, 640, 672, 704, 736, 768, 800, 832, 864, 896, 928, 960, 992,
  1024,
]);
const LONG_24000 = memory.data<u16>([
  0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 52, 60, 68, 76, 84, 92, 100, 108, 116, 124, 136, 148, 160, 172, 188, 204,
  220, 240, 260, 284, 308, 336, 364, 396, 432, 468, 508, 552, 600, 652, 704, 768, 832, 896, 960, 1024,
]);
const LONG_16000 = memory.data<u16>([
  0, 8, 16, 24, 32, 40, 48, 56, 64, 72, 80, 88, 100, 112, 124, 136, 148, 160, 172, 184, 196, 212, 228, 244, 260, 280,
  300, 320, 344, 368, 396, 424, 456, 492, 532, 572, 616, 664, 716, 772, 832, 896, 960, 1024,
]);
const LONG_8000 = memory.data<u16>([
  0, 12, 24, 36, 48, 60, 72, 84, 96, 108, 120, 132, 144, 156, 172, 188, 204, 220, 236, 252, 268, 288, 308, 328, 348,
  372, 396, 420, 448, 476, 508, 544, 580, 620, 664, 712, 764, 820, 880, 944, 1024,
]);

const SHORT_96000 = memory.data<u16>([0, 4, 8, 12, 16, 20, 24, 32, 40, 48, 64, 92, 128]);
const SHORT_48000 = memory.data<u16>([0, 4, 8, 12, 16, 20, 28, 36, 44, 56, 68, 80, 96, 112, 128]);
const SHORT_24000 = memory.data<u16>([0, 4, 8, 12, 16, 20, 24, 28, 36, 44, 52, 64, 76, 92, 108, 128]);
const SHORT_16000 = memory.data<u16>([0, 4, 8, 12, 16, 20, 24, 28, 32, 40, 48, 60, 72, 88, 108, 128]);
const SHORT_8000 = memory.data<u16>([0, 4, 8, 12, 16, 20, 24, 28, 36, 44, 52, 60, 72, 88, 108, 128]);

/** A rate uses the tables of the first index whose bound it reaches. */
export const RATE_LOWER_BOUNDS = memory.data<i32>([
  92017, 75132, 55426, 46009, 37566, 27713, 23004, 18783, 13856, 11502, 9391, 0,
]);

/** By rate index: how many bands TNS may reach. */
export const TNS_LONG_BANDS = memory.data<u8>([31, 31, 34, 40, 42, 51, 46, 46, 42, 42, 42, 39, 39]);
export const TNS_SHORT_BANDS = memory.data<u8>([9, 9, 10, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14]);

export function longBandOffsets(rateIndex: i32): usize {
  if (rateIndex <= 1) return LONG_96000;
  if (rateIndex <= 2) return LONG_64000;
  if (rateIndex <= 4) return LONG_48000;
  if (rateIndex <= 5) return LONG_32000;
  if (rateIndex <= 7) return LONG_24000;
  if (rateIndex <= 10) return LONG_16000;
  return LONG_8000;
}

export function shortBandOffsets(rateIndex: i32): usize {
  if (rateIndex <= 2) return SHORT_96000;
  if (rateIndex <= 5) return SHORT_48000;
  if (rateIndex <= 7) return SHORT_24000;
  if (rateIndex <= 10) return SHORT_16000;
  return SHORT_8000;
}
