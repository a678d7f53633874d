// One `moof` box: ISO/IEC 14496-12, 8.8.
import { viewOf } from '../../../codec-core/bytes.js';
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt } from '../../shared/scan.js';
import { type Box, type BoxHeader, boxesIn, findBox, openFullBox, readWide } from './boxes.js';
import type { SampleDefaults } from './movie.js';
import { withoutPiff } from './protection.js';
import type { TrackSetup } from './track-setup.js';

const HeaderFlag = {
  baseOffset: 0x1,
  descriptionIndex: 0x2,
  duration: 0x8,
  size: 0x10,
  baseIsMoof: 0x20000,
} as const;

const RunFlag = {
  dataOffset: 0x1,
  firstSampleFlags: 0x4,
  durations: 0x100,
  sizes: 0x200,
  sampleFlags: 0x400,
  compositionOffsets: 0x800,
} as const;

/** The header of the `mdat` box follows, and is read along with the fragment. */
const FOLLOWING_BYTES = 16;

/** A `trun` box: samples that lie end to end. */
export interface Run {
  readonly byteOffset: number;
  /** Counted within its `traf`. */
  readonly firstSample: number;
  readonly sampleCount: number;
  /** Whether all its samples have one size and one duration. */
  readonly isUniform: boolean;
  readonly byteCount: number;
  readonly durationTicks: number;
  /** How long after it is decoded its first sample is shown. */
  readonly firstCompositionTicks: number;
  sizeOf(index: number): number;
  ticksOf(index: number): number;
}

/** A `traf` box. */
export interface TrackFragment {
  readonly trackId: number;
  readonly descriptionIndex: number;
  readonly baseOffset: number;
  /** Undefined if it simply follows the one before. */
  readonly startTicks: number | undefined;
  readonly runs: readonly Run[];
  readonly boxes: readonly Box[];
}

export interface Fragment {
  readonly header: BoxHeader;
  /** The whole box. */
  readonly bytes: Uint8Array;
  readonly boxes: readonly Box[];
}

/** Undefined if the input ends inside it. An unseekable input stays at its start. */
export async function readFragment(reader: ByteReader, header: BoxHeader): Promise<Fragment | undefined> {
  const byteCount = header.end - header.start;
  if (header.end > (reader.size ?? Infinity)) return undefined;
  checkLimit('headerBytes', byteCount, 'The size of an MP4 fragment header');
  const bytes = (await bytesAt(reader, header.start, byteCount, byteCount + FOLLOWING_BYTES)).subarray(0, byteCount);
  if (bytes.length < byteCount) return undefined;
  return { header, bytes, boxes: boxesIn(bytes.subarray(header.bodyStart - header.start)) };
}

/** The parts of a fragment that hold samples of one track. */
export function trackFragmentsOf(
  { header, boxes }: Fragment,
  { movie, id }: Pick<TrackSetup, 'movie' | 'id'>,
): TrackFragment[] {
  const parts: TrackFragment[] = [];
  // Unless it says otherwise, each part's data follows that of the part before, whatever its track.
  let dataEnd = header.start;
  for (const traf of boxes.filter(({ type }) => type === 'traf')) {
    const part = parseTrackFragment(boxesIn(traf.body).map(withoutPiff), movie.sampleDefaults, header.start, dataEnd);
    const lastRun = part.runs.at(-1);
    if (lastRun) dataEnd = lastRun.byteOffset + lastRun.byteCount;
    if (part.trackId === id && lastRun) parts.push(part);
  }
  return parts;
}

/** When the parts start and end, given when the fragment before them ended. */
export function spanOf(parts: readonly TrackFragment[], previousEndTicks: number): { start: number; end: number } {
  let end = previousEndTicks;
  for (const { startTicks, runs } of parts) end = runs.reduce((sum, run) => sum + run.durationTicks, startTicks ?? end);
  return { start: parts[0]?.startTicks ?? previousEndTicks, end };
}

