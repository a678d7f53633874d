// Temporal noise shaping: all-pole filters that run along the spectrum.
import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { LANES, minus, plus, times, zeros } from '../../common/simd';
import { Floats, Span } from '../../common/span';
import { SHORT_WINDOWS, WindowInfo } from '../syntax/windows';

const MAX_LONG_ORDER = 12;
const MAX_SHORT_ORDER = 7;
/** Three for a long window, or one for each short one. */
const MAX_FILTERS = SHORT_WINDOWS;

@unmanaged
class TnsFilter {
  firstLine: i32 = 0;
  lineCount: i32 = 0;
  /** 1 or -1. */
  direction: i32 = 1;
  /** Zero beyond the filter's order. */
  private coefficients: Floats = allocate<f32>(MAX_LONG_ORDER);

  /** Reads reflection coefficients and turns them into direct ones. */
  readCoefficients(order: i32, resolutionBits: i32): void {
    const bitCount = resolutionBits - Bits.read(1);
    const coefficients = this.coefficients;
    coefficients.clear(MAX_LONG_ORDER);
    for (let stage = 0; stage < order; stage++) {
      const index = Bits.signed(bitCount) as i32;
      const steps = (1 << resolutionBits) + (index < 0 ? 1 : -1);
      const reflection = Mathf.sin((Mathf.PI * (index as f32)) / (steps as f32));
      for (let low = 0, high = stage - 1; low <= high; low++, high--) {
        const lowValue = coefficients[low];
        const highValue = coefficients[high];
        coefficients[low] = lowValue + reflection * highValue;
        coefficients[high] = highValue + reflection * lowValue;
      }
      coefficients[stage] = reflection;
    }
  }

  /** The transposed form, whose twelve states fit three vectors. */
  apply(spectrum: Floats): void {
    const nearTaps = this.coefficients.vector(0);
    const middleTaps = this.coefficients.vector(LANES);
    const farTaps = this.coefficients.vector(2 * LANES);
    const direction = this.direction;
    let near = zeros();
    let middle = zeros();
    let far = zeros();
    let line = spectrum.from(direction > 0 ? this.firstLine : this.firstLine + this.lineCount - 1);
    for (let remaining = this.lineCount; remaining > 0; remaining--, line = line.from(direction)) {
      const output = plus(line.splat(0), v128.shuffle<f32>(near, near, 0, 0, 0, 0));
      line[0] = f32x4.extract_lane(output, 0);
      near = minus(v128.shuffle<f32>(near, middle, 1, 2, 3, 4), times(nearTaps, output));
      middle = minus(v128.shuffle<f32>(middle, far, 1, 2, 3, 4), times(middleTaps, output));
      far = minus(v128.shuffle<f32>(far, zeros(), 1, 2, 3, 4), times(farTaps, output));
    }
  }
}

/** The filters of one channel in one frame. */
@unmanaged
export class Tns {
  private filters: Span<TnsFilter> = allocate<TnsFilter>(MAX_FILTERS);
  private filterCount: i32 = 0;

  constructor() {
    for (let index = 0; index < MAX_FILTERS; index++) this.filters[index] = new TnsFilter();
  }

  /** False if a filter's order is too high. */
  read(windows: WindowInfo): bool {
    this.filterCount = 0;
    if (!Bits.flag()) return true;
    for (let window = 0; window < windows.windowCount; window++) if (!this.readWindow(windows, window)) return false;
    return true;
  }

  apply(spectrum: Floats): void {
    for (let index = 0; index < this.filterCount; index++) this.filters[index].apply(spectrum);
  }

  private readWindow(windows: WindowInfo, window: i32): bool {
    const isShort = windows.isShort;
    const count = Bits.read(isShort ? 1 : 2);
    if (count === 0) return true;
    const resolutionBits = 3 + Bits.read(1);
    const bandLimit = min(windows.bandCount, windows.bands.tnsBandLimit);
    // Filters tile downwards from the last band of the table, coded or not.
    let bottom = windows.bands.count;
    for (let index = 0; index < count; index++) {
      const top = bottom;
      bottom = max(top - Bits.read(isShort ? 4 : 6), 0);
      const order = Bits.read(isShort ? 3 : 5);
      if (order > (isShort ? MAX_SHORT_ORDER : MAX_LONG_ORDER)) return false;
      if (order === 0) continue;
      const filter = this.filters[this.filterCount++];
      filter.firstLine = windows.firstLine(window, min(bottom, bandLimit));
      filter.lineCount = windows.firstLine(window, min(top, bandLimit)) - filter.firstLine;
      filter.direction = Bits.flag() ? -1 : 1;
      filter.readCoefficients(order, resolutionBits);
    }
    return true;
  }
}
