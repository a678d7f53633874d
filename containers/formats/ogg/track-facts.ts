// What sets a stream apart from the others that are multiplexed with it.
import { latin1, NO_BYTES } from '../../../codec-core/bytes.js';
import { commentsIn } from '../../shared/tags/comments.js';
import { timeZeroOf } from '../../shared/time-zero.js';
import { titleOf } from '../../shared/track-title.js';
import { type AudioStream, isRefused, type Link, primingFramesOf } from './link.js';

const TITLE_FIELD = 'TITLE=';

const firstSecondsOf = ({ firstGranule, description }: AudioStream): number =>
  Math.max(firstGranule, 0) / description.format.sampleRate;

/** Without video, a first granule position above 0 only says when a broadcast was joined. */
export function startSecondsOf(stream: AudioStream, { streams, video }: Link, gapless: boolean): number {
  const audioStarts = streams.flatMap((other) => (isRefused(other) ? [] : firstSecondsOf(other)));
  const lateSeconds = video ? firstSecondsOf(stream) - timeZeroOf([video.startSeconds ?? Infinity, ...audioStarts]) : 0;
  return lateSeconds - (gapless ? 0 : primingFramesOf(stream) / stream.description.format.sampleRate);
}

/** The title of a stream that is alone names the work, and not the track. */
export function streamTitleOf({ comments = NO_BYTES }: AudioStream, { streams, video }: Link): string | undefined {
  if (streams.length === 1 && !video) return undefined;
  for (const text of commentsIn(comments)) {
    const name = latin1(text.subarray(0, TITLE_FIELD.length));
    if (name.toUpperCase() === TITLE_FIELD) return titleOf(text.subarray(TITLE_FIELD.length));
  }
  return undefined;
}
