// The IMDCT, its windows, the overlap and frequency inversion (2.4.3.4.10.2 to 2.4.3.4.10.5). Subbands go in groups of
// four, one to a lane.
import { LANES, minus, plus, productSum, Square, times, zeros } from '../../common/simd';
import { Floats } from '../../common/span';
import { SUBBANDS } from '../header';
import { ROW_FLOATS, slotsOf } from '../synthesis';
import { COSINES, cosine, sine } from '../tables/filters';
import { GRANULE_LINES } from './bands';
import { BlockType, GRANULE_SLOTS } from './side-info';

const GROUP_FLOATS = GRANULE_SLOTS * LANES;
const WINDOW_FLOATS = 2 * GROUP_FLOATS;
const HALF = GRANULE_SLOTS / 2;
const SHORT_LINES = 6;

/** For each channel and group, the second half of the block before. */
const OVERLAP = changetype<Floats>(memory.data(2 * GRANULE_LINES * sizeof<f32>(), 64));
/** The group in hand: its lines, its two transforms of nine points, and its samples. */
const LINES = changetype<Floats>(memory.data(GROUP_FLOATS * sizeof<f32>(), 16));
const HALVES = changetype<Floats>(memory.data(GROUP_FLOATS * sizeof<f32>(), 16));
const SAMPLES = changetype<Floats>(memory.data(GROUP_FLOATS * sizeof<f32>(), 16));

/** By block type, with the transform's last factors and frequency inversion in them. That of short blocks is zero. */
const LONG_WINDOWS = changetype<Floats>(memory.data(4 * WINDOW_FLOATS * sizeof<f32>(), 16));
const MIXED_WINDOW = changetype<Floats>(memory.data(WINDOW_FLOATS * sizeof<f32>(), 16));
const ODD_HALF_FACTORS = changetype<Floats>(memory.data(HALF * sizeof<f32>(), 4));
/** For each of a short window's 12 samples, the windowed weights of its six lines. */
const SHORT_WEIGHTS = changetype<Floats>(memory.data(2 * SHORT_LINES * SHORT_LINES * sizeof<f32>(), 4));

function longWindowAt(blockType: BlockType, index: i32): f32 {
  if (blockType === BlockType.Short) return 0;
  const i = blockType === BlockType.Stop ? 35 - index : index;
  if (blockType === BlockType.Normal || i < 18) return sine(2 * i + 1);
  return i < 24 ? 1 : i < 30 ? sine(6 * (i - 18) + 3) : 0;
}

/** Frequency inversion negates the odd samples of odd subbands. */
function inverted(values: v128, sample: i32): v128 {
  return sample & 1 ? v128.shuffle<f32>(values, f32x4.neg(values), 0, 5, 2, 7) : values;
}

export function prepareImdct(): void {
  for (let i = 0; i < 2 * GRANULE_SLOTS; i++) {
    // Sample i is plus or minus output n of a DCT-IV.
    const n = i < 9 ? i + 9 : i < 27 ? 26 - i : i - 27;
    const factor = ((i < 9 ? 0.5 : -0.5) as f32) / cosine(2 * n + 1);
    for (let blockType = 0; blockType < 4; blockType++) {
      const weights = f32x4.splat(factor * longWindowAt(blockType, i));
      LONG_WINDOWS.setVector(blockType * WINDOW_FLOATS + i * LANES, inverted(weights, i));
    }
  }
  for (let n = 0; n < HALF; n++) ODD_HALF_FACTORS[n] = 0.5 / cosine(4 * n + 2);
  for (let i = 0; i < 2 * SHORT_LINES; i++) {
    for (let k = 0; k < SHORT_LINES; k++) {
      SHORT_WEIGHTS[i * SHORT_LINES + k] = sine(6 * i + 3) * cosine(3 * (2 * i + 7) * (2 * k + 1));
    }
  }
}

