// Opens segments with the container formats. A *stretch* is what is opened as one file: a single segment, or, where a
// packet may lie across a join, as many as follow on with nothing changed.
import { concatBytes, fromHex, NO_BYTES } from '../../codec-core/bytes.js';
import { UNKNOWN_CODEC } from '../../codec-core/codecs/descriptor.js';
import type { CencInfo } from '../../codec-core/decryptor.js';
import { DecantError, damaged } from '../../codec-core/errors.js';
import { sumOf } from '../../codec-core/numbers.js';
import { ByteReader } from '../byte-reader.js';
import type { Container, Packet, PacketReader, StreamTags, Track, Warning } from '../container.js';
import { openContainer } from '../open.js';
import { id3TagBytes } from '../shared/tags/id3.js';
import type { ByteSource } from '../sources/byte-source.js';
import { memorySource } from '../sources/random-access.js';
import { hasSignature } from '../table.js';
import type { Segment, SegmentKey } from './manifest.js';
import { SampleAes } from './sample-aes.js';
import type { Delivery, SegmentFeed } from './segment-feed.js';
import { nameOf } from './segment-store.js';

const TS_SYNC_BYTE = 0x47;
const MAX_LEADING_TAGS = 8;

export interface StretchOptions {
  /** Of the tracks in a segment. */
  pickTrack(tracks: readonly Track[]): Track;
  /** The ID under which the reader's decryptor knows a playlist's key. `ownId` is the one that the packets name. */
  keyIdOf(key: SegmentKey, ownId: Uint8Array | undefined): Uint8Array;
  readonly wantsTags: boolean;
}

const sampleKeyOf = ({ key }: Segment): SegmentKey | undefined => (key?.method === 'AES-128' ? undefined : key);

/** Packed audio has its titles at the start of a segment, where opening a file passes over them. */
function leadingTagsOf(bytes: Uint8Array): StreamTags[] {
  const tags: StreamTags[] = [];
  for (
    let rest = bytes;
    tags.length < MAX_LEADING_TAGS && id3TagBytes(rest, 0) > 0;
    rest = rest.subarray(id3TagBytes(rest, 0))
  ) {
    tags.push({ time: 0, kind: 'id3', bytes: rest.subarray(0, id3TagBytes(rest, 0)) });
  }
  return tags;
}

function followsOn(first: Delivery, next: Delivery): boolean {
  const traits = ({ segment }: Delivery): string => {
    const key = sampleKeyOf(segment);
    return JSON.stringify([segment.period, segment.init && nameOf(segment.init), key?.url, key?.iv, key?.keyId]);
  };
  return !next.overlaps && next.missedSeconds === 0 && traits(first) === traits(next);
}

/** The segments that follow on from one, as a stream. */
class JoinedSegments implements ByteSource {
  readonly size = undefined;
  readonly seekable = false;
  readonly local = false;
  /** It has ended for a change of bitrate, so perhaps within a packet that the next stretch has whole. */
  isOverlapped = false;
  /** While this is set, it seems to end with its first segment. */
  isHeld = false;
  private startOffset = 0;
  private hasEnded = false;

  constructor(
    private readonly first: Delivery,
    private bytes: Uint8Array,
    private readonly feed: SegmentFeed,
  ) {}

  async read(byteOffset: number, maxBytes: number): Promise<Uint8Array> {
    while (byteOffset >= this.startOffset + this.bytes.length) {
      if (this.isHeld) return NO_BYTES;
      const next = this.hasEnded ? undefined : await this.feed.peek();
      if (!next?.bytes || !followsOn(this.first, next)) {
        this.hasEnded = true;
        this.isOverlapped ||= next?.overlaps ?? false;
        return NO_BYTES;
      }
      await this.feed.take();
      this.startOffset += this.bytes.length;
      this.bytes = next.bytes;
    }
    const start = byteOffset - this.startOffset;
    return this.bytes.subarray(start, start + maxBytes);
  }

  /** The feed is its reader's to close. */
  async close(): Promise<void> {}
}

export class Stretch {
  /** What has come up in reading. Their times are the stretch's own, and whoever places it takes them off. */
  readonly warnings: Warning[] = [];
  readonly tags: StreamTags[] = [];
  /** Where there are no stamps: the frames in its first segment, if that holds only whole packets. */
  segmentFrames: number | undefined;
  container!: Container;
  track!: Track;
  private joined: JoinedSegments | undefined;
  private input!: ByteReader;
  private reader: PacketReader | undefined;
  private ahead: Packet[] = [];
  private cencInfoOf: ((packet: Packet) => CencInfo | undefined) | undefined;

