// Scalefactors (2.4.2.7 and 2.4.3.4.5; 13818-3, 2.4.3.2). They come in four partitions, each with its own width, `slen`.
import { Bits } from '../../common/bits';
import { Span } from '../../common/span';
import { Header } from '../header';
import { PARTITION_SIZES, SLEN1, SLEN2 } from '../tables/bands';
import { BlockKind, MAX_RUNS } from './bands';
import { Granule } from './side-info';

const PARTITION_COUNT = 4;
const ROW_COUNT = 7;
const PREFLAG_ROW = 2;
const FIRST_INTENSITY_ROW = 3;
const MPEG1_ROW = 6;

/** At the lower rates, the four `slen` are the digits of a number. These are their radices, by row. */
const RADICES = changetype<Span<u8>>(
  memory.data<u8>([5, 5, 4, 4, 5, 5, 4, 1, 4, 3, 1, 1, 5, 6, 6, 1, 4, 4, 4, 1, 4, 3, 1, 1]),
);
/** The first value of `scalefac_compress`, or of `int_scalefac_compress`, in each row. */
const ROW_STARTS = changetype<Span<u16>>(memory.data<u16>([0, 400, 500, 0, 180, 244]));

const SLEN = changetype<Span<u8>>(memory.data(PARTITION_COUNT));
const SCALEFACTORS = changetype<Span<u8>>(memory.data(2 * MAX_RUNS));
/** By run, the `slen` of the scalefactors last read. */
export const SCALEFACTOR_BITS = changetype<Span<u8>>(memory.data(MAX_RUNS));

/** By run. */
export function scalefactorsOf(channel: i32): Span<u8> {
  return SCALEFACTORS.from(channel * MAX_RUNS);
}

/** `arePositions` says that this is the second channel of intensity stereo. */
export function readScalefactors(granule: Granule, channel: i32, arePositions: bool): void {
  const row = Header.isLsf ? chooseLsfWidths(granule, arePositions) : chooseMpeg1Widths(granule);
  const sizes = PARTITION_SIZES.from((granule.kind * ROW_COUNT + row) * PARTITION_COUNT);
  const scfsi = granule.kind === BlockKind.Long ? granule.scfsi : 0;
  const scalefactors = scalefactorsOf(channel);
  let cursor = Bits.cursor;
  let run = 0;
  for (let partition = 0; partition < PARTITION_COUNT; partition++) {
    const end = run + sizes[partition];
    const slen = granule.bitCount > 0 ? (SLEN[partition] as i32) : 0;
    if (scfsi & (8 >> partition)) run = end;
    for (; run < end; run++) {
      scalefactors[run] = Bits.top(Bits.windowAt(cursor), slen) as u8;
      SCALEFACTOR_BITS[run] = slen as u8;
      cursor -= slen;
    }
  }
  Bits.cursor = cursor;
  // The top band has none.
  for (const end = run + 3; run < end; run++) scalefactors[run] = 0;
}

/** These two fill `SLEN`, and return the row of `PARTITION_SIZES`. */
function chooseMpeg1Widths(granule: Granule): i32 {
  SLEN[0] = SLEN[1] = SLEN1[granule.scalefacCompress];
  SLEN[2] = SLEN[3] = SLEN2[granule.scalefacCompress];
  return MPEG1_ROW;
}

function chooseLsfWidths(granule: Granule, arePositions: bool): i32 {
  let digits = arePositions ? granule.scalefacCompress >> 1 : granule.scalefacCompress;
  let row = (arePositions ? FIRST_INTENSITY_ROW : 0) + 2;
  while (digits < (ROW_STARTS[row] as i32)) row--;
  digits -= ROW_STARTS[row];
  for (let partition = PARTITION_COUNT - 1; partition >= 0; partition--) {
    const radix = RADICES[row * PARTITION_COUNT + partition] as i32;
    SLEN[partition] = (digits % radix) as u8;
    digits /= radix;
  }
  granule.preflag = row === PREFLAG_ROW ? 1 : 0;
  return row;
}
