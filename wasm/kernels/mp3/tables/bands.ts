// The scalefactor bands of layer III (ISO/IEC 11172-3, 2.4.2.7, tables B.6 and B.8; 13818-3, 2.4.3.2, table B.2).
import { Span } from '../../common/span';

export const LONG_BAND_COUNT = 22;
export const SHORT_BAND_COUNT = 13;

/** In lines, by `Header.rateIndex` and band. */
export const LONG_WIDTHS = changetype<Span<u8>>(
  memory.data<u8>([
    // 44100 Hz
    4, 4, 4, 4, 4, 4, 6, 6, 8, 8, 10, 12, 16, 20, 24, 28, 34, 42, 50, 54, 76, 158,
    // 48000 Hz
    4, 4, 4, 4, 4, 4, 6, 6, 6, 8, 10, 12, 16, 18, 22, 28, 34, 40, 46, 54, 54, 192,
    // 32000 Hz
    4, 4, 4, 4, 4, 4, 6, 6, 8, 10, 12, 16, 20, 24, 30, 38, 46, 56, 68, 84, 102, 26,
    // 22050 Hz
    6, 6, 6, 6, 6, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 38, 46, 52, 60, 68, 58, 54,
    // 24000 Hz
    6, 6, 6, 6, 6, 6, 8, 10, 12, 14, 16, 18, 22, 26, 32, 38, 46, 54, 62, 70, 76, 36,
    // 16000 Hz
    6, 6, 6, 6, 6, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 38, 46, 52, 60, 68, 58, 54,
    // 11025 Hz
    6, 6, 6, 6, 6, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 38, 46, 52, 60, 68, 58, 54,
    // 12000 Hz
    6, 6, 6, 6, 6, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 38, 46, 52, 60, 68, 58, 54,
    // 8000 Hz
    12, 12, 12, 12, 12, 12, 16, 20, 24, 28, 32, 40, 48, 56, 64, 76, 90, 2, 2, 2, 2, 2,
  ]),
);

/** The same, within one short window. */
export const SHORT_WIDTHS = changetype<Span<u8>>(
  memory.data<u8>([
    // 44100 Hz
    4, 4, 4, 4, 6, 8, 10, 12, 14, 18, 22, 30, 56,
    // 48000 Hz
    4, 4, 4, 4, 6, 6, 10, 12, 14, 16, 20, 26, 66,
    // 32000 Hz
    4, 4, 4, 4, 6, 8, 12, 16, 20, 26, 34, 42, 12,
    // 22050 Hz
    4, 4, 4, 6, 6, 8, 10, 14, 18, 26, 32, 42, 18,
    // 24000 Hz
    4, 4, 4, 6, 8, 10, 12, 14, 18, 24, 32, 44, 12,
    // 16000 Hz
    4, 4, 4, 6, 8, 10, 12, 14, 18, 24, 30, 40, 18,
    // 11025 Hz
    4, 4, 4, 6, 8, 10, 12, 14, 18, 24, 30, 40, 18,
    // 12000 Hz
    4, 4, 4, 6, 8, 10, 12, 14, 18, 24, 30, 40, 18,
    // 8000 Hz
    8, 8, 8, 12, 16, 20, 24, 28, 36, 2, 2, 2, 26,
  ]),
);

/** What `preflag` adds to the scalefactor of each long band. */
export const PRETAB = changetype<Span<u8>>(
  memory.data<u8>([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 3, 3, 2, 0]),
);

/** The widths of MPEG-1 scalefactors, by `scalefac_compress`. */
export const SLEN1 = changetype<Span<u8>>(memory.data<u8>([0, 0, 0, 0, 3, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4]));
export const SLEN2 = changetype<Span<u8>>(memory.data<u8>([0, 1, 2, 3, 0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 2, 3]));

/** `nr_of_sfb`: the scalefactors in each of four partitions. Six rows for the lower rates, then one for MPEG-1. */
export const PARTITION_SIZES = changetype<Span<u8>>(
  memory.data<u8>([
    // Long blocks
    6, 5, 5, 5, 6, 5, 7, 3, 11, 10, 0, 0, 7, 7, 7, 0, 6, 6, 6, 3, 8, 8, 5, 0, 6, 5, 5, 5,
    // Short blocks
    9, 9, 9, 9, 9, 9, 12, 6, 18, 18, 0, 0, 12, 12, 12, 0, 12, 9, 9, 6, 15, 12, 9, 0, 9, 9, 9, 9,
    // Mixed blocks
    6, 9, 9, 9, 6, 9, 12, 6, 15, 18, 0, 0, 6, 15, 12, 0, 6, 12, 9, 6, 6, 18, 9, 0, 8, 9, 9, 9,
  ]),
);
