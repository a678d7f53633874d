// How long a track is, going by its tables and a few of its fragments, and whether that can be relied on.

import { roundTo } from '../../../codec-core/numbers.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Edit, type Extent, frameStepOf } from './edits.js';
import type { Fragments } from './sample-lister.js';
import type { SampleTable } from './sample-table.js';
import type { TrackSetup } from './track-setup.js';

/** On the media's timeline, before any edit. */
export interface MediaExtent {
  readonly startSeconds: number;
  readonly endSeconds: number | undefined;
  readonly isExact: boolean;
}

const rateOf = ({ entries }: TrackSetup): number => entries[0].codec.description.format.sampleRate;

export function framesIn(setup: TrackSetup, seconds: number): number {
  return Math.max(roundTo(seconds * rateOf(setup), frameStepOf(setup)), 0);
}

export function extentOf(setup: TrackSetup, table: SampleTable, startSeconds: number): Extent {
  if (setup.movie.sampleDefaults) {
    return {
      startSeconds,
      ...(table.sampleCount > 0 && { tableEndSeconds: table.times.statedTicks / setup.timescale }),
    };
  }
  const { fixedFrames = 1 } = setup.entries[0].codec;
  const frames = framesIn(setup, table.endTicks / setup.timescale - startSeconds);
  const decodedFrames = Math.ceil(frames / fixedFrames) * fixedFrames;
  return { startSeconds, statedEndSeconds: table.times.statedTicks / setup.timescale, decodedFrames };
}

export async function measureLength(
  setup: TrackSetup,
  table: SampleTable,
  reader: ByteReader,
  fragments: Fragments | undefined,
  edits: readonly Edit[],
): Promise<MediaExtent> {
  const { timescale, movie, entries } = setup;
  // The first Vorbis packet decodes to nothing, whatever duration it is given.
  const isLapped = entries[0].codec.lappedFrames !== undefined;
  let startSeconds = isLapped && table.sampleCount > 0 ? table.times.startOf(1) / timescale : 0;
  const presentShare = Math.min((reader.size ?? Infinity) / (await table.endOffset(reader)), 1);
  const hasOneRate = entries.every(({ codec }) => codec.description.format.sampleRate === rateOf(setup));
  const isSound = table.unplacedCount === 0 && presentShare === 1 && hasOneRate;
  if (!fragments) {
    const isExact = isSound && table.times.everyDuration(table.sampleCount, (ticks) => isPacketLength(setup, ticks));
    return { startSeconds, endSeconds: (presentShare * table.endTicks) / timescale, isExact };
  }

  const first = reader.seekable && table.sampleCount === 0 ? await fragments.locator.firstFragment(reader) : undefined;
  if (first) startSeconds = (first.startTicks + (isLapped ? first.firstSampleTicks : 0)) / timescale;
  const end = reader.seekable ? await fragments.locator.measureEnd(reader) : undefined;
  if (end?.isExact || !movie.fragmentedTicks || !movie.timescale) {
    const isExact =
      isSound &&
      end?.isExact === true &&
      isWholePackets(setup, end.last.startTicks - (first?.startTicks ?? 0)) &&
      [first, end.last].every(
        (fragment) => fragment?.durations.every((ticks) => isPacketLength(setup, ticks)) ?? true,
      ) &&
      table.times.everyDuration(
        table.sampleCount + 1,
        (ticks) => table.sampleCount === 0 || isPacketLength(setup, ticks),
      );
    return { startSeconds, endSeconds: end && end.ticks / timescale, isExact };
  }
  // The stated duration is that of the play, and leaves out what the first edit skips.
  const skippedSeconds = (edits[0]?.mediaTicks ?? 0) / timescale;
  const endSeconds = startSeconds + skippedSeconds + movie.fragmentedTicks / movie.timescale;
  return { startSeconds, endSeconds, isExact: false };
}

/** Durations that were rounded, or taken from a wall clock, do not add up to the true length. */
function isPacketLength(setup: TrackSetup, ticks: number): boolean {
  const { fixedFrames, keepsLength, block, nearestFrames } = setup.entries[0].codec;
  const frames = framesIn(setup, ticks / setup.timescale);
  if (fixedFrames) return frames === fixedFrames;
  return keepsLength || block ? setup.timescale % rateOf(setup) === 0 : nearestFrames?.(frames, 0) === frames;
}

/** The same doubt for fragments, of which only the first and the last have been seen. */
function isWholePackets(setup: TrackSetup, ticks: number): boolean {
  const { fixedFrames, keepsLength } = setup.entries[0].codec;
  if (fixedFrames) return framesIn(setup, ticks / setup.timescale) % fixedFrames === 0;
  return keepsLength === true && setup.timescale % rateOf(setup) === 0;
}
