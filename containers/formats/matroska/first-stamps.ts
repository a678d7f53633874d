// When each track begins, as far as the first clusters tell.
import { type ByteReader, lookAhead } from '../../byte-reader.js';
import { bytesAt } from '../../shared/scan.js';
import { MAX_LEAD_SECONDS, START_LOOK_BYTES } from '../../shared/time-zero.js';
import { BLOCK_FIELD_BYTES, relativeTicksAt, trackNumberAt } from './block.js';
import { unsignedOf, vintBytes } from './ebml.js';
import { Id } from './ids.js';
import { readElement, type Segment, tickSecondsOf } from './segment.js';
import { type AudioTrack, videoTrackNumbers } from './tracks.js';

/** How long a pipe, which may be live, is waited for, by its own stamps. */
const PATIENCE_SECONDS = 3;
const MAX_ELEMENTS = 4096;
/** Enough for a cluster's time, or for a block's track number and time. */
const FIELD_BYTES = 8 + BLOCK_FIELD_BYTES;

/** By the number of an audio or video track. A pipe does not move. */
export async function findFirstStamps(
  reader: ByteReader,
  segment: Segment,
  audioTracks: readonly AudioTrack[],
): Promise<ReadonlyMap<number, number>> {
  const stamps = new Map<number, number>();
  if (audioTracks.length === 0) return stamps;
  const unseenAudio = new Set(audioTracks.map(({ number }) => number));
  const unseenVideo = new Set(videoTrackNumbers(segment.tracks));
  let earliestSeconds = Infinity;
  for await (const { trackNumber, seconds } of firstBlocks(reader, segment)) {
    if (unseenAudio.delete(trackNumber) || unseenVideo.delete(trackNumber)) {
      stamps.set(trackNumber, seconds);
      earliestSeconds = Math.min(earliestSeconds, seconds);
    }
    const needsVideo = earliestSeconds > MAX_LEAD_SECONDS && unseenVideo.size > 0;
    if (unseenAudio.size === 0 && !needsVideo) break;
    if (!reader.seekable && seconds - earliestSeconds > PATIENCE_SECONDS) break;
  }
  return stamps;
}

/** Their data is skipped. Damage ends the look, and is left to the track's reader. */
async function* firstBlocks(
  reader: ByteReader,
  { clustersOffset, info }: Segment,
): AsyncGenerator<{ trackNumber: number; seconds: number }> {
  const opening = reader.seekable ? reader : lookAhead(reader, clustersOffset, START_LOOK_BYTES);
  const tickSeconds = tickSecondsOf(info);
  let clusterTicks = 0;
  let start = clustersOffset;
  for (let count = 0; count < MAX_ELEMENTS && start < clustersOffset + START_LOOK_BYTES; count++) {
    const element = await readElement(opening, start);
    if (!element || element.id === Id.ebml) return;
    const { id, bodyStart, end } = element;
    start = id === Id.cluster || id === Id.blockGroup ? bodyStart : end;
    if (id !== Id.timestamp && id !== Id.simpleBlock && id !== Id.block) continue;
    const fieldBytes = Math.min(end - bodyStart, FIELD_BYTES);
    const fields = (await bytesAt(opening, bodyStart, fieldBytes)).subarray(0, fieldBytes);
    if (id === Id.timestamp) {
      clusterTicks = unsignedOf(fields);
      continue;
    }
    const trackNumber = trackNumberAt(fields, 0);
    if (trackNumber === undefined || fields.length < vintBytes(fields[0]) + BLOCK_FIELD_BYTES) return;
    yield { trackNumber, seconds: (clusterTicks + relativeTicksAt(fields, 0)) * tickSeconds };
  }
}
