// Tells gaps from the jitter and drift of time stamps, by one rule for every container. A *step* is how much later a stamp
// is than the one before it and the frames counted since then would have it, in seconds.
import { LIMITS } from '../../codec-core/limits.js';
import { roundTo } from '../../codec-core/numbers.js';

/** Recorders that stamp by the wall clock stray by tens of milliseconds: never more than this, and seldom half of it. */
export const MAX_JITTER_SECONDS = 0.2;

/** After this many steady stamps, they are trusted to show the loss of a single packet. */
const TRUSTED_RUN_STAMPS = 8;
/** A muxer that has the packets' length wrong takes it for twice the true one at most. */
const MAX_WRONG_STEP_PACKETS = 1.1;

/** How the stamps have compared with the counted frames so far. Times are in seconds. */
export interface StampClock {
  /** The sum of the steps, less what was filled. */
  readonly lateness: number;
  /** The part of that which built up smoothly, and so is no gap. */
  readonly drift: number;
  readonly lastStep: number;
  /** The largest step back. Gaps only go forward. */
  readonly jitter: number;
  readonly steadyRun: number;
  readonly hasGaps: boolean;
}

export const NEW_CLOCK: StampClock = { lateness: 0, drift: 0, lastStep: 0, jitter: 0, steadyRun: 0, hasGaps: false };
/** For stamps that have been cleaned of jitter already. */
export const TRUSTED_CLOCK: StampClock = { ...NEW_CLOCK, steadyRun: TRUSTED_RUN_STAMPS };

/** What a stream's stamps are measured against. */
export interface PacketGrid {
  readonly sampleRate: number;
  /** What the stamps are rounded to; 0 if they can name every frame. */
  readonly tickSeconds: number;
  /** The shortest step that can be the loss of a packet. */
  readonly packetFrames: number;
  /** What every packet's length so far is a multiple of. */
  readonly commonFrames: number;
  /** Set where a stand-in may be any multiple of this. */
  readonly granuleFrames?: number | undefined;
  /** Whether just one packet lies between this stamp and the last. */
  readonly stampsEachPacket: boolean;
}

/** How far a stamp can stray through rounding alone: in two muxers, one of which may have counted milliseconds. */
export function slackSeconds(tickSeconds: number): number {
  return 2 * Math.max(tickSeconds, 0.001);
}

/** Whether a step is rounding, or the error that a muxer makes on every packet alike. */
export function isSteady(clock: StampClock, step: number, grid: PacketGrid): boolean {
  const slack = slackSeconds(grid.tickSeconds);
  if (Math.abs(step) <= slack) return true;
  const isRepeated = grid.stampsEachPacket && Math.abs(step - clock.lastStep) <= slack;
  return isRepeated && Math.abs(step) * grid.sampleRate <= MAX_WRONG_STEP_PACKETS * grid.packetFrames;
}

/** How many frames are missing before a stamp that takes this step. */
export function missingFrames(clock: StampClock, step: number, grid: PacketGrid, isAfterDamage = false): number {
  if (step < 0 || isSteady(clock, step, grid)) return 0;
  const { sampleRate, tickSeconds, packetFrames, commonFrames, granuleFrames } = grid;
  const slack = slackSeconds(tickSeconds);
  const owed = clock.lateness - clock.drift + step;
  // A step that only makes up for an early stamp loses nothing.
  const leap = Math.min(step, owed);
  if (leap <= slack) return 0;

  const wholePackets = roundTo(leap * sampleRate, commonFrames);
  const isWholePackets = Math.abs(wholePackets / sampleRate - leap) <= slack;
  if (isAfterDamage || leap >= MAX_JITTER_SECONDS) {
    const canNameFrames = tickSeconds === 0 || !isWholePackets;
    return granuleFrames && canNameFrames ? roundTo(leap * sampleRate, granuleFrames) : wholePackets;
  }
  if (clock.steadyRun >= TRUSTED_RUN_STAMPS && isWholePackets && wholePackets >= packetFrames) return wholePackets;

  // Other steps are gaps once they add up to more than jitter could be.
  const jitter = Math.min(Math.max(2 * clock.jitter, MAX_JITTER_SECONDS / 2), MAX_JITTER_SECONDS);
  const tolerated = clock.hasGaps && clock.jitter === 0 ? Math.min(packetFrames / sampleRate, jitter) : jitter;
  if (owed + slack < tolerated) return 0;
  if (granuleFrames) return roundTo(owed * sampleRate, granuleFrames);
  return Math.floor(((owed + slack) * sampleRate) / commonFrames) * commonFrames;
}

/** The clock after a stamp. If a gap was filled before it, `step` is what that left over. */
export function advanceClock(clock: StampClock, step: number, grid: PacketGrid, isAfterGap: boolean): StampClock {
  let { lateness, drift, jitter, steadyRun } = clock;
  // A hole that is too long to fill is closed up for good.
  if (step <= LIMITS.gapSeconds) lateness += step;
  if (isAfterGap) return { lateness, drift, lastStep: 0, jitter, steadyRun, hasGaps: true };

  steadyRun = isSteady(clock, step, grid) ? steadyRun + 1 : 0;
  if (steadyRun === 0) jitter = Math.max(jitter, -step);
  else if (jitter === 0 || steadyRun >= TRUSTED_RUN_STAMPS) {
    // Among gaps, rounding errors cannot be told from parts of them.
    if (!clock.hasGaps || Math.abs(step) > slackSeconds(grid.tickSeconds)) drift += step;
    drift = Math.min(Math.max(drift, Math.min(lateness, 0)), Math.max(lateness, 0));
    // Stamps that went far back, and stay there, have started again.
    if (lateness - drift < -MAX_JITTER_SECONDS) lateness = drift;
  }
  return { lateness, drift, lastStep: step, jitter, steadyRun, hasGaps: clock.hasGaps };
}
