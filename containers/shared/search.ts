/** The last index below `count` for which `isAtOrBefore` holds, given that it holds up to some point; else -1. */
export function lastIndexWhere(count: number, isAtOrBefore: (index: number) => boolean): number {
  let low = 0;
  for (let high = count; low < high; ) {
    const middle = Math.floor((low + high) / 2);
    if (isAtOrBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** A cluster or a fragment: something that can be recognised from its bytes, and that says when it starts. */
export interface Landmark {
  readonly byteOffset: number;
  readonly time: number;
}

/** The first landmark that starts in a range of bytes. */
export type LandmarkFinder = (start: number, end: number) => Promise<Landmark | undefined>;

/** Anything smaller is as well read from its start. */
const MIN_SEARCHED_BYTES = 1024 * 1024;
/** How far before its estimate a probe begins, at first. */
const MIN_LEAD_BYTES = 16 * 1024;
const NEAR_ENOUGH_SECONDS = 2;
/** Probes across the whole file, which show whether time runs forward in it. */
const SURVEY_FRACTIONS = [0.3, 0.55, 0.8];
/** If interpolation has not closed in after this many probes, every other one halves the range. */
const TRUSTED_PROBES = 4;

/** Searches by time in a file that has no index. A probe reads up to the next landmark, so few are made. */
export class LandmarkSearch {
  private surveyed: Landmark[] | undefined;

  constructor(
    private readonly first: Landmark,
    private readonly endOffset: number,
    private readonly find: LandmarkFinder,
  ) {}

  /** A landmark at or shortly before `time`, or else the first. Undefined if time is seen to run backwards. */
  async before(time: number, leewaySeconds: number): Promise<Landmark | undefined> {
    const { first } = this;
    if (this.endOffset - first.byteOffset < MIN_SEARCHED_BYTES) return first;
    this.surveyed ??= await this.survey();
    const known = this.surveyed;
    if (known.some((mark, index) => index > 0 && mark.time < known[index - 1].time)) return undefined;

    let low = known.findLast((mark) => mark.time <= time) ?? first;
    let high = known.find((mark) => mark.time > time);
    let endOffset = high?.byteOffset ?? this.endOffset;
    let leadBytes = MIN_LEAD_BYTES;
    const nearSeconds = Math.max(leewaySeconds, NEAR_ENOUGH_SECONDS);
    for (let probe = 0; time - low.time > nearSeconds && endOffset > low.byteOffset + 1; probe++) {
      const [from, to] = high ? [low, high] : [first, low];
      const byteRate = (to.byteOffset - from.byteOffset) / (to.time - from.time);
      const halves = !(byteRate > 0 && byteRate < Infinity) || (probe >= TRUSTED_PROBES && probe % 2 === 0);
      const estimate = halves
        ? (low.byteOffset + endOffset) / 2
        : low.byteOffset + (time - leewaySeconds / 2 - low.time) * byteRate;
      const start = Math.max(Math.floor(Math.min(estimate, endOffset)) - leadBytes, low.byteOffset + 1);
      const found = await this.find(start, endOffset);
      if (found && (found.time < low.time || found.time > (high?.time ?? Infinity))) return undefined;
      if (found && found.time <= time) {
        low = found;
      } else {
        high = found ?? high;
        endOffset = start;
        leadBytes *= 2;
      }
    }
    return low;
  }

  private async survey(): Promise<Landmark[]> {
    const { first, endOffset } = this;
    const marks = [first];
    for (const fraction of SURVEY_FRACTIONS) {
      const start = Math.floor(first.byteOffset + (endOffset - first.byteOffset) * fraction);
      if (start <= marks[marks.length - 1].byteOffset) continue;
      const found = await this.find(start, endOffset);
      if (!found) break;
      marks.push(found);
    }
    return marks;
  }
}