  private constructor(
    readonly delivery: Delivery,
    private readonly options: StretchOptions,
  ) {}

  /** Reads the headers. `delivery` has been taken from `feed`, and has its bytes. */
  static async open(delivery: Delivery, feed: SegmentFeed, options: StretchOptions): Promise<Stretch> {
    const { init, bytes: own = NO_BYTES } = delivery;
    const bytes = init ? concatBytes([init, own]) : own;
    const stretch = new Stretch(delivery, options);
    if (options.wantsTags) stretch.tags.push(...leadingTagsOf(bytes));
    // Of bare frames, each segment may have a header that claims priming, though the audio runs on.
    const gapless = hasSignature(bytes);
    const opensAlone = bytes[0] !== TS_SYNC_BYTE;
    if (opensAlone) {
      await stretch.openFrom(memorySource(bytes), gapless);
      const isWholeFile = gapless && !init;
      const isStamped = stretch.track.firstStampSeconds !== undefined;
      if (isWholeFile || (isStamped && stretch.container.name !== 'ts')) return stretch;
      if (!isStamped) stretch.segmentFrames = await stretch.countFrames();
    }
    stretch.joined = new JoinedSegments(delivery, bytes, feed);
    // Ruling out other formats could otherwise wait for several segments.
    stretch.joined.isHeld = opensAlone;
    await stretch.openFrom(stretch.joined, gapless);
    stretch.joined.isHeld = false;
    return stretch;
  }

  /** Whether padding that its container cuts from its end is the end of the audio. */
  get endsAudio(): boolean {
    return this.delivery.endsPeriod || this.track.firstStampSeconds === undefined;
  }

  /** The next packets, without moving on. */
  async peek(): Promise<readonly Packet[]> {
    if (this.ahead.length > 0) return this.ahead;
    this.reader ??= this.openReader();
    const packets = await this.reader.read();
    const { cencInfoOf } = this;
    this.ahead = cencInfoOf ? packets.map((packet) => ({ ...packet, cencInfo: cencInfoOf(packet) })) : packets;
    return this.ahead;
  }

  async read(): Promise<readonly Packet[]> {
    const packets = await this.peek();
    this.ahead = [];
    return packets;
  }

  private readonly warn = (warning: Warning): void => {
    if (!(warning.code === 'TRUNCATED' && this.joined?.isOverlapped)) this.warnings.push(warning);
  };

  private async openFrom(source: ByteSource, gapless: boolean): Promise<void> {
    this.warnings.length = 0;
    this.input = new ByteReader(source);
    this.container = await openContainer(this.input, { gapless, warn: this.warn });
    if (this.container.tracks.length === 0) throw damaged('A segment has no audio track');
    this.track = this.options.pickTrack(this.container.tracks);
  }

  private async countFrames(): Promise<number | undefined> {
    if (this.track.description.descriptor === UNKNOWN_CODEC) return undefined;
    const reader = this.track.open(this.input, this.warn);
    let frameCount = 0;
    for (let packets = await reader.read(); packets.length > 0; packets = await reader.read()) {
      frameCount += sumOf(packets.map((packet) => packet.frameCount));
    }
    return this.warnings.length === 0 ? frameCount : undefined;
  }

  private openReader(): PacketReader {
    const { track, options } = this;
    const key = sampleKeyOf(this.delivery.segment);
    if (track.protection?.needsPlaylist && !key) {
      throw new DecantError(
        'DRM_DECRYPT_FAILED',
        'A segment is encrypted with SAMPLE-AES, but its playlist names no key',
      );
    }
    // A transport stream says which of its streams are encrypted. Packed audio may leave that to the playlist.
    const isPacked =
      this.container.name !== 'ts' && !hasSignature(this.delivery.init ?? this.delivery.bytes ?? NO_BYTES);
    if (key && (isPacked || track.protection?.needsPlaylist)) {
      const sampleAes = new SampleAes(options.keyIdOf(key, undefined), fromHex(key.iv) as Uint8Array);
      this.cencInfoOf = (packet) => sampleAes.cencInfoOf(packet);
    } else if (key) {
      let [ownId, keyId]: (Uint8Array | undefined)[] = [];
      this.cencInfoOf = ({ cencInfo }) => {
        if (cencInfo && cencInfo.keyId !== ownId)
          [ownId, keyId] = [cencInfo.keyId, options.keyIdOf(key, cencInfo.keyId)];
        return cencInfo && keyId && { ...cencInfo, keyId };
      };
    }
    const onTags = options.wantsTags ? (tags: StreamTags): void => void this.tags.push(tags) : undefined;
    return track.open(this.input, this.warn, { onTags });
  }
}
