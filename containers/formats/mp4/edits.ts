// Which of a track's decoded frames are to be played: by its edit list, by iTunSMPB, or by the codec's own header.
import { checkLimit } from '../../../codec-core/limits.js';
import { roundTo } from '../../../codec-core/numbers.js';
import { type Box, openFullBox, readEntryCount, readWide } from './boxes.js';
import type { TrackSetup } from './track-setup.js';

/** iTunSMPB that leaves more than this at the end was copied from another encode. */
const MAX_PADDING_FRAMES = 16_384;
/** Muxers disagree about whether an edit's duration counts the priming. */
const MAX_PRIMING_SECONDS = 0.1;

/** Decoded frames, counted from the track's first. `end` is infinite for a span that runs to the track's end. */
export interface EditSpan {
  readonly start: number;
  readonly end: number;
}

/** A decoded frame, and when the movie plays it. */
export interface Cue {
  readonly frame: number;
  readonly movieSeconds: number;
}

export interface CuedSpan extends EditSpan {
  /** One for each edit that it is made of. */
  readonly cues: readonly Cue[];
}

export interface PlayPlan {
  /** In the order of play; at least one. */
  readonly spans: readonly CuedSpan[];
  /** How far play goes beyond the last sample's stated duration, if that is shorter than its packet. */
  readonly overrunFrames: number;
  /** Whether something says where the encoder's input began. */
  readonly isGapless: boolean;
}

/** Where a track's samples lie on the media's timeline, as far as is known before they are read. */
export interface Extent {
  /** The time of the first decoded frame. */
  readonly startSeconds: number;
  /** Where the samples that `moov` lists end, if fragments follow them. */
  readonly tableEndSeconds?: number;
  /** The rest is known only without fragments. This is the sum of the durations as they are written. */
  readonly statedEndSeconds?: number;
  /** All that the packets decode to, or near it. */
  readonly decodedFrames?: number;
}

export interface Edit {
  /** In the track's timescale. */
  readonly mediaTicks: number;
  /** In the movie's timescale; 0 for all that is left. */
  readonly movieTicks: number;
  /** How long all the edits before it last, empty ones too. */
  readonly movieStartTicks: number;
}

/** Leaves out the edits that play no audio: those that are empty, and those that dwell on one instant. */
export function parseEdits(elst: Box | undefined): Edit[] {
  if (!elst) return [];
  const list = openFullBox(elst);
  const { version, fields } = list;
  const edits: Edit[] = [];
  const editCount = readEntryCount(fields, version === 1 ? 20 : 12);
  checkLimit('headerEntries', editCount, "The number of an MP4 track's edits");
  for (let index = 0, movieStartTicks = 0; index < editCount; index++) {
    const movieTicks = readWide(list);
    const mediaTicks = version === 1 ? fields.i64() : fields.i32();
    const playbackRate = fields.i32();
    if (mediaTicks >= 0 && playbackRate !== 0) edits.push({ mediaTicks, movieTicks, movieStartTicks });
    movieStartTicks += movieTicks;
  }
  return edits.length > 1
    ? edits.filter(({ movieTicks }, index) => movieTicks > 0 || index === edits.length - 1)
    : edits;
}

/** What trims are rounded to. A codec that may double its rate is likely to, if it is timed at twice that rate. */
export function frameStepOf({ entries: [{ codec }], timescale }: TrackSetup): number {
  return codec.mayDoubleRate && timescale === 2 * codec.description.format.sampleRate ? 0.5 : 1;
}

export function planPlay(setup: TrackSetup, edits: readonly Edit[], extent: Extent): PlayPlan {
  const { description, preSkipFrames = 0, keepsLength, lappedFrames, uncountedDelayFrames } = setup.entries[0].codec;
  const edited = spansOfEdits(setup, edits, extent);
  const tagged = spanOfTag(setup, extent);
  const usesTag = tagged !== undefined && !overrulesTag(edited, tagged, setup);
  const spans = usesTag ? [{ ...tagged, cues: [{ ...edited[0].cues[0], frame: tagged.start }] }] : edited;
  // A muxer that knows nothing of Opus leaves the pre-skip out of the edit list.
  if (spans[0].start === 0 && extent.startSeconds <= 0 && preSkipFrames < spans[0].end) {
    spans[0] = { ...spans[0], start: preSkipFrames };
  }

  const { start, end } = spans[spans.length - 1];
  const statedFrames = ((extent.statedEndSeconds ?? 0) - extent.startSeconds) * description.format.sampleRate;
  const spareFrames = (extent.decodedFrames ?? Infinity) - (Number.isFinite(end) ? end : statedFrames);
  const delayFrames = spans.length === 1 ? (uncountedDelayFrames?.(start) ?? 0) : 0;
  const shiftFrames = delayFrames <= spareFrames ? delayFrames : 0;
  return {
    spans: spans.map((span) => ({
      start: span.start + shiftFrames,
      end: span.end + shiftFrames,
      cues: span.cues.map((cue) => ({ ...cue, frame: cue.frame + shiftFrames })),
    })),
    overrunFrames: usesTag ? Infinity : shiftFrames,
    isGapless: usesTag || spans[0].start > 0 || keepsLength === true || lappedFrames !== undefined,
  };
}