export function clearOverlap(channel: i32): void {
  OVERLAP.from(channel * GRANULE_LINES).clear(GRANULE_LINES);
}

/** Turns a granule's lines into 18 slots for synthesis. From `subbandCount` up, the lines are zero and are not read. */
export function transformGranule(
  lines: Floats,
  subbandCount: i32,
  blockType: BlockType,
  isMixed: bool,
  channel: i32,
  firstSlot: i32,
): void {
  for (let subband = 0; subband < SUBBANDS; subband += LANES) {
    const overlap = OVERLAP.from(channel * GRANULE_LINES + subband * GRANULE_SLOTS);
    const hasLines = subband < subbandCount;
    const mixes = isMixed && subband === 0;
    if (hasLines) Group.gather(lines.from(subband * GRANULE_SLOTS));
    if (hasLines && (mixes || blockType !== BlockType.Short)) {
      transformLong(mixes ? mixedWindow(blockType) : LONG_WINDOWS.from(blockType * WINDOW_FLOATS), overlap);
    } else {
      takeOverlap(overlap);
    }
    if (hasLines && blockType === BlockType.Short) addShortWindows(overlap, mixes);
    Group.scatter(slotsOf(channel).from(subband * ROW_FLOATS + firstSlot));
  }
}

/** With `mixed_block_flag`, the two lowest subbands have the normal window, whatever the block type. */
function mixedWindow(blockType: BlockType): Floats {
  for (let index = 0; index < WINDOW_FLOATS; index += LANES) {
    const upper = LONG_WINDOWS.vector(blockType * WINDOW_FLOATS + index);
    MIXED_WINDOW.setVector(index, v128.shuffle<f64>(LONG_WINDOWS.vector(index), upper, 0, 3));
  }
  return MIXED_WINDOW;
}

function takeOverlap(overlap: Floats): void {
  for (let index = 0; index < GROUP_FLOATS; index += LANES) {
    SAMPLES.setVector(index, overlap.vector(index));
    overlap.setVector(index, zeros());
  }
}

/** Adding neighbouring lines turns the DCT-IV into a DCT-III, which splits into two of nine points. */
function transformLong(window: Floats, overlap: Floats): void {
  let previousLine = zeros();
  let previousSum = zeros();
  for (let r = 0; r < HALF; r++) {
    const evenLine = LINES.vector(2 * r * LANES);
    const oddLine = LINES.vector((2 * r + 1) * LANES);
    const sum = plus(oddLine, evenLine);
    HALVES.setVector(r * LANES, plus(evenLine, previousLine));
    HALVES.setVector((HALF + r) * LANES, plus(sum, previousSum));
    previousLine = oddLine;
    previousSum = sum;
  }
  for (let half = 0; half < 2; half++) Group.transform9(HALVES.from(half * HALF * LANES));
  for (let n = 0; n < HALF; n++) {
    const even = HALVES.vector(n * LANES);
    const odd = times(HALVES.vector((HALF + n) * LANES), ODD_HALF_FACTORS.splat(n));
    const now = minus(even, odd);
    const later = plus(even, odd);
    Group.lap(now, later, window, overlap, (HALF - 1 - n) * LANES);
    Group.lap(now, later, window, overlap, (HALF + n) * LANES);
  }
}

/** Short blocks are rare, so this goes by the definition. Window w has lines 3k + w, and begins at sample 6 + 6w. */
function addShortWindows(overlap: Floats, isMixed: bool): void {
  for (let window = 0; window < 3; window++) {
    const lines = LINES.from(window * LANES);
    const x0 = lines.vector(0);
    const x1 = lines.vector(3 * LANES);
    const x2 = lines.vector(6 * LANES);
    const x3 = lines.vector(9 * LANES);
    const x4 = lines.vector(12 * LANES);
    const x5 = lines.vector(15 * LANES);
    for (let i = 0; i < 2 * SHORT_LINES; i++) {
      const weights = SHORT_WEIGHTS.from(i * SHORT_LINES);
      let sum = productSum(x0, weights.splat(0), x1, weights.splat(1));
      sum = plus(sum, productSum(x2, weights.splat(2), x3, weights.splat(3)));
      sum = plus(sum, productSum(x4, weights.splat(4), x5, weights.splat(5)));
      if (isMixed) sum = v128.shuffle<f64>(zeros(), sum, 0, 3);
      const index = (SHORT_LINES * (window + 1) + i) * LANES;
      const target = index < GROUP_FLOATS ? SAMPLES.from(index) : overlap.from(index - GROUP_FLOATS);
      target.setVector(0, plus(target.vector(0), inverted(sum, i)));
    }
  }
}

