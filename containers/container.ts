import type { CodecDescription } from '../codec-core/codecs/descriptor.js';
import type { CencInfo } from '../codec-core/decryptor.js';
import { unsupported } from '../codec-core/errors.js';
import type { ByteReader } from './byte-reader.js';

/**
 * One coded unit, with its place on the track's timeline. All counts are frames at `sampleRate`. They may be fractional
 * where the container is more precise than that rate (HE-AAC declared at half its rate).
 */
export interface Packet {
  /** Never written to by anyone. Empty for a packet that is known to be lost, which is concealed. */
  readonly data: Uint8Array;
  /** How to open the decoder. It is the same object until the stream needs a new decoder, as a chained Ogg does. */
  readonly description: CodecDescription;
  readonly sampleRate: number;
  /**
   * Where the packet's first decoded frame lies, before trimming. Frame 0 is the first that is kept, so priming is
   * negative, and kept frames follow one another without a gap. It is exact, and the same after a seek. Where the
   * rate changes, the count goes on from `round(position * newRate / oldRate)`.
   */
  readonly position: number;
  /** The frames that it decodes to in an unbroken decode, before trimming. */
  readonly frameCount: number;
  /** Frames to drop from its start and from its end; together at most `frameCount`. */
  readonly skipStart: number;
  readonly skipEnd: number;
  readonly cencInfo?: CencInfo;
  /** For an empty packet: time stamps skip it, and nothing is damaged. */
  readonly isGap?: boolean;
  /** For an empty packet: it is no part of the coded stream, but a pause in it. */
  readonly isSilence?: boolean;
  /** How much of `position` comes from such pauses, and from the track's start. */
  readonly addedFrames?: number;
}

/**
 * About how many packets a reader hands out at once. Those that are alive at a garbage collection add up over a long
 * file, and make the engine grow its young heap.
 */
export const BATCH_PACKETS = 128;

/** Reads one track's packets in order. Calls never overlap. */
export interface PacketReader {
  /**
   * The next packets: those at hand (up to about a megabyte, or `BATCH_PACKETS`), without waiting for more input once
   * there is one. An empty list means the end.
   */
  read(): Promise<Packet[]>;
  /**
   * Goes, forward or back, to a packet that starts at or before `seconds`, and close to it where the format allows; at
   * or before 0, to the very first packet; past the end, to one near the end. The caller adds pre-roll and discards up
   * to the frame it wants. Called only if the source is seekable.
   */
  seek(seconds: number): Promise<void>;
}

/** How a track is encrypted. */
export interface Protection {
  /** A CENC scheme, `webm`, or an HLS method in lower case. */
  readonly scheme: string;
  /** In hex. Keys that rotate in later are not listed. */
  readonly keyIds: readonly string[];
  /** Only a playlist has the key and the IV, so the packets are encrypted and yet have no CENC info. */
  readonly needsPlaylist?: boolean;
}

/** HLS's encryption of the packets in a transport stream or in packed audio. */
export const SAMPLE_AES: Protection = { scheme: 'sample-aes', keyIds: [], needsPlaylist: true };

export interface TrackLength {
  /** Frames after trimming, at the description's rate, if the container tells or lets one estimate. */
  readonly frameCount?: number;
  /** Whether `frameCount` is a statement by the container and not an estimate. */
  readonly frameCountIsExact: boolean;
}

/** It may lie inside a packet. */
export interface Pause {
  /** In the track's own time. */
  readonly atSeconds: number;
  readonly seconds: number;
}

