// Where tracks lie on the movie's timeline.
import { type ByteReader, lookAhead } from '../../byte-reader.js';
import type { Pause } from '../../container.js';
import { START_LOOK_BYTES } from '../../shared/time-zero.js';
import { findBox, readBoxHeader } from './boxes.js';
import { placeSpans } from './edited-reader.js';
import { type PlayPlan, parseEdits } from './edits.js';
import { type Fragment, readFragment, trackFragmentsOf } from './fragment.js';
import { ignoreDamage } from './fragment-locator.js';
import { type Movie, readTimescale, readTrackHeader, type TrackBoxes } from './movie.js';
import type { TrackSetup } from './track-setup.js';

export interface Placement {
  /** By the movie's own clock. */
  readonly startSeconds: number;
  readonly pauses: Pause[];
}

/** Without `gapless` every frame is played once, and an edit is waited for only if that keeps them in order. */
export function placeInMovie(setup: TrackSetup, plan: PlayPlan, mediaFrames: number, gapless: boolean): Placement {
  const { sampleRate } = setup.entries[0].codec.description.format;
  const [first, ...later] = placeSpans(plan, mediaFrames).spans.flatMap(({ start, position }, index) =>
    plan.spans[index].cues.map(({ frame, movieSeconds }) => {
      const atSeconds = (gapless ? position + frame - start : frame) / sampleRate;
      return { atSeconds, lagSeconds: movieSeconds - atSeconds };
    }),
  );
  const roundingSeconds = 1 / (setup.movie.timescale || setup.timescale) + 1 / sampleRate;
  const pauses: Pause[] = [];
  let reached = first;
  for (const cue of later) {
    const seconds = cue.lagSeconds - reached.lagSeconds;
    if (seconds <= roundingSeconds || cue.atSeconds <= Math.max(reached.atSeconds, 0)) continue;
    pauses.push({ atSeconds: cue.atSeconds, seconds });
    reached = cue;
  }
  return { startSeconds: first.lagSeconds, pauses };
}

/** Undefined unless it is near and sound. A pipe does not move. */
export async function peekFirstFragment(reader: ByteReader, byteOffset: number): Promise<Fragment | undefined> {
  const opening = lookAhead(reader, byteOffset, START_LOOK_BYTES);
  let header = await readBoxHeader(opening, byteOffset);
  while (header && header.type !== 'moof' && header.end < byteOffset + START_LOOK_BYTES) {
    header = await readBoxHeader(opening, header.end);
  }
  return header?.type === 'moof' ? readFragment(opening, header).catch(ignoreDamage) : undefined;
}

/** The first sample of a track in a fragment, in the track's timescale. */
export function firstSampleIn(
  fragment: Fragment,
  track: Pick<TrackSetup, 'movie' | 'id'>,
): { startTicks: number; durationTicks: number; compositionTicks: number } | undefined {
  try {
    const [part] = trackFragmentsOf(fragment, track);
    const run = part?.runs.find(({ sampleCount }) => sampleCount > 0);
    if (!run) return undefined;
    return {
      startTicks: part.startTicks ?? 0,
      durationTicks: run.ticksOf(0),
      compositionTicks: run.firstCompositionTicks,
    };
  } catch (error) {
    return ignoreDamage(error);
  }
}

/** When a video track's first picture is shown. `fragment` is the first, in a file that starts with one. */
export function videoStartSeconds(movie: Movie, { held }: TrackBoxes, fragment: Fragment | undefined): number {
  const [tkhd, mdhd] = [findBox(held, 'tkhd'), findBox(held, 'mdhd')];
  try {
    const [edit = { mediaTicks: 0, movieStartTicks: 0 }] = parseEdits(findBox(held, 'elst'));
    const emptySeconds = movie.timescale && edit.movieStartTicks / movie.timescale;
    if (!fragment) return emptySeconds;
    const first = tkhd && firstSampleIn(fragment, { movie, id: readTrackHeader(tkhd).id });
    const timescale = mdhd && readTimescale(mdhd).timescale;
    if (!first || !timescale) return Infinity;
    return emptySeconds + Math.max(first.startTicks + first.compositionTicks - edit.mediaTicks, 0) / timescale;
  } catch (error) {
    ignoreDamage(error);
    return Infinity;
  }
}
