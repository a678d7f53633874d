// The quantisers that layer II may allocate to each subband (ISO/IEC 11172-3, table B.2; 13818-3, table B.1).
import { Span } from '../../common/span';

export enum AllocationTable {
  A,
  B,
  C,
  D,
  Lsf,
}

export const RANGES_PER_TABLE = 4;
export const RANGE_FIELDS = 3;

/** For each range of subbands: its end, `nbal`, and where its list begins in `LEVELS`. Unused ranges are zeros. */
export const SUBBAND_RANGES = changetype<Span<u8>>(
  memory.data<u8>([
    // Table B.2a
    3, 4, 0, 11, 4, 16, 23, 3, 32, 27, 2, 40,
    // Table B.2b
    3, 4, 0, 11, 4, 16, 23, 3, 32, 30, 2, 40,
    // Table B.2c
    2, 4, 44, 8, 3, 44, 0, 0, 0, 0, 0, 0,
    // Table B.2d
    2, 4, 44, 12, 3, 44, 0, 0, 0, 0, 0, 0,
    // 13818-3, table B.1
    4, 4, 60, 11, 3, 44, 30, 2, 44, 0, 0, 0,
  ]),
);

/** The number of steps, by the value of `allocation`. */
export const LEVELS = changetype<Span<u16>>(
  memory.data<u16>([
    // From 0
    0, 3, 7, 15, 31, 63, 127, 255, 511, 1023, 2047, 4095, 8191, 16383, 32767, 65535,
    // From 16
    0, 3, 5, 7, 9, 15, 31, 63, 127, 255, 511, 1023, 2047, 4095, 8191, 65535,
    // From 32
    0, 3, 5, 7, 9, 15, 31, 65535,
    // From 40
    0, 3, 5, 65535,
    // From 44
    0, 3, 5, 9, 15, 31, 63, 127, 255, 511, 1023, 2047, 4095, 8191, 16383, 32767,
    // From 60
    0, 3, 5, 7, 9, 15, 31, 63, 127, 255, 511, 1023, 2047, 4095, 8191, 16383,
  ]),
);
