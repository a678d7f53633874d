import { NO_BYTES } from '../../../codec-core/bytes.js';
import { DecantError } from '../../../codec-core/errors.js';
import { checkLimit, LIMITS } from '../../../codec-core/limits.js';
import type { PacketGroup } from '../../shared/stamps/packet-group.js';
import { parseBlock, trackNumberAt } from './block.js';
import { type ElementHeader, Master, parseElementHeader, unsignedOf } from './ebml.js';
import { restoreFrame } from './encodings.js';
import { Id, TOP_LEVEL_IDS } from './ids.js';
import { tickSecondsOf } from './segment.js';
import type { ClusterRemainder } from './sync.js';
import { type AudioTrack, checkOpenable, parseAudioTracks, SECONDS_PER_NANOSECOND } from './tracks.js';

/** An element that we do not know is passed over if it is this small, and otherwise taken for damage. */
const MAX_UNKNOWN_ELEMENT_BYTES = 64;

/** A place in the file, with all that reading on from it depends on. */
export interface Place {
  readonly byteOffset: number;
  readonly track: AudioTrack;
  readonly tickSeconds: number;
  readonly segmentEnd: number;
  /** Infinite between clusters, and in one of unknown size. */
  readonly clusterEnd: number;
  readonly clusterTicks: number;
}

/** The element was dealt with, or it makes no sense, or it takes this many bytes from `byteOffset` to tell. */
export type Step = 'done' | 'damaged' | number;

/** Goes through a segment's elements one at a time, without waiting for anything, and collects one track's blocks. */
export class ClusterParser {
  readonly place: { -readonly [Key in keyof Place]: Place[Key] };
  blocks: PacketGroup<Place>[] = [];
  /** Goes on the next block. */
  damage: string | undefined;
  /** The place of an earlier block, from which that of the next differs only in its offset. */
  private bookmark: Place | undefined;
  private lastRelativeTicks = -Infinity;
  /** The priming of a stream that was joined on, still to be dropped. */
  private leadSeconds = 0;
  private isJoined = false;

  constructor(
    place: Place,
    private readonly gapless: boolean,
    private readonly makesBookmarks: boolean,
  ) {
    this.place = { ...place };
  }

  get remainder(): ClusterRemainder {
    return { trackNumber: this.place.track.number, afterTicks: this.lastRelativeTicks, end: this.place.clusterEnd };
  }

  /** `bytes[start]` is the byte at `place.byteOffset`. */
  step(bytes: Uint8Array, start: number): Step {
    const { place } = this;
    const header = parseElementHeader(bytes, start);
    if (header === 'short') return Math.max(bytes.length - start, 0) + 1;
    if (header === 'invalid') return 'damaged';
    const { id, headerBytes, bodyBytes } = header;
    if (id === Id.segment || id === Id.cluster) return this.enter(header);

    const byteCount = headerBytes + bodyBytes;
    if (place.byteOffset >= place.clusterEnd || TOP_LEVEL_IDS.has(id)) {
      place.clusterEnd = Infinity;
      this.bookmark = undefined;
    }
    if (place.byteOffset + byteCount > Math.min(place.clusterEnd, Number.MAX_SAFE_INTEGER)) return 'damaged';
    const isWanted = this.wants(header, bytes, start + headerBytes);
    if (isWanted === 'damaged') return isWanted;
    if (isWanted === undefined) return bytes.length - start + 1;
    if (isWanted) {
      // Only a cluster that vouches for the size makes it more than a few damaged bits.
      if (bodyBytes > LIMITS.packetBytes && place.clusterEnd === Infinity) return 'damaged';
      checkLimit('packetBytes', bodyBytes, 'The size of a Matroska block');
      if (start + byteCount > bytes.length) return byteCount;
      this.take(id, bytes.subarray(start + headerBytes, start + byteCount));
    }
    place.byteOffset += byteCount;
    return 'done';
  }

  private enter({ id, headerBytes, bodyBytes }: ElementHeader): Step {
    const { place } = this;
    place.byteOffset += headerBytes;
    this.bookmark = undefined;
    // A recorder that was cut off may have left its placeholder of 0.
    const end = place.byteOffset + (bodyBytes || Infinity);
    if (id === Id.segment) {
      place.segmentEnd = end;
      this.isJoined = true;
    } else {
      place.clusterEnd = end;
      this.lastRelativeTicks = -Infinity;
    }
    return 'done';
  }

