// Many containers store packets with time stamps, which may be rounded, jittery or plain wrong. This folder turns
// such groups into a timeline that is counted from the packets themselves, and uses the stamps only as evidence.
import type { CencInfo } from '../../../codec-core/decryptor.js';
import type { Warning } from '../../container.js';
import type { TrackCodec } from './track-codec.js';

export interface Payload {
  readonly data: Uint8Array;
  readonly cencInfo?: CencInfo | undefined;
}

/** One or more packets under one time stamp. Times are in seconds, from any origin. */
export interface PacketGroup<Bookmark = unknown> {
  readonly codec: TrackCodec;
  readonly payloads: readonly Payload[];
  readonly time: number;
  readonly duration?: number | undefined;
  /** Padding to drop from the end, or if negative from the start. */
  readonly discard?: number | undefined;
  /** Set if `resume` can come back to this group. Many groups share one, and `step` tells them apart. */
  readonly bookmark?: Bookmark | undefined;
  readonly step?: number;
  /** Says what had to be passed over just before this group. */
  readonly damage?: string | undefined;
  /** If the stamps skip just before this group, the audio was lost and not left out. */
  readonly followsLoss?: boolean | undefined;
}

/** One track's groups, in order. */
export interface GroupSource<Bookmark> {
  /** The groups at hand, without waiting for more input once there is one. An empty list means the end. */
  read(): Promise<PacketGroup<Bookmark>[]>;
  /** Once `read` has reached the end: what was wrong with it, if anything. */
  readonly ending: Warning | undefined;
  /** Goes to a marked group, or without a bookmark to the first. */
  resume(bookmark?: Bookmark, step?: number): void;
  /**
   * Goes to a group stamped at or shortly before `time`; `leewaySeconds` earlier will do if that saves reading.
   * Returns false if the stamps cannot be searched.
   */
  jump(time: number, leewaySeconds: number): Promise<boolean>;
}

/** How a track's stamps and trims are to be read. */
export interface StampTiming {
  /** What the stamps are rounded to; 0 if they can name every frame. */
  readonly tickSeconds: number;
  /** Whether every step in the stamps is known to be a gap. */
  readonly isFreeOfJitter?: boolean;
  /** Frames to drop from the start. */
  readonly primingFrames: number;
  /** Whether the last group's `duration` cuts it short. */
  readonly lastDurationTrims: boolean;
  /** What trims are rounded to: 1, or 0.5 where the decoder may double the rate. */
  readonly frameStep: number;
}
