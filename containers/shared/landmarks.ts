import { RowTable } from './row-table.js';

/** A packet, a page, a cluster or a fragment that can be recognised from its bytes, and that tells its time. */
export interface Landmark {
  readonly byteOffset: number;
  /** In any unit. */
  readonly time: number;
}

/** The first landmark that starts in a range of bytes. */
export type LandmarkFinder = (start: number, end: number) => Promise<Landmark | undefined>;

/** From this near, reading on is cheaper than another jump. Landmarks are remembered about this far apart. */
const NEAR_BYTES = 32 * 1024;
const MAX_LANDMARKS = 65_536;
/** Probes across the whole file, which show whether time runs forward in it. */
const SURVEY_FRACTIONS = [0.3, 0.55, 0.8];
/** Anything smaller is as well read from its start as surveyed. */
const MIN_SURVEYED_BYTES = 1024 * 1024;
/** About how long a cluster or a fragment lasts. */
const NEAR_SECONDS = 2;

const bytesPerTime = (a: Landmark, b: Landmark): number => (a.byteOffset - b.byteOffset) / (a.time - b.time) || 0;

/** Searches a file by time, and remembers what it has seen. A probe reads up to the next landmark, so few are made. */
export class LandmarkSearch {
  /** Both offsets and times rise. As objects, they would make the engine grow its young heap over a long file. */
  private readonly known = new RowTable(['byteOffset', 'time']);
  private readonly spacingBytes: number;
  private notedOffset = -Infinity;
  private runsForward: boolean | undefined;

  constructor(
    private readonly first: Landmark,
    private readonly endOffset: number,
  ) {
    this.known.add(first);
    this.spacingBytes = Math.max(NEAR_BYTES, (2 * (endOffset - first.byteOffset)) / MAX_LANDMARKS);
  }

  /** Takes a landmark that a reader is passing. Most are too close to another to be kept. */
  note(byteOffset: number, time: number): void {
    if (Math.abs(byteOffset - this.notedOffset) < this.spacingBytes) return;
    this.notedOffset = byteOffset;
    this.add({ byteOffset, time }, this.spacingBytes / 2);
  }

  /** Returns false, and keeps nothing, if the landmark's time is out of order. */
  add(landmark: Landmark, minDistanceBytes = 1): boolean {
    const { known } = this;
    const index = known.indexAtOrBefore('byteOffset', landmark.byteOffset);
    const neighbours = [known.at(index), known.at(index + 1)].filter((other) => other !== undefined);
    if (neighbours.some((other) => Math.abs(other.byteOffset - landmark.byteOffset) < minDistanceBytes)) return true;
    if (neighbours.some((other) => bytesPerTime(other, landmark) < 0 && other.time !== landmark.time)) return false;
    if (known.rowCount < MAX_LANDMARKS) known.add(landmark, index + 1);
    return true;
  }

  /**
   * A landmark at or shortly before `time`, or else the first; `leeway` earlier will do. Undefined if time is seen to
   * run backwards. `hints` are offsets to try first, and may be wrong.
   */
  async before(
    time: number,
    find: LandmarkFinder,
    leeway = 0,
    hints: readonly number[] = [],
  ): Promise<Landmark | undefined> {
    const { known, first } = this;
    const index = Math.max(known.indexAtOrBefore('time', time), 0);
    let low: Landmark = known.at(index) ?? first;
    let high: Landmark | undefined = known.at(index + 1);
    let endOffset = high?.byteOffset ?? this.endOffset;
    /** The landmark last found, or at first the nearer one, and the one before that. */
    let [latest, earlier] = high && high.time - time < time - low.time ? [high, low] : [low, high ?? first];
    let leadBytes = NEAR_BYTES / 2;
    let isConverging = true;
    const isInside = (byteOffset: number): boolean => byteOffset > low.byteOffset && byteOffset < endOffset;
    const aimAlong = (from: Landmark, towards: Landmark): number =>
      Math.floor(from.byteOffset + (time - leeway / 2 - from.time) * bytesPerTime(from, towards)) - leadBytes;

    while (time - low.time > leeway && endOffset - low.byteOffset > NEAR_BYTES) {
      const aheadBytes = (time - low.time) * Math.max(bytesPerTime(low, high ?? first), bytesPerTime(latest, earlier));
      if (aheadBytes > 0 && aheadBytes <= NEAR_BYTES + leadBytes) break;
      const middleOffset = Math.floor((low.byteOffset + endOffset) / 2);
      const aims: number[] = isConverging ? [aimAlong(latest, earlier), aimAlong(low, high ?? first)] : [];
      const start: number =
        [...hints, ...aims, isConverging ? endOffset - leadBytes : -1].find(isInside) ?? middleOffset;
      const found = await find(start, endOffset);
      if (found && !this.add(found)) return undefined;
      // Where the bit rate is uneven, guesses creep. Halving after each poor one bounds the worst case.
      const distance = Math.abs(time - ((found ?? high)?.time ?? Infinity));
      const isClose: boolean = distance * bytesPerTime(low, high ?? first) <= 4 * leadBytes;
      isConverging = start === middleOffset || isClose || 2 * distance <= Math.abs(time - latest.time);
      if (found) [latest, earlier] = [found, latest];
      if (found && found.time <= time) low = found;
      else [high, endOffset, leadBytes] = [found ?? high, start, isClose || !found ? 2 * leadBytes : leadBytes];
    }
    return low;
  }

  /** Like `before`, in seconds, for time stamps that start anew wherever recordings were joined. */
  async beforeStamp(seconds: number, find: LandmarkFinder, leewaySeconds: number): Promise<Landmark | undefined> {
    if (this.endOffset - this.first.byteOffset < MIN_SURVEYED_BYTES) return this.first;
    this.runsForward ??= await this.survey(find);
    return this.runsForward ? this.before(seconds, find, Math.max(leewaySeconds, NEAR_SECONDS)) : undefined;
  }

  private async survey(find: LandmarkFinder): Promise<boolean> {
    const { first, endOffset } = this;
    let latest: Landmark | undefined = first;
    for (const fraction of SURVEY_FRACTIONS) {
      const start = Math.floor(first.byteOffset + (endOffset - first.byteOffset) * fraction);
      if (latest && start > latest.byteOffset) latest = await find(start, endOffset);
      if (latest && !this.add(latest)) return false;
    }
    return true;
  }
}
