import { LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Landmark, type LandmarkFinder, LandmarkSearch } from '../../shared/landmarks.js';
import { bytesAt } from '../../shared/scan.js';
import { lastIndexWhere, searchBack } from '../../shared/search.js';
import { Id } from './ids.js';
import { readElement, readMaster, type Segment, tickSecondsOf } from './segment.js';
import { CLUSTER_START_BYTES, clusterTicksAt, scanForCluster } from './sync.js';

/** A cue further than this before the time sought is no better than none. */
const MAX_CUE_DISTANCE_SECONDS = 40;
/** Reading more than this share of the file, for its cues or for its duration, costs more than it is worth. */
const MAX_READ_SHARE = 0.01;
const ALWAYS_CHEAP_BYTES = 64 * 1024;
const MIN_TAIL_BYTES = 4096;

/** Finds clusters by time in a seekable file: by its cues, or else by probing. All its readers share one. */
export class ClusterLocator {
  private cues: { readonly times: Float64Array; readonly offsets: Float64Array } | undefined;
  private search: LandmarkSearch | undefined;
  private readonly cheapBytes: number;

  constructor(
    private readonly segment: Segment,
    private readonly size: number,
  ) {
    this.cheapBytes = Math.max(size * MAX_READ_SHARE, ALWAYS_CHEAP_BYTES);
  }

  /** Where a cluster that starts at or shortly before `seconds` lies. Undefined if the times cannot be searched. */
  async locate(reader: ByteReader, seconds: number, leewaySeconds: number): Promise<number | undefined> {
    const { segment } = this;
    // A second file joined on has times of its own.
    if ((await readElement(reader, segment.end))?.id === Id.ebml) return undefined;
    const cued = await this.locateByCues(reader, seconds);
    if (cued) return cued.byteOffset;
    if (!this.search) {
      const first = await this.clusterAt(reader, segment.clustersOffset);
      if (!first) return undefined;
      this.search ??= new LandmarkSearch(first, this.size);
    }
    const find: LandmarkFinder = (start, end) => this.findCluster(reader, start, end);
    return (await this.search.beforeStamp(seconds, find, leewaySeconds))?.byteOffset;
  }

  /** For a recording that states no duration: from the time of a cluster near the end, if one is cheap to find. */
  async estimateSeconds(reader: ByteReader): Promise<number | undefined> {
    const { size } = this;
    const first = await this.clusterAt(reader, this.segment.clustersOffset);
    if (!first) return undefined;
    const range = { start: first.byteOffset + 1, end: size, maxBytes: this.cheapBytes };
    return searchBack(range, MIN_TAIL_BYTES, async (start, end) => {
      const last = await this.findCluster(reader, start, end);
      if (!last || last.time <= first.time) return undefined;
      return ((last.time - first.time) * (size - first.byteOffset)) / (last.byteOffset - first.byteOffset);
    });
  }

  private async locateByCues(reader: ByteReader, seconds: number): Promise<Landmark | undefined> {
    this.cues ??= await this.readCues(reader);
    const { times, offsets } = this.cues;
    const index = lastIndexWhere(times.length, (at) => times[at] <= seconds);
    if (index < 0 || seconds - times[index] > MAX_CUE_DISTANCE_SECONDS) return undefined;
    const cluster = await this.clusterAt(reader, offsets[index]);
    const fits = cluster && cluster.time <= seconds && times[index] - cluster.time <= MAX_CUE_DISTANCE_SECONDS;
    return fits ? cluster : undefined;
  }

  /** Those of every track, since a cluster holds all tracks. */
  private async readCues(reader: ByteReader): Promise<{ times: Float64Array; offsets: Float64Array }> {
    const { segment } = this;
    const times: number[] = [];
    const offsets: number[] = [];
    const element = await readElement(reader, segment.cuesOffset ?? Infinity);
    if (element?.id === Id.cues && element.end - element.start <= Math.min(this.cheapBytes, LIMITS.indexBytes)) {
      const tickSeconds = tickSecondsOf(segment.info);
      for (const point of (await readMaster(reader, element, 'indexBytes')).masters(Id.cuePoint)) {
        const time = (point.unsigned(Id.cueTime) ?? 0) * tickSeconds;
        const position = point.master(Id.cueTrackPositions).unsigned(Id.cueClusterPosition);
        if (position === undefined || time < (times.at(-1) ?? 0)) continue;
        times.push(time);
        offsets.push(segment.bodyStart + position);
      }
    }
    return { times: Float64Array.from(times), offsets: Float64Array.from(offsets) };
  }

  private async findCluster(reader: ByteReader, start: number, end: number): Promise<Landmark | undefined> {
    return this.clusterAt(reader, (await scanForCluster(reader, start, end)) ?? Infinity);
  }

  private async clusterAt(reader: ByteReader, byteOffset: number): Promise<Landmark | undefined> {
    if (byteOffset >= this.size) return undefined;
    const ticks = clusterTicksAt(await bytesAt(reader, byteOffset, CLUSTER_START_BYTES), 0);
    return ticks === undefined ? undefined : { byteOffset, time: ticks * tickSecondsOf(this.segment.info) };
  }
}