function spansOfEdits(setup: TrackSetup, edits: readonly Edit[], extent: Extent): CuedSpan[] {
  const { sampleRate } = setup.entries[0].codec.description.format;
  const movieScale = setup.movie.timescale || setup.timescale;
  const frameAt = (seconds: number): number =>
    roundTo((seconds - extent.startSeconds) * sampleRate, frameStepOf(setup));
  const spans: (EditSpan & { cues: Cue[] })[] = [];
  for (const edit of edits) {
    const { mediaTicks, movieTicks } = edit;
    const startSeconds = mediaTicks / setup.timescale;
    const endSeconds = startSeconds + movieTicks / movieScale;
    // The movie's timescale is often coarse, and an edit that is meant to reach the end may fall just short of it.
    const shortfallTicks = ((extent.statedEndSeconds ?? Infinity) - endSeconds) * movieScale;
    // An edit that ends with the table was written before the fragments were.
    const endsWithTable = Math.abs((extent.tableEndSeconds ?? Infinity) - endSeconds) <= MAX_PRIMING_SECONDS;
    const reachesEnd = movieTicks === 0 || shortfallTicks < 0.999 || (endsWithTable && edit === edits.at(-1));
    const span = { start: Math.max(frameAt(startSeconds), 0), end: reachesEnd ? Infinity : frameAt(endSeconds) };
    if (span.end <= span.start || span.start >= (extent.decodedFrames ?? Infinity)) continue;
    const movieSeconds = edit.movieStartTicks / movieScale + Math.max(extent.startSeconds - startSeconds, 0);
    const last = spans.at(-1);
    const followsOn = last !== undefined && Math.abs(span.start - last.end) < sampleRate / movieScale;
    if (followsOn) spans[spans.length - 1] = { ...last, end: span.end };
    else spans.push({ ...span, cues: [] });
    spans[spans.length - 1].cues.push({ frame: span.start, movieSeconds });
  }
  if (spans.length > 0) return spans;
  const start = Math.max(frameAt(0), 0);
  return [{ start, end: Infinity, cues: [{ frame: start, movieSeconds: Math.max(extent.startSeconds, 0) }] }];
}

/** The tag's second to fourth fields are the priming, the padding and the length, in hex. */
function spanOfTag(setup: TrackSetup, { decodedFrames }: Extent): EditSpan | undefined {
  const { movie, entries, timescale } = setup;
  if (movie.audioTracks.length !== 1) return undefined;
  const fields = movie.gaplessTag?.trim().split(/\s+/, 4) ?? [];
  const [, priming, padding, length] = fields.map((field) => Number.parseInt(field, 16));
  if (!(priming >= 0 && padding >= 0 && length > 0)) return undefined;

  // It normally counts in the track's timescale, but for HE-AAC writers also use the core's rate and the output's.
  const { sampleRate } = entries[0].codec.description.format;
  const scales = [sampleRate / timescale, 1, 2, 0.5];
  const misfit = (scale: number): number => Math.abs((priming + length + padding) * scale - (decodedFrames ?? 0));
  const scale = decodedFrames ? scales.reduce((best, next) => (misfit(next) < misfit(best) ? next : best)) : scales[0];
  const [start, end] = [priming, priming + length].map((count) => roundTo(count * scale, frameStepOf(setup)));
  return decodedFrames && Math.abs(decodedFrames - end) > MAX_PADDING_FRAMES ? undefined : { start, end };
}

/** An edit list wins if it trims, unless the tag says the same more precisely. */
function overrulesTag(edited: readonly EditSpan[], tagged: EditSpan, setup: TrackSetup): boolean {
  const [{ start, end }] = edited;
  const tickFrames = setup.entries[0].codec.description.format.sampleRate / (setup.movie.timescale || setup.timescale);
  const cutsMore = end < tagged.end - tickFrames - (start === 0 ? tagged.start : 0);
  return edited.length > 1 || (start > 0 && start !== tagged.start) || cutsMore;
}
