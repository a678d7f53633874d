// Index tables (ST 377-1, section 11) tell where each edit unit begins. The edit rate tells how much sound lies before.
import { bigEndianAt } from '../../../codec-core/bytes.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { greatestCommonDivisor } from '../../../codec-core/numbers.js';
import type { ByteReader } from '../../byte-reader.js';
import { createPlaces, type Places } from '../../shared/interleaved/scattered-stream.js';
import { RowTable } from '../../shared/row-table.js';
import { lastIndexWhere } from '../../shared/search.js';
import { LocalSet, readTriplet, readValue } from './klv.js';
import { listPartitions, type Partition } from './partitions.js';

const Property = { unitBytes: 0x3f05, bodyId: 0x3f07, entries: 0x3f0a, firstUnit: 0x3f0c, unitCount: 0x3f0d } as const;
/** An entry has its offset after three bytes about the picture. */
const ENTRY_OFFSET = 3;
const MIN_ENTRY_BYTES = 11;
/** Places are this many edit units apart or more, and there are at most so many. */
const MIN_STEP_UNITS = 4;
const MAX_PLACES = 2 ** 18;

/** A stretch of an essence container, which lies in one partition. */
interface Stretch {
  readonly essenceOffset: number;
  readonly start: number;
  readonly end: number;
}

interface Segment {
  readonly firstUnit: number;
  readonly unitCount: number;
  /** The size of every edit unit; 0 if there are offsets. */
  readonly unitBytes: number;
  readonly offsets: Float64Array;
}

/** Where one essence container's edit units lie in a seekable file. */
export interface UnitIndex {
  readonly unitCount: number;
  /** For `unitCount` itself, where the essence ends. */
  offsetOf(unit: number): number | undefined;
}

/** Without `bodyId`, the file has one essence container. */
export async function readUnitIndex(reader: ByteReader, header: Partition, bodyId?: number): Promise<UnitIndex> {
  const partitions = await listPartitions(reader, header);
  const ownId = bodyId ?? partitions.find((partition) => partition.bodyId !== 0)?.bodyId;
  const stretches: Stretch[] = [];
  const segments = new Map<number, Segment>();
  let leftBytes = LIMITS.indexBytes;
  for (const [index, partition] of partitions.entries()) {
    const end = partitions[index + 1]?.byteOffset ?? reader.size ?? 0;
    const first = await readTriplet(reader, partition.packEnd);
    const indexOffset = (first?.kind === 'fill' ? first.end : partition.packEnd) + partition.metadataBytes;
    const start = indexOffset + partition.indexBytes;
    leftBytes -= partition.indexBytes;
    if (!(start <= end && leftBytes >= 0)) break;
    if (partition.bodyId === ownId) stretches.push({ essenceOffset: partition.essenceOffset, start, end });
    await readSegments(reader, indexOffset, start, ownId, segments);
  }
  return joinSegments([...segments.values()], stretches);
}

/** A segment that is repeated later in the file replaces the earlier one. */
async function readSegments(
  reader: ByteReader,
  start: number,
  end: number,
  bodyId: number | undefined,
  segments: Map<number, Segment>,
): Promise<void> {
  for (let byteOffset = start; byteOffset < end && segments.size < LIMITS.headerEntries; ) {
    const triplet = await readTriplet(reader, byteOffset);
    if (!triplet || triplet.end > end || triplet.byteCount > LIMITS.headerBytes) return;
    byteOffset = triplet.end;
    if (triplet.kind !== 'index') continue;
    const set = new LocalSet(0, await readValue(reader, triplet));
    if ((set.unsigned(Property.bodyId) ?? bodyId) !== bodyId) continue;
    const entries = set.items(Property.entries).filter(({ length }) => length >= MIN_ENTRY_BYTES);
    const offsets = Float64Array.from(entries, (entry) => bigEndianAt(entry, ENTRY_OFFSET, 8));
    const [firstUnit = 0, unitBytes = 0] = [set.unsigned(Property.firstUnit), set.unsigned(Property.unitBytes)];
    const unitCount = unitBytes > 0 ? (set.unsigned(Property.unitCount) ?? 0) : offsets.length;
    segments.set(firstUnit, { firstUnit, unitCount, unitBytes, offsets });
  }
}

function joinSegments(segments: Segment[], stretches: readonly Stretch[]): UnitIndex {
  segments.sort((a, b) => a.firstUnit - b.firstUnit);
  const last = stretches.at(-1);
  const essenceBytes = last ? last.essenceOffset + last.end - last.start : 0;
  const starts = new RowTable(['unit', 'essenceOffset']);
  let unitCount = 0;
  let essenceOffset = 0;
  for (const { firstUnit, unitBytes, ...segment } of segments) {
    if (firstUnit > unitCount) break;
    starts.add({ unit: firstUnit, essenceOffset });
    // A count of 0 stands for all the rest.
    const fitting = unitBytes > 0 ? Math.max(Math.floor((essenceBytes - essenceOffset) / unitBytes), 0) : 0;
    const count = unitBytes > 0 ? Math.min(segment.unitCount || Infinity, fitting) : segment.unitCount;
    unitCount = firstUnit + count;
    essenceOffset += count * unitBytes;
  }
  return {
    unitCount,
    offsetOf(unit) {
      const row = starts.indexAtOrBefore('unit', unit);
      if (row < 0) return undefined;
      const { firstUnit, unitBytes, offsets } = segments[row];
      const base = starts.at(row)?.essenceOffset ?? 0;
      const offset =
        unitBytes > 0 ? base + (unit - firstUnit) * unitBytes : (offsets[unit - firstUnit] ?? essenceBytes);
      const stretch = stretches[lastIndexWhere(stretches.length, (at) => stretches[at].essenceOffset <= offset)];
      const byteOffset = stretch && stretch.start + offset - stretch.essenceOffset;
      return stretch && byteOffset <= stretch.end ? byteOffset : undefined;
    },
  };
}

/** For a frame-wrapped track, at edit units where the cadence of its elements' lengths begins anew. */
export function placesOf(
  index: UnitIndex,
  [numerator, denominator]: readonly [number, number],
  sampleRate: number,
  blockBytes: number,
): Places {
  const places = createPlaces();
  const cadenceUnits = numerator / greatestCommonDivisor(numerator, sampleRate * denominator);
  const stepUnits = cadenceUnits * Math.ceil(Math.max(MIN_STEP_UNITS, index.unitCount / MAX_PLACES) / cadenceUnits);
  let lastOffset = -1;
  for (let step = 0; step * stepUnits < index.unitCount + stepUnits; step++) {
    const chunkCount = Math.min(step * stepUnits, index.unitCount);
    const byteOffset = index.offsetOf(chunkCount);
    const streamOffset = Math.round((chunkCount * sampleRate * denominator) / numerator) * blockBytes;
    if (byteOffset === undefined || byteOffset <= lastOffset || streamOffset > byteOffset) break;
    places.add({ streamOffset, byteOffset, chunkCount });
    lastOffset = byteOffset;
  }
  return places;
}
