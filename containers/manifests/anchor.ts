// Where a segment lies on the track's timeline, when the segments before it have not been read.
import { timingOf } from '../../codec-core/codecs/descriptor.js';
import { roundTo } from '../../codec-core/numbers.js';
import type { Packet } from '../container.js';
import { clockDifference } from '../shared/framing/carrier.js';
import { MAX_JITTER_SECONDS, slackSeconds } from '../shared/stamp-clock.js';
import { indexAfter, type Segment, type Variant } from './manifest.js';
import type { Stretch } from './stretch.js';

/** A playlist of version 2 rounds each duration to whole seconds. */
const MAX_ROUNDING_SECONDS = 0.5;

/** How a stretch begins. */
export interface Opening {
  readonly segment: Segment;
  readonly variant: Variant;
  /** That of its first packet. */
  readonly stampSeconds: number | undefined;
  readonly sampleRate: number;
  /** Set if its packets all have one length. */
  readonly packetFrames: number | undefined;
  readonly segmentFrames: number | undefined;
}

/** The opening of a period, and where on the timeline that was put. */
export interface Anchor extends Opening {
  /** That of its first packet. */
  readonly position: number;
  /** Where its audio begins to be kept. */
  readonly keepFrom: number;
  /** For DASH: the presentation's time at frame 0. */
  readonly originSeconds: number;
}

/** `packets` are its first. */
export function openingOf(stretch: Stretch, packets: readonly Packet[]): Opening {
  const {
    delivery: { segment, variant },
    track,
    segmentFrames,
  } = stretch;
  const [{ position, sampleRate, frameCount, description }] = packets;
  const isUniform = timingOf(description).fixedFrames || packets.every((packet) => packet.frameCount === frameCount);
  const stampSeconds =
    track.firstStampSeconds === undefined ? undefined : track.firstStampSeconds + position / sampleRate;
  return {
    segment,
    variant,
    stampSeconds,
    sampleRate,
    segmentFrames,
    packetFrames: (isUniform && frameCount) || undefined,
  };
}

/** The seconds from one opening to a later one by their stamps, whose clock may wrap; undefined without stamps. */
function stampedSeconds(from: Opening, to: Opening): number | undefined {
  if (from.stampSeconds === undefined || to.stampSeconds === undefined) return undefined;
  const statedSeconds = to.segment.startSeconds - from.segment.startSeconds;
  return statedSeconds + clockDifference(from.stampSeconds + statedSeconds, to.stampSeconds);
}

/** The position of an opening by its stamp. Stamps are rounded, but counting would have given whole packets. */
export function positionByStamp(anchor: Anchor, opening: Opening): number | undefined {
  const seconds = stampedSeconds(anchor, opening);
  if (seconds === undefined) return undefined;
  const { sampleRate, packetFrames } = opening;
  const wholePackets = roundTo(seconds * sampleRate, packetFrames ?? 1);
  const isSameGrid = opening.variant === anchor.variant && packetFrames === anchor.packetFrames;
  const isWhole = isSameGrid || Math.abs(wholePackets / sampleRate - seconds) <= slackSeconds(0);
  const start =
    sampleRate === anchor.sampleRate ? anchor.position : Math.round((anchor.position * sampleRate) / anchor.sampleRate);
  return start + (isWhole ? wholePackets : Math.round(seconds * sampleRate));
}

/**
 * Without stamps, stated durations serve if each one is a whole number of packets. The first is counted instead, since
 * packagers disagree about whether it includes the priming.
 */
function positionByDurations(anchor: Anchor, between: readonly Segment[]): number | undefined {
  const { packetFrames, segmentFrames, sampleRate } = anchor;
  if (!packetFrames || !segmentFrames) return undefined;
  let position = anchor.position + (between.length > 0 ? segmentFrames : 0);
  for (const { seconds } of between.slice(1)) {
    const frameCount = roundTo(seconds * sampleRate, packetFrames);
    if (Math.abs(frameCount / sampleRate - seconds) > slackSeconds(0) / 2) return undefined;
    position += frameCount;
  }
  return position;
}

/** The position that an unbroken read would give an opening of the anchor's period; undefined if that is not sure. */
export function exactPosition(anchor: Anchor, opening: Opening, segments: readonly Segment[]): number | undefined {
  if (opening.variant === anchor.variant && opening.sampleRate !== anchor.sampleRate) return undefined;
  const [first, end] = [anchor, opening].map(({ segment }) =>
    indexAfter(segments, segment.period, segment.sequence - 1),
  );
  const seconds = stampedSeconds(anchor, opening);
  if (seconds === undefined) {
    return opening.variant === anchor.variant ? positionByDurations(anchor, segments.slice(first, end)) : undefined;
  }
  // Stamps that stray further from the manifest have been set anew without a word.
  const { startSeconds, seconds: ownSeconds, window } = opening.segment;
  const leewaySeconds = MAX_JITTER_SECONDS + (window ? ownSeconds : MAX_ROUNDING_SECONDS * Math.abs(end - first));
  const isCredible = Math.abs(seconds - (startSeconds - anchor.segment.startSeconds)) <= leewaySeconds;
  return isCredible ? positionByStamp(anchor, opening) : undefined;
}
