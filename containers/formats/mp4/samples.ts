// What the sample table and the fragments both come down to.
import type { BlockSize } from '../../../codec-core/codecs/descriptor.js';
import type { CencInfo } from '../../../codec-core/decryptor.js';
import type { TrackCodec } from '../../shared/stamps/track-codec.js';
import type { TrackSetup } from './track-setup.js';

/** A page lists at most `BATCH_PACKETS` samples. It covers up to this many of the file's, since those of PCM are joined. */
export const PAGE_SAMPLES = 1024;

/** PCM is stored as one sample a frame, and handed on in packets of about this size. */
const PCM_PACKET_FRAMES = 4096;
const PCM_PACKET_BYTES = 128 * 1024;

/** Where a fragment lies, and what reading it depends on. */
export interface FragmentMark {
  readonly byteOffset: number;
  /** When it starts, unless it says so itself. */
  readonly startTicks: number;
  readonly setup: TrackSetup;
}

/** The index of the sample that begins a page of the table, or a fragment. */
export type Bookmark = number | FragmentMark;

/** Where one packet lies, and when. Times are in seconds. */
export interface Sample {
  readonly codec: TrackCodec;
  readonly byteOffset: number;
  byteCount: number;
  readonly time: number;
  duration: number;
  cencInfo?: CencInfo | undefined;
  /** Says why the sample cannot be used. */
  fault?: string;
  /** Says what had to be passed over just before it. */
  damage?: string | undefined;
  /** A fragment is missing just before it. */
  followsLoss?: boolean;
  /** Set on the first sample of a page of the table, or of a fragment. */
  bookmark?: Bookmark | undefined;
}

/** How many of a PCM or ADPCM codec's blocks make a packet. */
export function blocksPerPacket({ byteCount, frameCount }: BlockSize): number {
  return Math.max(Math.floor(Math.min(PCM_PACKET_FRAMES / frameCount, PCM_PACKET_BYTES / byteCount)), 1);
}

/** Adds a sample to a page, or joins it to the last where both are small pieces of PCM that touch. */
export function addOrJoin(page: Sample[], sample: Sample): void {
  const last = page.at(-1);
  const { block } = sample.codec;
  if (
    block &&
    last?.codec === sample.codec &&
    last.byteOffset + last.byteCount === sample.byteOffset &&
    last.byteCount % block.byteCount === 0 &&
    last.byteCount + sample.byteCount <= blocksPerPacket(block) * block.byteCount
  ) {
    last.byteCount += sample.byteCount;
    last.duration += sample.duration;
  } else {
    page.push(sample);
  }
}