function parseTrackFragment(
  boxes: Box[],
  defaultsByTrack: ReadonlyMap<number, SampleDefaults> | undefined,
  moofStart: number,
  previousDataEnd: number,
): TrackFragment {
  const tfhd = findBox(boxes, 'tfhd');
  if (!tfhd) throw damaged('An MP4 fragment lacks its tfhd box');
  const { flags, fields } = openFullBox(tfhd);
  const trackId = fields.u32();
  const inherited = defaultsByTrack?.get(trackId) ?? { descriptionIndex: 1, durationTicks: 0, byteCount: 0 };
  const impliedBase = flags & HeaderFlag.baseIsMoof ? moofStart : previousDataEnd;
  const baseOffset = flags & HeaderFlag.baseOffset ? fields.u64() : impliedBase;
  const defaults = {
    descriptionIndex: flags & HeaderFlag.descriptionIndex ? fields.u32() : inherited.descriptionIndex,
    durationTicks: flags & HeaderFlag.duration ? fields.u32() : inherited.durationTicks,
    byteCount: flags & HeaderFlag.size ? fields.u32() : inherited.byteCount,
  };
  const runs: Run[] = [];
  for (const box of boxes) if (box.type === 'trun') runs.push(parseRun(box, defaults, baseOffset, runs.at(-1)));
  const tfdt = findBox(boxes, 'tfdt') ?? findBox(boxes, 'tfxd');
  const stamp = tfdt && openFullBox(tfdt);
  // Priming can give the first fragment a time before zero.
  const startTicks = stamp && (stamp.version === 1 ? stamp.fields.i64() : readWide(stamp));
  return { trackId, descriptionIndex: defaults.descriptionIndex, baseOffset, startTicks, runs, boxes };
}

function parseRun(trun: Box, defaults: SampleDefaults, baseOffset: number, previous: Run | undefined): Run {
  const { flags, fields } = openFullBox(trun);
  const sampleCount = fields.u32();
  const following = previous ? previous.byteOffset + previous.byteCount : baseOffset;
  const byteOffset = flags & RunFlag.dataOffset ? baseOffset + fields.i32() : following;
  if (flags & RunFlag.firstSampleFlags) fields.skip(4);

  const columns = [RunFlag.durations, RunFlag.sizes, RunFlag.sampleFlags, RunFlag.compositionOffsets].filter(
    (flag) => flags & flag,
  );
  const rowBytes = 4 * columns.length;
  const rows = viewOf(fields.bytes(sampleCount * rowBytes));
  const column = (flag: (typeof columns)[number], fallback: number): [(index: number) => number, number] => {
    if (!columns.includes(flag)) return [() => fallback, fallback * sampleCount];
    const columnStart = 4 * columns.indexOf(flag);
    const valueAt = (index: number): number => rows.getUint32(index * rowBytes + columnStart);
    let total = 0;
    for (let index = 0; index < sampleCount; index++) total += valueAt(index);
    return [valueAt, total];
  };
  const [sizeOf, byteCount] = column(RunFlag.sizes, defaults.byteCount);
  const [ticksOf, durationTicks] = column(RunFlag.durations, defaults.durationTicks);
  const firstSample = previous ? previous.firstSample + previous.sampleCount : 0;
  const isUniform = (flags & (RunFlag.sizes | RunFlag.durations)) === 0;
  const hasOffsets = flags & RunFlag.compositionOffsets && sampleCount > 0;
  const firstCompositionTicks = hasOffsets ? rows.getInt32(rowBytes - 4) : 0;
  return {
    byteOffset,
    firstSample,
    sampleCount,
    isUniform,
    byteCount,
    durationTicks,
    firstCompositionTicks,
    sizeOf,
    ticksOf,
  };
}

export function sequenceNumberOf({ boxes }: Fragment): number {
  const mfhd = findBox(boxes, 'mfhd');
  return mfhd && mfhd.body.length >= 8 ? openFullBox(mfhd).fields.u32() : 0;
}

/** The different durations of the samples, but for the last one's, which may leave out padding. */
export function durationsOf(parts: readonly TrackFragment[]): number[] {
  const runs = parts.flatMap((part) => part.runs);
  const durations = new Set<number>();
  for (const run of runs) {
    const sampleCount = run.sampleCount - Number(run === runs.at(-1));
    for (let index = 0; index < Math.min(sampleCount, run.isUniform ? 1 : Infinity); index++)
      durations.add(run.ticksOf(index));
  }
  return [...durations];
}
