// How a frame is cut into windows, groups and scalefactor bands.
import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { Span, tableAt } from '../../common/span';
import { Fault } from '../fault';
import { longBandOffsets, RATE_LOWER_BOUNDS, shortBandOffsets, TNS_LONG_BANDS, TNS_SHORT_BANDS } from '../tables/bands';

export const SHORT_WINDOWS = 8;
/** Bands over all groups: at most eight groups of 15, or one of 51. */
export const MAX_BANDS = 128;

export enum Sequence {
  Long,
  Start,
  EightShort,
  Stop,
}

export enum WindowShape {
  Sine,
  KaiserBessel,
}

/** The scalefactor bands of one window length. */
@unmanaged
export class BandTable {
  /** The first line of each band, then the window length. */
  offsets: Span<i32> = allocate<i32>(MAX_BANDS / 2);
  count: i32 = 0;

  constructor(
    offsets: Span<u16>,
    public windowLength: i32,
    public tnsBandLimit: i32,
  ) {
    for (; (offsets[this.count] as i32) < windowLength; this.count++) this.offsets[this.count] = offsets[this.count];
    this.offsets[this.count] = windowLength;
  }
}

/** What the core's rate and frame length fix. */
@unmanaged
export class FrameLayout {
  long: BandTable;
  short: BandTable;

  constructor(
    public sampleRate: i32,
    public length: i32,
  ) {
    let rate = 0;
    while (sampleRate < tableAt<i32>(RATE_LOWER_BOUNDS)[rate]) rate++;
    this.long = new BandTable(tableAt<u16>(longBandOffsets(rate)), length, tableAt<u8>(TNS_LONG_BANDS)[rate]);
    this.short = new BandTable(tableAt<u16>(shortBandOffsets(rate)), length / 8, tableAt<u8>(TNS_SHORT_BANDS)[rate]);
  }
}

/** The standard's `ics_info`. Values for each band are stored group by group, `bandCount` to a group. */
@unmanaged
export class WindowInfo {
  sequence: Sequence = Sequence.Long;
  shape: WindowShape = WindowShape.Sine;
  bands: BandTable;
  /** Bands that are coded (`max_sfb`); the rest are silent. */
  bandCount: i32 = 0;
  groupCount: i32 = 1;
  /** The first window of each group, then the number of windows. */
  groupStarts: Span<i32> = allocate<i32>(SHORT_WINDOWS + 1);

  constructor(private layout: FrameLayout) {
    this.bands = layout.long;
  }

  get isShort(): bool {
    return this.sequence === Sequence.EightShort;
  }

  get windowCount(): i32 {
    return this.groupStarts[this.groupCount];
  }

  read(): Fault {
    Bits.skip(1);
    this.sequence = Bits.read(2);
    this.shape = Bits.read(1);
    this.groupCount = 1;
    if (this.isShort) {
      this.bands = this.layout.short;
      this.bandCount = Bits.read(4);
      for (let window = 1; window < SHORT_WINDOWS; window++) {
        if (!Bits.flag()) this.groupStarts[this.groupCount++] = window;
      }
      this.groupStarts[this.groupCount] = SHORT_WINDOWS;
    } else {
      this.bands = this.layout.long;
      this.bandCount = Bits.read(6);
      this.groupStarts[1] = 1;
      const usesPrediction = Bits.flag();
      if (usesPrediction) return Fault.ForeignTool;
    }
    return this.bandCount > this.bands.count ? Fault.TooManyBands : Fault.None;
  }

  @inline
  bandWidth(band: i32): i32 {
    return this.bands.offsets[band + 1] - this.bands.offsets[band];
  }

  /** Where a band of a window begins in the spectrum, which holds one window after another. */
  @inline
  firstLine(window: i32, band: i32): i32 {
    return window * this.bands.windowLength + this.bands.offsets[band];
  }
}
