import { roundTo } from '../../../codec-core/numbers.js';
import type { PacketGroup } from './packet-group.js';

/** Recorders that stamp by the wall clock stray by tens of milliseconds. A group later than this follows a real hole. */
export const CERTAIN_HOLE_SECONDS = 0.2;

/** After this many punctual groups, the stamps are trusted to show the loss of a single packet. */
const TRUSTED_RUN_GROUPS = 8;

/** How the stamps have compared with the counted frames so far. */
export interface StampClock {
  /** A punctual group's stamp less its place on the timeline, in seconds. */
  readonly offset: number;
  /** Whether `offset` is final. */
  readonly isSet: boolean;
  /** How late the last group was, in seconds. */
  readonly lateness: number;
  readonly punctualRun: number;
}

/** The packet lengths seen so far. */
export interface PacketLengths {
  readonly lastFrames: number;
  readonly longestFrames: number;
  /** The greatest common divisor. */
  readonly commonFrames: number;
}

/** How far a stamp can stray through rounding alone: in two muxers, one of which may have counted milliseconds. */
export function slackSeconds(tickSeconds: number): number {
  return 2 * Math.max(tickSeconds, 0.001);
}

/** The clock once a group has been placed at `seconds`. */
export function advanceClock(clock: StampClock, group: PacketGroup, seconds: number, tickSeconds: number): StampClock {
  const lateness = group.time - seconds - clock.offset;
  const isPunctual = Math.abs(lateness) <= slackSeconds(tickSeconds);
  return { offset: clock.offset, isSet: clock.isSet, lateness, punctualRun: isPunctual ? clock.punctualRun + 1 : 0 };
}

/** How many frames are missing before a group that would otherwise be placed at `seconds`. */
export function missingFrames(
  clock: StampClock,
  group: PacketGroup,
  seconds: number,
  tickSeconds: number,
  lengths: PacketLengths,
): number {
  const { description, granuleFrames, lappedFrames } = group.codec;
  const { sampleRate } = description.format;
  const slack = slackSeconds(tickSeconds);
  const lateness = group.time - seconds - clock.offset;
  // Lateness that has built up slowly is drift, and a leap that only makes up for an early stamp loses nothing.
  const leap = clock.punctualRun > 0 ? lateness : Math.min(lateness, lateness - clock.lateness);
  if (leap <= slack) return 0;

  const leapFrames = leap * sampleRate;
  const wholePackets = roundTo(leapFrames, lengths.commonFrames || lengths.lastFrames || 1);
  const isWholePackets = Math.abs(wholePackets - leapFrames) <= slack * sampleRate;
  if (group.damage !== undefined || leap >= CERTAIN_HOLE_SECONDS) {
    const canNameFrames = tickSeconds === 0 || !isWholePackets;
    return granuleFrames && canNameFrames ? roundTo(leapFrames, granuleFrames) : wholePackets;
  }
  // Muxers disagree about where a Vorbis packet begins, by less than its longest length.
  const packetFrames = lappedFrames?.at(-1) ?? lengths.lastFrames;
  return clock.punctualRun >= TRUSTED_RUN_GROUPS && isWholePackets && wholePackets >= packetFrames ? wholePackets : 0;
}