  /** Whether the element's body has to be read; undefined if more bytes are needed to tell. */
  private wants(
    { id, bodyBytes }: ElementHeader,
    bytes: Uint8Array,
    bodyStart: number,
  ): boolean | 'damaged' | undefined {
    const isOurs = (blockStart: number): boolean | undefined => {
      const trackNumber = trackNumberAt(bytes, blockStart);
      return trackNumber === undefined ? undefined : trackNumber === this.place.track.number;
    };
    switch (id) {
      case Id.simpleBlock:
        return bodyBytes > 0 ? isOurs(bodyStart) : 'damaged';
      case Id.blockGroup: {
        // The Block nearly always comes first, so that a group of video can be skipped unread.
        const first = bodyBytes > 0 ? parseElementHeader(bytes, bodyStart) : 'invalid';
        if (typeof first === 'string') return first === 'short' ? undefined : 'damaged';
        return first.id === Id.block ? isOurs(bodyStart + first.headerBytes) : true;
      }
      case Id.timestamp:
        return bodyBytes <= 8 || 'damaged';
      case Id.info:
      case Id.tracks:
        return this.isJoined;
      default:
        return id === Id.void || TOP_LEVEL_IDS.has(id) || bodyBytes <= MAX_UNKNOWN_ELEMENT_BYTES ? false : 'damaged';
    }
  }

  private take(id: number, body: Uint8Array): void {
    const { place } = this;
    if (id === Id.timestamp) this.bookmark = undefined;
    if (id === Id.simpleBlock) this.addBlock(body);
    else if (id === Id.blockGroup) this.addGroup(new Master(body));
    else if (id === Id.timestamp) place.clusterTicks = unsignedOf(body);
    else if (id === Id.info) place.tickSeconds = tickSecondsOf(new Master(body));
    else this.followTracks(parseAudioTracks(new Master(body)));
  }

  /** A recorder that is stopped and started writes a whole new file, and such files get joined. */
  private followTracks(tracks: readonly AudioTrack[]): void {
    const { place } = this;
    const track = tracks.find(({ number }) => number === place.track.number) ?? tracks[0];
    place.track = track ? checkOpenable(track) : { ...place.track, number: NaN };
    if (track && this.gapless) this.leadSeconds = track.primingFrames / track.codec.description.format.sampleRate;
  }

  private addGroup(group: Master): void {
    const body = group.bytes(Id.block) ?? NO_BYTES;
    const trackNumber = trackNumberAt(body, 0);
    if (trackNumber === undefined) this.damage ??= `The Matroska block at byte ${this.place.byteOffset} is malformed`;
    if (trackNumber !== this.place.track.number) return;
    const durationTicks = group.unsigned(Id.blockDuration);
    const discard = this.gapless ? (group.signed(Id.discardPadding) ?? 0) * SECONDS_PER_NANOSECOND : 0;
    this.addBlock(body, durationTicks ? durationTicks * this.place.tickSeconds : undefined, discard);
  }

  private addBlock(body: Uint8Array, duration?: number, discard?: number): void {
    const { place, damage } = this;
    const { codec, encodings } = place.track;
    try {
      const { relativeTicks, frames } = parseBlock(body);
      const payloads = frames.map((frame) => restoreFrame(frame, encodings));
      const time = (place.clusterTicks + relativeTicks) * place.tickSeconds;
      if (this.makesBookmarks) this.bookmark ??= { ...place };
      const { bookmark } = this;
      this.blocks.push({
        codec,
        payloads,
        time,
        duration,
        discard: discard || -this.leadSeconds,
        bookmark,
        step: place.byteOffset,
        damage,
      });
      this.lastRelativeTicks = relativeTicks;
      this.leadSeconds = 0;
      this.damage = undefined;
    } catch (error) {
      if (!(error instanceof DecantError)) throw error;
      this.damage ??= `${error.message} at byte ${place.byteOffset}`;
    }
  }
}
