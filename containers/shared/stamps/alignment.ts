// Finds the exact position of a group in mid-stream from rounded stamps.
//
// Packet lengths share a divisor (960 frames for most Opus, 1024 for AAC, 64 for Vorbis), so a position can only be one
// of a row of values. A muxer that rounds true times keeps each stamp within one tick of a fixed offset from the
// position. The stream's first groups show that offset; the position sought is the one value of the row that puts the
// groups around it at the same offset. If no value does, or several do, the frames have to be counted instead.

import { greatestCommonDivisor, roundTo } from '../../../codec-core/numbers.js';
import type { Packet } from '../../container.js';
import type { PacketGroup, StampTiming } from './packet-group.js';
import { GroupPlacer, type PlacerState } from './placer.js';
import { hasVagueStamp } from './track-codec.js';

/** Enough groups for rounding errors to show their whole range, and for a wall clock to show its jitter. */
export const SURVEY_GROUPS = 32;

/** What stamps that have been rounded more than once may spread over, where packets are long enough to allow it. */
const MAX_SPREAD_SECONDS = 0.003;
/** For the arithmetic's own rounding. */
const EPSILON_FRAMES = 0.25;

/** A stretch of groups, placed as if the stream began with it. Its first group only primes the frame counter. */
export interface StampSurvey {
  readonly afterFirst: PlacerState;
  readonly afterAll: PlacerState;
  /** The range of each stamp less its group's position, in frames. */
  readonly leastOffset: number;
  readonly greatestOffset: number;
}

/** Undefined if the groups are too few or change their rate. The last only serves to end the one before it. */
export function survey(groups: readonly PacketGroup[], timing: StampTiming): StampSurvey | undefined {
  if (groups.length < 3) return undefined;
  const { sampleRate } = groups[0].codec.description.format;
  if (groups.some(({ codec }) => codec.description.format.sampleRate !== sampleRate)) return undefined;
  const placer = new GroupPlacer(timing);
  placer.place(groups[0], groups[1], []);
  const afterFirst = placer.snapshot();
  const offsets = groups.slice(1, -1).flatMap((group, index) => {
    const packets: Packet[] = [];
    placer.place(group, groups[index + 2], packets);
    const { position, frameCount } = packets[packets.length - group.payloads.length];
    return hasVagueStamp(group.codec, frameCount) ? [] : group.time * sampleRate - position;
  });
  if (offsets.length === 0) return undefined;
  const afterAll = placer.snapshot();
  return { afterFirst, afterAll, leastOffset: Math.min(...offsets), greatestOffset: Math.max(...offsets) };
}

/** The true state after the first group of `landing`, if the stamps leave no doubt about it. */
export function align(head: StampSurvey, landing: StampSurvey, timing: StampTiming): PlacerState | undefined {
  const { codec } = landing.afterFirst;
  const sampleRate = head.afterFirst.codec?.description.format.sampleRate;
  if (!codec || codec.description.format.sampleRate !== sampleRate) return undefined;
  const commonFrames = greatestCommonDivisor(head.afterAll.commonFrames, landing.afterAll.commonFrames);
  const anchorShift = head.afterFirst.position - landing.afterFirst.position;
  const roughShift = (landing.leastOffset + landing.greatestOffset - head.leastOffset - head.greatestOffset) / 2;
  const spreadAt = (shift: number): number =>
    Math.max(head.greatestOffset, landing.greatestOffset - shift) -
    Math.min(head.leastOffset, landing.leastOffset - shift);

  const tickFrames = timing.tickSeconds * sampleRate + EPSILON_FRAMES;
  const isRoundedTwice = head.greatestOffset - head.leastOffset > tickFrames;
  for (const step of [commonFrames, codec.granuleFrames]) {
    if (!step) continue;
    const tolerance = Math.max(tickFrames, isRoundedTwice ? Math.min(step / 4, MAX_SPREAD_SECONDS * sampleRate) : 0);
    const shift = anchorShift + roundTo(roughShift - anchorShift, step);
    if (spreadAt(shift) > tolerance || Math.min(spreadAt(shift - step), spreadAt(shift + step)) <= tolerance) continue;
    const { lastFrames, longestFrames } = landing.afterAll;
    const position = landing.afterFirst.position + shift;
    return { ...head.afterAll, codec, position, lastFrames, longestFrames, commonFrames };
  }
  return undefined;
}

/** Whether the stamps name frames exactly, so that a fit is no accident. */
export function isFrameExact(head: StampSurvey, timing: StampTiming): boolean {
  return timing.tickSeconds === 0 && head.greatestOffset - head.leastOffset <= EPSILON_FRAMES;
}