export interface Track extends TrackLength {
  readonly description: CodecDescription;
  /**
   * A better length, for callers who show one, where that takes more reading of a seekable file than decoding needs.
   * Unless it `isThorough`, it reads little.
   */
  checkLength?(reader: ByteReader, isThorough: boolean): Promise<TrackLength>;
  /** Whether the container says where the encoder's input began and ended, or the codec adds nothing to it. */
  readonly gapless: boolean;
  readonly language?: string;
  readonly title?: string | undefined;
  /** Marked as the one to play. */
  readonly isDefault?: boolean;
  readonly protection?: Protection;
  /** The time of position 0 on the container's timeline, which its video shares. It may be negative. Defaults to 0. */
  readonly startSeconds?: number | undefined;
  /** In its place, if opening did not come to the track's first packet. Undefined until some reader has. */
  learntStartSeconds?(): number | undefined;
  /** Where that timeline goes on and the track's positions do not, as in an empty edit. They rise, from above 0. */
  readonly pauses?: readonly Pause[] | undefined;
  /** For a file that may be a segment: the time of position 0 by the clock that its stream's segments share. */
  readonly firstStampSeconds?: number | undefined;
  /**
   * Starts at the first packet. In a seekable file, any tracks may be opened any number of times, each with a `reader`
   * of its own, and what one learns of the file is kept for the others. Of any other input, one track is opened once,
   * with the reader that read the headers.
   */
  open(reader: ByteReader, warn: Warn, options?: ReadOptions): PacketReader;
}

/** Tags inside a stream, unparsed. */
export interface StreamTags {
  /** When they are heard, in seconds. */
  readonly time: number;
  readonly kind: 'id3' | 'vorbis-comment';
  readonly bytes: Uint8Array;
}

/** What differs between the readers of one track. */
export interface ReadOptions {
  /** If false, a seek in a stream with no index may estimate its place. Positions after it are then as far off. */
  readonly exactSeek?: boolean | undefined;
  /** Is given tags as reading passes them. */
  readonly onTags?: ((tags: StreamTags) => void) | undefined;
}

/** A `pssh` box. */
export interface ProtectionSystem {
  /** The DRM system's ID, as a UUID with dashes. */
  readonly uuid: string;
  /** The whole box, ready to be `cenc` init data. */
  readonly pssh: Uint8Array;
}

export interface Container {
  /** The short name that `probe` shows. */
  readonly name: string;
  /** The audio tracks, those with a codec that we lack included. */
  readonly tracks: readonly Track[];
  /** May grow as fragments are read. */
  readonly protectionSystems?: readonly ProtectionSystem[];
  /**
   * For a format whose readers stop at the end of their own file, though another may be joined to it. Undefined if the end
   * does not lie before `seconds`, and has not come to light. Of an unseekable input it is asked once, after the last packet.
   */
  findEnd?(reader: ByteReader, seconds: number): Promise<FileEnd | undefined>;
}

export interface FileEnd {
  /** Infinity if nothing can follow. */
  readonly byteOffset: number;
  /** Whether unknown bytes after it may be audio that its header has left out. */
  readonly isDoubtful?: boolean;
}

/** Something that decoding got past. */
export interface Warning {
  readonly code:
    | 'TRUNCATED'
    | 'DAMAGED_CONTAINER'
    | 'DAMAGED_PACKET'
    | 'GAP'
    | 'FORMAT_CHANGED'
    | 'TRACK_SUBSTITUTED'
    | 'UNKNOWN_OPTION'
    | 'NO_WORKERS';
  readonly message: string;
  /** Where on the timeline, in seconds, if that is known. */
  readonly time?: number;
}

/** Throws in strict mode; let that through. */
export type Warn = (warning: Warning) => void;

export interface ContainerOptions {
  /** If false, no packet has anything to skip, and positions and lengths count every decoded frame from 0. */
  readonly gapless: boolean;
  readonly warn: Warn;
}

/** What a container's module exports. */
export interface ContainerModule {
  /** `reader` stands at the container's first byte, after any leading ID3v2 tags, which begin at byte 0. */
  openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container>;
}

/** A track that is listed, but whose packets cannot even be told apart. */
export function unsupportedTrack(description: CodecDescription): Track {
  return {
    description,
    frameCountIsExact: false,
    gapless: false,
    open() {
      throw unsupported(`The codec ${description.codec} is not supported`);
    },
  };
}
