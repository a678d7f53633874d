import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { LANES, minus, plus, scaleInto } from '../../common/simd';
import { Floats, Span } from '../../common/span';
import { Fault } from '../fault';
import { ChannelStream, IN_PHASE_BOOK, NOISE_BOOK, OUT_OF_PHASE_BOOK } from '../syntax/channel-stream';
import { FrameLayout, MAX_BANDS, WindowInfo } from '../syntax/windows';

enum MidSideMode {
  Never,
  ByBand,
  Always,
}

function fromMidSide(left: Floats, right: Floats, width: i32): void {
  for (let line = 0; line < width; line += LANES) {
    const mid = left.vector(line);
    const side = right.vector(line);
    left.setVector(line, plus(mid, side));
    right.setVector(line, minus(mid, side));
  }
}

/** What the two channels of a pair have in common: windows, mid/side and intensity stereo. */
@unmanaged
export class JointStereo {
  private windows: WindowInfo;
  private midSide: Span<bool> = allocate<bool>(MAX_BANDS);

  constructor(layout: FrameLayout) {
    this.windows = new WindowInfo(layout);
  }

  /** Reads a channel pair element, after its tag. */
  readPair(left: ChannelStream, right: ChannelStream): Fault {
    const commonWindows: WindowInfo | null = Bits.flag() ? this.windows : null;
    this.midSide.clear(MAX_BANDS);
    let fault = commonWindows ? this.readCommonPart() : Fault.None;
    if (!fault) fault = left.read(commonWindows);
    return fault ? fault : right.read(commonWindows);
  }

  /** Comes after noise substitution. */
  apply(left: ChannelStream, right: ChannelStream): void {
    const windows = right.windows;
    for (let group = 0, index = 0; group < windows.groupCount; group++) {
      for (let band = 0; band < windows.bandCount; band++, index++) {
        const book = right.books[index];
        const isMidSide = this.midSide[index];
        if (!isMidSide && book < OUT_OF_PHASE_BOOK) continue;
        const width = windows.bandWidth(band);
        for (let window = windows.groupStarts[group]; window < windows.groupStarts[group + 1]; window++) {
          const leftLines = left.spectrum.from(windows.firstLine(window, band));
          const rightLines = right.spectrum.from(windows.firstLine(window, band));
          if (book < NOISE_BOOK) {
            if (left.books[index] < NOISE_BOOK) fromMidSide(leftLines, rightLines, width);
          } else if (book > NOISE_BOOK) {
            const isInverted = (book === IN_PHASE_BOOK) === isMidSide;
            scaleInto(rightLines, leftLines, isInverted ? -right.gains[index] : right.gains[index], width);
          } else if (left.books[index] === NOISE_BOOK) {
            // Here the flag means that both channels have the same noise, each at its own energy.
            scaleInto(rightLines, leftLines, right.gains[index] / left.gains[index], width);
          }
        }
      }
    }
  }

  private readCommonPart(): Fault {
    const fault = this.windows.read();
    if (fault) return fault;
    const mode = Bits.read(2);
    if (mode > MidSideMode.Always) return Fault.BadStereoMode;
    const count = mode === MidSideMode.Never ? 0 : this.windows.groupCount * this.windows.bandCount;
    for (let band = 0; band < count; band++) this.midSide[band] = mode === MidSideMode.Always || Bits.flag();
    return Fault.None;
  }
}