class Group {
  /** 18 is no multiple of four, so here and in `scatter` the last square overlaps the one before. */
  @inline
  static gather(lines: Floats): void {
    for (let line = 0; line < GRANULE_SLOTS; line += LANES) {
      const first = min(line, GRANULE_SLOTS - LANES);
      Square.transpose(lines.from(first), GRANULE_SLOTS, LINES.from(first * LANES), LANES);
    }
  }

  @inline
  static scatter(slots: Floats): void {
    for (let slot = 0; slot < GRANULE_SLOTS; slot += LANES) {
      const first = min(slot, GRANULE_SLOTS - LANES);
      Square.transpose(SAMPLES.from(first * LANES), LANES, slots.from(first), ROW_FLOATS);
    }
  }

  @inline
  static lap(now: v128, later: v128, window: Floats, overlap: Floats, index: i32): void {
    SAMPLES.setVector(index, plus(times(now, window.vector(index)), overlap.vector(index)));
    overlap.setVector(index, times(later, window.vector(GROUP_FLOATS + index)));
  }

  /** F[n] = Σ v[r] cos(πr (2n + 1) / 18), in place. F[n] and F[8 − n] share an even and an odd part. */
  @inline
  static transform9(values: Floats): void {
    const v0 = values.vector(0);
    const v2 = values.vector(2 * LANES);
    const v4 = values.vector(4 * LANES);
    const v6 = values.vector(6 * LANES);
    const v8 = values.vector(8 * LANES);
    const base = plus(v0, times(v6, Group.cosineOf(60)));
    const outer = minus(v0, v6);
    const inner = minus(minus(v2, v4), v8);
    const by20 = times(plus(v2, v4), Group.cosineOf(20));
    const by40 = times(plus(v2, v8), Group.cosineOf(40));
    const by80 = times(minus(v4, v8), Group.cosineOf(80));
    values.setVector(4 * LANES, minus(outer, inner));

    const v1 = values.vector(LANES);
    const v5 = values.vector(5 * LANES);
    const v7 = values.vector(7 * LANES);
    const by30 = times(values.vector(3 * LANES), Group.cosineOf(30));
    const by10 = times(plus(v1, v5), Group.cosineOf(10));
    const by50 = times(plus(v1, v7), Group.cosineOf(50));
    const by70 = times(minus(v5, v7), Group.cosineOf(70));
    const odd1 = times(minus(minus(v1, v5), v7), Group.cosineOf(30));
    Group.butterfly(values, 1, plus(outer, times(inner, Group.cosineOf(60))), odd1);
    Group.butterfly(values, 0, plus(base, minus(by20, by80)), plus(by30, minus(by10, by70)));
    Group.butterfly(values, 2, plus(base, minus(by40, by20)), minus(minus(by50, by70), by30));
    Group.butterfly(values, 3, plus(base, minus(by80, by40)), minus(minus(by10, by50), by30));
  }

  @inline
  private static cosineOf(degrees: i32): v128 {
    return COSINES.splat((2 * degrees) / 5);
  }

  @inline
  private static butterfly(values: Floats, n: i32, even: v128, odd: v128): void {
    values.setVector(n * LANES, plus(even, odd));
    values.setVector((8 - n) * LANES, minus(even, odd));
  }
}
