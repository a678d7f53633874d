// When each track begins, as far as the first clusters tell.
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { ByteReader } from '../../byte-reader.js';
import { peekUntil } from '../../shared/scan.js';
import { MAX_LEAD_SECONDS, START_LOOK_BYTES } from '../../shared/time-zero.js';
import { BLOCK_FIELD_BYTES, relativeTicksAt, trackNumberAt } from './block.js';
import { parseElementHeader, unsignedOf, vintBytes } from './ebml.js';
import { Id } from './ids.js';
import { type Segment, tickSecondsOf } from './segment.js';
import { type AudioTrack, videoTrackNumbers } from './tracks.js';

/** How long a pipe, which may be live, is waited for, by its own stamps. */
const PATIENCE_SECONDS = 3;
/** Enough for a cluster's time, or for a block's track number and time. */
const FIELD_BYTES = 8 + BLOCK_FIELD_BYTES;

/** By the number of an audio or video track. The reader keeps what was looked at, so nothing is fetched twice. */
export async function findFirstStamps(
  reader: ByteReader,
  segment: Segment,
  audioTracks: readonly AudioTrack[],
): Promise<ReadonlyMap<number, number>> {
  const search = new StampSearch(segment, audioTracks, reader.seekable ? Infinity : PATIENCE_SECONDS);
  if (audioTracks.length === 0 || segment.clustersOffset >= (reader.size ?? Infinity)) return search.stamps;
  reader.seek(segment.clustersOffset);
  return peekUntil(reader, (bytes, atEnd) => (search.goOn(bytes) === WAIT && !atEnd ? WAIT : search.stamps));
}

class StampSearch {
  readonly stamps = new Map<number, number>();
  private readonly unseenAudio: Set<number>;
  private readonly unseenVideo: Set<number>;
  private readonly tickSeconds: number;
  private start = 0;
  private clusterTicks = 0;
  private earliestSeconds = Infinity;

  constructor(
    segment: Segment,
    audioTracks: readonly AudioTrack[],
    private readonly patienceSeconds: number,
  ) {
    this.unseenAudio = new Set(audioTracks.map(({ number }) => number));
    this.unseenVideo = new Set(videoTrackNumbers(segment.tracks));
    this.tickSeconds = tickSecondsOf(segment.info);
  }

  /** Each call is given the same bytes and more. Damage ends the search, and is left to the track's reader. */
  goOn(bytes: Uint8Array): typeof WAIT | undefined {
    while (this.start < START_LOOK_BYTES) {
      const header = parseElementHeader(bytes, this.start);
      if (header === 'short') return WAIT;
      if (header === 'invalid' || header.id === Id.ebml) break;
      const { id, headerBytes, bodyBytes } = header;
      const bodyStart = this.start + headerBytes;
      const fieldsEnd = bodyStart + Math.min(bodyBytes, FIELD_BYTES);
      if (fieldsEnd > bytes.length) return WAIT;
      const fields = bytes.subarray(bodyStart, fieldsEnd);
      if (id === Id.timestamp) this.clusterTicks = unsignedOf(fields);
      if ((id === Id.simpleBlock || id === Id.block) && this.takeBlock(fields)) break;
      this.start = bodyStart + (id === Id.cluster || id === Id.blockGroup ? 0 : bodyBytes);
    }
    return undefined;
  }

  /** Returns whether the search is over. */
  private takeBlock(fields: Uint8Array): boolean {
    const number = trackNumberAt(fields, 0);
    if (number === undefined || fields.length < vintBytes(fields[0]) + BLOCK_FIELD_BYTES) return true;
    const seconds = (this.clusterTicks + relativeTicksAt(fields, 0)) * this.tickSeconds;
    if (this.unseenAudio.delete(number) || this.unseenVideo.delete(number)) {
      this.stamps.set(number, seconds);
      this.earliestSeconds = Math.min(this.earliestSeconds, seconds);
    }
    const needsVideo = this.earliestSeconds > MAX_LEAD_SECONDS && this.unseenVideo.size > 0;
    return (this.unseenAudio.size === 0 && !needsVideo) || seconds - this.earliestSeconds > this.patienceSeconds;
  }
}
