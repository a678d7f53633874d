import { bigEndianAt } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';
import { ElementWalker } from '../../shared/interleaved/element-walker.js';
import { type Landmark, type LandmarkFinder, LandmarkSearch } from '../../shared/landmarks.js';
import { bytesAt } from '../../shared/scan.js';
import { TagSyntax, TagType, TRAILER_BYTES } from './tags.js';

/**
 * The search for a join probes at distances from the start that grow by this factor. Below 2, the first probe after a
 * join has an earlier stamp than the one before it, however short the first recording is.
 */
const PROBE_GROWTH = 1.6;
const FIRST_PROBE_BYTES = 16 * 1024;
/** How far before the end a last tag is looked for, in a file that was cut. */
const TAIL_BYTES = 64 * 1024;

/** Finds tags by time in a seekable file, by probing. All its readers share one. */
export class TagLocator {
  /** Cleared once the time stamps are seen to start anew. */
  runsForward = true;
  private search: LandmarkSearch | undefined;

  constructor(
    private readonly audioOffset: number,
    private readonly size: number,
  ) {}

  /** Where an audio tag stamped at or shortly before `seconds` lies. Undefined if the stamps cannot be searched. */
  async locate(reader: ByteReader, seconds: number, leewaySeconds: number): Promise<number | undefined> {
    const find: LandmarkFinder = (start, end) => findAudioTag(reader, start, end);
    if (this.runsForward) this.search ??= await this.beginSearch(find);
    return this.runsForward ? (await this.search?.beforeStamp(seconds, find, leewaySeconds))?.byteOffset : undefined;
  }

  /** For a recording that states no duration: from the first audio to a tag at or near the end. */
  async estimateSeconds(reader: ByteReader): Promise<number | undefined> {
    const { audioOffset, size } = this;
    const first = await findAudioTag(reader, audioOffset, size);
    const lastOffset =
      size - TRAILER_BYTES - bigEndianAt(await bytesAt(reader, size - TRAILER_BYTES, TRAILER_BYTES), 0, 4);
    const walker = new ElementWalker(reader, new TagSyntax(), 0);
    const last =
      (lastOffset > audioOffset ? await walker.find(lastOffset, lastOffset + 1) : undefined) ??
      (await walker.find(Math.max(size - TAIL_BYTES, audioOffset), size));
    if (!first || !last || last.seconds <= first.time || last.byteOffset <= first.byteOffset) return undefined;
    return ((last.seconds - first.time) * (size - first.byteOffset)) / (last.byteOffset - first.byteOffset);
  }

  private async beginSearch(find: LandmarkFinder): Promise<LandmarkSearch | undefined> {
    const { audioOffset, size } = this;
    const first = await find(audioOffset, size);
    if (!first) return undefined;
    const search = new LandmarkSearch(first, size);
    let latest: Landmark | undefined = first;
    for (let distance = FIRST_PROBE_BYTES; latest && audioOffset + distance < size; distance *= PROBE_GROWTH) {
      const start = audioOffset + Math.floor(distance);
      if (start > latest.byteOffset) latest = await find(start, size);
      if (latest && !search.add(latest)) this.runsForward = false;
    }
    return search;
  }
}

/** Sequence headers are too short to count: live streams repeat them with a stamp of 0. */
const MIN_LANDMARK_BYTES = 8;

async function findAudioTag(reader: ByteReader, start: number, end: number): Promise<Landmark | undefined> {
  const walker = new ElementWalker(reader, new TagSyntax(), start);
  walker.readsBodies = false;
  walker.byteOffset = (await walker.find(start, end))?.byteOffset ?? end;
  while (walker.byteOffset < end) {
    const tag = await walker.next();
    if (!tag || tag.byteOffset >= end) break;
    const isLandmark = tag.type === TagType.audio && (tag.seconds !== 0 || tag.byteCount >= MIN_LANDMARK_BYTES);
    if (isLandmark) return { byteOffset: tag.byteOffset, time: tag.seconds };
  }
  return undefined;
}
